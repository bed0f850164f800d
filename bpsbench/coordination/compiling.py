"""Compiles a loop with numba where the grid is large enough to repay the wait."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

# Below this, plain Python is done before numba has been imported and has loaded its cache.
_LEAST_SIZE_TO_COMPILE = 2500


def suited_to(size: int, function: Function) -> Function:
    """``size`` counts the buses or the pairs. The result is the same either way."""
    return function if size < _LEAST_SIZE_TO_COMPILE else cast(Function, _compiled(function))


@cache
def _compiled(function: Any) -> Any:
    import numba

    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(error_model="numpy")(function)
