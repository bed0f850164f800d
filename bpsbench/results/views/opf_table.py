"""The table of ``run --opf``: whether each method's set runs, and how it compares with no set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from bpsbench.display.tables import Cell, Table
from bpsbench.results.records import Meshed, Run
from bpsbench.results.summary import Summary
from bpsbench.results.views.measure_tables import TwoCells, worth_table
from bpsbench.text.wording import counted, three_figures

_MOST_FAILURES_EXPLAINED = 6


def opf_tables(every: list[Summary], csv_file: str = "tables.csv") -> list[Table]:
    """One table if the sets of lines were put to the OPF, and else none."""
    return [_table(summary, csv_file) for summary in every if summary.meshed]


def _table(summary: Summary, csv_file: str) -> Table:
    def of_runs(case: str, runs: list[Run]) -> TwoCells:
        return _of_runs(runs, summary.meshed.get(case))

    meshed = {case: _of_meshed(summary.meshed.get(case)) for case in summary.cases}
    table = worth_table(summary, of_runs, "loss MW", "meshed", meshed)
    title = "Running the grid with the lines open: cost per hour, and losses"
    notes = [*_notes(summary), *_what_binds(summary, csv_file)]
    return replace(table, title=title, notes=notes, label="lines-opf")


def _of_meshed(meshed: Meshed | None) -> TwoCells:
    if meshed is None:
        return Cell("not tried"), Cell()
    if meshed.opf_outcome != "runs":
        return Cell(meshed.opf_outcome or "no data"), Cell()
    return _figures([meshed], None)


def _of_runs(runs: list[Run], meshed: Meshed | None) -> TwoCells:
    untried = "no data" if meshed and not meshed.opf_outcome else "not tried"
    outcomes = Counter(
        (run.opf_outcome or untried) if run.status == "ok" else run.status for run in runs
    )
    if len(outcomes) > 1:
        counts = [f"{count} {outcome}" for outcome, count in outcomes.items() if outcome != "runs"]
        running = [f"runs in {outcomes['runs']} of {len(runs)}"] if "runs" in outcomes else []
        return Cell(", ".join([*running, *counts])), Cell()
    (outcome,) = outcomes
    if outcome != "runs":
        return Cell(outcome), Cell()
    return _figures(runs, meshed.cost_per_hour if meshed else None)


def _figures(points: Sequence[Run | Meshed], meshed_per_hour: float | None) -> TwoCells:
    """'606.27 (+5.1%)' and '2.94', as medians. Without costs, the losses decide which is best."""
    losses_mw = round(median(point.losses_mw or 0 for point in points), 6)
    losses = Cell(three_figures(losses_mw), losses_mw)
    if points[0].cost_per_hour is None:
        return Cell("runs", losses_mw), losses
    per_hour = round(median(point.cost_per_hour or 0 for point in points), 2)
    text = f"{per_hour:.2f}"
    if meshed_per_hour and meshed_per_hour > 0:
        text += f" ({per_hour / meshed_per_hour - 1:+z.1%})"
    return Cell(text, per_hour), losses


def _notes(summary: Summary) -> list[str]:
    notes = [
        "A figure means that the grid runs: every AC balance and limit was checked, but for any "
        "that a note here names. In brackets is the cost beside the meshed grid's. 'impossible' is "
        "proven of that one set, and 'not found' is no proof."
    ]
    if (summary.statistics["run_count"] > 1).any():
        notes.append("Of several runs that all run: the medians.")
    cases_with: dict[str, list[str]] = {}
    for case, meshed in summary.meshed.items():
        sentences = list(meshed.notes)
        if meshed.opf_message:
            start = "The meshed grid fails too" if meshed.opf_outcome else "Not tried"
            sentences.append(f"{start}: {meshed.opf_message}.")
        if meshed.why_no_set_runs:
            sentences.append(f"No minimum set can run: {meshed.why_no_set_runs}.")
        for sentence in sentences:
            cases_with.setdefault(sentence, []).append(case)
    return notes + [f"{', '.join(cases)}: {sentence}" for sentence, cases in cases_with.items()]


def _what_binds(summary: Summary, csv_file: str) -> list[str]:
    """For each method and case, from the first run that fails."""
    first: dict[tuple[str, str], str] = {}
    for run in summary.runs:
        if run.opf_message:
            first.setdefault((run.case, run.method), run.opf_message)
    methods_with: dict[tuple[str, str], list[str]] = {}
    for (case, method), message in first.items():
        methods_with.setdefault((case, message), []).append(method)
    if len(methods_with) > _MOST_FAILURES_EXPLAINED:
        return [f"{csv_file} says what binds in each of {counted(len(first), 'failure')}."]
    return [f"{case}, {', '.join(own)}: {why}." for (case, why), own in methods_with.items()]
