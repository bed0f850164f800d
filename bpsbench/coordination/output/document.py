"""The findings as ``coordinate --json`` prints them. docs/coordination.md describes each key."""

from dataclasses import asdict

from bpsbench.coordination import findings
from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output.sentences import CAVEAT, verdict
from bpsbench.display.workbook import Fields
from bpsbench.text.spreadsheets import SETTINGS_VERSION, SETTINGS_VERSION_KEY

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
        "assumptions": [CAVEAT, *found.assumptions],
        "notes": list(found.notes),
        "settings": list(findings.setting_records(found, record)),
        "pairs": list(findings.pair_records(found, record)),
        "failed_pairs": list(findings.failed_records(found, record)),
        "conflict": list(findings.conflict_records(found, record)),
        "blind_relays": list(findings.blind_records(found, record)),
        "left_out_pairs": list(findings.left_out_records(found, record)),
        "pickups_below_rating": list(findings.low_pickup_records(found, record)),
    }
