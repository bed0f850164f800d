"""The job of ``reconfigure``: one method's line set, reconfigured after outages."""

from collections.abc import Iterable
from typing import Unpack

from bpsbench.answers.solve import solve_with
from bpsbench.arguments import FilePath, as_flag, as_list, wrong_argument
from bpsbench.errors import InputError, MethodError
from bpsbench.inputs.loading import (
    CaseSource,
    GridOptions,
    lists_load_options,
    load_case,
)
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
    """The intact grid's line set, and the set after each outage in turn.

    An outage is ``"I-J"``, or ``"I-J:CIRCUIT"`` for one circuit. With ``each_line``, every line
    is instead lost alone, from the intact grid.
    """
    loaded = load_case(case, **loading)
    registry = discover(plugins, log_progress)
    names = as_list(outages)
    for name in names:
        if not isinstance(name, str):
            raise wrong_argument("an outage", name, "text such as '6-5' or '4-18:2'")
    if as_flag("each_line", each_line) and names:
        raise InputError("--each-line starts from the intact grid", "Leave out --outage.")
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
