"""Find, verify and compare minimum breakpoint sets. The names in ``__all__`` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpsbench.answers.solving import solve
    from bpsbench.answers.theorem import check
    from bpsbench.answers.verifying import verify, verify_file
    from bpsbench.coordination.coordinate import coordinate
    from bpsbench.errors import InputError, MethodError
    from bpsbench.inputs.describing import info
    from bpsbench.inputs.generator import generate_grid
    from bpsbench.inputs.loading import load_case
    from bpsbench.model.case import Case
    from bpsbench.model.grid import Grid
    from bpsbench.model.solution import Solution
    from bpsbench.outages.reconfigure import reconfigure
    from bpsbench.paper.reproduction import reproduce
    from bpsbench.plugins.registry import method
    from bpsbench.powerflow.opening import opf
    from bpsbench.reports.writing import report
    from bpsbench.results.regressions import compare
    from bpsbench.results.store import read_results
    from bpsbench.studies.choices import available
    from bpsbench.studies.contract import check_method
    from bpsbench.studies.running import run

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
    "coordinate",
    "generate_grid",
    "info",
    "load_case",
    "method",
    "opf",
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
    "Case": "model.case",
    "Grid": "model.grid",
    "InputError": "errors",
    "MethodError": "errors",
    "Solution": "model.solution",
    "available": "studies.choices",
    "check": "answers.theorem",
    "check_method": "studies.contract",
    "compare": "results.regressions",
    "coordinate": "coordination.coordinate",
    "generate_grid": "inputs.generator",
    "info": "inputs.describing",
    "load_case": "inputs.loading",
    "method": "plugins.registry",
    "opf": "powerflow.opening",
    "read_results": "results.store",
    "reconfigure": "outages.reconfigure",
    "report": "reports.writing",
    "reproduce": "paper.reproduction",
    "run": "studies.running",
    "solve": "answers.solving",
    "verify": "answers.verifying",
    "verify_file": "answers.verifying",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME_MODULES:
            raise AttributeError(f"module 'bpsbench' has no attribute {name!r}")
        return getattr(import_module(f"bpsbench.{_HOME_MODULES[name]}"), name)

    def __dir__():
        return __all__
