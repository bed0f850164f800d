"""The sentences below a study's tables. Each function returns a list, which may be empty."""

import pandas as pd

from bpsbench.display.tables import FALLBACK_MARK, MINIMUM_MARK, REPAIRED_MARK
from bpsbench.inputs.best_known import new_records
from bpsbench.model.scheme import JUNCTIONS_LACK_RELAYS
from bpsbench.plugins.method_spec import without_parameters
from bpsbench.results.summary import Summary
from bpsbench.text.wording import counted

_MOST_CASES_NAMED = 3


def how_methods_run(runs_as: dict[str, str]) -> list[str]:
    if not runs_as:
        return []
    return [f"How each method runs: {_grouped(runs_as)}."]


def unlike_times(summary: Summary) -> list[str]:
    timed = summary.cpu_s.dropna(how="all").index
    if len({summary.runs_as[method] for method in timed}) < 2:
        return []
    return ["Times of methods that run in different ways compare implementations, not just ideas."]


def start_ups(summary: Summary) -> list[str]:
    if summary.statistics["start_up_s"].isna().all():
        return []
    return [
        "In square brackets is a program's start-up on a trivial grid, which its time includes."
    ]


def fallbacks(fallback_of: dict[str, str]) -> list[str]:
    if not fallback_of:
        return []
    return [
        f"{FALLBACK_MARK} A fallback, in place of the method's own idea: {_grouped(fallback_of)}."
    ]


def about_sizes(summary: Summary) -> list[str]:
    notes = [f"{MINIMUM_MARK} Proven minimum."]
    if summary.has_several_runs:
        figures = "Costs" if summary.has_costs else "Sizes"
        notes.append(f"{figures} are best / median / worst over the seeds and renumberings.")
    gaps = summary.statistics["score"].sub(pd.Series(summary.reference_bounds), level="case")
    if (gaps > 0).any():
        whose = "median's " if summary.has_several_runs else ""
        bound = "the certified bound" if summary.problem == "relays" else "the minimum"
        if summary.has_claimed_bounds:
            bound = "the claimed bound"
        notes.append(f"In brackets is the {whose}gap to {bound}.")
    return [*notes, *_repaired(summary), *_claims(summary), *_records(summary)]


def _repaired(summary: Summary) -> list[str]:
    repaired = [run for run in summary.runs if run.status == "ok" and run.fitted]
    methods = _names([run.method for run in repaired])
    if not methods:
        return []
    # A stored grid does not say why a relay is absent, but the note of each repaired run does.
    had_no_scheme = all(JUNCTIONS_LACK_RELAYS in " ".join(run.notes) for run in repaired)
    ignored = JUNCTIONS_LACK_RELAYS if had_no_scheme else "the scheme"
    return [
        f"{REPAIRED_MARK} The method ignores {ignored}. Its set was verified, and then repaired "
        f"by the framework, outside its time: {', '.join(methods)}."
    ]


def _claims(summary: Summary) -> list[str]:
    """A note for each method that claims a bound above the certified one."""
    claims: dict[str, dict[str, float]] = {}
    for run in summary.runs:
        claimed = run.score_bound or 0
        if run.status == "ok" and claimed > summary.score_bounds[run.case]:
            own = claims.setdefault(run.method, {})
            own[run.case] = max(claimed, own.get(run.case, 0))
    notes = []
    for method, own in claims.items():
        what = "a bound of " + ", ".join(f"{bound:.15g} on {case}" for case, bound in own.items())
        if len(own) > _MOST_CASES_NAMED:
            what = f"higher bounds on {counted(len(own), 'case')}"
        notes.append(f"{method} claims {what}, unchecked.")
    return notes


def _records(summary: Summary) -> list[str]:
    smallest = summary.statistics["best_size"].groupby("case").min().dropna()
    records = {
        case: new_records(summary.best_known[case], int(smallest[case]), summary.bounds[case])
        for case in summary.cases
        if case in smallest.index
    }
    beaten = [case for case in records if records[case]]
    if len(beaten) > _MOST_CASES_NAMED:
        return [f"New records on {counted(len(beaten), 'case')}: see the notes of their runs."]
    return [f"{case}: {sentence}" for case in beaten for sentence in records[case]]


def spread_of_times(summary: Summary) -> list[str]:
    """Sums up the spreads, for a table that has no room for one beside each time."""
    spreads = summary.statistics.loc[summary.statistics["was_repeated"], "spread"].dropna()
    if spreads.empty:
        return ["No call was repeated."]
    return [
        f"Times are medians. Half the interquartile range is typically {spreads.median():.0%} "
        f"of that, and at most {spreads.max():.0%}."
    ]


def limits_reached(summary: Summary) -> list[str]:
    notes = []
    stated = [run.limits.get("timeout_s") for run in summary.runs if run.status == "timeout"]
    if limits_s := sorted({limit for limit in stated if isinstance(limit, int | float)}):
        notes.append(f"timeout: no answer within {' or '.join(f'{one:g}' for one in limits_s)} s.")
    for method in summary.methods:
        stopped = [run for run in summary.runs if run.method == method and run.stopped_by_clock]
        if cases := list(dict.fromkeys(run.case for run in stopped)):
            is_few = len(cases) <= _MOST_CASES_NAMED
            where = ", ".join(cases) if is_few else counted(len(cases), "case")
            notes.append(f"{method} was stopped by its time limit on {where}.")
    return notes


def sources(summary: Summary, reconstructions: list[str], has_published: bool) -> list[str]:
    notes = []
    if rebuilt := [name for name in _names(summary.methods) if name in reconstructions]:
        notes.append(f"Our reconstructions, not their authors' code: {', '.join(rebuilt)}.")
    if has_published:
        notes.append("Published figures are quoted from Matthews et al. (2019), not measured here.")
    return notes


def _grouped(text_of: dict[str, str]) -> str:
    """Groups the methods by their text, as in 'compiled (lu, mst); not stated (mine)'."""
    methods_of: dict[str, list[str]] = {}
    for method, text in text_of.items():
        methods_of.setdefault(text, []).append(method)
    return "; ".join(f"{text} ({', '.join(_names(own))})" for text, own in methods_of.items())


def _names(methods: list[str]) -> list[str]:
    """The distinct names of these methods, without their parameters."""
    return list(dict.fromkeys(map(without_parameters, methods)))
