"""Relay coordination worked out the slow way, sharing no code with bpsbench.

A network here is a list of (from, to, impedance) lines and a list of (bus, impedance) sources, in
per unit of 100 MVA. A relay is (from, to, circuit). A study is a list of relays as
(name, ct_ratio, amperes) and a list of pairs as (primary, backup, primary's A, backup's A).
"""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.optimize import linprog

KV = 110.0
AMPERES_PER_PU = 100e3 / (math.sqrt(3) * KV)

RING = [(1, 2, 0.01 + 0.1j), (2, 3, 0.02 + 0.15j), (3, 4, 0.01 + 0.08j), (4, 1, 0.03 + 0.2j)]
MESH = [*RING, (1, 3, 0.02 + 0.12j), (3, 1, 0.02 + 0.3j), (4, 5, 0.05 + 0.1j)]
SOURCES = [(1, 0.1j), (3, 0.01 + 0.25j)]

CURVES = {
    "IEC-SI": lambda m: 0.14 / (m**0.02 - 1),
    "IEC-VI": lambda m: 13.5 / (m - 1),
    "IEC-EI": lambda m: 80 / (m * m - 1),
    "IEC-LTI": lambda m: 120 / (m - 1),
    "IEEE-MI": lambda m: 0.0515 / (m**0.02 - 1) + 0.114,
    "IEEE-VI": lambda m: 19.61 / (m * m - 1) + 0.491,
    "IEEE-EI": lambda m: 28.2 / (m * m - 1) + 0.1217,
    "US-U1": lambda m: 0.0226 + 0.0104 / (m**0.02 - 1),
    "US-U2": lambda m: 0.180 + 5.95 / (m * m - 1),
    "US-U3": lambda m: 0.0963 + 3.88 / (m * m - 1),
    "US-U4": lambda m: 0.0352 + 5.67 / (m * m - 1),
    "US-U5": lambda m: 0.00262 + 0.00342 / (m**0.02 - 1),
    "DT": lambda m: 1.0,
}
standard_inverse = CURVES["IEC-SI"]


def random_network(seed, most_buses=9):
    """Connected, with parallel lines, radial ends, and now and then a series capacitor."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, most_buses + 1))
    ends = [(int(rng.integers(1, bus)), bus) for bus in range(2, count + 1)]
    ends += [tuple((rng.choice(count, 2, replace=False) + 1).tolist()) for _ in range(count // 2)]
    lines = [(a, b, complex(rng.uniform(0.005, 0.05), rng.uniform(0.05, 0.4))) for a, b in ends]
    if seed % 4 == 0:
        lines[-1] = (*ends[-1], 0.01 - 0.03j)
    buses = rng.integers(1, count + 1, int(rng.integers(1, 4))).tolist()
    return lines, [(bus, complex(0, rng.uniform(0.05, 0.5))) for bus in buses]


def relays_of(lines):
    """Each relay with its line's index."""
    seen, relays = Counter(), {}
    for index, (a, b, _) in enumerate(lines):
        seen[frozenset((a, b))] += 1
        relays[a, b, seen[frozenset((a, b))]] = relays[b, a, seen[frozenset((a, b))]] = index
    return relays


def as_raw(lines=MESH, sources=SOURCES, transformers="", kv=KV, more_buses=(), later=""):
    buses = sorted({bus for a, b, _ in lines for bus in (a, b)} | set(more_buses))
    circuit = {index: relay[2] for relay, index in relays_of(lines).items()}
    rows = ["0, 100.0, 33, 0, 0, 50.0", "own", ""]
    rows += [f"{bus},'BUS {bus}',{kv},1" for bus in buses] + ["0 / END OF BUS DATA", "0", "0"]
    rows += [f"{bus},'1',50,0,99,-99,1,0,100,{z.real},{z.imag},0,0,1,1" for bus, z in sources]
    rows += ["0 / END OF GENERATOR DATA"]
    for index, (a, b, z) in enumerate(lines):
        rows.append(f"{a},{b},'{circuit[index]}',{z.real},{z.imag},0,100,0,0,0,0,0,0,1")
    rows += [
        "0 / END OF BRANCH DATA",
        f"{transformers}0 / END OF TRANSFORMER DATA",
        f"{later}Q",
        "",
    ]
    return "\n".join(rows)


def flows(lines, sources, faulted):
    """With that bus held at 0 V: the fault's current, and each line's from its first bus."""
    buses = sorted({bus for a, b, _ in lines for bus in (a, b)})
    y, injected = np.zeros((len(buses), len(buses)), complex), np.zeros(len(buses), complex)
    for a, b, z in lines:
        incidence = np.array([(bus == a) - (bus == b) for bus in buses])
        y += np.outer(incidence, incidence) / z
    for bus, z in sources:
        y[buses.index(bus), buses.index(bus)] += 1 / z
        injected[buses.index(bus)] += 1 / z
    free = np.array(buses) != faulted
    volts = dict(
        zip(np.array(buses)[free], np.linalg.solve(y[free][:, free], injected[free]), strict=True)
    )
    volts[faulted] = 0
    total = sum((1 - volts[bus]) / z for bus, z in sources)
    return total, [(volts[a] - volts[b]) / z for a, b, z in lines]


