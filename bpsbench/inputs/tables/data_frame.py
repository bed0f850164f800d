"""A pandas DataFrame as a sheet, so that it is read by the same rules as a CSV file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeGuard

from bpsbench.errors import InputError
from bpsbench.inputs.tables.sheet import Sheet, SheetRow, find_columns

if TYPE_CHECKING:
    import pandas as pd


def is_data_frame(value: object) -> TypeGuard["pd.DataFrame"]:
    """Does not import pandas: whoever has a DataFrame has done so already."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def plain_rows(frame: "pd.DataFrame", missing: str | None) -> list[list[Any]]:
    """Each row as a list of Python values, with ``missing`` for each of pandas' kinds of gap."""
    rows: list[list[Any]] = frame.astype(object).where(frame.notna(), missing).to_numpy().tolist()
    return rows


def read_data_frame(frame: "pd.DataFrame") -> Sheet:
    """A row's number is its position in the frame. A named index counts as columns."""
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = [str(name) for name in frame.columns]
    # pandas numbers the columns of a frame that was made from pairs.
    columns = {"from": 0, "to": 1} if header == ["0", "1"] else find_columns(header, None)
    if not columns:
        cause = f"the DataFrame has no from and to columns, only {header}"
        raise InputError(cause, "Rename the two columns that hold buses to 'from' and 'to'.")
    values = plain_rows(frame, missing="")
    rows = [SheetRow(at, [str(value).strip() for value in row]) for at, row in enumerate(values)]
    return Sheet([row for row in rows if any(row.cells)], columns, header)


@contextmanager
def errors_naming_the_row(frame: "pd.DataFrame") -> Iterator[None]:
    """Names a faulty row by its index, as the user sees it, and not as a line of a file."""
    try:
        yield
    except InputError as error:
        if error.line is None:
            raise
        cause = f"row {frame.index[error.line]} of the DataFrame: {error.cause}"
        raise InputError(cause, error.remedy.removesuffix(" Is the file cut short?")) from None
