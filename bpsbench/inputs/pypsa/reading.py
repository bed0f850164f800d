"""Reads the buses, branches and loads from the files of a PyPSA network."""

import math
from functools import partial
from pathlib import Path

from bpsbench.errors import InputError, errors_naming
from bpsbench.inputs import limits
from bpsbench.inputs.decoding import read_bytes
from bpsbench.inputs.labels import parse_label
from bpsbench.inputs.network import Network
from bpsbench.inputs.pypsa.folder import (
    BRANCHES,
    BUSES,
    GENERATORS,
    LINKS,
    LOADS,
    PERIODS,
    TRANSFORMER_TYPES,
    top_of,
    visible_files,
)
from bpsbench.inputs.tables import statuses
from bpsbench.inputs.tables.branch_list import (
    branch_sheet,
    check_named_columns,
    refuse_without_header,
)
from bpsbench.inputs.tables.branch_rows import BranchRows, read_branch_rows
from bpsbench.inputs.tables.cell_values import bus_labels, decimal_mark_of, number_in, plain_number
from bpsbench.inputs.tables.counting import check_row_count
from bpsbench.inputs.tables.delimited import find_layout, read_plain_table
from bpsbench.inputs.tables.headings import branch_columns
from bpsbench.inputs.tables.named_columns import NamedColumns
from bpsbench.inputs.tables.pypsa_columns import note_links, texts_under
from bpsbench.inputs.tables.sheet import Sheet
from bpsbench.model.grid import Label
from bpsbench.text.encodings import decode
from bpsbench.text.wording import first_few


def read_pypsa_folder(folder: Path, named: NamedColumns, ties: bool) -> Network:
    network = Network(with_ties=ties)
    _refuse_further_branches(folder)
    has_buses = (folder / BUSES).is_file()
    dc_buses = _add_buses(network, folder / BUSES) if has_buses else set()
    files = [folder / name for name in BRANCHES if (folder / name).is_file()]
    sheets = [_add_branches(network, file, named, dc_buses, has_buses) for file in files]
    with errors_naming(folder):
        check_named_columns(sheets, named)
    for name in LINKS:
        _name_links(network, folder / name)
    if has_buses and (folder / LOADS).is_file():
        _add_loads(network, folder / LOADS)
    read = {BUSES, LOADS, TRANSFORMER_TYPES, *BRANCHES, *LINKS}
    if ties and (folder / GENERATORS).is_file():
        network.substations = _slack_buses(folder / GENERATORS)
        read.add(GENERATORS)
    if unused := [file.name for file in visible_files(folder) if file.name not in read]:
        network.notes.append(f"Files not used: {first_few(unused)}.")
    return network


def _refuse_further_branches(folder: Path) -> None:
    for file in visible_files(folder):
        if file.suffix.lower() != ".csv" or file.name in BRANCHES + LINKS:
            continue
        header = top_of(file).partition("\n")[0]
        with errors_naming(file):
            if find_layout(header, partial(branch_columns, {})).columns:
                raise InputError(
                    "this file lists branches, but is none of PyPSA's",
                    "Add its rows to lines.csv, or move it out of the network's folder.",
                )


def _add_buses(network: Network, file: Path) -> set[Label]:
    """Adds the buses, and returns those that carry direct current."""
    with errors_naming(file):
        sheet = _read_component(file, limits.MAX_BUSES, "buses")
        if "scenario" in sheet.header:
            remedy = "Export one of them, with `n.get_scenario(name).export_to_csv_folder`."
            raise InputError("this network has several scenarios", remedy)
        names = [at for at, name in enumerate(sheet.header) if name in ("name", "bus_id")]
        sheet.columns = {"name": names[0] if names else 0}
        buses = bus_labels(sheet, "name", ".")
        statuses.find_status_columns(sheet, {})
        network.add_buses(buses, statuses.in_service(sheet), sheet.lines)
    headings = [heading for heading in ("v_nom", "voltage") if heading in sheet.header]
    if headings:  # the second is PyPSA-Eur's
        voltages_kv = map(plain_number, texts_under(sheet, headings[0]))
        network.add_voltages(buses, (kv or 0 for kv in voltages_kv))
    kinds = zip(
        *(texts_under(sheet, name) for name in ("carrier", "current_type", "dc")), strict=True
    )
    return {
        bus
        for bus, (carrier, current_type, flag) in zip(buses, kinds, strict=True)
        if "DC" in (carrier, current_type) or statuses.is_yes(flag)
    }


