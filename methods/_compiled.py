"""Numba's compiler as a decorator that keeps a function's type."""

from collections.abc import Callable
from itertools import combinations
from typing import TypeVar, cast

import numba

from bpsbench import Grid

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compiles on the first call, and keeps the machine code on disk where that is possible."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """For a step of a hot loop: a call would spend its time counting references to arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def on_a_small_grid(function: Callable[[Grid], object]) -> None:
    """Calls a method once, so that it has imported and compiled before any clock starts."""
    function(Grid.from_pairs(combinations(range(4), 2)))
