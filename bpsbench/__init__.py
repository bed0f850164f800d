"""Find, verify and compare minimum breakpoint sets. The names in ``__all__`` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpsbench.case import Case
    from bpsbench.errors import InputError
    from bpsbench.grid import Grid
    from bpsbench.loading import load_case
    from bpsbench.registry import method
    from bpsbench.solution import Solution
    from bpsbench.solving import solve
    from bpsbench.verifier import verify

__all__ = ["Case", "Grid", "InputError", "Solution", "load_case", "method", "solve", "verify"]

# Imported on first use, so that `bpsbench --help` does not wait for NumPy.
_HOME_MODULES = {
    "Case": "case",
    "Grid": "grid",
    "InputError": "errors",
    "Solution": "solution",
    "load_case": "loading",
    "method": "registry",
    "solve": "solving",
    "verify": "verifier",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME_MODULES:
            raise AttributeError(f"module 'bpsbench' has no attribute {name!r}")
        return getattr(import_module(f"bpsbench.{_HOME_MODULES[name]}"), name)

    def __dir__():
        return __all__
