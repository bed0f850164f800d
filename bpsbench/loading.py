"""From whatever a user calls a case to a ``Case``."""

from os import PathLike

from bpsbench.case import Case
from bpsbench.grid import Grid

CaseSource = str | PathLike[str] | Case | Grid


def load_case(case: CaseSource, *, parallel: str | None = None) -> Case:
    """Reads a catalogue name or a path; wraps a ``Grid``; passes a ``Case`` through."""
    if isinstance(case, Case):
        return case
    if isinstance(case, Grid):
        return Case("grid", case)
    raise NotImplementedError
