"""Which rows of a table are in service, by every column that says so."""

import re
from collections.abc import Iterator
from functools import partial

from bpsbench.errors import InputError
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.tables.cell_values import plain_number
from bpsbench.inputs.tables.headings import is_headed
from bpsbench.inputs.tables.named_columns import NamedColumns, option_to_type
from bpsbench.inputs.tables.sheet import Sheet

# Yes and no answer the heading's question. The other words mean the same under any heading.
_YES = {"1", "true", "t", "yes", "y", "wahr", "vrai"}
_NO = {"0", "false", "f", "no", "n", "falsch", "faux"}
_PLAINLY_OUT = {"open", "opened", "outofservice", "inactive", "offline", "disabled", "disconnected"}
_OUT = _PLAINLY_OUT | {"off", "out"}
_IN = {"on", "in", "closed", "close", "inservice", "active", "online", "enabled", "connected"}
_WORDS = _YES | _NO | _IN | _OUT | {""}

# Headings, beside the status column's own, under which "yes" means in service or means out.
_END = "(?:from|to|hv|lv)?"
_ASKS_IF_IN = re.compile(
    f"u|service|{_END}(?:is)?(?:inservice|inuse|inoperation|operational|online|active|enabled"
    "|connected|energi[sz]ed|closed)[12]?"
    f"|{_END}(?:switch|breaker|service|operating|connection|circuit|initial|normal)?status[12]?"
    f"|{_END}(?:switch|breaker)(?:state|position|closed)[12]?"
)
_ASKS_IF_OUT = re.compile(
    f"{_END}(?:is|switch|breaker)?(?:outofservice|outserv|outage|open|opened|normallyopen|offline"
    "|inactive|disabled|disconnected|underconstruction|decommissioned)[12]?"
)
_U = re.compile("u")
_SOUNDS_LIKE_STATUS = re.compile(".*(?:status|zustand|betrieb|enservice|enservicio|schakelstand)")


def find_status_columns(sheet: Sheet, named: NamedColumns) -> None:
    """Gives a role to each further column that plainly says what is in service.

    A column that only may say so is refused: to leave it out could close a line that is open.
    """
    further = {}
    for column, texts in sheet.other_columns():
        asks = is_headed(sheet, column, _ASKS_IF_IN) or is_headed(sheet, column, _ASKS_IF_OUT)
        is_readable = all(_word(text) in _WORDS for text in texts)
        if asks and is_readable:
            further[f"status {column}"] = column
            continue
        if is_readable and any(_word(text) in _PLAINLY_OUT for text in texts):
            raise _may_be_status(sheet.heading(column), named)
        # In many tables U is the voltage, and "outage" a rate.
        holds_words = not all(_is_figure(text) for text in texts if text)
        sounds_so = asks and holds_words and not is_headed(sheet, column, _U)
        may_differ = len(texts) > 1 and "status" not in sheet.columns
        if may_differ and (sounds_so or is_headed(sheet, column, _SOUNDS_LIKE_STATUS)):
            raise _may_be_status(sheet.heading(column), named)
    sheet.columns |= further


def in_service(sheet: Sheet) -> list[bool]:
    """For each row, whether no status column takes it out. An empty cell does not."""
    is_live = [True] * len(sheet.cells)
    for role in status_roles(sheet):
        yes_means_in = not is_headed(sheet, sheet.columns[role], _ASKS_IF_OUT)
        says_in = sheet.values(sheet.texts(role), partial(_says_in_service, yes_means_in))
        is_live = list(map(bool.__and__, is_live, says_in))
    return is_live


def status_roles(sheet: Sheet) -> Iterator[str]:
    return (role for role in sheet.columns if role.startswith("status"))


def is_yes(text: str) -> bool:
    return _word(text) in _YES


def _word(text: str) -> str:
    return re.sub(r"(?<=[a-z])[ _-]+", "", str(parse_label(text)).casefold())


def _is_figure(text: str) -> bool:
    return plain_number(text) is not None or text == "a date" or text[0].isdigit()


def _says_in_service(yes_means_in: bool, text: str) -> bool:
    word = _word(text)
    if word not in _WORDS:
        remedy = (
            "Use 1 or 0. If this column says something else, `--columns status=` leaves it out."
        )
        raise InputError(f"cannot read the status {text!r}", remedy)
    if word in _YES or word in _NO:
        return (word in _YES) == yes_means_in
    return word not in _OUT


def _may_be_status(heading: str, named: NamedColumns) -> InputError:
    use, leave = (option_to_type(named | {"status": name}) for name in (heading, ""))
    remedy = f"If it does, add `{use}`. If not, name the one that does, or none with `{leave}`."
    return InputError(f"{heading!r} may say what is in service", remedy)
