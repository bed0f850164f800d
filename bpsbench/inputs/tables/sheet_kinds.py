"""What a sheet's name and headings say that it holds."""

import re
from itertools import chain

from bpsbench.inputs.tables.header import likely_header
from bpsbench.inputs.tables.headings import transformer_columns
from bpsbench.inputs.tables.pypsa_columns import link_rows
from bpsbench.inputs.tables.sheet import Sheet

EQUIPMENT = ("switches", "transformers", "ties", "series devices", "lines")

# Each pattern is a whole word of the name. The first kind that fits is taken.
_WORDS_BY_KIND = {
    "library": "types?|std|geodata|coords|coordinates|codes?|templates?|library|legend",
    "profile": "prof|profiles?|timeseries",
    "dc": "h?v?dc|dclines?|dclinks?|vsc.*|converters?",
    "doubtful": "res|results?|flows?|plan|planned|future|candidates?|proposed|changes?|contingenc.*"
    "|n1|old|copy|backup|pairs|breakpoints",
    "statuses": "outages?|status|statuses|switching",
    "switches": "switch|switches|breakers?|couplers?|disconnectors?|isolators?|.*schalter",
    "transformers": "transformers?|trafos?|xfmrs?|xfrs?|tx|winding|psts?|transformat.*",
    "ties": "ties?|tielines?|interconnectors?|jumpers?",
    "series devices": "impedances?|tcscs?|sssc",
    "lines": "(?:ac)?lines?|branch|branches|circuits?|cables?|feeders?|edges|links?|leitungen"
    "|kabel|lignes|l[ií]neas",
    "buses": "bus|buses|busses|busbars?|nodes?|knoten",
}
_TIME_HEADING = re.compile(r"(?i)(?:date)?time(?:[ _]?(?:stamp|step))?|snapshot|hour")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")


def sheet_kind(name: str, sheet: Sheet) -> str:
    """A key of ``_WORDS_BY_KIND``, or an empty string if the sheet does not say what it holds."""
    if 0 < len(link_rows(sheet)) == len(sheet.cells):
        return "dc"
    if not sheet.columns and any(map(_TIME_HEADING.fullmatch, likely_header(sheet)[:1])):
        return "profile"
    if kind := _kind_in(name, sheet):
        return kind
    # Operators number their sheets, and say in a title what each holds. A title may as well say
    # "without HVDC", so it is never enough to have a sheet left out.
    titles = [row.cells for row in sheet.passed_over if row.line < (sheet.header_line or 0)]
    if kind := _kind_in(" ".join(chain.from_iterable(titles)), sheet):
        return "doubtful" if kind == "dc" else kind
    return "transformers" if transformer_columns(sheet.header) else ""


def _kind_in(text: str, sheet: Sheet) -> str:
    words = [word.casefold() for word in _WORD.findall(text)]
    for kind, pattern in _WORDS_BY_KIND.items():
        if kind in ("library", "profile") and sheet.columns:
            continue
        if any(re.fullmatch(pattern, word) for word in words):
            return "doubtful" if kind == "dc" and "ac" in words else kind
    return ""
