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
_PLAINLY_OUT = {"open", "opened", "normallyopen", "outofservice", "offline", "disconnected"}
_OUT = _PLAINLY_OUT | {"off", "out", "inactive", "disabled"}
_IN = {"on", "in", "inservice", "active", "online", "enabled", "connected"}
_IN |= {"closed", "close", "normallyclosed", "nc"}
# These mark a status under any heading. NC is "normally closed", and so NO is "normally open".
_TELLTALE_WORDS = _PLAINLY_OUT | {"nc"}
_WORDS = _YES | _NO | _IN | _OUT | {""}

# Headings, beside the status column's own, under which "yes" means in service or means out.
_END = "(?:from|to|hv|lv)?"
_ASKS_IF_IN = re.compile(
    f"u|service|{_END}(?:is)?(?:on|available|inservice|inuse|inoperation|operational|online|active|enabled"
    "|connected|energi[sz]ed|closed)[12]?"
    f"|{_END}(?:switch|breaker|service|operating|connection|circuit|initial|normal)?status[12]?"
    f"|{_END}(?:switch|breaker)(?:state|position|closed)[12]?"
)
_ASKS_IF_OUT = re.compile(
    f"{_END}(?:is|switch|breaker)?(?:outofservice|outserv|outage|open|opened|normallyopen|offline"
    "|inactive|disabled|disconnected|underconstruction|decommissioned)[12]?"
)
_ASKS_IF_UNBUILT = re.compile("(?:is)?(?:underconstruction|decommissioned)")
_U = re.compile("u")
_SOUNDS_LIKE_STATUS = re.compile(".*(?:status|zustand|betrieb|enservice|enservicio|schakelstand)")
# Over 1 and 0 alone, these sound so too. "Status (1 = open)" and "switch" can be read both ways.
_SOUNDS_LIKE_STATUS_FLAG = re.compile(
    ".*(?:status|state|service|closed|open).*|(?:is)?(?:sw|switch|breaker|cb|tie|tieline|conn)"
)


def find_status_columns(sheet: Sheet, named: NamedColumns) -> None:
    """Gives a status role to each further column that plainly says what is in service.

    A column that might be a status is refused, because ignoring it could close a line that is open.
    """
    further = {}
    for column, texts in sheet.other_columns():
        is_readable = all(_word(text) in _WORDS for text in texts)
        if is_readable and _asks_for_status(sheet, column):
            further[f"status {column}"] = column
        elif is_readable and any(_word(text) in _TELLTALE_WORDS for text in texts):
            raise _may_be_status(sheet.heading(column), named)
        elif "status" not in sheet.columns and len(texts) > 1:
            is_flag = is_readable and is_headed(sheet, column, _SOUNDS_LIKE_STATUS_FLAG)
            if is_flag or _may_hold_other_statuses(sheet, column, texts):
                raise _may_be_status(sheet.heading(column), named)
    sheet.columns |= further


def _asks_for_status(sheet: Sheet, column: int) -> bool:
    return is_headed(sheet, column, _ASKS_IF_IN) or is_headed(sheet, column, _ASKS_IF_OUT)


def _may_hold_other_statuses(sheet: Sheet, column: int, texts: set[str]) -> bool:
    """Whether a column may hold statuses in unknown words or codes.

    The heading alone is not enough: U is often the voltage, and "outage" an outage rate.
    """
    if is_headed(sheet, column, _SOUNDS_LIKE_STATUS):
        return True
    if not _asks_for_status(sheet, column):
        return False
    if "0" in texts and all(len(text) <= 1 for text in texts):
        return True
    others = (text for text in texts - {"", "a date"} if not text[0].isdigit())
    holds_words = any(plain_number(text) is None for text in others)
    return holds_words and not is_headed(sheet, column, _U)


def in_service(sheet: Sheet) -> list[bool]:
    """For each row, whether no status column takes it out. An empty cell does not."""
    is_live = [True] * len(sheet.cells)
    for role in status_roles(sheet):
        yes_means_in = not is_headed(sheet, sheet.columns[role], _ASKS_IF_OUT)
        says_in = sheet.values(sheet.texts(role), partial(_says_in_service, yes_means_in))
        is_live = list(map(bool.__and__, is_live, says_in))
    return is_live


def unbuilt_rows(sheet: Sheet) -> set[int]:
    """The rows that are out of service because the branch is not there, so that none is a tie."""
    return {
        row
        for role in status_roles(sheet)
        if is_headed(sheet, sheet.columns[role], _ASKS_IF_UNBUILT)
        for row, is_unbuilt in enumerate(sheet.values(sheet.texts(role), is_yes))
        if is_unbuilt
    }


def status_roles(sheet: Sheet) -> Iterator[str]:
    return (role for role in sheet.columns if role.startswith("status"))


def is_yes(text: str) -> bool:
    return _word(text) in _YES


def _word(text: str) -> str:
    return re.sub(r"(?<=[a-z])[ _-]+", "", str(parse_label(text)).casefold())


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
    remedy = (
        f"If it does, and 1 or yes means in service, add `{use}`. "
        f"If not, name the one that does, or none with `{leave}`."
    )
    return InputError(f"{heading!r} may say what is in service", remedy)
