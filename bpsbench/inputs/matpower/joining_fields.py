"""The fields beside ``branch`` that could join buses. Each is named, or else the case is refused.

Only ``branch`` is read, as in MATPOWER's own power flow. DC equipment and candidate branches close
no loop, and PowerModels' switches are no MATPOWER data, so a notice serves for them. Any other
field of branches is refused if its rows would close a loop.
"""

import re
from collections.abc import Hashable, Iterable
from itertools import compress

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.matpower.matlab_tree import SAVE_AS_DATA
from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix, Unknown
from bpsbench.inputs.network import Network
from bpsbench.model.arrays import FloatArray
from bpsbench.model.graphs import find_islands
from bpsbench.model.matpower_columns import BranchColumn
from bpsbench.text.wording import counted, first_few

_Link = tuple[Hashable, Hashable]

_STANDARD_FIELDS = {"bus", "branch", "gen", "gencost", "areas", "dclinecost", "storage"}
# The names in MatACDC and PowerModelsACDC. These branches run between DC buses.
_DC_BRANCH_FIELDS = ("branchdc", "dcbranch", "branchdc_ne")
_CONVERTER_FIELDS = ("convdc", "dcconv", "convdc_ne")
# In each of these, a row starts with its ID, its two buses and its status.
_THREE_PHASE_FIELDS = ("line3p", "xfmr3p", "buslink")
_THREE_PHASE_STATUS = 3
# PowerModels' columns of a switch.
_SWITCH_STATE, _SWITCH_STATUS = 4, 6

_BRANCH_WORDS = (
    "(?:branch|line|cable|xfmr|trafo|transformer|switch|breaker|coupler|link|(?<![a-z])tie"
    "|tcsc|sssc|upfc|(?<![a-z])pst)"
)
_HAS_BRANCH_WORD = re.compile(_BRANCH_WORDS)
_ENDS_IN_BRANCH_WORD = re.compile(rf"{_BRANCH_WORDS}(?:e?s)?_?[0-9]*w?$")
_CANDIDATE_NAME = re.compile(r"^ne_|_ne$|cand")
_DC_NAME = re.compile(r"(?<![a-z])(?:hv)?dc|dc$|^gmd_")


def account_for_joining_fields(fields: dict[str, MatlabValue], network: Network) -> None:
    """Names or refuses each such field. ``network`` already holds the buses and branches."""
    _account_for_three_phase_part(fields, network)
    for name, value in fields.items():
        if name in _STANDARD_FIELDS or name in _THREE_PHASE_FIELDS or _is_empty(value):
            continue
        is_known_kind = name in ("dcline", "switch", *_DC_BRANCH_FIELDS, *_CONVERTER_FIELDS)
        is_unread = isinstance(value, Unknown | list | dict)
        if isinstance(value, Matrix) and value.values.shape[1] >= 2:
            _account_for_matrix(name, value, network)
        elif is_known_kind or (is_unread and _ENDS_IN_BRANCH_WORD.search(name.lower())):
            network.notes.append(
                f"Left out the field {name}, which could not be read as a matrix of branches: "
                "only the branch matrix joins buses."
            )


def _is_empty(value: MatlabValue) -> bool:
    return not value.values.size if isinstance(value, Matrix) else not value


def _account_for_matrix(name: str, matrix: Matrix, network: Network) -> None:
    rows = matrix.values
    if name == "dcline":
        network.note_dc_lines(_pair_names(rows))
    elif name in _DC_BRANCH_FIELDS:
        network.note_dc_lines([f"DC buses {pair}" for pair in _pair_names(rows)])
    elif name in _CONVERTER_FIELDS:
        converters = counted(len(rows), "AC/DC converter")
        network.notes.append(f"Left out {converters} in {name}: converters join nothing.")
    elif name == "switch":
        network.notes.append(_switch_note(rows))
    elif (ends := _ends_of_branches(name, rows, network)) is not None:
        _account_for_branches(name, ends, int(matrix.row_lines[0]) or None, network)


def _switch_note(rows: FloatArray) -> str:
    """A switch counts as closed unless the row says that it is open, or out of service."""
    columns = [column for column in (_SWITCH_STATE, _SWITCH_STATUS) if column < rows.shape[1]]
    closed = _pair_names(rows[(rows[:, columns] != 0).all(axis=1)])
    left_out = f"Left out {counted(len(rows), 'switch')} in the field switch"
    if not closed:
        return f"{left_out}: none is closed."
    return (
        f"{left_out}, with {counted(len(closed), 'closed switch')} ({first_few(closed)}). "
        "Loops through a closed switch are not counted: to count them, give each closed switch "
        "a row in the branch matrix."
    )


def _ends_of_branches(name: str, rows: FloatArray, network: Network) -> FloatArray | None:
    """The two columns of buses, if the field's name or its layout says that it holds branches."""
    if _HAS_BRANCH_WORD.search(name.lower()):
        first_columns = [0, 1]  # the buses may follow an ID
    elif _has_layout_of_branch_matrix(rows):
        first_columns = [0]
    else:
        return None
    is_numbered = len(rows) > 1 and (rows[:, 0] == np.arange(len(rows)) + 1).all()
    for column in reversed(first_columns) if is_numbered else first_columns:
        ends = rows[:, column : column + 2]
        are_buses = all(bus in network.bus_in_service for bus in np.unique(ends).tolist())
        if ends.shape[1] == 2 and are_buses and (ends[:, 0] != ends[:, 1]).all():
            return ends
    # A field that is named as branches is reported even if the case lacks its buses.
    return rows[:, :2] if _ENDS_IN_BRANCH_WORD.search(name.lower()) else None


