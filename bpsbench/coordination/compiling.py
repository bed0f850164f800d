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
    from bpsbench.machine_code import compile_with_cache

    return compile_with_cache(function, error_model="numpy")
