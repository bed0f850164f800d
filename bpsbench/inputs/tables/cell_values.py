"""Numbers and buses as people type them into cells."""

import re
from collections.abc import Iterable

from bpsbench.errors import InputError
from bpsbench.inputs.labels import has_plain_letters, parse_label
from bpsbench.inputs.tables.sheet import NumberCell, Sheet
from bpsbench.model.grid import Label

# What programs and spreadsheets write in a cell that has no value.
_NO_VALUE = re.compile(r"nan|NaN|[nN]/[aA]|null|NULL|None|#N/A|#[A-Z/0]+[!?]")
# 1.250 or 1,250, in which the mark may be for decimals or for thousands.
_ONE_MARK_THREE_DIGITS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# 1,250,000.5 or 1 250,5: one kind of mark between thousands, and perhaps another for decimals.
GROUPED_NUMBER = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,'\s\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)
_DECIMAL = re.compile(r"[-+]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
_LINES_OF_PLAIN_NUMBERS = re.compile(r"(?:(?:[1-9][0-9]{0,17}+|0)\n)*+")
# A name has a character that no number has.
_LINES_OF_PLAIN_NAMES = re.compile(rf"(?:(?!(?:{_NO_VALUE.pattern})\n)[-+.,eE\d]*+[^\n]++\n)*+")
_UNLIMITED = {"", "inf", "infinity", "unlimited"}


def decimal_mark_of(texts: Iterable[str], delimiter: str = "") -> str:
    """The decimal mark that the texts plainly use, or else the usual one for the delimiter."""
    shown = set()
    for text in set(_typed(texts)):
        number = _without_unit(text)
        if _DECIMAL.fullmatch(number) and not _ONE_MARK_THREE_DIGITS.fullmatch(number):
            shown |= set(number) & set(".,")
    if len(shown) == 1:
        return shown.pop()
    return "," if delimiter == ";" else "."


def number_in(text: str, decimal_mark: str, line: int | None = None) -> float | None:
    """The number in a cell, or None. A text such as 1,250 that has two readings is refused."""
    _refuse_if_ambiguous(text, decimal_mark, line)
    return plain_number(text)


def plain_number(text: str) -> float | None:
    """The number in a cell, or None. A lone point or comma is taken as the decimal mark."""
    if not _DECIMAL.fullmatch(text) and (grouped := GROUPED_NUMBER.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def ratings_mva(sheet: Sheet, decimal_mark: str) -> list[float]:
    """Each row's rating, or 0 where it has no limit."""
    texts = sheet.texts("rating")
    sheet.values(
        _typed(texts), lambda text: _refuse_if_ambiguous(_without_unit(text), decimal_mark)
    )
    return sheet.values(texts, _rating_mva)


def bus_labels(sheet: Sheet, role: str, decimal_mark: str) -> list[Label]:
    """Each row's bus. For speed, a column of plain numbers or plain names is matched as a whole."""
    texts = sheet.texts(role)
    lines = "\n".join(texts) + "\n"
    if lines.count("\n") == len(texts):
        if _LINES_OF_PLAIN_NUMBERS.fullmatch(lines):
            return list(map(int, texts))
        if _LINES_OF_PLAIN_NAMES.fullmatch(lines) and has_plain_letters(lines):
            return list(map(str, texts))
    return sheet.values(texts, lambda text: bus_label(text, role, decimal_mark))


def bus_label(text: str, role: str, decimal_mark: str) -> Label:
    if not text:
        remedy = "Fill it in or remove the row. Is the file cut short?"
        raise InputError(f"the {role} bus is missing", remedy)
    if _NO_VALUE.fullmatch(text):
        cause = f"the {role} bus is missing: {text!r} is what programs write in an empty cell"
        raise InputError(cause, "Fill it in. If a bus is really called so, rename it.")
    label = parse_label(text)
    if isinstance(label, int):
        _refuse_if_ambiguous(text, decimal_mark)
    return label


def has_no_value(text: str) -> bool:
    return text in ("", "-") or bool(_NO_VALUE.fullmatch(text))


def _typed(texts: Iterable[str]) -> list[str]:
    """The texts that were typed as text. Each cell that is stored as a number becomes empty."""
    return ["" if type(text) is NumberCell else text for text in texts]


def _refuse_if_ambiguous(text: str, decimal_mark: str, line: int | None = None) -> None:
    found = _ONE_MARK_THREE_DIGITS.fullmatch(text)
    if found and found[1] != decimal_mark and not isinstance(text, NumberCell):
        cause = f"{text!r} is ambiguous: {found[1]!r} may mark decimals or thousands"
        raise InputError(cause, "Save numbers without thousands separators.", line=line)


def _without_unit(text: str) -> str:
    return text.casefold().removesuffix("mva").rstrip() or text


def _rating_mva(text: str) -> float:
    number = _without_unit(text)
    rating_mva = 0.0 if number in _UNLIMITED else plain_number(number)
    if rating_mva is None:
        remedy = "Give MVA, or 0 for no limit. `--columns rating=` leaves the ratings out."
        raise InputError(f"the rating {text!r} is not a number", remedy)
    return rating_mva
