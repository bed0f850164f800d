"""From whatever a user calls a case to a ``Case``."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.catalogue import catalogue, catalogue_path
from bpsbench.inputs.formats import read_grid_file
from bpsbench.inputs.generator import generated_case, is_generated_name
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid, regrouped
from bpsbench.model.problems import parse_parallel

CaseSource = str | PathLike[str] | Case | Grid | Iterable[Any]


def load_case(case: CaseSource, *, parallel: str | None = None) -> Case:
    """A case from any source that bpsbench knows.

    That is a catalogue name, a path, ``"generated[buses=N,seed=S]"``, a pandapower net, a networkx
    graph, a list of bus pairs, a ``Grid`` or a ``Case``. ``parallel`` defaults to ``"merge"``; a
    ``Grid`` or ``Case`` keeps its own mode unless another is asked for.
    """
    mode = parse_parallel("merge" if parallel is None else parallel)
    if isinstance(case, Grid):
        case = Case("grid", case)
    if isinstance(case, Case):
        unchanged = parallel in (None, case.grid.parallel)
        return case if unchanged else replace(case, grid=regrouped(case.grid, mode))
    if isinstance(case, str) and case in catalogue():
        return replace(read_grid_file(catalogue_path(case), mode), name=case)
    if isinstance(case, str) and is_generated_name(case):
        return generated_case(case, mode)
    if isinstance(case, str | PathLike):
        path = Path(case).expanduser()
        if not path.exists() and len(path.parts) <= 1 and path.suffix in ("", ".m"):
            remedy = "No file has that name either. `bpsbench list` shows the catalogue."
            raise unknown_name("case", str(case), catalogue(), remedy)
        return read_grid_file(path, mode)
    if isinstance(case, Mapping) and hasattr(case.get("bus"), "columns"):
        from bpsbench.inputs.pandapower_net import read_live_net

        return read_live_net(case, mode)
    if hasattr(case, "edges") and hasattr(case, "nodes"):
        return Case("graph", Grid.from_networkx(case, parallel=mode))
    if isinstance(case, Iterable):
        return Case("pairs", Grid.from_pairs(case, parallel=mode))
    raise InputError(
        f"cannot make a grid from a {type(case).__name__}", "Give a name, a path or bus pairs."
    )
