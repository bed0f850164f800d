"""A protection scheme: which relays exist, which may be breakpoints, and at what cost."""

from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext
from enum import IntEnum

import numpy as np

from bpsbench.model.arrays import BoolArray, FloatArray, IntArray, ReadOnlyArrays

MAX_COST = 10**9
"""With higher costs, a sum of whole costs over a large grid would not be exact."""

JUNCTIONS_LACK_RELAYS = "that star points and dummy buses have no relays"
"""What a method can still ignore on a grid that was given no scheme."""


class Role(IntEnum):
    """A relay's role in a scheme. The numbers are part of a grid's hash, so they are fixed."""

    ORDINARY = 0
    ABSENT = 1
    NEVER = 2
    ALWAYS = 3

    @property
    def word(self) -> str:
        """The role as it is written in a scheme's table."""
        return "" if self is Role.ORDINARY else self.name.lower()


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Scheme(ReadOnlyArrays):
    """Each array has a value for each relay index."""

    role: IntArray
    cost: FloatArray
    is_at_junction: BoolArray
    """Whether it is at a star point or a dummy bus, where it is absent under any scheme."""

    @classmethod
    def of_junctions(cls, is_at_junction: BoolArray) -> "Scheme":
        """The scheme that applies if the user gives none: only the junctions lack relays."""
        role = np.where(is_at_junction, Role.ABSENT, Role.ORDINARY).astype(np.int64)
        return cls(role, np.ones(len(role)), is_at_junction)

    @property
    def is_absent(self) -> BoolArray:
        """There is no relay here, and a backup reaches through to those beyond."""
        return self._has(Role.ABSENT)

    @property
    def is_never(self) -> BoolArray:
        """The relay exists, but may not be a breakpoint."""
        return self._has(Role.NEVER)

    @property
    def is_always(self) -> BoolArray:
        """The relay is already set, and so is in every set."""
        return self._has(Role.ALWAYS)

    @property
    def is_allowed(self) -> BoolArray:
        """The relay may be in a set."""
        return ~self.is_absent & ~self.is_never

    @property
    def has_costs(self) -> bool:
        """Whether a set's cost can differ from its size."""
        return bool((self.cost[self.is_allowed] != 1).any())

    @property
    def has_only_junctions(self) -> bool:
        """Whether this is the scheme that the grid has if the user gives none."""
        default = Scheme.of_junctions(self.is_at_junction)
        return np.array_equal(self.role, default.role) and np.array_equal(self.cost, default.cost)

    def of_relays(self, relays: IntArray) -> "Scheme":
        """The scheme for a grid whose relay r is ``relays[r]`` of this one."""
        return Scheme(self.role[relays], self.cost[relays], self.is_at_junction[relays])

    def _has(self, role: Role) -> BoolArray:
        has_role: BoolArray = self.role == role
        return has_role

    def __repr__(self) -> str:
        counts = ", ".join(f"{self._has(role).sum():,} {role.name.lower()}" for role in Role)
        return f"<Scheme: {counts}>"


def total_cost(costs: FloatArray) -> float:
    """Adds the costs exactly, as the decimals that the user typed: 0.1 and 0.2 make 0.3."""
    values, counts = np.unique(costs, return_counts=True)
    with localcontext(prec=MAX_PREC):
        terms = zip(values.tolist(), counts.tolist(), strict=True)
        return as_cost(float(sum(Decimal(repr(value)) * count for value, count in terms)))


def as_cost(value: float) -> float:
    """A whole number becomes an ``int``, to print as one."""
    return int(value) if float(value).is_integer() else float(value)
