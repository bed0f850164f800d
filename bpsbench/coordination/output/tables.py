"""The findings as tables for a screen."""

from collections.abc import Iterable
from itertools import islice

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output import records
from bpsbench.display.tables import Table, plain_table
from bpsbench.display.workbook import Fields, column_names

_FORMAT_BY_UNIT = {"a": ",.1f", "pu": ".3f", "s": ".4f", "tms": ".4f"}
_TEXT_KEYS = ("relay", "backup", "primary", "curve", "outage", "fault", "coordinated")
_HEADINGS = {
    "backup_time_s": "backup_s",
    "primary_time_s": "primary_s",
    "least_primary_time_s": "primary_s",
    "least_backup_tms": "backup_tms",
}


def main_table(found: Findings, few: int) -> Table:
    """The first that there is of: a conflict, pairs that fail, adaptations, and the settings.

    A list that grows with the number of states has only its first ``few`` rows.
    """
    name = found.relays.names.__getitem__

    def identify(relay: int) -> Fields:
        return {"relay": name(relay)}

    if found.conflict is not None:
        note = (
            "The primary cannot trip sooner than primary_s, so the backup's dial cannot be lower "
            "than backup_tms."
        )
        if found.conflict.has_loop:
            note += " Around the loop, each round raises them further."
        return _table("The pairs that conflict", records.conflict_records(found, name), [note])
    if failed := list(records.failed_records(found, name, few if found.states else None)):
        notes = _about_the_rest(len(failed), found.failure_count)
        if any(record["margin_s"] is None for record in failed):
            notes.append("A relay without a time does not pick up.")
        for record in failed:
            del record["coordinated"]
        return _table("The pairs that fail, the worst first", failed, notes)
    if len(found.adaptations) == 1:
        return _table("The relays to change", records.changes_by_outage(found, identify), [])
    if found.adaptations:
        outages = sorted(
            records.outage_summaries(found),
            key=lambda row: (row["coordinated"] == "yes", -row["changes"]),
        )
        return _table(
            "The outages that change the most relays",
            outages[:few],
            _about_the_rest(few, len(outages)),
        )
    return _table("Settings", records.setting_records(found, identify), [])


def blind_primaries_table(found: Findings, few: int) -> Table:
    blind = islice(records.blind_primary_records(found, found.relays.names.__getitem__), few)
    count = found.state_check.blind_count if found.state_check else 0
    return _table(
        "Blind primaries, with a pickup that would do", blind, _about_the_rest(few, count)
    )


def _about_the_rest(shown: int, count: int) -> list[str]:
    return (
        [f"The first {shown:,} of {count:,} rows. --out FILE or --json lists the rest."]
        if count > shown
        else []
    )


def _table(title: str, listed: Iterable[Fields], notes: list[str]) -> Table:
    rows = records.as_rows(listed)
    keys = [key for key in column_names(rows) if key != "lowest_plug"]
    cells = [[_text(key, row.get(key)) for key in keys] for row in rows]
    text_columns = [at for at, key in enumerate(keys) if key in _TEXT_KEYS]
    return plain_table(title, [_HEADINGS.get(key, key) for key in keys], cells, notes, text_columns)


def _text(key: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, _FORMAT_BY_UNIT.get(key.rpartition("_")[2], "g"))
    return "" if value is None else str(value)