def seen_by(relay, lines, sources, faulted):
    index = relays_of(lines)[relay]
    total, currents = flows(lines, sources, faulted)
    current = currents[index] * (1 if lines[index][0] == relay[0] else -1)
    return abs(current) if (current / total).real > 0 else 0


def near(relay, lines, sources):
    """The line is really cut, just in front of the relay, and the fault is put there."""
    index, cut = relays_of(lines)[relay], max(max(a, b) for a, b, _ in lines) + 1
    z = lines[index][2]
    others = lines[:index] + lines[index + 1 :]
    pieces = [(relay[0], cut, 1e-9 * z), (cut, relay[1], z)]
    return abs(flows([*pieces, *others], sources, cut)[1][0])


def grid_study(lines, sources):
    """Each working relay's seconds per dial, and each pair that counts with its two."""
    relays = relays_of(lines)
    far = {relay: seen_by(relay, lines, sources, relay[1]) for relay in relays}
    pickup = {relay: max(far[relay] / 2, 0.05) for relay in relays}
    multiple = {relay: near(relay, lines, sources) / pickup[relay] for relay in relays}
    own = {relay: standard_inverse(m) for relay, m in multiple.items() if m > 1.2}
    pairs = [
        (primary, backup, own[primary], standard_inverse(far[backup] / pickup[backup]))
        for primary, backup in itertools.product(own, own)
        if backup[1] == primary[0]
        and relays[backup] != relays[primary]
        and far[backup] > 1.2 * pickup[backup]
    ]
    return own, pairs


def least_sum(own, pairs, cti=0.3, lowest=0.05, highest=1.1, step=0):
    """By an LP, or for steps a MILP. None if there are no such dials."""
    names, unit = list(own), step or 1
    rows = np.zeros((len(pairs) + 1, len(names)))
    for row, (primary, backup, primary_s, backup_s) in zip(rows[1:], pairs, strict=True):
        row[names.index(primary)], row[names.index(backup)] = primary_s, -backup_s
    limits = -lowest * rows.sum(axis=1) - np.array([0] + [cti] * len(pairs))
    most_steps = math.floor((highest - lowest) / step + 1e-9) if step else highest - lowest
    costs, bounds = unit * np.array(list(own.values())), (0, most_steps)
    whole, exact = int(step > 0), {"mip_rel_gap": 0}
    found = linprog(costs, unit * rows, limits, bounds=bounds, integrality=whole, options=exact)
    return found.fun + lowest * sum(own.values()) if found.success else None


def count_sweeps(stages, pairs):
    """The sweeps and setting updates, by their definition, with dials in hundredths."""
    dial, changes = {relay: 5 for stage in stages for relay in stage}, []
    while not changes or changes[-1]:
        changes.append(0)
        for stage in stages:
            before = dict(dial)
            for primary, backup, primary_s, backup_s in pairs:
                while (
                    backup in stage and dial[backup] * backup_s < before[primary] * primary_s + 30
                ):
                    dial[backup] += 1
            changes[-1] += sum(dial[relay] != before[relay] for relay in stage)
    return len(changes), sum(changes[1:])


def least_sum_of_study(relays, pairs, plugs, **rules):
    """Tries every choice of plugs."""
    sums = []
    for chosen in itertools.product(plugs, repeat=len(relays)):
        pickup = {name: ct * plug for (name, ct, _), plug in zip(relays, chosen, strict=True)}
        seen = [(name, amperes) for name, _, amperes in relays]
        seen += [one for p, b, p_a, b_a in pairs for one in ((p, p_a), (b, b_a))]
        if all(amperes > pickup[name] for name, amperes in seen):
            seconds = {(name, a): standard_inverse(a / pickup[name]) for name, a in seen}
            own = {name: seconds[name, amperes] for name, _, amperes in relays}
            timed = [(p, b, seconds[p, p_a], seconds[b, b_a]) for p, b, p_a, b_a in pairs]
            sums.append(least_sum(own, timed, **rules))
    return min((one for one in sums if one is not None), default=None)


def write_study(folder, relays, pairs):
    folder.mkdir(exist_ok=True)
    for name, header, rows in (
        ("relays.csv", "relay,ct_ratio,primary_a", relays),
        ("pairs.csv", "primary,backup,primary_a,backup_a", pairs),
    ):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def key(record):
    return record["from"], record["to"], record["circuit"]
