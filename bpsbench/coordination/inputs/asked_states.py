"""The faults and outages that the arguments of ``coordinate`` ask for."""

from typing import NamedTuple

import numpy as np

from bpsbench.arguments import as_flag, as_list, wrong_argument
from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.outage_names import circuits_named, outage_names
from bpsbench.model.fault_study import CLOSE_IN, FAULTS, Outage
from bpsbench.model.grid import Grid
from bpsbench.model.members import names_of


class AskedStates(NamedTuple):
    faults: tuple[int, ...] = (CLOSE_IN,)
    """Indices in ``FAULTS``."""
    lost_together: tuple[str, ...] = ()
    each_line: bool = False
    is_adaptive: bool = False

    @classmethod
    def of(
        cls, faults: object, outages: object, each_line: object, adaptive: object
    ) -> "AskedStates":
        is_each_line = as_flag("each_line", each_line)
        names = tuple(outage_names(outages, is_each_line))
        asked = cls(_faults(faults), names, is_each_line, as_flag("adaptive", adaptive))
        if asked.is_adaptive and not (names or is_each_line):
            raise InputError(
                "--adaptive needs outages to adapt to", "Add --each-line, or --outage I-J."
            )
        return asked

    def outages(self, grid: Grid) -> tuple[list[Outage], list[str]]:
        """With notes on any name that could have meant other circuits."""
        if self.each_line:
            names = names_of(grid, range(grid.line_count), "lines")
            return [Outage(name, (line,)) for line, name in enumerate(names)], []
        circuits: list[int] = []
        notes: list[str] = []
        for name in self.lost_together:
            named, about_name = circuits_named(grid, name)
            circuits += named
            notes += about_name if grid.parallel == "keep" else ()
        lines = list(dict.fromkeys(grid.circuits.line[circuits].tolist()))
        if np.isin(grid.circuits.line, lines).sum() > len(set(circuits)):
            raise InputError(
                "one circuit of a merged line cannot be out by itself",
                "Leave out --parallel merge.",
            )
        if not lines:
            return [], notes
        return [Outage(", ".join(names_of(grid, lines, "lines")), tuple(lines))], notes


def _faults(faults: object) -> tuple[int, ...]:
    names = as_list(faults)
    if not names or not all(isinstance(name, str) for name in names):
        raise wrong_argument("faults", faults, f"one or more of {', '.join(FAULTS)}")
    names = [name.strip().casefold() for name in ",".join(names).split(",")]
    for name in names:
        if name not in FAULTS:
            raise unknown_name("fault", name, list(FAULTS), f"Choose from: {', '.join(FAULTS)}.")
    return tuple(sorted(set(map(FAULTS.index, names))))
