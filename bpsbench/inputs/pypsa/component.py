"""The file of one component, whose columns go by PyPSA's own names."""

import math
from pathlib import Path

from bpsbench.errors import InputError
from bpsbench.inputs.decoding import decode, read_bytes
from bpsbench.inputs.tables.cell_values import decimal_mark_of, number_in
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.delimited import read_plain_table
from bpsbench.inputs.tables.sheet import Sheet


def read_component(file: Path, most_rows: int, what: str) -> Sheet:
    text, _ = decode(read_bytes(file))
    check_row_count(text, most_rows, what)
    return read_plain_table(text)


def texts_under(sheet: Sheet, heading: str) -> list[str]:
    """PyPSA leaves out a column in which every cell has the default."""
    if heading not in sheet.header:
        return [""] * len(sheet.cells)
    return sheet.texts_at(sheet.header.index(heading))


def numbers_under(sheet: Sheet, heading: str, default: float) -> list[float]:
    def read(text: str) -> float:
        if text in ("", "nan"):
            return default
        number = math.inf if text == "inf" else number_in(text, decimal_mark)
        if number is None:
            raise InputError(f"{heading} is {text!r}, not a number", "Correct it.")
        return number

    texts = texts_under(sheet, heading)
    decimal_mark = decimal_mark_of(texts, sheet.delimiter)
    return sheet.values(texts, read)
