"""The electrical data of a net's branches, as pandapower's power flow takes it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import WINDING_SIDES, NetTable
from bpsbench.inputs.pandapower.taps import Taps
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray
from bpsbench.model.electrical_model import Circuit, ElectricalModel, Study, star_impedances

_SWITCH_R_OVER_X = 2.0  # as pandapower divides a switch's z_ohm

_Columns = dict[str, Any]
"""For some of the fields of a ``Circuit``, an array with each row's value, or a pair of arrays."""


class CircuitReader:
    """Each method reads the rows that ``where`` picks, and only what its study needs of them."""

    def __init__(
        self,
        model: ElectricalModel,
        buses: Buses,
        read_table: Callable[[str], NetTable],
        read_frequency_hz: Callable[[], float],
    ) -> None:
        self._model, self._buses = model, buses
        self._read_table, self._read_frequency_hz = read_table, read_frequency_hz

    def circuits(self, table: NetTable, where: BoolArray, study: Study) -> list[list[Circuit]]:
        """For each row its circuit, or for a three-winding transformer its three."""
        if table.name == "trafo3w":
            parts = self._windings(table, where, study)
        elif table.name == "trafo":
            parts = [self._transformers(table, where, study)]
        elif table.name == "line":
            parts = [self._lines(table, where, study)]
        elif table.name == "impedance":
            parts = [self._impedances(table, where, study)]
        elif table.name == "switch":
            direction = complex(_SWITCH_R_OVER_X, 1) / math.hypot(_SWITCH_R_OVER_X, 1)
            ohms = direction * table.numbers("z_ohm", 0.0, where)
            parts = [{"impedance_pu": ohms / self._base_ohms(table, "bus", where)}]
        else:  # a TCSC counts as bypassed
            parts = [{"impedance_pu": np.zeros(table.row_count, dtype=complex)}]
        return [list(row) for row in zip(*map(_as_circuits, parts), strict=True)]

    def _base_ohms(self, table: NetTable, column: str, where: BoolArray) -> FloatArray:
        return self._buses.required_kv(table, column, where) ** 2 / self._model.base_mva

    def _lines(self, table: NetTable, where: BoolArray, study: Study) -> _Columns:
        ohms_per_km = _complex(table, "r_ohm_per_km", "x_ohm_per_km", where)
        length_km = table.numbers("length_km", where=where)
        base_ohms = self._base_ohms(table, "from_bus", where)
        columns: _Columns = {"impedance_pu": ohms_per_km * length_km / base_ohms}
        if study == "opf":
            farads = 1e-9 * table.numbers("c_nf_per_km", 0.0, where) * length_km
            columns["charging_pu"] = 2 * math.pi * self._read_frequency_hz() * farads * base_ohms
            leakage_pu = 1e-6 * table.numbers("g_us_per_km", 0.0, where) * length_km * base_ohms
            columns["end_shunts_pu"] = (leakage_pu / 2, leakage_pu / 2)
        return columns

    def _impedances(self, table: NetTable, where: BoolArray, study: Study) -> _Columns:
        """One that differs by direction is taken as it is from its from bus."""
        own_base = table.positive("sn_mva", where) / self._model.base_mva
        columns: _Columns = {"impedance_pu": _complex(table, "rft_pu", "xft_pu", where) / own_base}
        if study == "opf":
            columns["end_shunts_pu"] = tuple(
                own_base * table.numbers(f"g{end}_pu", 0.0, where)
                + own_base * 1j * table.numbers(f"b{end}_pu", 0.0, where)
                for end in "ft"
            )
        return columns

    def _transformers(self, table: NetTable, where: BoolArray, study: Study) -> _Columns:
        taps, rating_mva = Taps(table, where, self._read_table), table.positive("sn_mva", where)
        high, low = (self._rated_ratio(table, side, where) for side in ("hv", "lv"))
        columns: _Columns = {
            "impedance_pu": _leakage_pu(table, taps, "") * self._model.base_mva / rating_mva,
            "rated_ratios": (high, low),
        }
        if study == "opf":
            shifted = high * _turned_by(table, "shift_degree", where)
            columns["tapped_ratios"] = (shifted * taps.factor("hv"), low * taps.factor("lv"))
            columns["core_pu"] = self._magnetising_pu(table, rating_mva, where)
            columns["before_core"] = tuple(
                table.numbers(f"leakage_{part}_ratio_hv", 0.5, where)
                for part in ("resistance", "reactance")
            )
        return columns

    def _windings(self, table: NetTable, where: BoolArray, study: Study) -> list[_Columns]:
        taps = Taps(table, where, self._read_table)
        rating_mva = [table.positive(f"sn_{side}_mva", where) for side in WINDING_SIDES]
        # Each side's columns hold the impedance to the next side, on the lesser of the two ratings.
        to_next_side = [
            _leakage_pu(table, taps, f"_{side}") / np.minimum(rating_mva[at], rating_mva[at - 2])
            for at, side in enumerate(WINDING_SIDES)
        ]
        star_pu = self._model.base_mva * np.array(list(map(star_impedances, *to_next_side)))
        loss_side = np.array([side or "hv" for side in table.texts("loss_side")])
        windings = []
        for at, side in enumerate(WINDING_SIDES):
            rated, ones = self._rated_ratio(table, side, where), np.ones(table.row_count)
            columns: _Columns = {"impedance_pu": star_pu[:, at], "rated_ratios": (rated, ones)}
            if study == "opf":
                at_bus = rated / _turned_by(table, f"shift_{side}_degree", where)
                is_at_star, tap = table.flags("tap_at_star_point", False), taps.factor(side)
                columns["tapped_ratios"] = (
                    at_bus * np.where(is_at_star, 1, tap),
                    np.where(is_at_star, 1 / tap, 1),
                )
                has_core = (loss_side == side) | ((loss_side == "star") & (side == "hv"))
                columns["core_pu"] = has_core * self._magnetising_pu(table, rating_mva[at], where)
                share = np.where(loss_side == "star", 1.0, 0.5)
                columns["before_core"] = (share, share)
            windings.append(columns)
        return windings

    def _rated_ratio(self, table: NetTable, side: str, where: BoolArray) -> FloatArray:
        """A winding's rated voltage in per unit of its bus's, or 1 if either is not given."""
        rated_kv = table.numbers(f"vn_{side}_kv", 0.0, where)
        nominal_kv = self._buses.voltages_kv(table.whole_numbers(f"{side}_bus"))
        return np.where((rated_kv > 0) & (nominal_kv > 0), rated_kv / nominal_kv, 1.0)

    def _magnetising_pu(
        self, table: NetTable, rating_mva: FloatArray, where: BoolArray
    ) -> ComplexArray:
        no_load_mw = table.numbers("pfe_kw", 0.0, where) / 1000
        no_load_mva = table.numbers("i0_percent", 0.0, where) / 100 * rating_mva
        no_load_mvar = np.sqrt(np.maximum(no_load_mva**2 - no_load_mw**2, 0))
        return np.asarray((no_load_mw - 1j * no_load_mvar) / self._model.base_mva)


