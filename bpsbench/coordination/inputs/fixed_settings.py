"""Applies the rows of a table of settings to the relays that they name."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.inputs.setting_rows import SettingRow, setting_rows
from bpsbench.errors import InputError
from bpsbench.inputs.member_names import MemberFinder, MemberName
from bpsbench.inputs.schemes.sources import errors_naming_the_table
from bpsbench.inputs.tables.headings import ColumnFinder, grid_setting_columns
from bpsbench.inputs.tables.sheet import errors_naming_the_sheet
from bpsbench.model.arrays import FloatArray
from bpsbench.model.case import Case, GivenTable
from bpsbench.model.fault_study import MOST_TMS, Rules, Settings
from bpsbench.model.members import absent_relays, name_of
from bpsbench.text.wording import counted

_LEAST_KV, _MOST_KV = 1e-6, 1e6  # any other value counts as unknown, as it could overflow
_AGREEMENT = 1e-6  # two values that differ by less than this share are the same
_OF_THE_CURVE = ("pickup", "tms", "curve")
# The field of `Settings` for each column that holds a current.
_KIND_OF_CURRENT = {
    "plug": "pickup",
    "pickup_a": "pickup",
    "pickup_pu": "pickup",
    "inst_a": "inst_pickup",
}
_Stated = dict[str, dict[int, tuple[float, SettingRow]]]


class RelayLookup(NamedTuple):
    """How rows name the relays and give their pickups: for a grid, or for a fault study."""

    relays_named: Callable[[SettingRow], list[int]]
    name_of: Callable[[int], str]
    pickup: Callable[[int, str, SettingRow], float]
    """From a relay, a column's role and a row, to that current in the study's unit."""


class Given(NamedTuple):
    settings: Settings
    notes: list[str]
    """How many settings of each kind were given, and any column that was not read."""
    rules: Rules
    lowest_plug: float | None = None

    @classmethod
    def nothing(cls, relay_count: int, rules: Rules) -> "Given":
        return cls(Settings.all_unset(relay_count, rules.max_multiple), [], rules)


def with_rows(
    base: Given, rows: list[SettingRow], unused: list[str], lookup: RelayLookup, source: str
) -> Given:
    """The rows override ``base``. ``unused`` has the notes on what their table holds besides."""
    stated: _Stated = {kind.name: {} for kind in fields(Settings)}
    for row in rows:
        with errors_naming_the_sheet(row.sheet):
            for relay in lookup.relays_named(row):
                _add(stated, row, relay, lookup)
    columns = {kind: getattr(base.settings, kind).copy() for kind in stated}
    for kind, by_relay in stated.items():
        columns[kind][list(by_relay)] = [value for value, _ in by_relay.values()]
    settings = Settings(**columns)
    _require_dial_ranges(settings, base.rules, stated, lookup)
    counts = [counted(len(stated[kind]), kind.replace("tms", "dial")) for kind in _OF_THE_CURVE]
    if stated["inst_pickup"]:
        counts.append(counted(len(stated["inst_pickup"]), "instantaneous stage"))
    if with_range := stated["tms_min"] | stated["tms_max"]:
        counts.append(counted(len(with_range), "dial range"))
    notes = [f"From {source}: {', '.join(counts)}."] if any(stated.values()) else []
    lowest_plug = min((row.lowest_plug for row in rows if row.lowest_plug), default=None)
    return Given(settings, [*base.notes, *notes, *unused], base.rules, lowest_plug)


def _add(stated: _Stated, row: SettingRow, relay: int, lookup: RelayLookup) -> None:
    """Rows may not contradict each other."""
    for role, value in row.values.items():
        kind = _KIND_OF_CURRENT.get(role, role)
        if role in _KIND_OF_CURRENT:
            value = lookup.pickup(relay, role, row)
        earlier, earlier_row = stated[kind].setdefault(relay, (value, row))
        if not math.isclose(earlier, value, rel_tol=_AGREEMENT):
            if earlier_row is row:
                cause = f"the relay {lookup.name_of(relay)} has two pickups here, which differ"
                raise InputError(cause, "Empty the cell that is out of date.", line=row.line)
            cause = f"the relay {lookup.name_of(relay)} has another {kind} in an earlier row"
            raise InputError(cause, "Keep one of them.", line=row.line)


def _require_dial_ranges(
    settings: Settings, rules: Rules, stated: _Stated, lookup: RelayLookup
) -> None:
    lowest, highest = rules.dial_limits(settings)
    for relay, (_, row) in (stated["tms_min"] | stated["tms_max"]).items():
        if not lowest[relay] <= highest[relay] <= MOST_TMS:
            limits = f"{lowest[relay]:g} to {highest[relay]:g}"
            remedy = f"Give it a tms_min, and a tms_max from there up to {MOST_TMS:g}."
            with errors_naming_the_sheet(row.sheet):
                cause = f"the dial of {lookup.name_of(relay)} cannot run from {limits}"
                raise InputError(cause, remedy, line=row.line)


def amperes_per_pu(case: Case, base_mva: float) -> FloatArray:
    """The base current at each relay's own bus. NaN where the voltage is not known."""
    bus_kv = np.array([case.bus_kv.get(bus, np.nan) for bus in case.grid.buses])
    bus_kv[(bus_kv < _LEAST_KV) | (bus_kv > _MOST_KV)] = np.nan
    relay_kv: FloatArray = bus_kv[case.grid.ends.ravel()]
    return 1000 * base_mva / (math.sqrt(3) * relay_kv)


