"""What a method returns, and how any return value is brought into that form."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bpsbench.model.arrays import IntArray


@dataclass(slots=True)
class Solution:
    """A method's set, with more to say than a plain list of indices can."""

    members: Iterable[int] | NDArray[np.integer]
    """Line or relay indices."""
    lower_bound: int | None = None
    """No valid set is smaller. It is shown as a claim until the framework has checked it."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, such as which variant ran."""
    fallback: str = ""
    """A few words for what it did in place of its own idea. Tables and plots mark such a set."""
    certificate: list[Any] | Callable[[], list[Any]] | None = field(default=None, repr=False)
    """The proof of a bound on relays, as the list of kernel proofs that docs/proofs.md describes.

    A function without arguments that returns that list is called after the clock has stopped, and
    only if the proof is needed.
    """
    cost_lower_bound: float | None = None
    """No set that follows the grid's scheme costs less. It is shown as a claim."""


class RawAnswer(NamedTuple):
    """Whatever a method returned, in one form. It has not been verified."""

    members: IntArray
    lower_bound: int | None
    notes: tuple[str, ...]
    fallback: str
    cost_lower_bound: float | None = None


class MalformedSetError(ValueError):
    """A value that is not a set of indices at all."""


def unpack(returned: object) -> RawAnswer:
    """The members, bound and notes of a set, a ``(set, bound)`` pair or a ``Solution``."""
    bound: object = None
    notes: tuple[str, ...] = ()
    fallback = ""
    cost_bound = None
    if isinstance(returned, Solution):
        notes = (returned.notes,) if isinstance(returned.notes, str) else returned.notes
        fallback = str(returned.fallback or "")
        cost_bound = _as_cost_bound(returned.cost_lower_bound)
        bound, returned = returned.lower_bound, returned.members
    elif isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[0], Iterable):
        returned, bound = returned
    members = as_indices(returned)
    return RawAnswer(members, _as_bound(bound), tuple(map(str, notes)), fallback, cost_bound)


def as_indices(members: object) -> IntArray:
    if isinstance(members, np.ndarray) and members.ndim == 1 and members.dtype.kind == "i":
        return members.astype(np.int64)
    if (
        not isinstance(members, Iterable)
        or isinstance(members, str | bytes | Mapping)
        or (isinstance(members, np.ndarray) and members.ndim != 1)
    ):
        raise MalformedSetError(f"expected a list of indices, got {type(members).__name__}")
    listed = list(members)
    for kind in set(map(type, listed)):
        if kind is bool or not issubclass(kind, Integral):
            raise MalformedSetError(f"expected whole-number indices, got a {kind.__name__}")
    try:
        return np.array(listed, dtype=np.int64)
    except OverflowError:
        raise MalformedSetError("an index is too large for any grid") from None


def _as_bound(bound: object) -> int | None:
    if bound is None:
        return None
    if isinstance(bound, Real) and not isinstance(bound, bool) and float(bound).is_integer():
        return int(float(bound))
    raise MalformedSetError(f"expected a whole number as the lower bound, got {bound!r:.40}")


def _as_cost_bound(bound: object) -> float | None:
    if bound is None:
        return None
    if isinstance(bound, Real) and not isinstance(bound, bool) and math.isfinite(bound):
        return float(bound)
    raise MalformedSetError(f"expected a number as the bound on cost, got {bound!r:.40}")


NO_KERNELS = b"[]"
"""The proof that relies on the exact reductions alone."""


class BoundProof(NamedTuple):
    """It has not been checked. As JSON, it can leave the method's process and carries no code."""

    kernels_json: bytes = NO_KERNELS
    error: str = ""
    """Why it could not be made, as a clause."""
