"""What the writer and the reader of spreadsheets agree on."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from types import SimpleNamespace

BREAKPOINTS_SHEET = "Breakpoints"
ORDER_SHEET = "Setting order"
PAIRS_SHEET = "Pairs"
SCHEME_SHEET = "Scheme"
LEGEND_SHEET = "Legend"
ABOUT_SHEET = "About"
SETTINGS_SHEET = "Settings"
MARGINS_SHEET = "Margins"
BLIND_SHEET = "Blind relays"
LEFT_OUT_SHEET = "Pairs left out"
LOW_PICKUPS_SHEET = "Pickups below rating"
BLIND_PRIMARIES_SHEET = "Blind primaries"
OUTAGES_SHEET = "Outages"
CHANGES_SHEET = "Changes by outage"
DERIVED_SHEETS = (
    BLIND_PRIMARIES_SHEET,
    OUTAGES_SHEET,
    CHANGES_SHEET,
    PAIRS_SHEET,
    MARGINS_SHEET,
    BLIND_SHEET,
    LEFT_OUT_SHEET,
    LOW_PICKUPS_SHEET,
)
"""These sheets are computed from the others, so no setting is read from them."""

SCHEME_VERSION_KEY, SCHEME_VERSION = "scheme_version", 1
"""A file of ``solve`` that has this key holds the scheme under which its set was found."""
SETTINGS_VERSION_KEY, SETTINGS_VERSION = "settings_version", 1
"""The version of the files that ``coordinate --out`` writes."""

_FORMULA_START = re.compile(r"'*[-=+@\t\r]")

# A workbook is XML, which cannot hold these characters. It spells each as _xHHHH_ (ECMA-376, part
# 1, ST_Xstring). Blanks at either end, and text that looks like that spelling, are spelled so too.
_NOT_IN_XML = "[\\x00-\\x08\\x0b-\\x1f\\ud800-\\udfff\\ufffe\\uffff]"
_TO_BE_SPELLED = re.compile(rf"{_NOT_IN_XML}|\A\s|\s\Z|_(?=x[0-9A-Fa-f]{{4}})")
_SPELLED = re.compile("_x([0-9A-Fa-f]{4})_")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text that a spreadsheet would take for a formula has a leading apostrophe."""
    lines: list[str] = []
    # The writer quotes a cell for a line break only if its own line ending has that character.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(_escaped, row) for row in rows)
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def _escaped(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA_START.match(value) else value


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def as_workbook_text(text: str) -> str:
    return _TO_BE_SPELLED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def from_workbook_text(text: str) -> str:
    return _SPELLED.sub(lambda found: chr(int(found[1], 16)), text)


def loosely(text: str) -> str:
    """A name without the blanks and control characters that a spreadsheet may trim or replace."""
    kept = re.sub(f"{_NOT_IN_XML}|[\n\ufffd\ufeff\u200b]", "", text)
    return unicodedata.normalize("NFC", kept).strip()
