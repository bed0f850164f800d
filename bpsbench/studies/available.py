"""What there is to choose from for a study: the job of ``list``."""

from collections.abc import Iterable
from typing import Any

from bpsbench.arguments import FilePath
from bpsbench.inputs.catalogue import catalogue, suites
from bpsbench.plugins.discovery import discover
from bpsbench.plugins.method import SUPPLIED_ARGUMENTS
from bpsbench.text.notices import log_progress


def available(plugins: Iterable[FilePath] = ()) -> dict[str, Any]:
    """The methods, cases and suites, and any plug-in that failed to load: ``list --json``.

    Args:
        plugins: Files with more methods: .py, .m or .toml. By default there are none.

    Example:
        >>> import bpsbench
        >>> bpsbench.available()["suites"]["paper"]
        ['case14', 'case30', 'case57', 'case3120sp']
    """
    registry = discover(plugins, log_progress)
    methods = [
        {
            "name": entry.name,
            "problem": entry.problem,
            "parameters": [key for key in entry.keyword_arguments if key not in SUPPLIED_ARGUMENTS],
            "runs_as": entry.runs_as,
            "summary": entry.summary,
        }
        for _, entry in sorted(registry.methods.items())
    ]
    failures = registry.failures + registry.notices
    return {"methods": methods, "cases": [*catalogue()], "suites": suites(), "failures": failures}
