"""What ``coordinate`` says about further faults, outages and adaptations."""

from collections.abc import Iterator
from statistics import median

from bpsbench.coordination.findings import Findings
from bpsbench.model.fault_study import FAULTS, INTACT, OPEN_END
from bpsbench.text.wording import counted, first_few
from bpsbench.verification.every_state import MOST_LISTED

_OFFER = "--adaptive lists the relays to change for each outage."


def about_states(found: Findings) -> Iterator[str]:
    states, check = found.states, found.state_check
    if states is None or check is None:
        return
    outages = f"one of {counted(len(states.outages), 'outage')}"
    if len(states.outages) == 1:
        outages = f"the outage of {states.outages[0].name}"
    faults = ", ".join(FAULTS[fault] for fault in states.faults)
    scope = f"Each check is of one pair at one fault ({faults})"
    if not states.outages:
        yield f"{scope}, on the intact grid."
    elif OPEN_END in states.faults:
        yield f"{scope}, on the intact grid or, but for open-end, during {outages}."
    else:
        yield f"{scope}, on the intact grid or during {outages}."
    yield "Where a backup does not pick up, its pair is not checked for that fault."
    if len(states.outages) > 1 and (failing := check.failing_outages - {INTACT}):
        yield f"The settings fail during {len(failing):,} of those outages."
    if check.blind_count:
        yield (
            f"In {counted(check.blind_count, 'further check')}, the primary is blind: only its "
            "backup sees its close-in fault, so the wrong breaker trips. No dial can mend that."
        )
    if max(check.failure_count, check.blind_count) > MOST_LISTED:
        yield f"Beyond the first {MOST_LISTED:,}, not all of those are listed."
    if len(check.unseen):
        yield (
            f"Also left out: {counted(len(check.unseen), 'pair')} in which the backup can trip "
            "first, for a fault that the primary does not see with its default pickup."
        )
    yield from _about_adaptations(found)
    if check.failing_outages - {INTACT} and not found.adaptations:
        yield _OFFER


def _about_adaptations(found: Findings) -> Iterator[str]:
    stuck, change_count = [], {}
    for outage, adaptation in enumerate(found.adaptations):
        if adaptation.stuck_relay is None:
            change_count[outage] = len(adaptation.relays)
        else:
            stuck.append(str(found.outage_name(outage)))
    if stuck:
        yield (
            f"For {counted(len(stuck), 'outage')} ({first_few(stuck, most=4)}), a relay cannot "
            "be set slow enough, so nothing is changed. A higher --tms-max may do."
        )
    counts = list(change_count.values())
    if counts and len(found.adaptations) == 1:
        yield f"For that outage, change {counted(counts[0], 'relay')}."
    elif counts:
        worst = found.outage_name(max(change_count, key=change_count.__getitem__))
        yield (
            f"The {'others' if stuck else 'outages'} need {counted(sum(counts), 'relay change')}: "
            f"a median of {median(counts):g} each, and at most {max(counts):,}, for {worst}."
        )


def about_the_other_way(found: Findings) -> Iterator[str]:
    """For a conflict that an outage has a part in."""
    if found.conflict is not None and (found.conflict.pairs.outage != INTACT).any():
        yield f"Or do without one group of settings for all states: {_OFFER}"
