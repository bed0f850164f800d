"""What binds where a grid does not run: each broken limit, in the case's own labels and units."""

import math
from typing import NamedTuple

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.grid import Label
from bpsbench.verification.ac_point import Breach, Kind

_MOST_NAMED = 3

# The unit of each kind, and the start of its sentence.
_WORDING: dict[Kind, tuple[str, str]] = {
    "real balance": ("MW", "bus {}"),
    "reactive balance": ("Mvar", "bus {}"),
    "voltage": ("pu", "bus {} is at"),
    "rating": ("MVA", "branch {} carries"),
    "angle": ("degrees", "branch {} spans"),
    "real output": ("MW", "a generator at bus {} makes"),
    "reactive output": ("Mvar", "a generator at bus {} makes"),
    "capability": ("MVA", "a generator at bus {}"),
}


class BrokenLimit(NamedTuple):
    kind: Kind
    buses: tuple[Label, ...]
    """The two ends of a branch, or else one bus."""
    value: float
    limit: float
    unit: str


def buses_of(network: AcNetwork, breach: Breach) -> list[int]:
    if breach.kind in ("rating", "angle"):
        return [int(bus) for bus in network.ends[breach.place]]
    if breach.kind in ("real output", "reactive output", "capability"):
        return [int(network.generator_bus[breach.place])]
    return [breach.place]


def broken_limit(network: AcNetwork, breach: Breach) -> BrokenLimit:
    unit = _WORDING[breach.kind][0]
    scale = {"pu": 1, "degrees": math.degrees(1)}.get(unit, network.base_mva)
    buses = tuple(network.buses[bus] for bus in buses_of(network, breach))
    value, limit = (float(f"{scale * pu:.9g}") for pu in (breach.value_pu, breach.limit_pu))
    return BrokenLimit(breach.kind, buses, value, limit, unit)


def what_binds(limits: tuple[BrokenLimit, ...]) -> str:
    """The worst of each kind comes first, so that one kind does not hide the others."""
    worst_of_kind = {limit.kind: limit for limit in reversed(limits)}
    ordered = sorted(limits, key=lambda limit: worst_of_kind[limit.kind] is not limit)
    phrases = list(dict.fromkeys(map(_phrase, ordered)))
    more = [f"and {len(phrases) - _MOST_NAMED:,} more"] if len(phrases) > _MOST_NAMED else []
    return "; ".join([*phrases[:_MOST_NAMED], *more])


def _phrase(broken: BrokenLimit) -> str:
    """'bus 8 is at 1.089 pu, above 1.06'."""
    kind, buses, value, limit, unit = broken
    start = _WORDING[kind][1].format("-".join(map(str, buses)))
    if kind == "capability":
        return f"{start} is {value:.3g} {unit} beyond its capability curve"
    if kind.endswith("balance"):
        return f"{start} has {abs(value):.4g} {unit} too {'little' if value > 0 else 'much'}"
    # Enough decimals to show two figures of the breach.
    decimals = max(0, 1 - math.floor(math.log10(abs(value - limit) or 1)))
    return f"{start} {value:.{decimals}f} {unit}, {'above' if value > limit else 'below'} {limit:g}"
