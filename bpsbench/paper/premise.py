"""The paper's premise, put to the test: does a smaller breakpoint set speed up coordination?"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bpsbench.coordination.solvers.sweeps import least_dials
from bpsbench.display.tables import FALLBACK_MARK, Table, plain_table
from bpsbench.inputs.loading import load_case
from bpsbench.measures.setting_updates import SettingUpdates, WithoutSet
from bpsbench.model.arrays import IntArray
from bpsbench.model.fault_study import FaultStudy, Rules, Settings
from bpsbench.paper.claims import DIFFERS, MATCHES, UNCHECKED, Claim
from bpsbench.results.audit import member_index, stored_members
from bpsbench.results.records import Run
from bpsbench.results.results import Results
from bpsbench.results.views import table_notes
from bpsbench.text.wording import counted
from bpsbench.verification.margins import check_margins


class Recipe(NamedTuple):
    """How many primary/backup pairs the paper's recipe drops, and how many then fail."""

    dropped: int
    """A pair is dropped if its backup or its primary is a breakpoint."""
    failing: int


def follow_recipe(study: FaultStudy, settings: Settings, breakpoints: IntArray) -> Recipe:
    """The recipe of section 2: make the breakpoints instantaneous, and drop their pairs.

    The paper gives a breakpoint no pickup of its own, so each keeps the one that it has. The other
    relays get the least dials for the pairs that are left. Then all pairs are checked.
    """
    pairs, rules = study.pairs, Rules()
    is_dropped = np.isin(pairs.backup, breakpoints) | np.isin(pairs.primary, breakpoints)
    tms = least_dials(pairs.only(~is_dropped), settings, rules).tms
    tms[breakpoints] = 0
    fails = check_margins(study, settings.with_dials(tms), rules.cti_s).fails
    return Recipe(int(is_dropped.sum()), int(fails.sum()))


class Trial(NamedTuple):
    """One method's set on one case."""

    run: Run
    size: int
    updates: int
    recipe: Recipe


class CaseTrials(NamedTuple):
    case: str
    without_set: WithoutSet
    trials: list[Trial]
    """Sorted by the set's size, and then by its setting updates."""
    unfinished: list[Run]


def gather_trials(results: Results) -> list[CaseTrials]:
    """The results must be of a study of relays with ``coordinate`` and parallel circuits kept."""
    gathered = []
    for case, without_set in results.without_set.items():
        loaded = load_case(case, parallel="keep")
        measure, index = SettingUpdates(loaded), member_index(loaded.grid, "relays")
        runs = [run for run in results.runs if run.case == case and run.status != "skipped"]
        trials = [
            Trial(
                run,
                run.size or 0,
                run.resettings,
                follow_recipe(measure.study, measure.settings, stored_members(run, index)),
            )
            for run in runs
            if run.resettings is not None
        ]
        trials.sort(key=lambda trial: (trial.size, trial.updates))
        unfinished = [run for run in runs if run.resettings is None]
        gathered.append(CaseTrials(case, without_set, trials, unfinished))
    return gathered


def premise_claims(gathered: list[CaseTrials]) -> Iterator[Claim]:
    for case, without_set, trials, _ in gathered:
        claim = f"{case}, a smallest set needs the least work"
        if not trials:
            yield Claim("Section 3", claim, "yes", "", UNCHECKED, "None of our runs finished.")
            continue
        smallest, best = trials[0], min(trials, key=lambda trial: trial.updates)
        holds = smallest.updates <= min(best.updates, without_set.resettings or 0)
        other = trials[-1] if holds else best
        reason = (
            f"Setting updates: {_figures(smallest)}, {_figures(other)}, "
            f"and {without_set.resettings:,} with no set."
        )
        ours, verdict = ("yes", MATCHES) if holds else ("no", DIFFERS)
        yield Claim("Section 3", claim, "yes", ours, verdict, reason)
    for case, without_set, trials, _ in gathered:
        for trial in trials:
            if trial.run.method == "mst":
                claim = f"{case}, pairs that fail with mst's breakpoints instantaneous"
                dropped = f"{trial.recipe.dropped:,} of {counted(without_set.pairs, 'pair')}"
                reason = f"The recipe drops {dropped}, as no longer to be considered."
                verdict = DIFFERS if trial.recipe.failing else MATCHES
                yield Claim("Section 2", claim, "", str(trial.recipe.failing), verdict, reason)


def _figures(trial: Trial) -> str:
    return f"{trial.updates:,} from {counted(trial.size, 'relay')} ({trial.run.method})"


def premise_tables(gathered: list[CaseTrials]) -> list[Table]:
    return [_summary([one for one in gathered if one.trials]), _each_set(gathered)]


def _summary(gathered: list[CaseTrials]) -> Table:
    rows = []
    for case, without_set, trials, _ in gathered:
        ends = [_of_size(trials, size) for size in (trials[0].size, trials[-1].size)]
        best = min(trials, key=lambda trial: trial.updates)
        fewest = _of_size([best], best.size)
        rows.append([case, f"{without_set.resettings:,}", *ends, fewest, _correlation(trials)])
    header = ["case", "no set", "smallest sets", "largest sets", "fewest", "rank correlation"]
    notes = [
        "In brackets is the size of the set, in relays. Parallel circuits are kept. A setting "
        "update is a change of a dial after the first sweep through the setting order. Every order "
        "ends at the same dials.",
        "The last column is Spearman's, of size and updates over the distinct sets. At 1, a "
        "smaller set would always need fewer.",
    ]
    title = "The premise: setting updates until the relays are coordinated"
    return plain_table(title, header, rows, notes, label="premise")


def _of_size(trials: list[Trial], size: int) -> str:
    """The range of updates for the sets of this size, and then the size: '4 to 9 (16)'."""
    counts = sorted({trial.updates for trial in trials if trial.size == size})
    spread = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    return f"{spread} ({size:,})"


def _correlation(trials: list[Trial]) -> str:
    distinct = {str(one.run.breakpoints): (one.size, one.updates) for one in trials}
    points = pd.DataFrame(distinct.values())
    if points.nunique().min() < 2:
        return ""
    return f"{points[0].rank().corr(points[1].rank()):.2f}"


def _each_set(gathered: list[CaseTrials]) -> Table:
    rows: list[list[object]] = []
    fallbacks = {}
    for case, without_set, trials, unfinished in gathered:
        work = [without_set.sweeps, without_set.resettings]
        rows.append([case, "no set", "", *work, without_set.pairs, 0])
        for run, size, updates, recipe in trials:
            marked = f"{size}{FALLBACK_MARK}" if run.fallback else size
            by_recipe = [without_set.pairs - recipe.dropped, recipe.failing]
            rows.append([case, run.method, marked, run.sweeps, updates, *by_recipe])
            if run.fallback:
                fallbacks[run.method] = run.fallback
        rows += [[case, run.method, run.status, "", "", "", ""] for run in unfinished]
    header = ["case", "method", "relays", "sweeps", "updates", "pairs kept", "uncoordinated"]
    notes = [
        "The last two columns follow section 2: the breakpoints trip at once, and their pairs are "
        "dropped. The other relays get their least dials. Then every pair is checked.",
        "A breakpoint that is a backup then also trips at once for a fault on another line. The "
        "paper gives it no pickup, so it keeps its usual one. With a pickup above those faults, it "
        "would be no backup for them.",
        *table_notes.fallbacks(fallbacks),
    ]
    title = "The premise and section 2's recipe, set by set"
    return plain_table(title, header, rows, notes, text_columns=(0, 1), label="premise-sets")
