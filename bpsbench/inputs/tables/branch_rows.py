"""The rows of one table as branches: its buses, circuits, ratings, statuses and counts."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Branch, Branches, Network, Winding
from bpsbench.inputs.tables import pypsa_columns, statuses, stray_branches
from bpsbench.inputs.tables.cell_values import (
    bus_label,
    bus_labels,
    decimal_mark_of,
    has_no_value,
    plain_number,
    ratings_mva,
)
from bpsbench.inputs.tables.headings import columns_headed, is_headed, spelling
from bpsbench.inputs.tables.named_columns import NamedColumns, option_to_type
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.model.grid import Label
from bpsbench.text.wording import counted

_KIND_HEADINGS = ("type", "linetype", "branchtype", "kind", "technology", "carrier")

_SOUNDS_LIKE_COUNT = re.compile(
    ".*(?:parallel|circuits|stromkreise).*|count|systems|qty|quantity|multiplicity|nlnum|ntnum"
    "|(?:n|no|nr|num|number)(?:of)?(?:lines|systems|transformers|units|circuit|ckts)"
)


@dataclass
class BranchRows:
    """A branch for each row of a table, and the rows that are not just one AC circuit."""

    sheet: Sheet
    branches: Branches
    notes: list[str] = field(default_factory=list)
    third_bus: dict[int, Label] = field(default_factory=dict)
    circuit_count: dict[int, int] = field(default_factory=dict)
    dc_rows: set[int] = field(default_factory=set)
    link_rows: set[int] = field(default_factory=set)
    unbuilt_rows: set[int] = field(default_factory=set)

    def add_to(self, network: Network, with_buses: bool = True) -> None:
        """With ``with_buses``, adds any bus that the network lacks. Otherwise that is an error."""
        network.notes += self.notes
        if (
            self.third_bus
            or self.circuit_count
            or self.dc_rows
            or self.link_rows
            or self.unbuilt_rows
        ):
            if with_buses:
                ends = (self.branches.first, self.branches.second, self.third_bus.values())
                network.add_missing_buses(chain(*ends))
            self._add_row_by_row(network)
        elif with_buses:
            pairs = zip(self.branches.first, self.branches.second, strict=True)
            network.add_missing_buses(chain.from_iterable(pairs))
            network.add_branches(self.branches, are_buses_known=True)
        else:
            network.add_branches(self.branches)
        stray_branches.check_passed_over(self.sheet, network.bus_in_service.keys())

    def take_out_as_unbuilt(self, row: int) -> None:
        self.branches.in_service[row] = False
        self.unbuilt_rows.add(row)

    def _add_row_by_row(self, network: Network) -> None:
        copies = sum(self.circuit_count.values()) - len(self.circuit_count)
        total = len(network.branches) + len(self.branches) + copies
        limits.check_limit(total, limits.MAX_CIRCUITS, "branches")
        for row in range(len(self.branches)):
            if row not in self.dc_rows and row not in self.link_rows:
                first_added = len(network.branches)
                self._add_row(row, network)
                if row in self.unbuilt_rows:
                    network.unbuilt_rows.update(range(first_added, len(network.branches)))
        network.note_dc_lines(self._names(self.dc_rows - self.link_rows))
        pypsa_columns.note_links(network, self._names(self.link_rows))

    def _names(self, rows: set[int]) -> list[str]:
        return [f"{self.branches.first[row]}-{self.branches.second[row]}" for row in sorted(rows)]

    def _add_row(self, row: int, network: Network) -> None:
        first, second, given_id, rating_mva, in_service, line = self.branches[row]
        count = self.circuit_count.get(row, 1)
        for number in range(1, count + 1):
            circuit_id = given_id if count == 1 or given_id is None else f"{given_id}/{number}"
            if row in self.third_bus:
                buses = (first, second, self.third_bus[row])
                windings = [Winding(bus, rating_mva, in_service) for bus in buses]
                network.add_three_winding(circuit_id or number, windings, line)
            else:
                network.add_branch(Branch(first, second, circuit_id, rating_mva, in_service, line))


def read_branch_rows(
    sheet: Sheet, named: NamedColumns, ties: bool, own_types_mva: Mapping[str, float] | None = None
) -> BranchRows:
    """``own_types_mva`` rates the types of transformer that a PyPSA network defines itself."""
    notes = stray_branches.take_out_row_of_counts(sheet)
    if not _is_decided(sheet, named, "status"):
        statuses.find_status_columns(sheet, named)
    if "parallel" not in sheet.columns and "parallel" not in named:
        _refuse_unread_counts(sheet, named)
    if "from" not in named:
        stray_branches.check_no_table_beside(sheet)
    decimal_mark = decimal_mark_of(sheet.texts("rating"), sheet.delimiter)
    firsts, seconds = (bus_labels(sheet, role, decimal_mark) for role in ("from", "to"))
    stray_branches.check_one_table(sheet, firsts, seconds)
    circuit_ids = sheet.values(
        sheet.texts("circuit"), lambda text: parse_label(text) if text else None
    )
    ratings, in_service = ratings_mva(sheet, decimal_mark), statuses.in_service(sheet)
    branches = Branches(firsts, seconds, circuit_ids, ratings, in_service, [*sheet.lines])
    rows = BranchRows(sheet, branches, notes, unbuilt_rows=statuses.unbuilt_rows(sheet))
    if "third" in sheet.columns:
        thirds = sheet.values(sheet.texts("third"), lambda text: _third_bus(text, decimal_mark))
        rows.third_bus = {row: bus for row, bus in enumerate(thirds) if bus is not None}
    if "bus0" in sheet.header:
        if "rating" not in named:
            rows.notes += pypsa_columns.apply_transformer_types(
                sheet, branches, own_types_mva or {}
            )
        pypsa_columns.apply_usable_share(sheet, branches, decimal_mark)
    if "parallel" in sheet.columns:
        _apply_counts(sheet, rows, ties)
    rows.dc_rows, rows.link_rows = _dc_rows(sheet), pypsa_columns.link_rows(sheet)
    rows.notes[:0] = _notes_on_columns(sheet)
    return rows


def _is_decided(sheet: Sheet, named: NamedColumns, role: str) -> bool:
    """Whether the user has named this sheet's column for the role, or said that there is none."""
    if role not in named:
        return False
    headings = sheet.headings(sheet.columns[role]) if role in sheet.columns else []
    return not named[role] or bool(columns_headed(named[role], headings))


