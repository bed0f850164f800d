"""The paper's own figures, for the cases of a study to which they apply."""

from functools import cache
from typing import Any, NamedTuple

from bpsbench.inputs.catalogue import data_file
from bpsbench.model.problems import Problem
from bpsbench.results.stored_grid import StoredGrid


class Published(NamedTuple):
    size: int
    cpu_ms: float | None


@cache
def _paper() -> dict[str, Any]:
    return data_file("published.toml")


def published_figures(case: str, grid: StoredGrid | None, problem: Problem) -> dict[str, Published]:
    """Each method's figures. The paper used four catalogue cases, with parallel circuits merged."""
    paper = _paper()
    is_as_published = (
        grid and grid.in_catalogue and grid.parallel == "merge" and not grid.has_scheme
    )
    if not is_as_published or case not in paper["cases"]:
        return {}
    at = paper["cases"].index(case)
    return {
        row["method"]: Published(row["sizes"][at], row["cpu_ms"][at] if "cpu_ms" in row else None)
        for row in paper["results"]
        if row["problem"] == problem and at < len(row["sizes"])
    }
