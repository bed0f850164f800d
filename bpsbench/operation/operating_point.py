"""What a power flow found: each branch's flow against its limit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bpsbench.display.tables import Table, first_rows, notebook_html, plain_table
from bpsbench.text.wording import brief_repr, counted

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCE_MVA = 0.005  # an overload that does not show in two decimals is none
_ROWS_IN_A_NOTEBOOK = 10
_BRANCH_KEYS = ["branch", "from", "to", "open", "from_mva", "to_mva", "limit_mva", "overloaded"]


@dataclass(frozen=True)
class BranchFlow:
    row: int
    """In the case's branch matrix, from 1."""
    from_bus: int
    to_bus: int
    is_open: bool
    from_mva: float
    to_mva: float
    limit_mva: float | None

    @property
    def is_overloaded(self) -> bool:
        return max(self.from_mva, self.to_mva) > (self.limit_mva or np.inf) + _TOLERANCE_MVA


@dataclass(frozen=True, repr=False)
class OperatingPoint:
    """What ``answer.opf()`` returns."""

    source: Literal["opf", "power flow", "none"]
    """A plain power flow stands in where the OPF finds nothing."""
    cost_per_hour: float | None
    flows: list[BranchFlow]
    notes: tuple[str, ...] = ()
    """Where the OPF departs from the case."""
    _fault: str = ""
    """Why there can be no operating point, where that is known without a power flow."""

    @property
    def overloads(self) -> list[BranchFlow]:
        return [flow for flow in self.flows if flow.is_overloaded]

    @property
    def ok(self) -> bool:
        return self.source == "opf" and not self.overloads

    def to_dict(self) -> dict[str, Any]:
        """What ``solve --opf --json`` prints under ``opf``."""
        branches = [
            {
                "branch": flow.row,
                "from": flow.from_bus,
                "to": flow.to_bus,
                "open": flow.is_open,
                "from_mva": round(flow.from_mva, 2),
                "to_mva": round(flow.to_mva, 2),
                "limit_mva": flow.limit_mva,
                "overloaded": flow.is_overloaded,
            }
            for flow in self.flows
        ]
        return {
            "converged": self.source == "opf",
            "within_limits": self.ok,
            "flows_from": self.source,
            "cost_per_hour": self.cost_per_hour,
            "branches": branches,
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each branch in service, with the keys of ``branches`` as its columns."""
        import pandas as pd

        frame = pd.DataFrame(self.to_dict()["branches"], columns=_BRANCH_KEYS)
        return frame.astype({"limit_mva": float})

    def __repr__(self) -> str:
        return brief_repr("OperatingPoint", conclusion(self))

    def _repr_html_(self) -> str:
        table = first_rows(flow_table(self), _ROWS_IN_A_NOTEBOOK)
        table.notes.extend([conclusion(self), *self.notes])
        return notebook_html(table)


def conclusion(point: OperatingPoint) -> str:
    overloads = counted(len(point.overloads), "branch")
    if point.ok:
        return f"Every branch is within its limit. Cost: {point.cost_per_hour:.2f} per hour."
    if point.source == "opf":
        return f"The OPF overloads {overloads}."
    if point._fault:
        return f"There is no operating point, because {point._fault}."
    plain = f"overloads {overloads}" if point.source != "none" else "does not converge either"
    return f"No operating point was found with this set open. A plain power flow {plain}."


def flow_table(point: OperatingPoint) -> Table:
    """Every branch for an OPF. For the power flow that stands in for one, only the overloads."""
    if point.source == "opf":
        title, flows = "AC OPF with the set open", point.flows
    else:
        title, flows = "Overloads in a plain power flow", point.overloads
    rows = []
    for flow in flows:
        state = "OVERLOADED" if flow.is_overloaded else "ok"
        limit = "none" if flow.limit_mva is None else f"{flow.limit_mva:.2f}"
        figures = [f"{flow.from_mva:.2f}", f"{flow.to_mva:.2f}", limit]
        rows.append(
            [flow.row, flow.from_bus, flow.to_bus, *figures, "open" if flow.is_open else state]
        )
    header = ["branch", "from", "to", "from MVA", "to MVA", "limit MVA", "state"]
    return plain_table(title, header, rows, text_columns=[header.index("state")])