def _third_bus(text: str, decimal_mark: str) -> Label | None:
    """A three-winding transformer's third bus. As in PSS/E, 0 means that there is none."""
    if has_no_value(text) or parse_label(text) == 0:
        return None
    if not (plain_number(text) or 0.0).is_integer():
        remedy = "If this column holds no buses, `--columns third=` leaves it out."
        raise InputError(f"the third bus is {text!r}", remedy)
    return bus_label(text, "third", decimal_mark)


def _apply_counts(sheet: Sheet, rows: BranchRows, ties: bool) -> None:
    """Finds the circuits in each row. An empty cell, or a row that is dropped, stands for one."""
    heading = sheet.heading(sheet.columns["parallel"])
    # PyPSA's num_parallel is in units of a standard line, so a light circuit is a fraction.
    rounds_up = spelling(heading) == "numparallel"
    texts = sheet.texts("parallel")
    if rounds_up and "bus0" in sheet.header:
        texts = _without_counts_of_zero(sheet, rows)
    texts = [
        text if is_live or (ties and plain_number(text)) else ""
        for text, is_live in zip(texts, rows.branches.in_service, strict=True)
    ]
    counts = sheet.values(texts, partial(_count, rounds_up))
    rows.circuit_count = {row: count for row, count in enumerate(counts) if count > 1}
    if not rows.circuit_count:
        return
    # A rating is that of each circuit, but PyPSA's s_nom is that of the whole row.
    rating_heading = sheet.heading(sheet.columns["rating"]) if "rating" in sheet.columns else ""
    if spelling(rating_heading) == "snom" or "type" in sheet.columns:
        for row, count in rows.circuit_count.items():
            rows.branches.rating_mva[row] /= count
    circuits = counted(sum(rows.circuit_count.values()), "circuit")
    rows.notes.append(
        f"By {heading!r}, took {counted(len(rows.circuit_count), 'row')} as {circuits}."
    )


def _without_counts_of_zero(sheet: Sheet, rows: BranchRows) -> list[str]:
    """Applies each num_parallel of 0 as PyPSA does, and returns the column with those cells empty.

    PyPSA divides a type's impedance by num_parallel, so 0 opens the branch. A branch without a type
    has an impedance of its own, and carries power whatever num_parallel says.
    """
    texts, types = sheet.texts("parallel"), pypsa_columns.texts_under(sheet, "type")
    kept_count = 0
    for row, count in enumerate(sheet.values(texts, plain_number)):
        if count == 0:
            texts[row] = ""
            if types[row]:
                rows.take_out_as_unbuilt(row)
            kept_count += rows.branches.in_service[row]
    if kept_count:
        rows.notes.append(
            f"Kept {counted(kept_count, 'branch')} whose num_parallel is 0: "
            "PyPSA ignores that where there is no type."
        )
    return texts


def _dc_rows(sheet: Sheet) -> set[int]:
    """The rows of DC lines. Outside PyPSA's tables, a plain "DC" often means double circuit."""
    is_pypsa = spelling(sheet.heading(sheet.columns["from"])) == "bus0"
    rows: set[int] = set()
    for column, name in enumerate(map(spelling, sheet.header)):
        if name in _KIND_HEADINGS:
            kinds = ("hvdc", "dc") if is_pypsa else ("hvdc",)
            is_dc = [text.casefold() in kinds for text in sheet.texts_at(column)]
        elif name in ("hvdc", "isdc") or (name == "dc" and is_pypsa):
            is_dc = sheet.values(sheet.texts_at(column), statuses.is_yes)
        else:
            continue
        if any(is_dc):
            sheet.columns[f"kind {column}"] = column
            rows.update(row for row, says_dc in enumerate(is_dc) if says_dc)
    return rows


def _notes_on_columns(sheet: Sheet) -> list[str]:
    notes = []
    used = set(sheet.columns.values())
    if unused := [name for at, name in enumerate(sheet.header) if name and at not in used]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    for role in statuses.status_roles(sheet):
        if role != "status":
            notes.append(f"Read {sheet.heading(sheet.columns[role])!r} as a status.")
        elif blank_count := sheet.texts(role).count(""):
            notes.append(f"Took {counted(blank_count, 'branch')} with no status as in service.")
    return notes


def _refuse_unread_counts(sheet: Sheet, named: NamedColumns) -> None:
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


def _count(rounds_up: bool, text: str) -> int:
    number = plain_number(text) if text else 1.0
    if number is not None:
        limits.check_limit(number, limits.MAX_PARALLEL_COUNT, "parallel circuits in a row")
    if number is None or number <= 0 or not (rounds_up or number.is_integer()):
        remedy = "Give 1 or more. If this is no count, `--columns parallel=` leaves it out."
        raise InputError(f"the number of parallel circuits is {text!r}", remedy)
    return math.ceil(number)
