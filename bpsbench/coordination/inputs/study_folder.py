"""A user's own fault study: a folder with relays.csv and pairs.csv, in primary amperes."""

import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from bpsbench.coordination.inputs.fixed_settings import (
    Given,
    RelayLookup,
    given_settings,
    with_rows,
)
from bpsbench.coordination.inputs.setting_columns import settings_in, unused_column_notes
from bpsbench.coordination.inputs.setting_rows import SettingRow, number_reader, rows_of_sheet
from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs.decoding import read_bytes
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.limits import MAX_PAIRS
from bpsbench.inputs.member_names import look_up
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.delimited import read_delimited
from bpsbench.inputs.tables.headings import CT_RATIO_ROLE, SETTING_ROLES, columns_by_role
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.model.arrays import FloatArray
from bpsbench.model.case import GivenTable
from bpsbench.model.fault_study import Pairs, Rules
from bpsbench.model.grid import Label
from bpsbench.text.encodings import decode

RELAYS_FILE, PAIRS_FILE = "relays.csv", "pairs.csv"

_NUMBER = "(?:id|no|nr|num|number|name)?"
_AMPERES = "(?:current)?(?:k?a|amps|amperes)|current"
_RELAY_ROLES = {"relay": [f"relay{_NUMBER}", "id|name"], **CT_RATIO_ROLE, **SETTING_ROLES}
_PRIMARY_CURRENT_ROLE = {"primary_a": [f"primary(?:{_AMPERES})"]}
_PAIR_ROLES = {
    "primary": [f"primary(?:relay)?{_NUMBER}"],
    "backup": [f"backup(?:relay)?{_NUMBER}"],
    **_PRIMARY_CURRENT_ROLE,
    "backup_a": [f"backup(?:{_AMPERES})"],
}


@dataclass(eq=False)
class GivenStudy:
    folder: Path
    rules: Rules
    files: list[Path] = field(default_factory=list)
    position: dict[Label, int] = field(default_factory=dict)
    """Each relay's index, in the order of relays.csv."""
    ct_ratio: FloatArray = field(init=False)
    near_a: FloatArray = field(init=False)
    """NaN for a relay that is not in the sum of times."""
    pairs: Pairs = field(init=False)
    fixed: Given = field(init=False)
    """What further columns of relays.csv fix."""

    def relay_named(self, text: str, line: int | None) -> int:
        if (relay := look_up(self.position, text)) is None:
            cause = f"unknown relay {text!r}" if text else "a relay is missing"
            raise InputError(cause, f"Name one that {RELAYS_FILE} lists.", line=line)
        return relay

    def with_settings(self, table: GivenTable) -> Given:
        roles = _RELAY_ROLES | {"lowest_plug": ["lowestplug"]}
        find_columns = partial(columns_by_role, spellings=roles, needed=["relay"])
        return given_settings(table, find_columns, self.lookup(), self.fixed)

    def lookup(self) -> RelayLookup:
        def relays_named(row: SettingRow) -> list[int]:
            relay = self.relay_named(row.name["relay"], row.line)
            own_ratio = self.ct_ratio[relay]
            if row.ct_ratio and not math.isclose(row.ct_ratio, own_ratio, rel_tol=1e-6):
                cause = f"the CT ratio is {row.ct_ratio:g} here, and {own_ratio:g} in {RELAYS_FILE}"
                raise InputError(cause, "Correct the one that is out of date.", line=row.line)
            return [relay]

        def pickup_a(relay: int, role: str, row: SettingRow) -> float:
            value = row.values[role]
            if role == "pickup_pu":
                cause = "a fault study has no per-unit base"
                raise InputError(cause, "Give plug or pickup_a.", line=row.line)
            return value * float(self.ct_ratio[relay]) if role == "plug" else value

        return RelayLookup(relays_named, lambda relay: str(list(self.position)[relay]), pickup_a)


def read_study(folder: Path, rules: Rules) -> GivenStudy:
    study = GivenStudy(folder, rules)
    files = {file.name.casefold(): file for file in sorted(folder.iterdir())}
    for name, read in ((RELAYS_FILE, _read_relays), (PAIRS_FILE, _read_pairs)):
        if name not in files:
            remedy = f"A fault study has {RELAYS_FILE} and {PAIRS_FILE}. For a grid, give its file."
            raise InputError(f"this folder has no {name}", remedy, file=folder)
        study.files.append(files[name])
        with errors_naming(files[name]):
            read(study, files[name])
    return study


def _sheet(file: Path, roles: dict[str, list[str]], needed: list[str]) -> Sheet:
    text = decode(read_bytes(file))[0]
    check_row_count(text, MAX_PAIRS, "rows")
    sheet = read_delimited(text, partial(columns_by_role, spellings=roles, needed=needed))
    if not sheet.columns:
        remedy = f"Head its columns {','.join(needed)}."
        raise InputError("no header has all the columns that are needed", remedy, line=1)
    return sheet


def _read_relays(study: GivenStudy, file: Path) -> None:
    sheet = _sheet(file, _RELAY_ROLES | _PRIMARY_CURRENT_ROLE, ["relay", "ct_ratio", "primary_a"])
    read_number = number_reader(sheet, ["ct_ratio", "primary_a"])
    unused = unused_column_notes(sheet, RELAYS_FILE, settings_in([sheet]))
    ct_ratios, near_a = [], []
    for row in sheet.rows():
        label = parse_label(sheet.cell(row, "relay"))
        if label == "" or label in study.position:
            cause = f"relay {label} is repeated" if label != "" else "the relay's name is missing"
            raise InputError(cause, "Give each relay one row, with its name.", line=row.line)
        study.position[label] = len(study.position)
        ct_ratios.append(read_number("ct_ratio", sheet.cell(row, "ct_ratio"), row.line))
        current = sheet.cell(row, "primary_a")
        near_a.append(read_number("primary_a", current, row.line) if current else np.nan)
    if not study.position:
        raise InputError("it lists no relays", "Is the file cut short?")
    study.ct_ratio, study.near_a = np.array(ct_ratios), np.array(near_a)
    nothing = Given.nothing(len(study.position), study.rules)
    study.fixed = with_rows(nothing, rows_of_sheet(sheet), unused, study.lookup(), RELAYS_FILE)


def _read_pairs(study: GivenStudy, file: Path) -> None:
    """A pair may come again with other currents, as for another state of the network."""
    sheet = _sheet(file, _PAIR_ROLES, list(_PAIR_ROLES))
    read_current = number_reader(sheet, ["backup_a", "primary_a"])
    study.fixed.notes.extend(unused_column_notes(sheet, PAIRS_FILE, given=set()))
    relays, currents_a = [], []
    for row in sheet.rows():
        backup, primary = (
            study.relay_named(sheet.cell(row, role), row.line) for role in ("backup", "primary")
        )
        if backup == primary:
            cause = f"relay {sheet.cell(row, 'backup')} is its own backup"
            raise InputError(cause, "Correct the row, or remove it.", line=row.line)
        relays.append((backup, primary))
        texts = {role: sheet.cell(row, role) for role in ("backup_a", "primary_a")}
        currents_a.append([read_current(role, text, row.line) for role, text in texts.items()])
    if not relays:
        raise InputError("it lists no pairs", "Is the file cut short?")
    backups, primaries = np.array(relays, dtype=np.int64).T
    backup_a, primary_a = np.array(currents_a).T
    study.pairs = Pairs.close_in(backups, primaries, backup_a, primary_a)
