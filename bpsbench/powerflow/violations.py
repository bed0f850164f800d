"""The constraints that a point violates, in the case's own labels and units."""

import math
from typing import NamedTuple

from bpsbench.model.ac_network import AcNetwork
from bpsbench.model.grid import Label
from bpsbench.verification.ac_point import Kind, Violation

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


class ViolatedLimit(NamedTuple):
    kind: Kind
    buses: tuple[Label, ...]
    """The two ends of a branch, or else one bus."""
    value: float
    limit: float
    unit: str


def buses_of(network: AcNetwork, violation: Violation) -> list[int]:
    if violation.kind in ("rating", "angle"):
        return [int(bus) for bus in network.ends[violation.place]]
    if violation.kind in ("real output", "reactive output", "capability"):
        return [int(network.generator_bus[violation.place])]
    return [violation.place]


def violated_limit(network: AcNetwork, violation: Violation) -> ViolatedLimit:
    unit = _WORDING[violation.kind][0]
    scale = {"pu": 1, "degrees": math.degrees(1)}.get(unit, network.base_mva)
    buses = tuple(network.buses[bus] for bus in buses_of(network, violation))
    value, limit = (float(f"{scale * pu:.9g}") for pu in (violation.value_pu, violation.limit_pu))
    return ViolatedLimit(violation.kind, buses, value, limit, unit)


def describe_violations(limits: tuple[ViolatedLimit, ...]) -> str:
    """The worst of each kind comes first, so that one kind does not hide the others."""
    worst_of_kind = {limit.kind: limit for limit in reversed(limits)}
    ordered = sorted(limits, key=lambda limit: worst_of_kind[limit.kind] is not limit)
    phrases = list(dict.fromkeys(map(_phrase, ordered)))
    more = [f"and {len(phrases) - _MOST_NAMED:,} more"] if len(phrases) > _MOST_NAMED else []
    return "; ".join([*phrases[:_MOST_NAMED], *more])


def _phrase(violated: ViolatedLimit) -> str:
    """'bus 8 is at 1.089 pu, above 1.06'."""
    kind, buses, value, limit, unit = violated
    start = _WORDING[kind][1].format("-".join(map(str, buses)))
    if kind == "capability":
        return f"{start} is {value:.3g} {unit} beyond its capability curve"
    if kind.endswith("balance"):
        return f"{start} has {abs(value):.4g} {unit} too {'little' if value > 0 else 'much'}"
    # Enough decimals to show two figures of the violation.
    decimals = max(0, 1 - math.floor(math.log10(abs(value - limit) or 1)))
    return f"{start} {value:.{decimals}f} {unit}, {'above' if value > limit else 'below'} {limit:g}"
