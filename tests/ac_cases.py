"""Random small MATPOWER cases, and PYPOWER's equations as an oracle for them."""

from itertools import combinations

import networkx as nx
import numpy as np
from pypower.makeYbus import makeYbus

import bpsbench

BASE_MVA = 100.0


def random_matrices(seed, bus_count=5, loop_count=3, stress=1.0):
    """With taps, phase shifts, shunts, and parallel circuits that run against each other."""
    rng = np.random.default_rng(seed)
    bus = np.zeros((bus_count, 13))
    bus[:, 0], bus[:, 1] = np.arange(1, bus_count + 1), [3] + [1] * (bus_count - 1)
    bus[1:, 2] = stress * rng.uniform(10, 60, bus_count - 1)
    bus[:, 3] = bus[:, 2] * rng.uniform(0, 0.4, bus_count)
    bus[-1, 4:6] = 1, rng.uniform(-5, 10)
    bus[:, 6:] = 1, 1, 0, 110, 1, 1.06, 0.94
    gen = np.zeros((2, 21))
    gen[:, :10] = [1, 0, 0, 200, -200, 1, 100, 1, 900, 0], [3, 0, 0, 30, -30, 1, 100, 1, 60, 5]
    pairs = [(int(rng.integers(1, last)), last) for last in range(2, bus_count + 1)]
    unused = [pair for pair in combinations(range(1, bus_count + 1), 2) if pair not in pairs]
    pairs += [unused[at] for at in rng.permutation(len(unused))[:loop_count]]
    pairs.append(pairs[int(rng.integers(len(pairs)))][::-1])
    branch = np.zeros((len(pairs), 13))
    branch[:, :2], branch[:, 10:] = pairs, (1, -360, 360)
    branch[:, 2:6] = rng.uniform([0.005, 0.04, 0, 40], [0.05, 0.2, 0.05, 150], (len(pairs), 4))
    branch[int(rng.integers(len(pairs))), 8:10] = rng.uniform([0.96, -2], [1.04, 2])
    gencost = np.array([[2, 0, 0, 3, 0.01, 20, 0], [2, 0, 0, 3, 0.05, 30, 0]])
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def as_m(matrices):
    text = f"function mpc = own\nmpc.version = '2';\nmpc.baseMVA = {BASE_MVA};\n"
    for name, matrix in matrices.items():
        rows = (" ".join(map(repr, row)) for row in matrix.tolist())
        text += f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n"
    return text


def load(write, matrices, **options):
    return bpsbench.load_case(write("own.m", as_m(matrices)), **options)


def minimum_sets(grid):
    """Every one, for a grid of one island."""
    for lines in combinations(range(grid.line_count), grid.loop_count):
        closed = nx.MultiGraph(np.delete(grid.ends, lines, axis=0).tolist())
        if len(closed) == grid.bus_count and nx.is_tree(closed):
            yield list(lines)


def worst_breach_pu(case, point):
    """Of the point that ``to_dict`` prints, by PYPOWER's admittances of the case's own matrices."""
    data, printed = case.electrical, point.to_dict()
    bus, gen = data.bus.copy(), data.gen[data.gen[:, 7] > 0]
    row_of = {int(number): row for row, number in enumerate(bus[:, 0])}
    branch = data.branch[[one["branch"] - 1 for one in printed["branches"] if not one["open"]]]
    bus[:, 0], branch[:, :2] = np.arange(len(bus)), np.vectorize(row_of.get)(branch[:, :2])
    voltage = np.zeros(len(bus), dtype=complex)
    for one in printed["buses"]:
        voltage[row_of[one["bus"]]] = one["vm_pu"] * np.exp(1j * np.radians(one["va_deg"]))
    of_buses, *of_ends = makeYbus(data.base_mva, bus, branch)
    surplus_mva = -(bus[:, 2] + 1j * bus[:, 3])
    surplus_mva -= data.base_mva * voltage * np.conj(of_buses @ voltage)
    excess_mva = [0.0]
    for one, row in zip(printed["generators"], gen, strict=True):
        surplus_mva[row_of[one["bus"]]] += one["p_mw"] + 1j * one["q_mvar"]
        excess_mva += [one["p_mw"] - row[8], row[9] - one["p_mw"]]
        excess_mva += [one["q_mvar"] - row[3], row[4] - one["q_mvar"]]
    for end, admittance in enumerate(of_ends):
        flow_pu = np.abs(voltage[branch[:, end].astype(int)] * np.conj(admittance @ voltage))
        excess_mva += list((data.base_mva * flow_pu - branch[:, 5])[branch[:, 5] > 0])
    outside_pu = np.maximum(np.abs(voltage) - bus[:, 11], bus[:, 12] - np.abs(voltage))
    return max(max(*excess_mva, *np.abs(surplus_mva)) / data.base_mva, *outside_pu)
