"""The JSON and the files of ``coordinate``. Each can be read as ``--settings`` or ``--scheme``."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from bpsbench.answers.export.files import check_sheet_rows, check_suffix
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output import records
from bpsbench.coordination.output.sentences import CAVEAT, verdict
from bpsbench.display.workbook import Fields, Rows, column_names, workbook_bytes
from bpsbench.model.curves import CURVES
from bpsbench.model.fault_study import CLOSE_IN, FAULTS
from bpsbench.text.saving import save_csv, save_json, save_workbook
from bpsbench.text.spreadsheets import (
    ABOUT_SHEET,
    BLIND_PRIMARIES_SHEET,
    BLIND_SHEET,
    CHANGES_SHEET,
    DERIVED_SHEETS,
    LEFT_OUT_SHEET,
    LEGEND_SHEET,
    LOW_PICKUPS_SHEET,
    MARGINS_SHEET,
    OUTAGES_SHEET,
    SETTINGS_SHEET,
    SETTINGS_VERSION,
    SETTINGS_VERSION_KEY,
    csv_text,
)

_EFFORT_KEYS = ("sweeps", "resettings", "sweeps_without_set", "resettings_without_set")


def figures(found: Findings) -> Fields:
    """The keys that hold one value each."""
    is_own = found.is_coordinated and found.found_by != "user"
    return {
        SETTINGS_VERSION_KEY: SETTINGS_VERSION,
        "case": found.relays.title,
        "feasible": found.is_coordinated,
        "total_time_s": found.total_time_s,
        "optimal": is_own and found.lower_bound_s is None,
        "found_by": found.found_by if found.margins else None,
        **{key: found.effort.get(key) for key in (*_EFFORT_KEYS, "method", "size")},
        **asdict(found.rules),
    }


def document(found: Findings) -> Fields:
    record = found.relays.record
    return figures(found) | {
        "verdict": " ".join(verdict(found)),
        "faults": [
            FAULTS[fault] for fault in (found.states.faults if found.states else [CLOSE_IN])
        ],
        "outages": [outage.name for outage in found.states.outages] if found.states else [],
        "warnings": list(found.warnings),
        "assumptions": [CAVEAT, *found.assumptions],
        "notes": list(found.notes),
        "settings": list(records.setting_records(found, record)),
        "pairs": list(records.pair_records(found, record)),
        "failed_pairs": list(records.failed_records(found, record)),
        "blind_primaries": list(records.blind_primary_records(found, record)),
        **({"adaptations": adaptations(found)} if found.change_limits else {}),
        "conflict": list(records.conflict_records(found, record)),
        "blind_relays": list(records.blind_records(found, record)),
        "left_out_pairs": list(records.left_out_records(found, record)),
        "pickups_below_rating": list(records.low_pickup_records(found, record)),
    }


def adaptations(found: Findings) -> list[Fields]:
    return [
        outage | {"changes": list(records.change_records(found, adaptation, found.relays.record))}
        for outage, adaptation in zip(records.outage_records(found), found.adaptations, strict=True)
    ]


_FORMAT_BY_UNIT = {"a": "#,##0.0", "pu": "0.0000", "s": "0.0000", "tms": "0.00##"}
_LEGEND = {
    SETTINGS_SHEET: "Each relay that takes part. time_s is for its own close-in fault.",
    MARGINS_SHEET: "Each pair, the least margin first, from the independent check.",
    BLIND_SHEET: "These relays cannot see their own close-in faults, and so get no dial.",
    LEFT_OUT_SHEET: "These pairs are not coordinated, and were not checked.",
    LOW_PICKUPS_SHEET: "These relays would trip for a load that their circuit can carry.",
    BLIND_PRIMARIES_SHEET: "During these outages only the backup sees the fault, and so trips.",
    OUTAGES_SHEET: "How many relays each outage changes, and whether the check then passed.",
    CHANGES_SHEET: "By outage: each relay's new settings, beside those for the intact grid.",
    "outage, fault": "The lines that are out, if any, and where the fault is.",
    "from, to, 4->5": "The relay sits at the first bus, and looks toward the second.",
    "stage": "Its place in the setting order. Stage 0 is the breakpoints.",
    "tms": "The time dial, or time multiplier setting. For the curve DT, the delay in seconds.",
    "tms_min, tms_max": "If they were given: the range of this relay's own dial.",
    "lowest_plug": "In a fault study: the lowest plug that was on offer.",
    "inst_a, inst_s": "If it was given: the pickup and the delay of an instantaneous stage.",
    "near, far": "The relay's current for a fault just in front of it, and at its line's far end.",
    "_a, _pu": "Primary amperes at the relay's own bus, or per unit where that has no voltage.",
    "margin_s": "The backup's time less the primary's. Empty if one of them does not pick up.",
    "shortfall_s": "By how much that is below the coordination time interval.",
    "to check an edit": f"Edit the sheet {SETTINGS_SHEET}, and give this file as --settings.",
}


def check_saving(found: Findings, path: Path) -> None:
    check_suffix(path)
    found.relays.refuse_own_file(path)
    study = found.study
    counts = [len(study.pairs), len(study.left_out), len(study.works)]
    if found.margins is not None:
        counts += [len(found.timed.pairs), sum(len(one.relays) for one in found.adaptations)]
    check_sheet_rows(max(counts), path)


def save_findings(found: Findings, path: Path) -> None:
    check_saving(found, path)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        save_workbook(path, workbook_bytes(_sheets(found)))
    elif suffix == ".json":
        save_json(path, [json.dumps(document(found), indent=1).removesuffix("\n}")])
    else:
        save_csv(path, [_csv(found)], has_rows=bool(found.study.works.any()))


def _csv(found: Findings) -> str:
    """The settings alone. The last line is left open for the checksum."""
    table = _rows(records.setting_records(found, found.relays.cells))
    lines = [[*map(row.get, table.columns), SETTINGS_VERSION, None] for row in table.rows]
    text = csv_text([[*table.columns, SETTINGS_VERSION_KEY, "checksum"], *lines])
    byte_order_mark = "" if text.isascii() else "\ufeff"  # which makes Excel read it as UTF-8
    return byte_order_mark + text.removesuffix("\n")


def _sheets(found: Findings) -> dict[str, Rows]:
    cells, name = found.relays.cells, found.relays.names.__getitem__
    settings = _rows(records.setting_records(found, cells))
    if "curve" in settings.columns:
        settings = settings._replace(choices={"curve": [curve.name for curve in CURVES]})
    margins = (
        record | {"coordinated": "yes" if record["coordinated"] else "NO"}
        for record in records.pair_records(found, name, records.by_margin(found))
    )
    sheets = {
        ABOUT_SHEET: _about(found),
        SETTINGS_SHEET: settings,
        MARGINS_SHEET: _rows(margins),
        BLIND_SHEET: _rows(records.blind_records(found, cells)),
        LEFT_OUT_SHEET: _rows(records.left_out_records(found, name)),
    }
    if found.rating_pu is not None:
        sheets[LOW_PICKUPS_SHEET] = _rows(records.low_pickup_records(found, cells))
    if found.states and found.states.outages:
        sheets[BLIND_PRIMARIES_SHEET] = _rows(records.blind_primary_records(found, name))
    if found.adaptations:
        sheets[OUTAGES_SHEET] = _rows(records.outage_summaries(found))
        sheets[CHANGES_SHEET] = _rows(records.changes_by_outage(found, cells))
    terms = [
        {"term": term, "meaning": meaning}
        for term, meaning in _LEGEND.items()
        if term in sheets or term not in DERIVED_SHEETS
    ]
    return sheets | {LEGEND_SHEET: Rows(["term", "meaning"], terms)}


def _rows(listed: Iterable[Fields]) -> Rows:
    rows = records.as_rows(listed)
    if not rows:
        return Rows(["none"], [])
    columns = column_names(rows)
    units = {column: column.rpartition("_")[2] for column in columns}
    formats = {
        column: _FORMAT_BY_UNIT[unit] for column, unit in units.items() if unit in _FORMAT_BY_UNIT
    }
    return Rows(columns, rows, has_filter=True, number_formats=formats)


def _about(found: Findings) -> Rows:
    items = [
        ("caution", CAVEAT),
        *(("verdict", sentence) for sentence in verdict(found)),
        *(("assumed", sentence) for sentence in found.assumptions),
        *(("note", sentence) for sentence in found.notes),
        *((key, str(value)) for key, value in figures(found).items() if value is not None),
    ]
    rows = [{"item": item, "value": value} for item, value in items]
    return Rows(["item", "value"], rows)