def _leakage_pu(table: NetTable, taps: Taps, side: str) -> ComplexArray:
    """The leakage impedance on the transformer's own rating. A negative vk gives a negative X."""
    magnitude = taps.at_present_tap(f"vk{side}_percent") / 100
    resistance = taps.at_present_tap(f"vkr{side}_percent", 0.0) / 100
    table.require(
        abs(resistance) <= abs(magnitude), f"vkr{side}_percent", f"within vk{side}_percent"
    )
    return np.asarray(resistance + 1j * np.sign(magnitude) * np.sqrt(magnitude**2 - resistance**2))


def _turned_by(table: NetTable, column: str, where: BoolArray) -> ComplexArray:
    return np.asarray(np.exp(1j * np.radians(table.numbers(column, 0.0, where))))


def _complex(table: NetTable, real: str, imaginary: str, where: BoolArray) -> ComplexArray:
    return table.numbers(real, 0.0, where) + 1j * table.numbers(imaginary, where=where)


def _as_circuits(columns: _Columns) -> Iterator[Circuit]:
    values = [
        zip(*(array.tolist() for array in column), strict=True)
        if isinstance(column, tuple)
        else column.tolist()
        for column in columns.values()
    ]
    for row in zip(*values, strict=True):
        yield Circuit(**dict(zip(columns, row, strict=True)))
