"""Takes the measures that a study asks for, on each of its cases and sets."""

from typing import NamedTuple

from bpsbench.measures.measure import AnyMeasure
from bpsbench.model.grid import Grid, grid_hash
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.results import Results
from bpsbench.studies.case_list import StudyCase
from bpsbench.studies.study import Study
from bpsbench.text.wording import Notify


class CaseMeasure(NamedTuple):
    name: str
    grid: Grid
    measure: AnyMeasure


def prepare_measures(study: Study, cases: list[StudyCase], notify: Notify) -> list[CaseMeasure]:
    """Sets up each measure for each case, and gives a notice for any that cannot be measured."""
    prepared = []
    for kind in study.measures:
        own = [CaseMeasure(name, case.grid, kind(case, study.timeout)) for name, case, _ in cases]
        refusals = [one.measure.refusal for one in own if one.measure.refusal]
        if len(refusals) == len(own):
            raise refusals[0]
        for name, _, measure in own:
            if measure.why_not:
                notify(f"{name}: no figures for --{kind.option}, as {measure.why_not}.")
        prepared += own
    return prepared


def take_measures(prepared: list[CaseMeasure], results: Results, notify: Notify) -> None:
    """Measures every valid set. Reused runs count too, as the electrical data may have changed."""
    for name, grid, measure in prepared:
        wanted = (name, grid_hash(grid), measure.problem)
        index = member_index(grid, measure.problem)
        for run in results.runs:
            if (run.case, run.grid_hash, run.problem) != wanted:
                continue
            measure.forget(run)
            if run.status == "ok" and not measure.why_not:
                finding = measure.fill_in(run, stored_members(run, index))
                notify(f"[--{measure.option}] {run.title}: {finding}")
        results.baselines(type(measure))[name] = measure.baseline()
