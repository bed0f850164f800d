"""The table of ``run --coordinate``: each method's re-settings and sweeps, and those of no set."""

from dataclasses import replace
from statistics import median

from bpsbench.display.tables import Cell, Table
from bpsbench.model.fault_study import Rules
from bpsbench.results.records import Run, WithoutSet
from bpsbench.results.summary import Summary
from bpsbench.results.views.measure_tables import TwoCells, worth_table
from bpsbench.results.views.table_notes import leaves_parallel_loops


def resetting_tables(every: list[Summary]) -> list[Table]:
    """One table if the relays were coordinated, and else none."""
    return [_table(summary) for summary in every if summary.without_set]


def _table(summary: Summary) -> Table:
    def of_runs(case: str, runs: list[Run]) -> TwoCells:
        return _of_runs(runs, summary.without_set.get(case))

    no_set = {case: _without_set(summary.without_set.get(case)) for case in summary.cases}
    table = worth_table(summary, of_runs, "sweeps", "no set", no_set)
    title = "Coordinating the relays: re-settings, and sweeps"
    return replace(table, title=title, notes=_notes(summary), label="relays-resettings")


def _without_set(record: WithoutSet | None) -> TwoCells:
    if record is None or record.resettings is None or record.sweeps is None:
        return Cell(_why_none(record)), Cell()
    return _figures([record.resettings]), _figures([record.sweeps])


def _why_none(record: WithoutSet | None) -> str:
    if record is None or not record.message:
        return "not counted"
    return "no settings" if record.pairs else "no faults"


def _of_runs(runs: list[Run], without_set: WithoutSet | None) -> TwoCells:
    if not (counted := [run for run in runs if run.resettings is not None]):
        return Cell(_why_none(without_set)), Cell()
    resettings = _figures([run.resettings or 0 for run in counted])
    if len(counted) < len(runs):
        resettings = Cell(f"{resettings.text}, of {len(counted)} in {len(runs)} runs")
    sweeps = median(run.sweeps or 0 for run in counted)
    return resettings, _figures([sweeps])


def _figures(values: list[float] | list[int]) -> Cell:
    """'14' for one run, and '12 / 14 / 20' for several."""
    shown = [min(values), median(values), max(values)] if len(values) > 1 else values
    return Cell(" / ".join(f"{value:.15g}" for value in shown), median(values))


def _notes(summary: Summary) -> list[str]:
    rules = Rules()
    notes = [
        "A sweep goes once through the setting order, and the last changes nothing. A re-setting "
        "is a change of a dial after the first sweep. With no set, relays go by their index.",
        f"Every order ends at the same least dials, which were checked: three-phase faults, a CTI "
        f"of {rules.cti_s:g} s, and dials from {rules.tms_min:g} to {rules.tms_max:g} in steps of "
        f"{rules.tms_step:g}.",
    ]
    if (summary.statistics["run_count"] > 1).any():
        notes.append(
            "Of several runs: the fewest / median / most re-settings, and the median sweeps."
        )
    if leaves_parallel_loops(summary):
        notes.append("Merged parallel circuits are one line, with one relay at each end.")
    records = summary.without_set.items()
    if left_out := [
        f"{record.blind_relays or 0:,} and {record.left_out_pairs or 0:,} on {case}"
        for case, record in records
        if record.blind_relays or record.left_out_pairs
    ]:
        notes.append(f"Blind relays and pairs left out, and not checked: {'; '.join(left_out)}.")
    return notes + [f"{case}: {record.message}." for case, record in records if record.message]
