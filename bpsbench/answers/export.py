"""What an engineer takes away: the breakpoints, the setting order and the primary/backup pairs."""

import io
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bpsbench.answers.solving import Answer
from bpsbench.errors import InputError
from bpsbench.inputs.describing import case_notes
from bpsbench.inputs.limits import MAX_SHEET_ROWS
from bpsbench.model.case import Case
from bpsbench.model.members import Breakpoint, describe_members
from bpsbench.text.spreadsheets import ABOUT_SHEET, BREAKPOINTS_SHEET, ORDER_SHEET, csv_text
from bpsbench.text.writing import write_whole

Row = dict[str, Any]

_SHEETS = {"breakpoint": BREAKPOINTS_SHEET, "order": ORDER_SHEET, "pair": "Pairs"}
_LARGEST_EXACT_NUMBER = 10**15


def export_format(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".csv", ".xlsx", ".json"):
        raise InputError("cannot write this kind of file", "Use .csv, .xlsx or .json.", file=path)
    return suffix


def export(case: Case, answer: Answer, path: Path) -> None:
    suffix = export_format(path)
    if suffix == ".json":
        document = {"case": case.name, **answer.to_dict()}
        if answer.problem == "relays":
            document["pairs"] = list(_pairs(answer))
        if case.bus_names:
            document["bus_names"] = {str(bus): name for bus, name in case.bus_names.items()}
        write_whole(path, json.dumps(document, indent=1) + "\n")
    elif suffix == ".xlsx":
        write_whole(path, _workbook(case, answer))
    else:
        about = {"problem": answer.problem, "parallel": answer.grid.parallel}
        rows = [
            {"record": kind, **row, **about}
            for kind, own in _records(case, answer).items()
            for row in own
        ]
        first = ["record", "from", "to", "circuit"]
        columns = [key for key in _columns(rows, first) if key not in about] + list(about)
        # The byte-order mark makes Excel read the names as UTF-8.
        text = csv_text([columns, *([row.get(key) for key in columns] for row in rows)])
        write_whole(path, text if text.isascii() else "\ufeff" + text)


def _pairs(answer: Answer) -> Iterator[Row]:
    """A breakpoint is set before its primaries, so its pairs as a backup are checked at the end."""
    grid, breakpoints = answer.grid, set(answer.members.tolist())
    sits_at = grid.ends.ravel().tolist()
    records = describe_members(grid, range(len(sits_at)), "relays")
    relays_at = defaultdict(list)
    for relay, bus in enumerate(sits_at):
        relays_at[bus].append(relay)
    for backup in (relay for stage in answer.stages for relay in stage.tolist()):
        for primary in relays_at[sits_at[backup ^ 1]]:
            if primary != backup ^ 1:
                pair = {"backup": records[backup], "primary": records[primary]}
                yield {**pair, "check_at_end": backup in breakpoints}


def _records(case: Case, answer: Answer) -> dict[str, list[Row]]:
    def flat(record: Breakpoint, prefix: str = "") -> Row:
        row = {key: record[key] for key in ("from", "to", "circuit")}
        if case.bus_names:
            row |= {f"{end}_name": case.bus_names.get(record[end]) for end in ("from", "to")}
        if "circuits" in record:
            row["merged_circuits"] = ", ".join(map(str, record["circuits"]))
        return {prefix + key: value for key, value in row.items()}

    records = {"breakpoint": [flat(record) for record in answer.breakpoints]}
    if answer.problem == "relays":
        stages = enumerate(answer.sequence)
        records["order"] = [{"stage": at, **flat(one)} for at, stage in stages for one in stage]
        records["pair"] = [
            flat(pair["backup"], "backup_")
            | flat(pair["primary"], "primary_")
            | {"check_at_end": "yes" if pair["check_at_end"] else "no"}
            for pair in _pairs(answer)
        ]
    return records


def _columns(rows: list[Row], first: list[str]) -> list[str]:
    return list(dict.fromkeys([*first, *(key for row in rows for key in row)]))


def _workbook(case: Case, answer: Answer) -> bytes:
    from openpyxl import Workbook

    facts = {"case": case.name, **answer.to_dict()}
    keys = ("case", "problem", "parallel", "method", "size", "lower_bound", "optimal")
    about = [{"item": key, "value": facts[key]} for key in keys]
    about += [{"item": "note", "value": note} for note in (*case_notes(case), *answer.notes)]
    sheets = {_SHEETS[kind]: rows for kind, rows in _records(case, answer).items()}
    if max(map(len, sheets.values())) >= MAX_SHEET_ROWS:
        raise InputError("there are more rows than a sheet can hold", "Write .csv or .json.")
    book = Workbook(write_only=True)
    for title, rows in {**sheets, ABOUT_SHEET: about}.items():
        sheet = book.create_sheet(title)
        columns = _columns(rows, [] if rows else ["from", "to", "circuit"])
        sheet.freeze_panes = "A2"
        for at, key in enumerate(columns):
            longest = max(len(str(row.get(key, ""))) for row in [{key: key}, *rows[:1000]])
            sheet.column_dimensions[chr(ord("A") + at)].width = min(longest + 3, 100)
        sheet.append([_cell(sheet, key, is_bold=True) for key in columns])
        for row in rows:
            sheet.append([_cell(sheet, row.get(key)) for key in columns])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: object, *, is_bold: bool = False) -> object:
    """Text is typed as text, so that a name that starts with = is no formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    if value is None or (isinstance(value, int) and abs(value) < _LARGEST_EXACT_NUMBER):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    cell.data_type = "s"
    if is_bold:
        cell.font = Font(bold=True)
    return cell
