"""What the writer and the reader of spreadsheets agree on."""

import csv
import io
import re
from collections.abc import Iterable

BREAKPOINTS_SHEET = "Breakpoints"
ORDER_SHEET = "Setting order"
ABOUT_SHEET = "About"

_FORMULA_START = re.compile(r"'*[-=+@\t\r]")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text that a spreadsheet would take for a formula has a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_escaped, row) for row in rows)
    return text.getvalue()


def _escaped(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA_START.match(value) else value


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text
