"""A branch list: from, to, and optionally circuit, rating and status."""

import re
import unicodedata

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Network
from bpsbench.inputs.tables.sheet import Sheet, SheetRow
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_IN_SERVICE = "1 true yes y on in closed close inservice active online enabled wahr vrai"
_OUT_OF_SERVICE = (
    "0 false no n off out open opened outofservice inactive offline disabled falsch faux"
)
_STATUS = dict.fromkeys(_IN_SERVICE.split(), True) | dict.fromkeys(_OUT_OF_SERVICE.split(), False)
_UNLIMITED = {"", "inf", "infinity", "unlimited"}
# What programs and spreadsheets write in a cell that has no value.
_NO_VALUE = re.compile(r"nan|NaN|[nN]/[aA]|null|NULL|None|#N/A|#[A-Z/0]+[!?]")
# 1.250 or 1,250, in which the mark may be for decimals or for thousands.
_ONE_MARK_THREE_DIGITS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# 1,250,000.5 or 1 250,5: one kind of mark between thousands, and perhaps another for decimals.
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,' \xa0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")


def read_branch_list(sheet: Sheet) -> Network:
    network = Network()
    if not sheet.columns:
        _assume_two_columns(sheet)
    used = set(sheet.columns.values())
    if unused := [name for at, name in enumerate(sheet.header) if name and at not in used]:
        network.notes.append(f"Columns not used: {', '.join(unused)}.")
    decimal_mark = _decimal_mark(sheet)
    blank_statuses = 0
    for row in sheet.rows:
        first, second = (_bus(sheet, row, role, decimal_mark) for role in ("from", "to"))
        for bus in (first, second):
            if bus not in network.bus_in_service:
                network.add_bus(bus, True, row.line)
        circuit, status = sheet.cell(row, "circuit"), sheet.cell(row, "status")
        if "status" in sheet.columns and not status:
            blank_statuses += 1
        rating_mva = _rating_mva(sheet.cell(row, "rating"), decimal_mark, row.line)
        circuit_id = parse_label(circuit) if circuit else None
        is_live = _in_service(status, row.line)
        network.add_branch(Branch(first, second, circuit_id, rating_mva, is_live, row.line))
    if blank_statuses:
        network.notes.append(
            f"Took {counted(blank_statuses, 'branch')} with no status as in service."
        )
    _check_spellings(network)
    _check_names_among_numbers(network)
    return network


def _assume_two_columns(sheet: Sheet) -> None:
    """Without a header, only pairs of numbers leave no doubt about what the columns are."""
    for line, cells in sheet.rows:
        if any(cells[2:]) or [type(parse_label(cell)) for cell in cells[:2]] != [int, int]:
            raise InputError(
                "this is no grid format that bpsbench knows, or a branch list without its header",
                "A branch list starts with from,to and optionally circuit,rating,status.",
                line=line,
            )
    sheet.columns = {"from": 0, "to": 1}


def _decimal_mark(sheet: Sheet) -> str:
    """The mark that the ratings show to be decimal, else the one that goes with the delimiter."""
    shown = set()
    for row in sheet.rows:
        text = sheet.cell(row, "rating")
        if _DECIMAL.fullmatch(text) and not _ONE_MARK_THREE_DIGITS.fullmatch(text):
            shown |= set(text) & set(".,")
    if len(shown) == 1 and sheet.delimiter:
        return shown.pop()
    return "," if sheet.delimiter == ";" else "."


def _refuse_if_ambiguous(text: str, decimal_mark: str, line: int) -> None:
    found = _ONE_MARK_THREE_DIGITS.fullmatch(text)
    if found and found[1] != decimal_mark:
        cause = f"{text!r} is ambiguous: {found[1]!r} may mark decimals or thousands"
        raise InputError(cause, "Save numbers without thousands separators.", line=line)


def _bus(sheet: Sheet, row: SheetRow, role: str, decimal_mark: str) -> Label:
    text = sheet.cell(row, role)
    if not text or _NO_VALUE.fullmatch(text):
        remedy = "Fill it in or remove the row. Is the file cut short?"
        raise InputError(f"the {role} bus is missing", remedy, line=row.line)
    label = parse_label(text)
    if isinstance(label, int):
        _refuse_if_ambiguous(text, decimal_mark, row.line)
    return label


def _rating_mva(text: str, decimal_mark: str, line: int) -> float:
    number = text.casefold().removesuffix("mva").rstrip() or text
    if number in _UNLIMITED:
        return 0.0
    _refuse_if_ambiguous(number, decimal_mark, line)
    if not _DECIMAL.fullmatch(number) and (grouped := _GROUPED.fullmatch(number)):
        number = number.replace(grouped[1], "")
    if not _DECIMAL.fullmatch(number):
        cause = f"the rating {text!r} is not a number"
        raise InputError(cause, "Give MVA, or 0 for no limit.", line=line)
    return float(number.replace(",", "."))


def _in_service(text: str, line: int) -> bool:
    word = re.sub(r"(?<=[a-z])[ _-]+", "", str(parse_label(text)).casefold())
    if word and word not in _STATUS:
        raise InputError(f"cannot read the status {text!r}", "Use 1 or 0.", line=line)
    return _STATUS.get(word, True)


def _check_spellings(network: Network) -> None:
    """A bus exists because a branch names it, so a second spelling would silently split it."""
    first_spelling: dict[str, Label] = {}
    for bus in network.bus_in_service:
        plain = " ".join(unicodedata.normalize("NFKC", str(bus)).casefold().rstrip(".").split())
        is_number = plain.isdecimal()
        other = first_spelling.setdefault(plain.lstrip("0") if is_number else plain, bus)
        if other != bus and is_number:
            cause = f"{other!r} and {bus!r} may or may not be the same bus"
            raise InputError(cause, "Spell each bus in one way.", line=_first_line(network, bus))
        if other != bus:
            network.notes.append(f"{other!r} and {bus!r} were taken as two buses. Are they one?")


def _check_names_among_numbers(network: Network) -> None:
    """A few names among numbered buses are more likely to be mistyped or grouped numbers."""
    names = [bus for bus in network.bus_in_service if isinstance(bus, str)]
    if not 0 < len(names) < len(network.bus_in_service):
        return
    if all(_GROUPED.fullmatch(name) for name in names):
        cause = f"{names[0]!r} is ambiguous: it may be a name, or a number with a thousands mark"
        remedy = "Save numbers without thousands separators."
        raise InputError(cause, remedy, line=_first_line(network, names[0]))
    if 2 * len(names) < len(network.bus_in_service):
        network.notes.append(f"Most buses are numbers, but {names[0]!r} was taken as a name.")


def _first_line(network: Network, bus: Label) -> int | None:
    branches = (network.branches[row] for row in range(len(network.branches)))
    return next(one.file_line for one in branches if bus in (one.first, one.second))
