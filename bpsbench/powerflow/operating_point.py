"""What the OPF found: whether the grid runs, and each branch's flow against its limit."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bpsbench.display.tables import Table, first_rows, notebook_html, plain_table
from bpsbench.model.grid import Label
from bpsbench.powerflow.violations import BrokenLimit, what_binds
from bpsbench.text.wording import brief_repr, three_figures

if TYPE_CHECKING:
    import pandas as pd

Outcome = Literal["runs", "not found", "impossible"]

OUT_OF_TIME = "The OPF was stopped by its time limit."

_TOLERANCE_MVA = 0.005  # an overload that does not show in two decimals is none
_ROWS_IN_A_NOTEBOOK = 10
_BRANCH_KEYS = ["branch", "from", "to", "open", "from_mva", "to_mva", "limit_mva", "overloaded"]


@dataclass(frozen=True)
class BranchFlow:
    row: int
    """In the case's branch matrix, from 1."""
    from_bus: Label
    to_bus: Label
    is_open: bool
    from_mva: float
    to_mva: float
    limit_mva: float | None

    @property
    def is_overloaded(self) -> bool:
        return max(self.from_mva, self.to_mva) > (self.limit_mva or np.inf) + _TOLERANCE_MVA


@dataclass(frozen=True, repr=False)
class OperatingPoint:
    """What ``opf`` and ``answer.opf()`` return."""

    source: Literal["opf", "power flow", "none"]
    """A plain power flow stands in where the OPF finds nothing."""
    cost_per_hour: float | None
    flows: list[BranchFlow]
    notes: tuple[str, ...] = ()
    """Where the OPF departs from the case."""
    _fault: str = ""
    """Why there can be no operating point, where that is proven without a power flow."""
    losses_mw: float | None = None
    """All that is generated, less the load."""
    binding: tuple[BrokenLimit, ...] = ()
    """If it does not run: what the nearest point that was found breaks, the worst first."""
    voltages_pu: dict[Label, complex] = field(default_factory=dict)
    """If it runs: the checked point, with ``outputs_mva``."""
    outputs_mva: list[tuple[Label, complex]] = field(default_factory=list)
    """The bus and the output of each live generator, in the case's order."""
    unchecked: tuple[str, ...] = ()
    """The equipment and limits of the case that the OPF left out. ``runs`` does not cover them."""
    _violation_pu: float = 0.0
    """The sum over ``binding``."""
    _find_meshed: Callable[[], "OperatingPoint"] | None = field(default=None, compare=False)
    _find_why: Callable[[], str] | None = field(default=None, compare=False)
    _rule_out: Callable[[], bool] | None = field(default=None, compare=False)

    @cached_property
    def outcome(self) -> Outcome:
        """Both ``runs`` and ``impossible`` have been checked. Unlike ``ok``, it seeks a proof."""
        if self.ok:
            return "runs"
        return "impossible" if self._fault or (self._rule_out and self._rule_out()) else "not found"

    @property
    def meshed(self) -> "OperatingPoint":
        """The same with no line open. It is solved when it is first asked for."""
        return self._find_meshed() if self._find_meshed else self

    @cached_property
    def why_no_set_runs(self) -> str:
        """The reason, if it can be proven that no minimum set runs; otherwise ''.

        The proof is sought where this set breaks its limits, which can take some seconds.
        """
        return self._find_why() if self._find_why else ""

    @property
    def overloads(self) -> list[BranchFlow]:
        return [flow for flow in self.flows if flow.is_overloaded]

    @property
    def ok(self) -> bool:
        return self.source == "opf"

    def to_dict(self) -> dict[str, Any]:
        """What ``solve --opf --json`` prints under ``opf``."""
        return {
            "converged": self.source == "opf",
            "within_limits": self.ok,
            "flows_from": self.source,
            **self._summary(),
            "unchecked": list(self.unchecked),
            "meshed": self.meshed._summary(),
            "binding": [{**limit._asdict(), "buses": list(limit.buses)} for limit in self.binding],
            "buses": [
                {"bus": bus, "vm_pu": abs(voltage), "va_deg": math.degrees(cmath.phase(voltage))}
                for bus, voltage in self.voltages_pu.items()
            ],
            "generators": [
                {"bus": bus, "p_mw": output.real, "q_mvar": output.imag}
                for bus, output in self.outputs_mva
            ],
            "branches": [dict(zip(_BRANCH_KEYS, _cells(one), strict=True)) for one in self.flows],
        }

    def _summary(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("outcome", "cost_per_hour", "losses_mw")}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each branch in service, with the keys of ``branches`` as its columns."""
        import pandas as pd

        frame = pd.DataFrame(map(_cells, self.flows), columns=_BRANCH_KEYS)
        return frame.astype({"limit_mva": float})

    def __repr__(self) -> str:
        return brief_repr("OperatingPoint", conclusion(self))

    def _repr_html_(self) -> str:
        table = first_rows(flow_table(self), _ROWS_IN_A_NOTEBOOK)
        table.notes.extend([conclusion(self), *explanation(self), *self.notes])
        return notebook_html(table)


def _cells(flow: BranchFlow) -> list[Any]:
    """The values of ``_BRANCH_KEYS``."""
    figures = [round(flow.from_mva, 2), round(flow.to_mva, 2), flow.limit_mva]
    return [flow.row, flow.from_bus, flow.to_bus, flow.is_open, *figures, flow.is_overloaded]


def conclusion(point: OperatingPoint) -> str:
    """One sentence for the outcome."""
    if point.ok and point.unchecked:
        return f"The grid runs {_as_far_as_checked(point)}. {_figures(point)}."
    if point.ok:
        return f"The grid runs: every balance and limit was checked. {_figures(point)}."
    if point._fault:
        return f"There is no operating point, because {point._fault}."
    if point.outcome == "impossible":
        return "No operating point exists with this set open. That is proven."
    without = f", and without {', '.join(point.unchecked)}" if point.unchecked else ""
    return (
        f"No operating point was found with this set open{without}. "
        "That is no proof that none exists."
    )


def _as_far_as_checked(point: OperatingPoint) -> str:
    return f"as far as it was checked, which leaves out {', '.join(point.unchecked)}"


def why_it_fails(point: OperatingPoint) -> str:
    """A clause. If the grid runs it is '', unless the set cuts off generation, which it names."""
    if point.ok and point.unchecked != point.meshed.unchecked:
        return f"it runs {_as_far_as_checked(point)}"
    if point.ok or point._fault:
        return point._fault
    if OUT_OF_TIME in point.notes:
        return "the OPF was stopped by its time limit"
    if not point.binding:
        return "the OPF diverged"
    return f"at the nearest point found, {what_binds(point.binding)}"


def explanation(point: OperatingPoint, asks_of_every_set: bool = False) -> list[str]:
    """What binds, how the meshed grid fares, and if asked, whether any other set could run."""
    sentences = []
    if point.binding:
        sentences.append(f"At the nearest point found, {what_binds(point.binding)}.")
    meshed = point.meshed
    if meshed.ok and meshed is not point:
        runs = f"runs {_as_far_as_checked(meshed)}" if meshed.unchecked else "runs"
        sentences.append(f"The meshed grid {runs}. {_figures(meshed)}.")
    elif meshed is not point:
        fails = "cannot run" if meshed.outcome == "impossible" else "has no known operating point"
        sentences.append(f"The meshed grid {fails}{'' if point.ok else ' either'}.")
    if asks_of_every_set and point.why_no_set_runs:
        sentences.append(f"No minimum set can run: {point.why_no_set_runs}.")
    return sentences


def _figures(point: OperatingPoint) -> str:
    losses = f"{three_figures(round(point.losses_mw or 0, 6))} MW"
    if point.cost_per_hour is None:
        return f"Losses: {losses}"
    return f"Cost: {point.cost_per_hour:.2f} per hour. Losses: {losses}"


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
