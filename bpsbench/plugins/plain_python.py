"""The built-in methods as plain Python: for ``run --interpreted``, and to avoid compiling."""

import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache, wraps
from typing import Any

import numpy as np

from bpsbench.machine_code import replace_stand_ins
from bpsbench.plugins.method import BUILT_IN_PACKAGE, Method
from bpsbench.plugins.registry import declared_methods, discovering

_COPY_PACKAGE = f"{BUILT_IN_PACKAGE}_as_plain_python"
_copying = threading.Lock()


@cache
def plain_python_copy(method: Method) -> Method:
    """A built-in method that runs the same source, and compiles none of it.

    Compiled functions call one another by their names in their modules. So the package is imported
    a second time, under another name, and in that copy each such name is bound to the original
    Python function. The compiled package is left as it is.
    """
    module_name = _COPY_PACKAGE + method.function.__module__.removeprefix(BUILT_IN_PACKAGE)
    with _copying:
        if module_name not in sys.modules:
            _import_copy(module_name)
    function = getattr(sys.modules[module_name], method.function.__name__)
    copy = next(one for one in declared_methods(function) if one.problem == method.problem)
    prepare = _without_warnings(copy.prepare) if copy.prepare else None
    return replace(copy, function=_without_warnings(function), prepare=prepare)


def _without_warnings(function: Callable[..., Any]) -> Callable[..., Any]:
    """The random number generator relies on integers that wrap around, and NumPy would warn."""
    if not inspect.isgeneratorfunction(function):
        return np.errstate(all="ignore")(function)

    @wraps(function)
    def search(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            return (yield from function(*arguments, **options))

    return search


def _import_copy(module_name: str) -> None:
    if _COPY_PACKAGE not in sys.modules:
        spec = importlib.machinery.ModuleSpec(_COPY_PACKAGE, loader=None, is_package=True)
        spec.submodule_search_locations = list(sys.modules[BUILT_IN_PACKAGE].__path__)
        sys.modules[_COPY_PACKAGE] = importlib.util.module_from_spec(spec)
    with discovering():
        importlib.import_module(module_name)
    replace_stand_ins(_COPY_PACKAGE, lambda stand_in: stand_in.as_plain_python)
