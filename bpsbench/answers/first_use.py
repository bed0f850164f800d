"""Spares ``solve`` the wait for machine code, where plain Python gives the same set sooner.

Loading a built-in method's machine code takes about a second, and compiling it up to a minute.
Plain Python solves IEEE 57 in a twentieth of a second, and the Polish grid in a few. Nobody knows
in advance how much work is to come. So a method runs as plain Python until that has cost about as
much as the wait would. This never applies to a study, whose runner compiles first.
"""

import math
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from bpsbench.answers.calling import Call, Reply, as_method_errors, make_call, prepared
from bpsbench.errors import MethodError
from bpsbench.machine_code import cache_folder, needs_compiling
from bpsbench.model.solution import RawAnswer
from bpsbench.plugins.method import Method, prepared_only_for
from bpsbench.text.notices import log_progress
from bpsbench.verification.costs import cost_of, is_met

# On a larger grid plain Python is not tried. A method that takes a time limit can be stopped, so
# less is lost by trying it.
_MOST_LINES, _MOST_LINES_IF_STOPPABLE = 400, 5000

# How long a method may run as plain Python, over all its calls: in one process before its machine
# code is loaded, and in all processes together before it is compiled.
_BEFORE_LOADING_S, _BEFORE_COMPILING_S = 1.0, 15.0

_NOTE = "This ran as plain Python, as the method is not compiled yet. `run` times it compiled."
_spent_s: defaultdict[Method, float] = defaultdict(float)


def call_without_waiting(call: Call) -> Reply:
    """Calls the method, as plain Python if that should be quicker than loading or compiling it."""
    method = prepared_only_for(call.method, has_scheme=call.grid.scheme is not None)
    call = replace(call, method=method)
    if method.is_built_in and method not in prepared:
        if reply := _in_place_of_loading(call):
            return reply
        with as_method_errors(method.name):
            is_on_disk = not (method.prepare and needs_compiling(method.prepare))
        if is_on_disk:
            prepared.add(method)
        elif reply := _in_place_of_compiling(call):
            return reply._replace(notes=(_NOTE,))
        else:
            log_progress(f"Compiling {method.name}, once after an install. It can take a minute.")
    return make_call(call)


def _in_place_of_loading(call: Call) -> Reply | None:
    method, grid = call.method, call.grid
    # With a scheme or an AC network, a method divides its time among its steps, so a short limit
    # could change its set. One that is partly plain Python is too slow to gain anything.
    is_simple = grid.scheme is None and grid.ac_network is None and not method.has_plain_python
    if "numba" in sys.modules or not is_simple or grid.line_count > _MOST_LINES:
        return None
    left_s = _BEFORE_LOADING_S - _spent_s[method]
    return _as_plain_python(call, left_s) if left_s > 0 else None


def _in_place_of_compiling(call: Call) -> Reply | None:
    """The time so far is kept on disk, so that a command that is repeated compiles in the end."""
    method, reply = call.method, None
    record = cache_folder(method.function) / f"{method.name}.plain-python-seconds"
    with suppress(OSError, ValueError):
        _spent_s[method] = max(_spent_s[method], float(record.read_bytes()))
    is_stoppable = "time_limit" in method.keyword_arguments
    most_lines = _MOST_LINES_IF_STOPPABLE if is_stoppable else _MOST_LINES
    if call.grid.line_count <= most_lines and _spent_s[method] < _BEFORE_COMPILING_S:
        reply = _as_plain_python(call, _BEFORE_COMPILING_S)
    with suppress(OSError):
        if reply:
            record.write_text(str(_spent_s[method]), encoding="ascii")
        else:  # it is compiled now, and the count starts again after an upgrade
            record.unlink()
    return reply


def _as_plain_python(call: Call, most_s: float) -> Reply | None:
    """Returns None if the time ran out, because compiled code might then find a better set."""
    # Only a method that takes a time limit can be held to one. Others run to their end.
    arguments, limit_s = dict(call.arguments), math.inf
    if declared := call.method.keyword_arguments.get("time_limit"):
        limit_s = min(most_s, float(arguments.get("time_limit") or declared.default))
        arguments["time_limit"] = limit_s
    started_s = time.perf_counter()
    try:
        reply = make_call(replace(call, arguments=arguments, as_plain_python=True))
    except MethodError:  # such as a time-out; any other error shows again in the compiled call
        return None
    finally:
        elapsed_s = time.perf_counter() - started_s
        _spent_s[call.method] += elapsed_s
    if elapsed_s >= limit_s and not _meets_its_bound(call, reply.sets[-1].answer):
        return None
    return reply._replace(as_plain_python=True)


def _meets_its_bound(call: Call, answer: RawAnswer) -> bool:
    if answer.cost_lower_bound is None:
        return answer.lower_bound == len(answer.members)
    cost = cost_of(call.grid, answer.members, call.method.problem)
    return is_met(cost or 0, len(answer.members), answer.cost_lower_bound)
