"""What pandapower itself makes of a net, to hold our reading against."""

import copy
import warnings
from contextlib import contextmanager

import numpy as np
from admittance_oracles import admittance_matrix, reduced

import bpsbench
from bpsbench.powerflow.ac_data import ac_data


@contextmanager
def quiet_pandapower():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pandapower
        import pandapower.networks
        import pandapower.shortcircuit

        yield pandapower


def matrix_error(net):
    """The largest difference between the two admittance matrices, as a share of its row's size."""
    network, net = ac_data(bpsbench.load_case(net)).network, copy.deepcopy(net)
    net.xward[["r_ohm", "x_ohm"]] = 1e30  # its voltage source is named, and not read
    with quiet_pandapower() as pp:
        pp.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e30, init="flat")
    theirs, place = net._ppc["internal"]["Ybus"], net._pd2ppc_lookups["bus"]
    if not theirs.shape[0]:
        raise ValueError("pandapower built no matrix")
    stars = [at for at, bus in enumerate(network.buses) if isinstance(bus, str)]
    ours_kept = [
        at
        for at, bus in enumerate(network.buses)
        if isinstance(bus, int) and place[bus] < theirs.shape[0]
    ]
    theirs_kept = [place[network.buses[at]] for at in ours_kept]
    theirs = reduced(theirs, theirs_kept, np.setdiff1d(np.arange(theirs.shape[0]), theirs_kept))
    difference = abs(reduced(admittance_matrix(network), ours_kept, stars) - theirs)
    return (difference.sum(axis=1) / abs(theirs).sum(axis=1)).max()


def voltage_error_pu(net, point):
    """The largest difference from pandapower's power flow at this dispatch, with its lines open."""
    net, outputs = copy.deepcopy(net), iter(point.outputs_mva)
    for flow in point.flows:
        if flow.is_open:
            table, index = flow.circuit.split("/")[0].split()
            net[table].loc[int(index), "in_service"] = False
    for name in ("ext_grid", "gen", "load", "storage", "sgen"):
        table = net[name]
        is_dispatched = table.in_service & net.bus.in_service[table.bus].to_numpy()
        if name not in ("ext_grid", "gen"):
            is_dispatched &= table.get("controllable", False) == True  # noqa: E712
        for index in table.index[is_dispatched]:
            bus, output_mva = next(outputs)
            voltage_pu = point.voltages_pu[bus]
            if name == "ext_grid":
                table.loc[index, "va_degree"] = np.angle(voltage_pu, deg=True)
            else:
                output_mva *= -1 if name in ("load", "storage") else 1
                table.loc[index, ["p_mw", "scaling"]] = output_mva.real, 1.0
            if name in ("ext_grid", "gen"):
                table.loc[index, "vm_pu"] = abs(voltage_pu)
            else:
                table.loc[index, "q_mvar"] = output_mva.imag
    with quiet_pandapower() as pp:
        pp.runpp(
            net, numba=False, calculate_voltage_angles=True, voltage_depend_loads=False, init="dc"
        )
    theirs = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    ours = {bus: value for bus, value in point.voltages_pu.items() if isinstance(bus, int)}
    return np.max([abs(theirs[bus] - value) for bus, value in ours.items()])
