"""The relays of a grid or of a user's fault study, with their names and units.

The two classes have the same members, so the output need not know which of them it has.
"""

import math
from functools import cached_property
from pathlib import Path

import numpy as np

from bpsbench.answers.export.files import refuse_the_grids_own_file
from bpsbench.answers.export.tables import every_relay, flat
from bpsbench.arguments import wrong_argument
from bpsbench.coordination.inputs.fixed_settings import amperes_per_pu
from bpsbench.coordination.inputs.study_folder import GivenStudy
from bpsbench.display.workbook import Fields
from bpsbench.errors import InputError, unknown_name
from bpsbench.model.case import Case
from bpsbench.model.members import absent_relays, member_name, member_names
from bpsbench.text.wording import first_few

_PLUG_DIGITS = 12  # hides the rounding error of dividing a pickup by its CT ratio


class GridRelays:
    """Each is known by its two buses and its circuit. Currents are computed in per unit."""

    def __init__(self, case: Case, base_mva: float) -> None:
        self.title, self.exists = case.name, ~absent_relays(case.grid)
        self._case, self.grid = case, case.grid
        self._records = every_relay(case.grid)
        self._amperes_per_pu: list[float] = amperes_per_pu(case, base_mva).tolist()

    @cached_property
    def names(self) -> list[str]:
        return member_names(self._case.grid, self._records, "relays")

    def record(self, relay: int) -> Fields:
        """The JSON keys that say which relay this is."""
        return dict(self._records[relay])

    def cells(self, relay: int) -> Fields:
        """Its record for a table, with any names of its buses."""
        return flat(self._case, self._records[relay])

    def amperes_per_unit(self, relay: int) -> float:
        """NaN if the voltage at this relay is not known."""
        return self._amperes_per_pu[relay]

    def current(self, key: str, relay: int, value: float) -> Fields:
        """The value under the key with its unit, as in ``near_a``."""
        if math.isnan(self._amperes_per_pu[relay]):
            return {f"{key}_pu": value}
        return {f"{key}_a": value * self._amperes_per_pu[relay], f"{key}_pu": value}

    def pickup(self, relay: int, value: float) -> Fields:
        return self.current("pickup", relay, value)

    def find(self, name: object) -> int:
        """By '4-5' or '4->5', and ':CIRCUIT' after that where several join the two buses."""
        if not isinstance(name, str):
            raise wrong_argument("the relay", name, "text such as '4-5'")
        matches = [
            relay
            for relay, record in enumerate(self._records)
            if self.exists[relay] and name.strip() in _spellings(record)
        ]
        if not matches:
            remedy = "Write I-J or I-J:CIRCUIT, for a relay that sits at I and looks toward J."
            raise InputError(f"unknown relay {name!r}", remedy)
        if len(matches) > 1:
            rivals = first_few([self.names[relay].replace("->", "-") for relay in matches])
            raise InputError(f"the relay {name!r} is ambiguous", f"Choose from: {rivals}.")
        return matches[0]

    def refuse_own_file(self, path: Path) -> None:
        refuse_the_grids_own_file(self._case, path)


def _spellings(record: Fields) -> list[str]:
    return [
        member_name(record, problem, with_circuit=with_circuit)
        for problem in ("lines", "relays")
        for with_circuit in (False, True)
    ]


class StudyRelays:
    """Each is known by its name in relays.csv. Currents are in primary amperes."""

    def __init__(self, study: GivenStudy, lowest_plug: float) -> None:
        self._lowest_plug = lowest_plug
        self.title = study.folder.resolve().name
        self.exists = np.ones(len(study.position), dtype=bool)
        self._study, self._labels = study, list(study.position)
        self.names = list(map(str, self._labels))

    def record(self, relay: int) -> Fields:
        return {"relay": self._labels[relay]}

    cells = record

    def amperes_per_unit(self, relay: int) -> float:
        return 1.0

    def current(self, key: str, relay: int, value: float) -> Fields:
        return {f"{key}_a": None if math.isnan(value) else value}

    def pickup(self, relay: int, value: float) -> Fields:
        ct_ratio = float(self._study.ct_ratio[relay])
        plug = float(f"{value / ct_ratio:.{_PLUG_DIGITS}g}")
        return {
            "ct_ratio": ct_ratio,
            "plug": plug,
            "lowest_plug": self._lowest_plug,
            "pickup_a": value,
        }

    def find(self, name: object) -> int:
        if not isinstance(name, str | int):
            raise wrong_argument("the relay", name, "its name or number in relays.csv")
        try:
            return self._study.relay_named(str(name).strip(), None)
        except InputError as error:
            raise unknown_name("relay", str(name), self.names, error.remedy) from None

    def refuse_own_file(self, path: Path) -> None:
        if path.exists() and any(own.exists() and path.samefile(own) for own in self._study.files):
            raise InputError("this is the study's own file", "Choose another name.", file=path)


Relays = GridRelays | StudyRelays
