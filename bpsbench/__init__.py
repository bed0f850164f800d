"""Find, verify and compare minimum breakpoint sets. The names in ``__all__`` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpsbench.case import Case
    from bpsbench.checking import check, verify_file
    from bpsbench.describing import available, info
    from bpsbench.errors import InputError, MethodError
    from bpsbench.generator import generate_grid
    from bpsbench.grid import Grid
    from bpsbench.loading import load_case
    from bpsbench.reconfiguration import reconfigure
    from bpsbench.registry import method
    from bpsbench.reports.writing import report
    from bpsbench.runner.store import read_results
    from bpsbench.solution import Solution
    from bpsbench.solving import solve
    from bpsbench.studies.comparing import compare
    from bpsbench.studies.contract import check_method
    from bpsbench.studies.reproduction import reproduce
    from bpsbench.studies.running import run
    from bpsbench.verifier import verify

__all__ = [
    "Case",
    "Grid",
    "InputError",
    "MethodError",
    "Solution",
    "available",
    "check",
    "check_method",
    "compare",
    "generate_grid",
    "info",
    "load_case",
    "method",
    "read_results",
    "reconfigure",
    "report",
    "reproduce",
    "run",
    "solve",
    "verify",
    "verify_file",
]

# Imported on first use, so that `bpsbench --help` does not wait for NumPy.
_HOME_MODULES = {
    "Case": "case",
    "Grid": "grid",
    "InputError": "errors",
    "MethodError": "errors",
    "Solution": "solution",
    "available": "describing",
    "check": "checking",
    "check_method": "studies.contract",
    "compare": "studies.comparing",
    "generate_grid": "generator",
    "info": "describing",
    "load_case": "loading",
    "method": "registry",
    "read_results": "runner.store",
    "reconfigure": "reconfiguration",
    "report": "reports.writing",
    "reproduce": "studies.reproduction",
    "run": "studies.running",
    "solve": "solving",
    "verify": "verifier",
    "verify_file": "checking",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME_MODULES:
            raise AttributeError(f"module 'bpsbench' has no attribute {name!r}")
        return getattr(import_module(f"bpsbench.{_HOME_MODULES[name]}"), name)

    def __dir__():
        return __all__