def _add_branches(
    network: Network, file: Path, named: NamedColumns, dc_buses: set[Label], has_buses: bool
) -> Sheet:
    own_types_mva = _own_types_mva(file.parent) if file.name == "transformers.csv" else {}
    with errors_naming(file):
        text, notes = decode(read_bytes(file))
        sheet = branch_sheet(text, named, file.stem)
        if not sheet.columns and len(sheet.cells) > 1:
            refuse_without_header(sheet, named)
        if not sheet.columns:  # PyPSA writes no headings for a component that it has none of
            return sheet
        rows = read_branch_rows(sheet, named, network.with_ties, own_types_mva)
        rows.notes = [f"{file.name}: {note}" for note in (*notes, *rows.notes)]
        _apply_periods(sheet, rows, file.with_name(PERIODS))
        ends = zip(rows.branches.first, rows.branches.second, strict=True)
        rows.dc_rows |= {row for row, pair in enumerate(ends) if dc_buses.issuperset(pair)}
        rows.add_to(network, with_buses=not has_buses)
    return sheet


def _own_types_mva(folder: Path) -> dict[str, float]:
    """The ratings of the types of transformer that the network adds to the standard ones."""
    file = folder / TRANSFORMER_TYPES
    if not file.is_file():
        return {}
    with errors_naming(file):
        sheet = _read_component(file, limits.MAX_CIRCUITS, "types of transformer")
        return dict(zip(sheet.texts_at(0), _numbers_under(sheet, "s_nom", 0.0), strict=True))


def _apply_periods(sheet: Sheet, rows: BranchRows, periods_file: Path) -> None:
    """With investment periods, a branch exists from its build_year and for its lifetime."""
    years = [parse_label(line.partition(",")[0]) for line in top_of(periods_file).split("\n")]
    periods = [year for year in years if isinstance(year, int)]
    if not periods:
        return
    built = _numbers_under(sheet, "build_year", 0.0)
    lifetimes = _numbers_under(sheet, "lifetime", math.inf)
    for row, (year, lifetime) in enumerate(zip(built, lifetimes, strict=True)):
        exists = {year <= period < year + lifetime for period in periods}
        if exists == {False} or (False in exists and not rows.branches.in_service[row]):
            rows.take_out_as_unbuilt(row)
        elif False in exists:
            raise InputError(
                "this branch exists in only some of the investment periods",
                f"In a copy of the folder, keep one period in {PERIODS}.",
                line=sheet.lines[row],
            )


def _name_links(network: Network, file: Path) -> None:
    if "bus0" not in top_of(file):
        return
    with errors_naming(file):
        sheet = _read_component(file, limits.MAX_CIRCUITS, "branches")
    ends = zip(texts_under(sheet, "bus0"), texts_under(sheet, "bus1"), strict=True)
    note_links(network, [f"{first}-{second}" for first, second in ends], f" in {file.name}")


def _add_loads(network: Network, file: Path) -> None:
    with errors_naming(file):
        sheet = _read_component(file, limits.MAX_CIRCUITS, "loads")
        loads_mw, loads_mvar = (_numbers_under(sheet, name, 0.0) for name in ("p_set", "q_set"))
        # PyPSA injects sign times p_set into the bus, so an ordinary load has the sign -1.
        signs = _numbers_under(sheet, "sign", -1.0)
        statuses.find_status_columns(sheet, {})
        is_live = statuses.in_service(sheet)
        for row, bus in enumerate(texts_under(sheet, "bus")):
            if is_live[row] and (loads_mw[row] or loads_mvar[row]):
                load_mw, load_mvar = -signs[row] * loads_mw[row], -signs[row] * loads_mvar[row]
                network.add_load(parse_label(bus), load_mw, load_mvar, sheet.lines[row])


def _slack_buses(file: Path) -> list[Label]:
    with errors_naming(file):
        sheet = _read_component(file, limits.MAX_CIRCUITS, "generators")
    rows = zip(*(texts_under(sheet, name) for name in ("bus", "control", "active")), strict=True)
    return [
        parse_label(bus)
        for bus, control, active in rows
        if control == "Slack" and (not active or statuses.is_yes(active))
    ]


def _read_component(file: Path, most_rows: int, what: str) -> Sheet:
    text, _ = decode(read_bytes(file))
    check_row_count(text, most_rows, what)
    return read_plain_table(text)


def _numbers_under(sheet: Sheet, heading: str, default: float) -> list[float]:
    def read(text: str) -> float:
        if text in ("", "nan"):
            return default
        number = math.inf if text == "inf" else number_in(text, decimal_mark)
        if number is None:
            raise InputError(f"{heading} is {text!r}, not a number", "Correct it.")
        return number

    texts = texts_under(sheet, heading)
    decimal_mark = decimal_mark_of(texts, sheet.delimiter)
    return sheet.values(texts, read)
