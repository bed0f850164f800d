"""The options with which the methods are compiled, as decorators that keep a function's type.

They are here because they are part of the methods' source, by which machine code and runs are
stored. A compiled function must give the same result as plain Python, because ``run --interpreted``
runs it that way, and so does ``solve`` on a small grid until it has been compiled.
"""

from collections.abc import Callable
from itertools import combinations
from typing import TypeVar, cast

import numba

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
    inline = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, inline(function))


@compiled
def empty_list_of(example: Item) -> list[Item]:
    """An empty list for items like the example. Numba cannot tell the item type of ``[]``."""
    return [example][:0]


def on_a_small_grid(function: Callable[[Grid], object]) -> None:
    """Calls a method once, so that it has imported and compiled before any clock starts."""
    function(Grid.from_pairs(combinations(range(4), 2)))
