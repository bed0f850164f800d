"""What ``coordinate`` says about its findings."""

import math
from collections.abc import Iterator

import numpy as np

from bpsbench.coordination.findings import Findings
from bpsbench.coordination.output.state_sentences import about_states, about_the_other_way
from bpsbench.coordination.solvers.conflict import Conflict
from bpsbench.model.curves import CURVES, DEFAULT_CURVE
from bpsbench.model.fault_study import MOST_TMS, Rules
from bpsbench.text.wording import counted, first_few
from bpsbench.verification.left_out import backup_trips
from bpsbench.verification.margins import Margins

CAVEAT = (
    "This is a study under one fault type, not settings for service: it knows no earth faults, "
    "fault resistance or load, and checks only the faults and outages that it is asked for."
)


def about_rules(rules: Rules) -> str:
    steps = f"in steps of {rules.tms_step:g}" if rules.tms_step else "continuous"
    sentences = (
        f"A backup trips at least {rules.cti_s:g} s after its primary. Unless they are given, the "
        f"curve is {CURVES[DEFAULT_CURVE].title}, and dials run from {rules.tms_min:g} to "
        f"{rules.tms_max:g}, {steps}."
    )
    if rules.ieee_tms_max != rules.tms_max:
        sentences += f" IEEE and US dials run to {rules.ieee_tms_max:g}."
    if rules.max_multiple:
        sentences += f" Every curve is flat above {rules.max_multiple:g} times its pickup."
    return sentences


def verdict(found: Findings) -> list[str]:
    """The verdict in sentences, of which the first can stand alone."""
    if found.margins is None:
        assert found.conflict is not None
        first, *rest = _about_conflict(found, found.conflict)
        return [
            first,
            *found.warnings,
            *_about_our_pickups(found),
            *rest,
            *about_the_other_way(found),
        ]
    return [
        " ".join([_about_margins(found, found.margins), *_about_the_left_out(found)]),
        *about_states(found),
        *found.warnings,
        *_about_lost_trips(found, found.margins),
        *_about_our_pickups(found),
        *_about_the_sum(found, found.margins),
        *_about_effort(found),
    ]


def _about_margins(found: Findings, margins: Margins) -> str:
    title, check = found.relays.title, found.state_check
    count = len(found.study.pairs) + (check.check_count if check else 0)
    checks, interval = counted(count, "check" if check else "pair"), f"{found.rules.cti_s:g} s"
    if found.failure_count:
        failures = f"{found.failure_count:,} of {checks}"
        return f"{title}: NOT coordinated. The margin of {interval} fails in {failures}."
    if check and check.blind_count:
        holds = f"The margin of {interval} holds in {checks}"
        return f"{title}: NOT coordinated, because of blind primaries. {holds}."
    if not margins.is_coordinated:
        return f"{title}: NOT coordinated."
    if found.has_left_out_every_pair:
        return f"{title}: NOT checked, as every pair is left out. Give lower pickups."
    if not count:
        return f"{title}: no pair takes part, so there is nothing to coordinate."
    how = ", if the settings adapt" if found.adaptations else ""
    return f"{title}: coordinated{how}. The check found a margin of {interval} or more in {checks}."


def _about_the_left_out(found: Findings) -> Iterator[str]:
    study, parts = found.study, []
    if (is_blind := found.relays.exists & ~study.works).any():
        blind = counted(int(is_blind.sum()), "blind relay")
        unfed_count = int((is_blind & (study.near_current == 0)).sum())
        parts.append(f"{blind} ({unfed_count:,} with no source behind)" if unfed_count else blind)
    if len(study.left_out):
        parts.append(counted(len(study.left_out), "pair"))
    if parts:
        yield f"Left out, and not checked: {' and '.join(parts)}."
    has_dial = ~np.isnan(found.settings.tms)
    if tripping_count := int(backup_trips(study, found.settings, has_dial).sum()):
        yield f"In {tripping_count:,} of those pairs, the backup trips in place of a blind primary."


def _about_lost_trips(found: Findings, margins: Margins) -> Iterator[str]:
    names, pairs = found.relays.names, found.study.pairs
    if silent := [names[relay] for relay in np.flatnonzero(np.isinf(margins.near_time_s))]:
        yield f"These relays do not pick up for their own close-in faults: {first_few(silent)}."
    backup_picks_up = np.isfinite(margins.backup_time_s)
    if len(alone := np.setdiff1d(pairs.primary, pairs.primary[backup_picks_up])):
        listed = first_few([names[relay] for relay in alone])
        yield f"These relays are left without a backup that picks up: {listed}."


