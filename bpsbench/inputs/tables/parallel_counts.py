"""How many circuits each row of a table stands for."""

import math
import re
from functools import partial

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.tables.cell_values import plain_number
from bpsbench.inputs.tables.headings import is_headed, spelling
from bpsbench.inputs.tables.named_columns import NamedColumns, option_to_type
from bpsbench.inputs.tables.sheet import Sheet

_SOUNDS_LIKE_COUNT = re.compile(
    ".*(?:parallel|circuits|stromkreise).*|count|systems|qty|quantity|multiplicity|nlnum|ntnum"
    "|(?:n|no|nr|num|number)(?:of)?(?:lines|systems|transformers|units|circuit|ckts)"
)


def refuse_unread_counts(sheet: Sheet, named: NamedColumns) -> None:
    """A column that may count circuits is not left out unless the user says so."""
    for column, texts in sheet.other_columns():
        heading = sheet.heading(column)
        if not is_headed(sheet, column, _SOUNDS_LIKE_COUNT):
            continue
        numbers = [plain_number(text) or 0.0 for text in texts if text]
        if all(number.is_integer() for number in numbers) and max(numbers) > 1:
            use, leave = (option_to_type(named | {"parallel": name}) for name in (heading, ""))
            remedy = f"If it does, add `{use}`. If not, add `{leave}`."
            raise InputError(f"{heading!r} may count parallel circuits", remedy)


def circuit_counts(sheet: Sheet, in_service: list[bool]) -> list[int]:
    """For each row. An empty cell, or a row out of service, stands for one circuit."""
    cells = zip(sheet.texts("parallel"), in_service, strict=True)
    texts = [text if is_live else "" for text, is_live in cells]
    # PyPSA's num_parallel is in units of a standard line, so a light circuit is a fraction.
    rounds_up = spelling(sheet.heading(sheet.columns["parallel"])) == "numparallel"
    return sheet.values(texts, partial(_count, rounds_up))


def _count(rounds_up: bool, text: str) -> int:
    number = plain_number(text) if text else 1.0
    if number is not None:
        limits.check_limit(number, limits.MAX_PARALLEL_COUNT, "parallel circuits in a row")
    if number is None or number <= 0 or not (rounds_up or number.is_integer()):
        remedy = "Give 1 or more. If this is no count, `--columns parallel=` leaves it out."
        raise InputError(f"the number of parallel circuits is {text!r}", remedy)
    return math.ceil(number)
