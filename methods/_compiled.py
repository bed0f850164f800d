"""Numba's compiler, as decorators that keep a function's type.

A compiled function must give the same result as plain Python, because ``run --interpreted`` runs
it that way, and so does ``solve`` on a small grid until it has been compiled.

Numba notices a change only in a function's own file. After editing a compiled function that
another file calls, delete the ``__pycache__`` folders under ``methods/``.
"""

from collections.abc import Callable
from itertools import combinations
from typing import TypeVar, cast

import numba

from bpsbench import Grid

Item = TypeVar("Item")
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


@compiled
def empty_list_of(example: Item) -> list[Item]:
    """An empty list for items like the example. Numba cannot tell the item type of ``[]``."""
    return [example][:0]


def on_a_small_grid(function: Callable[[Grid], object]) -> None:
    """Calls a method once, so that it has imported and compiled before any clock starts."""
    function(Grid.from_pairs(combinations(range(4), 2)))