def _about_our_pickups(found: Findings) -> Iterator[str]:
    works, origins = found.study.works, found.origins
    our_count, count = int((works & ~origins.has_given_pickup).sum()), int(works.sum())
    if our_count == count > 0:
        yield "bpsbench chose the pickups, as none were given."
    elif our_count:
        yield f"bpsbench chose the pickups for {our_count:,} of {count:,} relays, which had none."
    if raised_count := int((works & origins.is_raised_for_load).sum()):
        rated = f"{found.rules.above_rating:g} times the circuit's rated current"
        yield f"It raised {raised_count:,} of them to {rated}."
        left_out = found.study.left_out
        would_pick_up = left_out.backup_current > origins.raised_from[left_out.backup]
        has_lost_a_backup = left_out.primary[would_pick_up & works[left_out.primary]]
        if len(alone := np.setdiff1d(has_lost_a_backup, found.study.pairs.primary)):
            listed = first_few([found.relays.names[relay] for relay in alone])
            yield f"That leaves these relays without a backup that picks up: {listed}."


def _about_the_sum(found: Findings, margins: Margins) -> Iterator[str]:
    if not math.isfinite(margins.total_time_s):
        return
    in_sum = counted(int(np.isfinite(margins.near_time_s).sum()), "relay")
    total = f"The close-in times of {in_sum} add up to {margins.total_time_s:,.6f} s."
    if found.found_by == "user" or not found.is_coordinated:
        yield total
    elif found.lower_bound_s is not None:
        bound = f"The MILP stopped with its bound at {found.lower_bound_s:,.6f} s"
        yield f"{total} {bound}, so that may not be the least."
    elif found.found_by == "MILP":
        yield f"{total} That is the least, by HiGHS's MILP."
    else:
        for_a_grid = "" if found.far_pu is None else " for these pickups"
        yield f"{total} That is the least{for_a_grid}."


def _about_effort(found: Findings) -> Iterator[str]:
    effort = found.effort
    if "method" in effort:
        breakpoints = f"{counted(effort['size'], 'breakpoint')} by {effort['method']}"
        with_set = _work(effort["sweeps"], effort["resettings"])
        without = _work(effort["sweeps_without_set"], effort["resettings_without_set"])
        yield f"From {breakpoints}, that took {with_set}. Without a set it takes {without}."


def _work(sweeps: int, resettings: int) -> str:
    return f"{counted(sweeps, 'sweep')} and {counted(resettings, 'setting update')}"


def _about_conflict(found: Findings, conflict: Conflict) -> Iterator[str]:
    title, pairs = found.relays.title, counted(len(conflict.pairs), "pair")
    if (relay := conflict.stuck_relay) is None:
        yield f"{title}: no settings exist. No choice of plugs coordinates these {pairs} together."
        yield "That is the finding of HiGHS's MILP, and has had no independent check."
        return
    headline = f"{title}: no settings exist."
    name, settings = found.relays.names[relay], found.settings
    shape = f"{pairs} with a loop" if conflict.has_loop else f"A chain of {pairs}"
    force, need = ("force", "need") if conflict.has_loop else ("forces", "needs")
    if np.isinf(conflict.backup_tms[conflict.pairs.backup == relay]).any():
        yield f"{headline} {shape} {need} {name} to be slower than its instantaneous stage."
        yield "Raise that stage's inst_a or inst_s, or shorten --cti."
        return
    limit, remedy = f"the limit of {found.rules.dial_limits(settings)[1][relay]:g}", ""
    if not math.isnan(settings.tms[relay]):
        limit, remedy = f"the {settings.tms[relay]:g} at which it is fixed", "Free that dial"
    elif not math.isnan(settings.tms_max[relay]):
        limit, remedy = f"its own limit of {settings.tms_max[relay]:g}", "Raise its tms_max"
    yield f"{headline} {shape} {force} the dial of {name} past {limit}."
    if conflict.enough_tms_max is not None:
        enough = math.ceil(round(100 * conflict.enough_tms_max, 6)) / 100
        yield f"Settings exist with --tms-max {enough:g}. A shorter --cti may also do."
    elif remedy:
        yield f"{remedy}, change a pickup or a curve among these relays, or shorten --cti."
    else:
        yield (
            f"Raising --tms-max as far as {MOST_TMS:g} found none either. "
            "Change a pickup or a curve, or shorten --cti."
        )
