"""The job of ``reconfigure``: a method's line set, or the file's ties, after outages."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from bpsbench.answers.solve import solve_with
from bpsbench.arguments import FilePath, as_flag, as_list
from bpsbench.errors import InputError, MethodError
from bpsbench.inputs.loading import (
    CaseSource,
    GridOptions,
    lists_load_options,
    load_case,
)
from bpsbench.inputs.outage_names import outage_names
from bpsbench.outages.each_outage import each_outage
from bpsbench.outages.steps import Step, outages_in_turn
from bpsbench.outages.ties import Feeders
from bpsbench.plugins.choosing import MethodSource, choose_method
from bpsbench.plugins.discovery import discover
from bpsbench.text.notices import log_progress
from bpsbench.text.wording import counted


@lists_load_options
def reconfigure(
    case: CaseSource,
    outages: Iterable[str] = (),
    *,
    each_line: bool = False,
    method: MethodSource | None = None,
    plugins: Iterable[FilePath] = (),
    **loading: Unpack[GridOptions],
) -> list[Step]:
    """Finds a line set that leaves the grid radial, and reconfigures it after each outage.

    With ``ties``, the set is the file's own open lines, and buses are fed from the substations.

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
    names = outage_names(outages, as_flag("each_line", each_line))
    if loaded.is_tie is not None:
        if method is not None or as_list(plugins):
            cause = "--ties starts from the file's own open lines, and needs no method"
            raise InputError(cause, "Leave out --method and --plugin.")
        feeders = Feeders(loaded, loaded.is_tie)
        later = feeders.each_outage() if each_line else feeders.outages_in_turn(names)
        return [feeders.intact(), *later]
    wanted = "mst" if method is None else method
    registry = discover(plugins, log_progress, asked="lines", wanted=wanted)
    chosen, spec = choose_method(registry, wanted, "lines")
    answer = solve_with(registry, chosen, spec, loaded)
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
        steps = [intact, *each_outage(grid, answer.members, intact)]
    else:
        steps = [intact, *outages_in_turn(grid, answer.members, names)]
    return _with_hint(steps, loaded.dropped_tie_count)


def _with_hint(steps: list[Step], tie_count: int) -> list[Step]:
    """The first step that cuts off a bus points to any ties that were not read."""
    first = next((step for step in steps if step.cut_off), None)
    if first is None or not tie_count:
        return steps
    hint = (
        f"The file has {counted(tie_count, 'open branch')}, which may feed the buses that are cut "
        "off. Add --ties to close one."
    )
    return [replace(step, notes=(*step.notes, hint)) if step is first else step for step in steps]
