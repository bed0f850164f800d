"""The findings as tables for a screen."""

from collections.abc import Iterable

from bpsbench.coordination import findings
from bpsbench.coordination.findings import Findings, in_one_unit
from bpsbench.display.tables import Table, plain_table
from bpsbench.display.workbook import Fields, column_names

_FORMAT_BY_UNIT = {"a": ",.1f", "pu": ".3f", "s": ".4f", "tms": ".4f"}
_TEXT_KEYS = ("relay", "backup", "primary", "curve")
_HEADINGS = {
    "backup_time_s": "backup_s",
    "primary_time_s": "primary_s",
    "least_primary_time_s": "primary_s",
    "least_backup_tms": "backup_tms",
}


def main_table(found: Findings) -> Table:
    """The conflict if there is one, or else the pairs that fail, or else the settings."""
    name = found.relays.names.__getitem__
    if found.conflict is not None:
        note = (
            "The primary cannot trip sooner than primary_s, so the backup's dial cannot be lower "
            "than backup_tms."
        )
        if found.conflict.has_loop:
            note += " Around the loop, each round raises them further."
        return _table("The pairs that conflict", findings.conflict_records(found, name), [note])
    if failed := list(findings.failed_records(found, name)):
        notes = []
        if any(record["margin_s"] is None for record in failed):
            notes.append("A relay without a time does not pick up.")
        for record in failed:
            del record["coordinated"]
        return _table("The pairs that fail, the worst first", failed, notes)
    settings = findings.setting_records(found, lambda relay: {"relay": name(relay)})
    return _table("Settings", settings, [])


def _table(title: str, records: Iterable[Fields], notes: list[str]) -> Table:
    rows = list(map(in_one_unit, records))
    keys = [key for key in column_names(rows) if key != "lowest_plug"]
    cells = [[_text(key, row.get(key)) for key in keys] for row in rows]
    text_columns = [at for at, key in enumerate(keys) if key in _TEXT_KEYS]
    return plain_table(title, [_HEADINGS.get(key, key) for key in keys], cells, notes, text_columns)


def _text(key: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, _FORMAT_BY_UNIT.get(key.rpartition("_")[2], "g"))
    return "" if value is None else str(value)
