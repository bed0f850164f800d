"""Numba's compiler, as decorators that keep a function's type.

A compiled function must give the same result as plain Python, because ``run --interpreted`` runs
it that way, and so does ``solve`` on a small grid until it has been compiled.
"""

from collections.abc import Callable
from itertools import combinations
from typing import TypeVar, cast

import numba

from bpsbench import Grid
from bpsbench.machine_code import compile_with_cache

Item = TypeVar("Item")
Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compiles on the first call, and keeps the machine code on disk where that is possible."""
    return _cached(function)


def in_place(function: Function) -> Function:
    """The same for a function that makes no array, list or set.

    It need not count references to its arrays, which can take longer than its own work.
    """
    return _cached(function, _nrt=False)


def in_place_step(function: Function) -> Function:
    """The same for a step whose machine code is copied into its callers, which must be compiled.

    It gets no entry from Python, as that takes longer to compile than the step itself.
    """
    no_entries = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compile_step = numba.njit(_nrt=False, forceinline=True, error_model="numpy", **no_entries)
    return cast(Function, compile_step(function))


def _cached(function: Function, **options: bool) -> Function:
    return compile_with_cache(
        function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )


@compiled
def empty_list_of(example: Item) -> list[Item]:
    """An empty list for items like the example. Numba cannot tell the item type of ``[]``."""
    return [example][:0]


def on_a_small_grid(function: Callable[[Grid], object]) -> None:
    """Calls a method once, so that it has imported and compiled before any clock starts."""
    function(Grid.from_pairs(combinations(range(4), 2)))
