"""Explains why no settings exist, by an irreducible infeasible subset of the pairs.

These pairs cannot all be coordinated, but they can if any one of them is dropped.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpsbench.coordination.solvers.plug_sweeps import Choices, LeastByPlug, sweep_with_plugs
from bpsbench.coordination.solvers.sweeps import Sweeps, least_dials
from bpsbench.errors import MethodError
from bpsbench.model.arrays import FloatArray, IntArray
from bpsbench.model.fault_study import MOST_TMS, Pairs, Rules, Settings

HasNoSettings = Callable[[Pairs, Choices], bool]


class Conflict(NamedTuple):
    pairs: Pairs
    """Each comes after the pairs that raise its primary's dial, as far as a loop allows."""
    primary_time_s: FloatArray
    """For each of them, the primary cannot trip sooner."""
    backup_tms: FloatArray
    """For each of them, the backup's dial cannot be lower. Infinite if no dial will do."""
    stuck_relay: int | None
    """The relay that is forced past its limit. None if only the MILP shows the conflict."""
    has_loop: bool
    enough_tms_max: float | None = None
    """With this limit, settings exist for the whole study. None if that is not known."""


def conflict_of_sweeps(pairs: Pairs, settings: Settings, rules: Rules, sweeps: Sweeps) -> Conflict:
    """Searches only the pairs that raised a dial on the way to the stuck relay, as they suffice."""
    assert sweeps.stuck_relay is not None
    raising = pairs.only(sweeps.has_raised)
    suspects = raising.only(_behind(raising, [sweeps.stuck_relay])[0])
    conflict = conflict_among(suspects, Choices.of(settings), rules)
    return conflict._replace(enough_tms_max=highest_dial_without_limit(pairs, settings, rules))


def highest_dial_without_limit(pairs: Pairs, settings: Settings, rules: Rules) -> float | None:
    try:
        sweeps = least_dials(pairs, settings, without_limit(rules))
    except MethodError:  # they did not settle
        return None
    if sweeps.stuck_relay is not None:
        return None
    follows_rules = np.isnan(settings.tms) & np.isnan(settings.tms_max)
    return float(sweeps.tms[follows_rules].max(initial=rules.tms_min))


def without_limit(rules: Rules) -> Rules:
    return replace(rules, tms_max=MOST_TMS, ieee_tms_max=MOST_TMS)


def conflict_among(
    pairs: Pairs, choices: Choices, rules: Rules, has_no_settings: HasNoSettings | None = None
) -> Conflict:
    """Shrinks these infeasible pairs to a conflict. By default, sweeps test each subset."""

    def sweeps_get_stuck(some: Pairs, their_choices: Choices) -> bool:
        return len(sweep_with_plugs(some, their_choices, rules).stuck_relays) > 0

    is_conflict = has_no_settings or sweeps_get_stuck
    # Drop half of the pairs where that leaves a conflict, then a quarter, and so on down to one.
    chunk = len(pairs)
    while chunk > 1:
        chunk, start = (chunk + 1) // 2, 0
        while start < len(pairs):
            rest = pairs.only(np.delete(np.arange(len(pairs)), slice(start, start + chunk)))
            if len(rest) and is_conflict(*_by_themselves(rest, choices)[1:]):
                pairs = rest
            else:
                start += chunk
    relays, own_pairs, own_choices = _by_themselves(pairs, choices)
    return _described(pairs, own_pairs, relays, sweep_with_plugs(own_pairs, own_choices, rules))


def _by_themselves(pairs: Pairs, choices: Choices) -> tuple[IntArray, Pairs, Choices]:
    """The relays of these pairs, and the pairs and choices with just those relays numbered."""
    relays, numbers = np.unique(np.concatenate([pairs.backup, pairs.primary]), return_inverse=True)
    renumbered = replace(pairs, backup=numbers[: len(pairs)], primary=numbers[len(pairs) :])
    return relays, renumbered, choices.only(relays)


def _described(pairs: Pairs, own_pairs: Pairs, relays: IntArray, least: LeastByPlug) -> Conflict:
    stuck = least.stuck_relays[:1].tolist()
    order, has_loop = _behind(own_pairs, [*stuck, *own_pairs.backup.tolist()])
    return Conflict(
        pairs.only(order),
        least.primary_time_s[order],
        least.tms.min(axis=1).round(12)[own_pairs.backup[order]],
        int(relays[stuck[0]]) if stuck else None,
        has_loop,
    )


def _behind(pairs: Pairs, backups: list[int]) -> tuple[IntArray, bool]:
    """The pairs that raise these relays' dials, the farthest first, and whether they loop."""
    pairs_of_backup = defaultdict(list)
    for pair, backup in enumerate(pairs.backup.tolist()):
        pairs_of_backup[backup].append(pair)
    order, has_loop = [], False
    for first in backups:
        # A depth-first search. The path has each relay with the pairs that it has yet to follow.
        path = {first: pairs_of_backup.pop(first, [])}
        while path:
            waiting = path[next(reversed(path))]
            if not waiting:
                path.popitem()
                continue
            primary = int(pairs.primary[waiting[-1]])
            if primary in pairs_of_backup:
                path[primary] = pairs_of_backup.pop(primary)
            else:
                has_loop = has_loop or primary in path
                order.append(waiting.pop())
    return np.array(order, dtype=np.int64), has_loop
