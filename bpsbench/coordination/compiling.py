"""Compiles a loop with numba once there has been enough work to repay the wait."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

# Up to so many buses or pairs, over all calls, plain Python is done before numba has been imported
# and has loaded its cache.
_MOST_AS_PLAIN_PYTHON = 10_000
_size_so_far: Counter[object] = Counter()


def suited_to(size: int, function: Function) -> Function:
    """``size`` counts this call's buses or pairs. The result is the same either way."""
    _size_so_far[function] += size
    if _size_so_far[function] <= _MOST_AS_PLAIN_PYTHON:
        return function
    return cast(Function, _compiled(function))


@cache
def _compiled(function: Any) -> Any:
    import numba

    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(error_model="numpy")(function)
