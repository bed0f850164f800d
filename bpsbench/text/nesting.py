"""How deep a JSON text is nested. A parser would exhaust the stack on a deep one."""

import re

import numpy as np

_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def nesting_depth(text: str) -> int:
    outline = _JSON_STRING.sub("", text).encode("ascii", "ignore")
    brackets = np.frombuffer(outline.translate(None, _ALL_BUT_BRACKETS), dtype=np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
