"""The limits on a case's size, as they apply to the rows of its matrices."""

import re

from bpsbench.inputs import limits
from bpsbench.inputs.matpower.matlab_text import end_of_matrix
from bpsbench.inputs.matpower.plain_rows import count_rows


def check_rows(name: str, row_count: int, line: int | None = None) -> None:
    """Checks the rows of the variable or field ``name``. None may have more than ``branch`` may."""
    if name in ("bus", "bus_name"):
        limits.check_limit(row_count, limits.MAX_BUSES, "buses", line)
    what = "branches" if name == "branch" else "rows in a matrix"
    limits.check_limit(row_count, limits.MAX_CIRCUITS, what, line)


def could_pass_a_limit(text: str) -> bool:
    """A quick test that spares a file of ordinary size the two checks below."""
    fewest_rows = min(limits.MAX_BUSES, limits.MAX_CIRCUITS)
    return len(text) > fewest_rows and text.count("\n") + text.count(";") >= fewest_rows


def check_written_matrix(name: str, text: str, start: int, line: int) -> None:
    """Counts the rows of the matrix that is open at ``start``, before any of them is parsed."""
    stop = end_of_matrix(text, start)
    if stop - start <= min(limits.MAX_BUSES, limits.MAX_CIRCUITS):
        return
    row_count = count_rows(text, start, stop)
    becomes_bus = re.compile(rf"bus(?<!\wbus) *+= *+{name} *+[;\n]")  # as in mpc.bus = nodes;
    if row_count > limits.MAX_BUSES and becomes_bus.search(text, stop):
        name = "bus"
    check_rows(name, row_count, line)


def check_row_statements(text: str) -> None:
    """Checks a file that fills its matrices with one ``mpc.bus(7, :) = ...`` for each row."""
    for name, limit in (("bus", limits.MAX_BUSES), ("branch", limits.MAX_CIRCUITS)):
        whole_name = rf"{name}(?<!\w{name})"
        long_number = rf"[0-9]{{{len(str(limit))},18}}+"
        appended_rows = 0
        statement = re.compile(rf"{whole_name}\( *+(?:({long_number})|end *+\+ *+1) *+, *+:\) *+=")
        for found in statement.finditer(text):
            appended_rows += not found[1]
            row_count = int(found[1] or appended_rows)
            if row_count > limit and not _is_in_comment(text, found.start()):
                check_rows(name, row_count, text.count("\n", 0, found.start()) + 1)


def _is_in_comment(text: str, position: int) -> bool:
    return text.find("%", text.rfind("\n", 0, position) + 1, position) >= 0
