"""Support for compiled methods: decorators with numba's options, and a few small helpers.

The options are here so that they are part of the methods' source, under whose digest machine code
is stored. A compiled function must give the same result as plain Python, because
``run --interpreted`` runs it that way, and so does ``solve`` on a small grid until it is compiled.
"""

from collections.abc import Callable
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bpsbench import Grid
from bpsbench.machine_code import Function, compile_with_cache

Item = TypeVar("Item")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compiles on the first call, and keeps the machine code on disk where that is possible."""
    return compile_with_cache(function, nogil=True, **_OPTIONS)


def in_place(function: Function) -> Function:
    """Like ``compiled``, for a function that makes no array, list or set.

    Numba then need not count references to its arrays, which can take longer than its own work.
    """
    return compile_with_cache(function, nogil=True, _nrt=False, **_OPTIONS)


def in_place_step(function: Function) -> Function:
    """Like ``in_place``, for a small function that is inlined into its compiled callers.

    It cannot be called from Python, as that entry takes longer to compile than the function itself.
    """
    return compile_with_cache(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS
    )


@compiled
def empty_list_of(example: Item) -> list[Item]:
    """An empty list for items like the example. Numba cannot tell the item type of ``[]``."""
    return [example][:0]


def on_a_small_grid(function: Callable[[Grid], object]) -> None:
    """Calls a method once, so that it has imported and compiled before any clock starts."""
    function(Grid.from_pairs(combinations(range(4), 2)))


@in_place_step
def below(random: NDArray[np.uint64], limit: int) -> int:
    """A random number from 0 to ``limit - 1``. The state, ``random``, is an array of one number.

    It is a linear congruential generator with Knuth's constants, so that a seed means the same on
    any machine. Its highest 31 bits are the most random, and are scaled to the limit.
    """
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(random[0] >> np.uint64(33)) * limit) >> 31  # type: ignore[return-value]
