"""``python -m benchmarks [NAME]...`` prints the comparisons as Markdown. Run nothing beside it."""

import sys

from benchmarks import (
    contingencies,
    coordination,
    framework,
    methods,
    operable,
    reading,
    refusals,
    schemes,
    searches,
)
from benchmarks.timing import machine_sentence
from bpsbench.answers.calling import prepare
from bpsbench.display.tables import markdown_text
from bpsbench.plugins.discovery import built_in_methods

_ALL = (
    methods.spanning_trees,
    methods.exact_relays,
    searches.reporting_sets,
    searches.genetic_beside_tree_cover,
    schemes.least_cost,
    schemes.star_points,
    coordination.fault_currents,
    coordination.dials,
    coordination.coordination_growth,
    contingencies.outage_settings,
    contingencies.outage_memory,
    operable.operable_beside_naive,
    operable.operable_on_the_catalogue,
    methods.peers_as_plugins,
    methods.like_with_like,
    methods.growth,
    methods.outages,
    reading.largest_case,
    reading.tenfold,
    refusals.refusals,
    framework.waits,
    framework.commands,
)
_BY_NAME = {benchmark.__name__: benchmark for benchmark in _ALL}

if unknown := set(sys.argv[1:]) - set(_BY_NAME):
    print(
        f"unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(_BY_NAME)}.", file=sys.stderr
    )
    sys.exit(2)
for method in built_in_methods().methods.values():
    prepare(method)  # or else `solve` might run it as plain Python
peers = ("igraph", "matpowercaseframes", "power-grid-model", "PYPOWER", "rustworkx")
print(f"# Benchmarks\n\nMade by `python -m benchmarks`. {machine_sentence(*peers)}")
for name in sys.argv[1:] or _BY_NAME:
    for table in _BY_NAME[name]():
        print(f"\n{markdown_text(table)}", end="", flush=True)
