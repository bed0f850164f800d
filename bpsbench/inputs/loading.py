"""From whatever a user calls a case to a ``Case``."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, cast, get_args

import numpy as np

from bpsbench.arguments import (
    FilePath,
    as_list,
    as_path,
    is_path,
    signature_with_keywords,
    wrong_argument,
)
from bpsbench.errors import InputError, unknown_name
from bpsbench.inputs.catalogue import catalogue, catalogue_path
from bpsbench.inputs.formats import read_grid, without_columns
from bpsbench.inputs.generated_grids import generated_case, is_generated_name
from bpsbench.inputs.pandapower.net import is_live_net, read_live_net
from bpsbench.inputs.schemes.sources import SchemeSource, as_scheme_source, with_scheme
from bpsbench.inputs.tables.branch_list import read_branch_list
from bpsbench.inputs.tables.data_frame import (
    check_frame_size,
    errors_naming_the_row,
    is_data_frame,
    read_data_frame,
)
from bpsbench.inputs.tables.headings import branch_columns
from bpsbench.inputs.tables.named_columns import ColumnsArgument, NamedColumns, parse_columns
from bpsbench.model.case import Case
from bpsbench.model.grid import Grid, is_networkx_graph
from bpsbench.model.problems import Parallel, parse_parallel
from bpsbench.model.rebuilding import regrouped

if TYPE_CHECKING:
    import pandas as pd

CaseSource = FilePath | Case | Grid | Iterable[Any]
Function = TypeVar("Function", bound=Callable[..., object])

_EXPECTED = (
    "a catalogue name, a path, a DataFrame of branches, a pandapower net, a networkx graph, "
    "a list of bus pairs, a Grid or a Case"
)


class GridOptions(TypedDict, total=False):
    """How a case's grid is read. Every function that takes a case hands these to ``load_case``."""

    parallel: str | None
    columns: ColumnsArgument
    ties: bool | None


class LoadOptions(GridOptions, total=False):
    """The same, for the jobs to which a protection scheme matters."""

    scheme: SchemeSource


def parse_ties(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_argument("ties", value, "true or false")
    return bool(value)


LOAD_OPTION_PARSERS: dict[str, Callable[[Any], object]] = {
    "parallel": parse_parallel,
    "columns": parse_columns,
    "ties": parse_ties,
    "scheme": as_scheme_source,
}
"""Each checks one option's value, so that a study file is refused before any case is read."""


def load_case(
    case: CaseSource,
    *,
    parallel: str | None = None,
    columns: ColumnsArgument = None,
    ties: bool | None = None,
    scheme: SchemeSource = None,
) -> Case:
    """Reads a case from any source that bpsbench knows.

    Args:
        case: A catalogue name, a path, ``"generated[buses=N,seed=S]"``, a DataFrame of branches, a
            pandapower net, a networkx graph, a list of bus pairs, a ``Grid`` or a ``Case``.
        parallel: ``"merge"`` treats parallel circuits as one line, and ``"keep"`` each as its own.
            The default is to merge them, except that a ``Grid`` or a ``Case`` stays as it is.
        columns: A table's own headings, as ``{"from": "A", "to": "B"}`` or ``"from=A,to=B"``. By
            default they are found by their usual spellings.
        ties: If True, branches that are out of service, or behind an open switch, are normally open
            lines. The default is to drop them, except that a ``Case`` stays as it is.
        scheme: A protection scheme: a file or a DataFrame that gives the relays their roles and
            costs. By default each line has a relay at both ends, and each costs 1.

    Example:
        >>> import bpsbench
        >>> bpsbench.load_case("case14")
        <Case: case14: 14 buses, 20 lines>
    """
    mode = parse_parallel("merge" if parallel is None else parallel)
    named = parse_columns(columns)
    with_ties = ties is not None and parse_ties(ties)
    if isinstance(case, Case) and ties is not None and with_ties != (case.is_tie is not None):
        cause = f"{case.name} was loaded {'without' if with_ties else 'with'} ties"
        raise InputError(cause, f"Give ties={with_ties} to load_case, or give the file itself.")
    if is_path(case):
        loaded = _named_case(case, mode, named, with_ties)
    elif is_data_frame(case):
        loaded = _frame_case(case, mode, named, with_ties)
    else:
        loaded = without_columns(_object_case(case, parallel, mode, with_ties), named)
    if with_ties and loaded.is_tie is None:  # this kind of source has no statuses
        loaded = replace(loaded, is_tie=np.zeros(len(loaded.grid.circuits.ends), dtype=bool))
    return with_scheme(loaded, scheme)


def lists_load_options(function: Function) -> Function:
    """For a public function with ``**loading``, which it annotates as one of the records above.

    ``help()`` then shows each of that record's options as a parameter, and any other is refused.
    """
    (record,) = get_args(function.__annotations__["loading"])
    signature = signature_with_keywords(function, record.__annotations__)

    @wraps(function)
    def checked(*arguments: object, **keywords: object) -> object:
        for unknown in keywords.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {unknown!r}")
        return function(*arguments, **keywords)

    lines = [f"{name}: As in ``load_case``." for name in record.__annotations__]
    docstring = inspect.getdoc(function) or ""
    checked.__doc__ = docstring.replace("**loading: As in ``load_case``.", "\n    ".join(lines))
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return cast(Function, checked)


def _object_case(case: CaseSource, parallel: str | None, mode: Parallel, ties: bool) -> Case:
    if isinstance(case, Grid):
        case = Case("grid", case)
    if isinstance(case, Case):
        if not isinstance(case.grid, Grid):
            raise wrong_argument("the case's grid", case.grid, "a Grid")
        unchanged = parallel in (None, case.grid.parallel)
        return case if unchanged else replace(case, grid=regrouped(case.grid, mode))
    if is_live_net(case):
        return read_live_net(case, mode, ties)
    if is_networkx_graph(case):
        return Case("graph", Grid.from_networkx(case, parallel=mode))
    if isinstance(case, Iterable):
        return Case("pairs", Grid.from_pairs(case, parallel=mode))
    raise wrong_argument("the case", case, _EXPECTED)


def listed_cases(cases: object) -> list[CaseSource]:
    """The sources in an argument that takes one case or several."""
    return as_list(cases, _is_one_case)


def _is_one_case(value: object) -> bool:
    """These can be iterated over, like a list of cases, but are not one."""
    return (
        is_path(value)
        or isinstance(value, Mapping)
        or is_data_frame(value)
        or is_networkx_graph(value)
    )


def _frame_case(frame: "pd.DataFrame", parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    find_columns = partial(branch_columns, named)
    check_frame_size(frame, find_columns)
    with errors_naming_the_row(frame):
        network = read_branch_list(read_data_frame(frame, find_columns), named, ties)
        case, _ = network.to_case(parallel)
    return replace(case, name="frame")


def _named_case(name: FilePath, parallel: Parallel, named: NamedColumns, ties: bool) -> Case:
    if isinstance(name, str) and name in catalogue():
        return replace(read_grid(catalogue_path(name), parallel, named, ties), name=name)
    if isinstance(name, str) and is_generated_name(name):
        return without_columns(generated_case(name, parallel), named)
    path = as_path("the case", name, _EXPECTED).expanduser()
    if not path.exists() and len(path.parts) <= 1 and path.suffix in ("", ".m"):
        remedy = "No file has that name either. `bpsbench list` shows the catalogue."
        raise unknown_name("case", str(name), catalogue(), remedy)
    return read_grid(path, parallel, named, ties)
