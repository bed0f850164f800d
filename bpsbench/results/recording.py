"""Fills in a run from its measurement: summarises the times, and checks the sets and the proof."""

from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from bpsbench.inputs.best_known import best_known, new_records
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, exists
from bpsbench.model.problems import Problem
from bpsbench.model.solution import BoundProof, TimedSet
from bpsbench.repair.judging import judge_call
from bpsbench.results.certificates import store_certificate
from bpsbench.results.records import Run
from bpsbench.runner.task import Measurement, Sample
from bpsbench.text.wording import cost_text
from bpsbench.verification.bounds import certified, certified_by_proof, proof_notes
from bpsbench.verification.verdict import Verdict

# A method that used this share of its time limit is taken to have been stopped by the clock.
_CLOCK_SHARE = 0.9


class RunGrids(NamedTuple):
    """The grid as the user gave it, and as the method saw it. They differ in a shuffled run."""

    given: Grid
    measured: Grid
    old_relay: IntArray | None = None
    """For each relay of a renumbered grid, its index in the given one."""


def fill_in(
    run: Run, measurement: Measurement, grids: RunGrids, folder: Path | None, follows_scheme: bool
) -> list[str]:
    """Completes a planned run, and stores its certificate if there is a folder.

    Returns those of its notes that the user should see at once, such as a failed proof.
    """
    run.status = measurement.status
    run.message = measurement.message
    run.output = measurement.output
    run.traceback = measurement.traceback
    run.machine = measurement.machine["name"]
    notices = []
    if measurement.has_memory_reading:
        run.peak_memory_mb = round(measurement.peak_memory_mb, 2)
    else:
        notices.append("Its memory could not be read, so the limit on that was not held.")
        run.notes += notices
    if run.status != "ok":
        return notices
    _fill_in_times(run, measurement.samples)
    run.first_call_s = _rounded(median(measurement.first_calls_s), digits=5)
    run.new_process_per_repeat = not measurement.is_batched
    run.stopped_by_clock |= measurement.was_stopped
    if measurement.start_up_s is not None:
        run.start_up_s = _rounded(measurement.start_up_s, digits=3)
    calls = measurement.calls
    if grids.old_relay is not None:
        calls = [
            [_numbered_back(one, grids.given, run.problem, grids.old_relay) for one in sets]
            for sets in calls
        ]
    verdict = _fill_in_set(run, calls, grids.given, follows_scheme)
    if not verdict.valid:
        return notices
    verdict = _fill_in_bound(run, verdict, measurement.proof, grids, folder)
    best = best_known(run.grid_hash, run.problem)
    of_bound = [*proof_notes(verdict), *new_records(best, verdict.size, verdict.certified_bound)]
    run.notes += of_bound
    return notices + of_bound


def _fill_in_times(run: Run, samples: list[Sample]) -> None:
    run.cpu_samples_s = [_rounded(sample.cpu_s, digits=5) for sample in samples]
    lower_s, median_s, upper_s = np.percentile(run.cpu_samples_s, [25, 50, 75]).tolist()
    run.cpu_s = median_s
    run.cpu_spread_s = _rounded((upper_s - lower_s) / 2, digits=3)
    run.wall_s = _rounded(median(sample.wall_s for sample in samples), digits=5)
    run.reference_s = _rounded(median(sample.reference_s for sample in samples), digits=3)
    run.calls_per_sample = samples[0].calls
    if time_limit_s := run.limits.get("time_limit_s"):
        run.stopped_by_clock = run.wall_s >= _CLOCK_SHARE * time_limit_s


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _numbered_back(timed: TimedSet, grid: Grid, problem: Problem, old_relay: IntArray) -> TimedSet:
    """Restores the given grid's indices. An unknown index is left for the verifier to refuse."""
    old_member = old_relay if problem == "relays" else old_relay[0::2] // 2
    members = timed.answer.members.copy()
    is_known = exists(grid, members, problem)
    members[is_known] = old_member[members[is_known]]
    return timed._replace(answer=timed.answer._replace(members=members))


def _fill_in_set(
    run: Run, calls: list[list[TimedSet]], grid: Grid, follows_scheme: bool
) -> Verdict:
    """Every repeat's sets are verified. The run keeps the first invalid call, or else the first."""
    judged = [judge_call(grid, sets, run.problem, follows_scheme) for sets in calls]
    verdicts = [call.judgement.verdict for call in judged]
    kept = next((at for at, verdict in enumerate(verdicts) if not verdict.valid), 0)
    answer, (members, verdict, run.fitted, notes), trace = judged[kept]
    # The first call meets cold caches, so it may have taken longer than the run's time.
    run.trace = [[min(_rounded(cpu_s, digits=5), run.cpu_s or 0), score] for cpu_s, score in trace]
    run.cost, run.cost_lower_bound = verdict.cost, verdict.cost_lower_bound
    run.size, run.lower_bound, run.optimal = verdict.size, verdict.lower_bound, verdict.optimal
    known_members = members[exists(grid, members, run.problem)]
    run.breakpoints = describe_members(grid, np.sort(known_members), run.problem)
    run.fallback = answer.fallback
    run.notes = [*answer.notes, *notes, *run.notes]
    sizes = [one.size for one in verdicts]
    costs = [one.cost or 0 for one in verdicts]
    if not verdict.valid:
        run.status, run.message = "invalid", verdict.reason
    elif min(costs) < max(costs) and costs != sizes:
        spread = f"from {cost_text(min(costs))} to {cost_text(max(costs))}"
        run.notes.append(f"Its repeats gave costs {spread}.")
    elif min(sizes) < max(sizes):
        run.notes.append(f"Its repeats gave sizes from {min(sizes):,} to {max(sizes):,}.")
    return verdict


def _fill_in_bound(
    run: Run, verdict: Verdict, proof: BoundProof | None, grids: RunGrids, folder: Path | None
) -> Verdict:
    """Checks the proof on the grid that the method saw. Its bound holds for any numbering."""
    verdict = certified(verdict, grids.given)
    without_proof = verdict.certified_bound
    if proof and not verdict.is_proven:
        verdict = certified_by_proof(verdict, grids.measured, proof)
        if folder and verdict.certified_bound > without_proof:
            run.certificate = store_certificate(
                folder, grids.measured, verdict.certified_bound, proof.kernels_json
            )
    run.certified_bound = verdict.certified_bound
    run.cost_lower_bound, run.optimal = verdict.cost_lower_bound, verdict.optimal
    return verdict
