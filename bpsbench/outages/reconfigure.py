"""The job of ``reconfigure``: one method's line set, reconfigured after outages."""

from collections.abc import Iterable
from typing import Unpack

from bpsbench.answers.solve import solve_with
from bpsbench.arguments import FilePath, as_flag
from bpsbench.errors import MethodError
from bpsbench.inputs.loading import (
    CaseSource,
    GridOptions,
    lists_load_options,
    load_case,
)
from bpsbench.inputs.outage_names import outage_names
from bpsbench.outages.each_outage import each_outage
from bpsbench.outages.steps import Step, outages_in_turn
from bpsbench.plugins.choosing import MethodSource, choose_method
from bpsbench.plugins.discovery import discover
from bpsbench.text.notices import log_progress


@lists_load_options
def reconfigure(
    case: CaseSource,
    outages: Iterable[str] = (),
    *,
    each_line: bool = False,
    method: MethodSource = "mst",
    plugins: Iterable[FilePath] = (),
    **loading: Unpack[GridOptions],
) -> list[Step]:
    """Finds a line set that leaves the grid radial, and reconfigures it after each outage.

    Args:
        case: Anything that ``load_case`` takes.
        outages: Each is ``"I-J"``, or ``"I-J:CIRCUIT"`` for one circuit, and comes on top of those
            before it. By default there are none.
        each_line: If True, every line is instead lost alone, from the intact grid.
        method: Gives the set of the intact grid. It is as in ``solve``, and defaults to ``mst``.
        plugins: Files with more methods: .py, .m or .toml. By default there are none.
        **loading: As in ``load_case``.

    Returns:
        A step for the intact grid, and then one for each outage.

    Example:
        >>> import bpsbench
        >>> [step.size for step in bpsbench.reconfigure("case14", ["6-5", "9-4"])]
        [7, 6, 5]
    """
    loaded = load_case(case, **loading)
    registry = discover(plugins, log_progress, asked="lines")
    names = outage_names(outages, as_flag("each_line", each_line))
    answer = solve_with(registry, *choose_method(registry, method, "lines"), loaded)
    if not answer.verdict.is_proven or answer.verdict.splits_grid:
        cause = answer.verdict.reason or "it is not minimum"
        raise MethodError(f"{answer.method} gave no set to start from: {cause}")
    grid = answer.grid
    intact = Step(
        outage=None,
        size=answer.size,
        islands=grid.island_count,
        valid=True,
        notes=answer.notes,
        _plugin_failures=answer._plugin_failures,
        _records=answer.breakpoints,
    )
    if each_line:
        return [intact, *each_outage(grid, answer.members, intact)]
    return [intact, *outages_in_turn(grid, answer.members, names)]
