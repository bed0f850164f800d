"""A pandas DataFrame as a sheet, so that it is read by the same rules as a CSV file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeGuard

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.tables.headings import ColumnFinder, set_columns
from bpsbench.inputs.tables.sheet import NumberCell, Sheet

if TYPE_CHECKING:
    import pandas as pd


def is_data_frame(value: object) -> TypeGuard["pd.DataFrame"]:
    """Tests without importing pandas: whoever has a DataFrame has imported it already."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def read_data_frame(frame: "pd.DataFrame", find_columns: ColumnFinder = set_columns) -> Sheet:
    """A row's number is its position in the frame. A named index counts as columns."""
    frame = _with_index_as_columns(frame)
    header = [str(name) for name in frame.columns]
    columns = _columns(header, find_columns)
    if not columns:
        cause = f"the DataFrame has no from and to columns, only {header}"
        remedy = "Rename the two columns that hold buses to 'from' and 'to'."
        if find_columns is not set_columns:
            remedy = 'Name the two that hold buses, as in columns={"from": "A", "to": "B"}.'
        raise InputError(cause, remedy)
    values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [tuple(map(_cell_text, row)) for row in values]
    filled = [at for at, cells in enumerate(rows) if any(cells)]
    return Sheet(filled, [rows[at] for at in filled], columns, header)


def check_frame_size(frame: "pd.DataFrame", find_columns: ColumnFinder) -> None:
    """Checks a list of branches against the limits, before its cells are turned into text."""
    import pandas as pd

    limits.check_limit(len(frame), limits.MAX_CIRCUITS, "branches")
    if 2 * len(frame) <= limits.MAX_BUSES:
        return
    frame = _with_index_as_columns(frame)
    if columns := _columns([str(name) for name in frame.columns], find_columns):
        ends = pd.concat([frame.iloc[:, columns[role]] for role in ("from", "to")])
        limits.check_limit(ends.nunique(), limits.MAX_BUSES, "buses")


@contextmanager
def errors_naming_the_row(frame: "pd.DataFrame") -> Iterator[None]:
    """Names the row of an error by its index, as the user sees it, and not by a line number."""
    try:
        yield
    except InputError as error:
        if error.line is None:
            raise
        cause = f"row {frame.index[error.line]} of the DataFrame: {error.cause}"
        raise InputError(cause, error.remedy.removesuffix(" Is the file cut short?")) from None


def _with_index_as_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        return frame.reset_index()
    return frame


def _columns(header: list[str], find_columns: ColumnFinder) -> dict[str, int]:
    is_made_from_pairs = header == ["0", "1"]  # pandas numbers the columns that have no names
    return find_columns(header, None) or ({"from": 0, "to": 1} if is_made_from_pairs else {})


def _cell_text(value: object) -> str:
    return NumberCell(value) if isinstance(value, float) else str(value).strip()
