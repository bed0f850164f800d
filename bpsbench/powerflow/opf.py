"""The job of ``opf``: any lines of a user's or a method's choice, opened and tried."""

import math
from collections.abc import Iterable
from typing import Any, Unpack

from bpsbench.arguments import as_seconds
from bpsbench.errors import InputError
from bpsbench.inputs.loading import (
    CaseSource,
    GridOptions,
    lists_load_options,
    load_case,
)
from bpsbench.inputs.sets.breakpoint_file import member_indices
from bpsbench.model.members import exists
from bpsbench.powerflow.case_opf import CaseOpf
from bpsbench.powerflow.operating_point import OperatingPoint
from bpsbench.text.wording import counted


@lists_load_options
def opf(
    case: CaseSource,
    lines: Iterable[Any] = (),
    *,
    time_limit: float | None = None,
    **loading: Unpack[GridOptions],
) -> OperatingPoint:
    """Opens some lines, and looks for the cheapest operating point within every limit.

    Args:
        case: A MATPOWER case, a RAW or RAWX file, a pandapower net, or the grid that a method with
            ``needs_ac_network`` is given.
        lines: The lines to open, as ``verify`` takes them. They need not be a valid set. The
            default is none, which leaves the grid meshed.
        time_limit: In seconds, for the OPF and for the search for each proof. The default is none.
        **loading: As in ``load_case``.

    Returns:
        The operating point. Its ``outcome`` is ``"runs"`` if it is feasible, ``"impossible"`` if
        the grid is proven infeasible, and else ``"not found"``.

    Example:
        >>> import bpsbench
        >>> point = bpsbench.opf("case9", [(4, 5)])
        >>> point.ok, point.cost_per_hour > point.meshed.cost_per_hour
        (True, True)
    """
    limit_s = math.inf
    if time_limit is not None:
        limit_s = as_seconds("the time limit", time_limit, may_be_infinite=True)
    loaded = load_case(case, **loading)
    indices = member_indices(loaded.grid, lines, "lines")
    if len(unknown := indices[~exists(loaded.grid, indices, "lines")]):
        cause = f"{unknown[0]} is not the index of a line"
        raise InputError(cause, f"The grid has {counted(loaded.grid.line_count, 'line')}, from 0.")
    return CaseOpf(loaded, limit_s).with_open(indices)
