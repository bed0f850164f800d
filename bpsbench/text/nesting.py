"""How deep a JSON text is nested. A parser would exhaust the stack on a deep one."""

import math
from collections.abc import Iterator

import numpy as np

_PIECE_CHARACTERS = 1 << 18
_ALL_BUT_QUOTES_AND_BRACKETS = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = np.zeros(256, dtype=np.int8)
_DEPTH_CHANGE[list(b"[{")] = 1
_DEPTH_CHANGE[list(b"]}")] = -1


def nesting_depth(text: str, stop_above: float = math.inf) -> int:
    """The greatest depth, or some depth past ``stop_above`` as soon as one is met."""
    depth = deepest = 0
    starts_in_string = False
    for marks in _quotes_and_brackets(text):
        in_string = np.logical_xor.accumulate(marks == ord('"')) ^ starts_in_string
        changes = _DEPTH_CHANGE[marks[~in_string]]
        deepest = max(deepest, depth + int(changes.cumsum(dtype=np.int32).max(initial=0)))
        if deepest > stop_above:
            break
        depth += int(changes.sum())
        starts_in_string = bool(in_string[-1])
    return deepest


def _quotes_and_brackets(text: str) -> Iterator[np.ndarray]:
    """Yields the brackets and unescaped quotes, in pieces, so that a large text is never copied."""
    unfinished_escape = b""
    for start in range(0, len(text), _PIECE_CHARACTERS):
        piece = text[start : start + _PIECE_CHARACTERS].encode("ascii", "replace")
        piece = unfinished_escape + piece
        if b"\\" in piece:
            piece = _without_escaped_quotes(piece)
        unfinished_escape = b"\\" if piece.endswith(b"\\") else b""
        if marks := piece.translate(None, _ALL_BUT_QUOTES_AND_BRACKETS):
            yield np.frombuffer(marks, dtype=np.uint8)


def _without_escaped_quotes(piece: bytes) -> bytes:
    """Blanks each escaped backslash, and then each escaped quote, for which NumPy is quicker."""
    codes = np.frombuffer(bytearray(piece.replace(b"\\\\", b"  ")), dtype=np.uint8)
    is_escaped_quote = (codes[:-1] == ord("\\")) & (codes[1:] == ord('"'))
    codes[1:] *= ~is_escaped_quote
    return codes.tobytes()
