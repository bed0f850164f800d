"""Spares the first answers after an install the wait for the compiler.

Compiling ``tree-cover`` takes about a minute, while plain Python solves IEEE 118 in a fraction of a
second and gives the same set. So a built-in method that has never been compiled runs as plain
Python on a small grid. This never applies to a study, whose runner compiles first.
"""

import time
from collections import defaultdict
from dataclasses import replace

from bpsbench.answers.calling import Call, Reply, as_method_errors, make_call, prepared
from bpsbench.errors import MethodError
from bpsbench.machine_code import needs_compiling
from bpsbench.model.solution import RawAnswer
from bpsbench.plugins.method import Method
from bpsbench.text.notices import log_progress
from bpsbench.verification.costs import cost_of, is_met

# Above this size, plain Python would often take longer than compiling.
_MOST_LINES = 400

# How long one method may run as plain Python in one process, over all its calls. After that it is
# compiled, which pays off on a grid that is small but hard, and in a loop over many grids.
_ALLOWANCE_S = 5.0

_NOTE = "This ran as plain Python, as the method is not compiled yet. `run` times it compiled."
_spent_s: defaultdict[Method, float] = defaultdict(float)


def call_without_waiting(call: Call) -> Reply:
    """Calls the method, as plain Python if that should be quicker than compiling it."""
    if _needs_compiling(call.method):
        if call.grid.line_count <= _MOST_LINES and (reply := _as_plain_python(call)):
            return reply
        log_progress(f"Compiling {call.method.name}, once after an install. It can take a minute.")
    return make_call(call)


def _needs_compiling(method: Method) -> bool:
    if not method.is_built_in or method in prepared:
        return False
    with as_method_errors(method.name):
        if not (method.prepare and needs_compiling(method.prepare)):
            prepared.add(method)
    return method not in prepared


def _as_plain_python(call: Call) -> Reply | None:
    """Returns None if the time ran out, because compiled code might then find a better set."""
    left_s = _ALLOWANCE_S - _spent_s[call.method]
    if left_s <= 0:
        return None
    # Only a method that takes a time limit can be held to what is left. Others run to their end.
    arguments = dict(call.arguments)
    limit_s = float("inf")
    if declared := call.method.keyword_arguments.get("time_limit"):
        limit_s = min(left_s, float(arguments.get("time_limit") or declared.default))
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
    return reply._replace(notes=(_NOTE,))


def _meets_its_bound(call: Call, answer: RawAnswer) -> bool:
    if answer.cost_lower_bound is None:
        return answer.lower_bound == len(answer.members)
    cost = cost_of(call.grid, answer.members, call.method.problem)
    return is_met(cost or 0, len(answer.members), answer.cost_lower_bound)