def _has_layout_of_branch_matrix(rows: FloatArray) -> bool:
    if not BranchColumn.BR_STATUS < rows.shape[1] <= len(BranchColumn):
        return False
    has_statuses = np.isin(rows[:, BranchColumn.BR_STATUS], (0, 1)).all()
    return bool(has_statuses and (rows[:, BranchColumn.BR_X] % 1 != 0).all())


def _account_for_branches(name: str, ends: FloatArray, line: int | None, network: Network) -> None:
    listed = f"({first_few(_pair_names(ends))})"
    if _DC_NAME.search(name.lower()):
        network.note_dc_lines(_pair_names(ends))
    elif _CANDIDATE_NAME.search(name.lower()):
        network.notes.append(
            f"Left out {counted(len(ends), 'candidate branch')} in {name} {listed}: to count one "
            "as built, give it a row in the branch matrix."
        )
    else:
        pairs, joined = _pairs_of_buses(ends, network), _pairs_described_again(name, network)
        links = [pair for pair in pairs if set(pair) not in joined]
        if _closes_a_loop(links, network):
            raise InputError(
                f"the field {name} seems to hold branches {listed} that would close loops",
                "Give each a row in the branch matrix, or remove the field if it holds none.",
                line=line,
            )
        left_out = f"Left out {counted(len(ends), 'row')} of the field {name}"
        network.notes.append(
            f"{left_out} {listed}: only the branch matrix joins buses."
            if pairs
            else f"{left_out}: its first two columns join no buses of the case."
        )


def _pairs_of_buses(ends: FloatArray, network: Network) -> list[_Link]:
    """The rows that could be branches, where other rows may hold ratios, limits or angles.

    A branch has two different bus numbers. Some may be new, such as a star point, but a field that
    names no bus of the case closes none of its loops.
    """
    are_numbers = ((ends > 0) & (ends == np.floor(ends))).all(axis=1)
    pairs = [(one, other) for one, other in ends[are_numbers].tolist() if one != other]
    return pairs if any(bus in network.bus_in_service for pair in pairs for bus in pair) else []


def _pairs_described_again(name: str, network: Network) -> set[frozenset[Hashable]]:
    """A row for two buses that a branch joins is taken as more data about that branch.

    A field such as ``branch_before`` may describe any branch. One such as ``transformer`` adds a
    path unless a branch in service is there already.
    """
    branches = network.branches
    pairs = map(frozenset, zip(branches.first, branches.second, strict=True))
    if _ENDS_IN_BRANCH_WORD.search(name.lower()):
        return set(compress(pairs, branches.in_service))
    return set(pairs)


def _account_for_three_phase_part(fields: dict[str, MatlabValue], network: Network) -> None:
    """MATPOWER 8 numbers three-phase buses apart. A buslink ties one of them to an ordinary bus."""
    links: list[_Link] = []
    counts, lines = [], []
    for name in _THREE_PHASE_FIELDS:
        value = fields.get(name, [])
        if _is_empty(value):
            continue
        if not isinstance(value, Matrix) or value.values.shape[1] <= _THREE_PHASE_STATUS:
            cause = f"the three-phase branches in {name} cannot be read, and could close loops"
            line = value.line if isinstance(value, Unknown) else None
            raise InputError(cause, SAVE_AS_DATA, line=line or None)
        for _, first, second, status in value.values[:, : _THREE_PHASE_STATUS + 1].tolist():
            if status:
                links.append((first if name == "buslink" else ("3p", first), ("3p", second)))
        counts.append(f"{counted(len(value.values), 'row')} of {name}")
        lines.append(int(value.row_lines[0]))
    if not counts:
        return
    part = f"the three-phase part ({', '.join(counts)})"
    if not network.bus_in_service or _closes_a_loop(links, network):
        reason = "closes loops" if network.bus_in_service else "is all that the case holds"
        raise InputError(
            f"{part} is not read, and it {reason}",
            "Give its buses and branches rows in the bus and branch matrices instead.",
            line=lines[0] or None,
        )
    network.notes.append(f"Left out {part}: it closes no loop.")


def _closes_a_loop(links: list[_Link], network: Network) -> bool:
    """The links close no loop if, and only if, each of them joins two islands into one."""
    branches = network.branches
    present = compress(zip(branches.first, branches.second, strict=True), branches.in_service)
    dead_buses = {bus for bus, in_service in network.bus_in_service.items() if not in_service}
    position: dict[Hashable, int] = {}

    def live_ends(pairs: Iterable[_Link]) -> list[list[int]]:
        live = (pair for pair in pairs if dead_buses.isdisjoint(pair))
        return [[position.setdefault(bus, len(position)) for bus in pair] for pair in live]

    old, new = live_ends(present), live_ends(links)
    islands_before, islands_after = (
        find_islands(len(position), np.array(ends, dtype=np.int64).reshape(-1, 2))[0]
        for ends in (old, old + new)
    )
    return islands_before - islands_after < len(new)


def _pair_names(rows: FloatArray) -> list[str]:
    return [f"{first:.15g}-{second:.15g}" for first, second in rows[:, :2].tolist()]
