"""What the paper prints, and what is computed now, gathered in one place."""

import csv
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

from bpsbench.answers.answer import Answer
from bpsbench.answers.solve import solve
from bpsbench.inputs.catalogue import data_file
from bpsbench.inputs.loading import load_case
from bpsbench.inputs.member_names import MemberFinder, member_name_from
from bpsbench.model.arrays import IntArray
from bpsbench.model.case import Case
from bpsbench.outages.reconfigure import reconfigure
from bpsbench.outages.steps import Step
from bpsbench.plugins.method_spec import MethodSpec
from bpsbench.powerflow.operating_point import OperatingPoint
from bpsbench.results.certificates import highest_certified_bounds
from bpsbench.results.records import Run
from bpsbench.results.results import Results


class PrintedSet(NamedTuple):
    case: str
    members: IntArray
    ours: Answer


@dataclass
class Evidence:
    """Everything that the claims, the tables and the figures are made from."""

    paper: dict[str, Any]
    results: Results
    cases: dict[str, Case]
    sets: dict[str, PrintedSet]
    """The printed sets, by where the paper has them: 'Table 4' ... 'Appendix'."""
    flows: OperatingPoint
    steps: list[Step]

    def run(self, case: str, method: str, problem: str) -> Run | None:
        """The run of this method on this case, or None if it gave no valid set."""
        wanted = (case, method, problem, "ok")
        for run in self.results.runs:
            if (run.case, run.method, run.problem, run.status) == wanted:
                return run
        return None

    def certified_bound(self, run: Run) -> int:
        """The bound that the study's tables show for this run's grid and problem."""
        own = [other for other in self.results.runs if other.grid_hash == run.grid_hash]
        bounds = highest_certified_bounds(own, self.results.grids)
        return bounds[run.grid_hash, run.problem]


def gather(results: Results) -> Evidence:
    paper = data_file("published.toml")
    cases = {name: load_case(name) for name in paper["cases"]}
    text = (files("bpsbench_cases") / "published-sets.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    sets = {}
    for table, case in dict.fromkeys((row["table"], row["case"]) for row in rows):
        names = [member_name_from(row) for row in rows if row["table"] == table]
        members = MemberFinder(cases[case].grid).members(names, "lines")
        ours = solve(cases[case], "mst-thermal" if table == "7" else "mst")
        sets[f"Table {table}" if table.isdigit() else "Appendix"] = PrintedSet(case, members, ours)
    flows = sets["Table 7"].ours.opf()
    steps = reconfigure(cases["case14"], paper["reconfiguration"]["outages"])
    return Evidence(paper, results, cases, sets, flows, steps)


def unpruned(method: str) -> str:
    """The name of a baseline's runs without our last step, which prunes needless relays."""
    return str(MethodSpec(method, {"prune": False}))


def state_after(step: Step) -> str:
    return f"after losing {step.outage}" if step.outage else "intact"
