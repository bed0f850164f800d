"""Limits far above any real grid. Input past one of them is refused before it is worked on."""

from bpsbench.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_NESTING = 50
MAX_BUSES = 5_000_000
MAX_CIRCUITS = 10_000_000
MAX_PARALLEL_COUNT = 100
MAX_PAIRS = 10_000_000
MAX_SHEET_ROWS = 1_048_576
# So that a workbook cannot name more than MAX_BUSES, which would take minutes to find out.
MAX_GRID_WORKBOOK_ROWS = 2_500_000
MAX_SHEET_COLUMNS = 1_000


def check_limit(amount: float, limit: int, what: str, line: int | None = None) -> None:
    if amount > limit:
        raise InputError(
            f"more than {limit:,} {what}, which is the limit",
            "Check that this is the right file, or save only the part that you need.",
            line=line,
        )