def scheme_settings(case: Case, base_mva: float, rules: Rules) -> Given:
    """The settings that the case's scheme fixes."""
    nothing = Given.nothing(2 * case.grid.line_count, rules)
    if case.scheme_table is None:
        return nothing
    with errors_naming_the_table(case.scheme_table):
        rows, unused = setting_rows(case.scheme_table, grid_setting_columns, "the scheme")
        return with_rows(nothing, rows, unused, grid_lookup(case, base_mva), "the scheme")


def given_settings(
    table: GivenTable, find_columns: ColumnFinder, lookup: RelayLookup, fixed: Given
) -> Given:
    """The settings that a user brings to be checked, with any gaps filled from ``fixed``."""
    with errors_naming_the_table(table):
        rows, unused = setting_rows(table, find_columns, "the given settings", ["role", "cost"])
        if not rows:
            remedy = "Give a table of from,to,circuit,tms for a grid, or of relay,plug,tms."
            raise InputError("no settings were found here", remedy)
        return with_rows(fixed, rows, unused, lookup, "the given settings")


def grid_lookup(case: Case, base_mva: float) -> RelayLookup:
    grid, amperes = case.grid, amperes_per_pu(case, base_mva)
    finder, is_absent = MemberFinder(grid), absent_relays(grid)

    def name(relay: int) -> str:
        return name_of(grid, relay, "relays")

    def relays_named(row: SettingRow) -> list[int]:
        named = MemberName(row.name["from"], row.name["to"], row.name["circuit"], row.line)
        relays = finder.relays_named(named)
        if relays and (is_absent[relays].all() or row.name["role"].casefold() == "absent"):
            cause = f"{name(relays[0])} is given a setting, but there is no relay"
            raise InputError(cause, "Remove the setting, or the role absent.", line=row.line)
        return [relay for relay in relays if not is_absent[relay]]

    def pickup_pu(relay: int, role: str, row: SettingRow) -> float:
        value = row.values[role]
        if role == "plug":
            if row.ct_ratio is None:
                remedy = "Give its ct_ratio in this row, or give pickup_a instead."
                raise InputError("a grid has no CT ratios to go with a plug", remedy, line=row.line)
            value *= row.ct_ratio
        if role != "pickup_pu" and np.isnan(amperes[relay]):
            cause = f"the pickup of {name(relay)} is in amperes, and its bus has no voltage"
            remedy = "Head the column pickup_pu, or give the bus its voltage."
            raise InputError(cause, remedy, line=row.line)
        return value if role == "pickup_pu" else value / float(amperes[relay])

    return RelayLookup(relays_named, name, pickup_pu)
