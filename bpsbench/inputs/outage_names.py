"""Finds the circuits that an ``--outage`` names."""

from collections.abc import Iterator

from bpsbench.arguments import as_list, wrong_argument
from bpsbench.errors import InputError
from bpsbench.inputs.member_names import MemberFinder, MemberName
from bpsbench.model.grid import Grid


def outage_names(outages: object, each_line: bool) -> list[str]:
    """Checks the argument ``outages``, which cannot go with ``each_line``."""
    names = as_list(outages)
    for name in names:
        if not isinstance(name, str):
            raise wrong_argument("an outage", name, "text such as '6-5' or '4-18:2'")
    if each_line and names:
        raise InputError("--each-line starts from the intact grid", "Leave out --outage.")
    return names


def circuits_named(grid: Grid, outage: str) -> tuple[list[int], tuple[str, ...]]:
    """The circuits that an outage takes out, and a note if it could have meant others."""
    finder = MemberFinder(grid)
    readings = list(_readings(outage))
    known = [one for one in readings if None not in (finder.bus(one.first), finder.bus(one.second))]
    if not readings or len(known) > 1:
        raise InputError(f"cannot read the outage {outage!r}", "Write I-J, or I-J:CIRCUIT.")
    circuits = finder.circuits((known or readings)[0])
    if len(circuits) == 1:
        return circuits, ()
    example = f"{outage}:{grid.circuits.ids[circuits[0]]}"
    if grid.parallel == "keep":
        return circuits[:1], (f"{outage} has {len(circuits)} circuits. {example} is taken out.",)
    return circuits, (f"All {len(circuits)} circuits of {outage} are out. {example} takes one.",)


def _readings(outage: str) -> Iterator[MemberName]:
    """Bus names may hold hyphens and colons, so this gives each way to split I-J[:CIRCUIT]."""
    before_colon, _, after_colon = outage.rpartition(":")
    for pair, circuit in ((before_colon, after_colon), (outage, "")):
        for at in range(1, len(pair) - 1):
            if pair[at] == "-":
                yield MemberName(pair[:at].strip(), pair[at + 1 :].strip(), circuit.strip())
