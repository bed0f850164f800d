"""What the OPF reads at a net's buses: loads, shunts, voltage limits, and what it may dispatch."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.costs import Element, read_costs
from bpsbench.inputs.pandapower.injections import power_mva
from bpsbench.inputs.pandapower.table import CONSUMERS, INDEX, LOADS, NetTable
from bpsbench.inputs.pandapower.taps import StepTable
from bpsbench.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from bpsbench.model.electrical_model import WIDEST_VOLTAGE_PU, ElectricalModel, Generator
from bpsbench.model.matpower_columns import BusType
from bpsbench.text.wording import counted, first_few

_WITH_SET_VOLTAGE = ("ext_grid", "gen")
_WITH_SET_POWER = (*LOADS, "storage", "sgen", "asymmetric_sgen")
_WITH_SHUNT = ("shunt", "ward", "xward")
_NO_VOLTAGE_LIMITS_PU = (0.0, 2.0)  # what pandapower writes for a bus that was given none


class DispatchReader:
    def __init__(
        self, model: ElectricalModel, buses: Buses, read_table: Callable[[str], NetTable]
    ) -> None:
        self._model, self._buses, self._read_table = model, buses, read_table
        self._elements: list[Element] = []
        """The one that each of the model's generators stands for."""

    def read(self) -> None:
        model = self._model
        for label in self._buses.live_labels():
            model.buses[label].voltage_limits_pu = _NO_VOLTAGE_LIMITS_PU
        self._narrow_voltages(self._read_table("bus"), INDEX)
        self._narrow_voltages(self._read_table("gen"), "bus")
        for name in (*_WITH_SET_VOLTAGE, *_WITH_SET_POWER, "shunt"):
            table = self._read_table(name)
            at_bus, is_live = self._buses.places(table)
            if name in _WITH_SET_VOLTAGE and is_live.any():
                self._read_machines(table, at_bus, is_live)
            if name in _WITH_SET_POWER and table.row_count:
                self._read_injections(table, at_bus, is_live)
            if name in _WITH_SHUNT and is_live.any():
                self._read_shunts(table, at_bus, is_live)
        read_costs(model, self._elements, self._read_table)
        self._bound_the_other_voltages()

    def _narrow_voltages(self, table: NetTable, bus_column: str) -> None:
        """Buses that are fused into one keep to the limits of each, and to their generators'."""
        at_bus, is_live = self._buses.places(table, bus_column)
        least_pu, most_pu = table.limits("vm_pu", is_live).T.tolist()
        for row in np.flatnonzero(is_live).tolist():
            bus = int(at_bus[row])
            least, most = self._model.buses[bus].voltage_limits_pu
            narrowed = (max(least, least_pu[row]), min(most, most_pu[row]))
            self._model.limit_voltage(bus, narrowed, partial(table.refusal, row))

    def _bound_the_other_voltages(self) -> None:
        """Without a limit, the OPF would raise a generator's voltage to lower the losses."""
        model, (lowest, highest), count = self._model, WIDEST_VOLTAGE_PU, 0
        set_point_pu = {
            generator.bus: generator.voltage_pu
            for generator, (name, _) in zip(model.generators, self._elements, strict=True)
            if name in _WITH_SET_VOLTAGE
        }
        for label in self._buses.live_labels():
            least, most = given = model.buses[label].voltage_limits_pu
            if most == _NO_VOLTAGE_LIMITS_PU[1]:
                most = max(set_point_pu.get(label, highest), least)
            if least == _NO_VOLTAGE_LIMITS_PU[0]:
                least = min(lowest, most)
            model.buses[label].voltage_limits_pu = (least, most)
            count += (least, most) != given
        if count:
            model.unlimited.append(f"the voltage of {counted(count, 'bus')} without limits")
            model.notes["opf"].append(
                f"Without min_vm_pu and max_vm_pu, a bus may be at {lowest} to {highest} pu, "
                "and a generator's bus at no more than its vm_pu."
            )

    def _read_machines(self, table: NetTable, at_bus: IntArray, is_live: BoolArray) -> None:
        """One that is not controllable holds its voltage, and a gen also its real power."""
        model, is_gen = self._model, table.name == "gen"
        is_held = is_live & ~table.flags("controllable", is_gen)
        is_slack = table.flags("slack", not is_gen)
        voltage_pu = table.numbers("vm_pu", 1.0, is_live)
        table.require(~is_live | (voltage_pu > 0), "vm_pu", "a number above 0")
        output_mw = table.numbers("p_mw", 0.0, is_live) * table.numbers("scaling", 1.0, is_live)
        real_limits_mw = table.limits("p_mw", is_live)
        least_mw, most_mw = real_limits_mw.T
        is_beyond_limits = is_gen & is_held & ((output_mw < least_mw) | (output_mw > most_mw))
        if is_gen:
            real_limits_mw[is_held] = output_mw[is_held, np.newaxis]
        output_mva = output_mw.astype(complex)
        self._add_generators(table, at_bus, is_live, output_mva, real_limits_mw, voltage_pu)
        for row in np.flatnonzero(is_live).tolist():
            label, set_pu = int(at_bus[row]), float(voltage_pu[row])
            bus = model.buses[label]
            bus.bus_type = max(bus.bus_type, BusType.REF if is_slack[row] else BusType.PV)
            if is_held[row]:
                least_pu, most_pu = bus.voltage_limits_pu
                is_beyond_limits[row] |= not least_pu <= set_pu <= most_pu
                model.limit_voltage(label, (set_pu, set_pu), partial(table.refusal, row))
        if beyond := [table.element(row) for row in np.flatnonzero(is_beyond_limits).tolist()]:
            # As in pandapower, the set point wins. So the verdict cannot vouch for those limits.
            model.unlimited.append(f"the limits that the set point of {first_few(beyond)} breaks")
        if count := int(is_held.sum()):
            what = "voltage and real power" if is_gen else "voltage"
            model.held_fixed.append(f"the {what} of {counted(count, table.name)}")

    def _read_injections(self, table: NetTable, at_bus: IntArray, is_live: BoolArray) -> None:
        """One that is controllable is a generator. Any other is a load, or a negative load."""
        model, is_on = self._model, table.flags()
        is_dispatched = is_live & table.flags("controllable", False)
        output_mva = power_mva(table, is_on) * (-1 if table.name in CONSUMERS else 1)
        # A load on a bus that is out of service is kept, so that it can be named.
        is_fixed = (is_on if table.name in LOADS else is_live) & ~is_dispatched
        for bus, fixed_mva in zip(
            at_bus[is_fixed].tolist(), output_mva[is_fixed].tolist(), strict=True
        ):
            model.buses[bus].load_pu -= fixed_mva / model.base_mva
        real_limits_mw, voltage_pu = table.limits("p_mw", is_dispatched), np.ones(table.row_count)
        self._add_generators(table, at_bus, is_dispatched, output_mva, real_limits_mw, voltage_pu)
        if table.name not in LOADS and (count := int(is_fixed.sum())):
            model.held_fixed.append(f"the power of {counted(count, table.name)}")

    def _add_generators(
        self,
        table: NetTable,
        at_bus: IntArray,
        where: BoolArray,
        output_mva: ComplexArray,
        real_limits_mw: FloatArray,
        voltage_pu: FloatArray,
    ) -> None:
        """A consumer's limits are on what it draws, so they are turned round."""
        base_mva = self._model.base_mva
        limits_pu = np.stack([real_limits_mw, table.limits("q_mvar", where)], axis=1) / base_mva
        if table.name in CONSUMERS:
            limits_pu = -limits_pu[:, :, ::-1]
        for row in np.flatnonzero(where).tolist():
            real_pu, reactive_pu = map(tuple, limits_pu[row].tolist())
            output_pu = complex(output_mva[row]) / base_mva
            generator = Generator(
                int(at_bus[row]), real_pu, reactive_pu, output_pu, float(voltage_pu[row])
            )
            self._model.add_generator(generator, partial(table.refusal, row))
            self._elements.append((table.name, int(table.indices[row])))

    def _read_shunts(self, table: NetTable, at_bus: IntArray, is_live: BoolArray) -> None:
        if table.name == "shunt":
            drawn_mva = self._shunts_mva(table, is_live)
            self._model.held_fixed.append(f"the steps of {counted(int(is_live.sum()), 'shunt')}")
        else:
            drawn_mw = table.numbers("pz_mw", 0.0, is_live)
            drawn_mva = drawn_mw + 1j * table.numbers("qz_mvar", 0.0, is_live)
        cause = "the power of {element} is not a finite number"
        table.refuse_where(is_live & ~np.isfinite(drawn_mva), cause)
        for bus, one_mva in zip(at_bus[is_live].tolist(), drawn_mva[is_live].tolist(), strict=True):
            self._model.buses[bus].shunt_pu += one_mva.conjugate() / self._model.base_mva

    def _shunts_mva(self, table: NetTable, is_live: BoolArray) -> ComplexArray:
        """What each draws at its bus's nominal voltage, which need not be its own rated one."""
        has_table = is_live & table.flags("step_dependency_table", False)
        steps = StepTable(
            table, has_table, "step", lambda: self._read_table("shunt_characteristic_table")
        )
        step = table.numbers("step", 1.0, is_live)
        drawn_mw, drawn_mvar = (
            steps.over(step * table.numbers(column, 0.0, is_live), column, 0.0)
            for column in ("p_mw", "q_mvar")
        )
        rated_kv = table.numbers("vn_kv", 0.0, is_live)
        nominal_kv = self._buses.voltages_kv(table.whole_numbers("bus"))
        ratio = np.where((rated_kv > 0) & (nominal_kv > 0), nominal_kv / rated_kv, 1)
        return np.asarray((drawn_mw + 1j * drawn_mvar) * ratio**2)
