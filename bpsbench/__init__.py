"""Find, verify and compare minimum breakpoint sets. The names in ``__all__`` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpsbench.answers.check import check
    from bpsbench.answers.solve import solve
    from bpsbench.answers.verify import verify, verify_file
    from bpsbench.coordination.coordinate import coordinate
    from bpsbench.errors import InputError, MethodError
    from bpsbench.inputs.generated_grids import generate_grid
    from bpsbench.inputs.info import info
    from bpsbench.inputs.loading import load_case
    from bpsbench.model.case import Case
    from bpsbench.model.grid import Grid
    from bpsbench.model.solution import Solution
    from bpsbench.outages.reconfigure import reconfigure
    from bpsbench.paper.reproduce import reproduce
    from bpsbench.plugins.registry import method
    from bpsbench.powerflow.opf import opf
    from bpsbench.reports.report import report
    from bpsbench.results.compare import compare
    from bpsbench.results.store import read_results
    from bpsbench.studies.available import available
    from bpsbench.studies.check_method import check_method
    from bpsbench.studies.run import run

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
    "available": "studies.available",
    "check": "answers.check",
    "check_method": "studies.check_method",
    "compare": "results.compare",
    "coordinate": "coordination.coordinate",
    "generate_grid": "inputs.generated_grids",
    "info": "inputs.info",
    "load_case": "inputs.loading",
    "method": "plugins.registry",
    "opf": "powerflow.opf",
    "read_results": "results.store",
    "reconfigure": "outages.reconfigure",
    "report": "reports.report",
    "reproduce": "paper.reproduce",
    "run": "studies.run",
    "solve": "answers.solve",
    "verify": "answers.verify",
    "verify_file": "answers.verify",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOME_MODULES:
            raise AttributeError(f"module 'bpsbench' has no attribute {name!r}")
        return getattr(import_module(f"bpsbench.{_HOME_MODULES[name]}"), name)

    def __dir__():
        return __all__
