"""Rows of plain numbers, which are nearly all of a large case: finds, counts and converts them."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bpsbench.inputs.matpower.matlab_tree import PlainRows
from bpsbench.inputs.matpower.matlab_values import Matrix
from bpsbench.model.arrays import FloatArray, IntArray

# Text is worked on in pieces that fit the processor's cache.
_PIECE_CHARACTERS = 1 << 18

_ROW = r"[ \t]*+(?![eE])(?:[-+0-9.eE \t,]++|[Ii]nf|NaN|nan)*+(?:[;\n]|[%#][^\n]*+\n|(?=\]))"
_ONE_ROW = re.compile(_ROW)
_ROWS = re.compile(f"(?:{_ROW})*+")
_COMMENT = re.compile(rb"[%#][^\n]*+")
_CONTINUATION = re.compile(rb"\.\.\.[^\n]*+\n")
_STRAY_COMMA = re.compile(rb"[,;\n][ \t]*+,")
_LETTERS_AS_ZEROS = bytes.maketrans(b"eEIinfNa,;", b"00000000  ")
_SEPARATORS_AS_BLANKS = bytes.maketrans(b",;", b"  ")

_MOST_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_EXACT_DIGITS + 1)])


def end_of_plain_rows(text: str, start: int, stop: int) -> int:
    """Where a piece of whole plain rows ends. It is ``start`` if the first row is not plain."""
    first = _ONE_ROW.match(text, start, stop)
    if not first:
        return start
    more = _ROWS.match(text, first.end(), min(stop, first.end() + _PIECE_CHARACTERS))
    return (more or first).end()


def count_rows(text: str, start: int, stop: int) -> int:
    """How many rows of any kind stand in that part of a matrix. Nothing is converted."""
    row_count = 0
    while start < stop:
        end = _end_of_piece(text, start, stop)
        piece = _CONTINUATION.sub(b"", _without_comments(text[start:end]))
        codes = np.frombuffer(piece.translate(None, b" \t,") + b"\n", np.uint8)
        ends_row = (codes == ord(";")) | (codes == ord("\n"))
        row_count += int(np.count_nonzero(ends_row[1:] & ~ends_row[:-1]))
        start = end
    return row_count


def _end_of_piece(text: str, start: int, stop: int) -> int:
    """The end of a row some way on, so that no row is counted in two pieces."""
    position = start + _PIECE_CHARACTERS
    while 0 <= (line_end := text.find("\n", position, position + _PIECE_CHARACTERS)) < stop:
        line = text[max(start, text.rfind("\n", start, line_end)) : line_end]
        if "..." not in line.partition("%")[0]:
            return line_end + 1
        position = line_end + 1
    # The line is very long, so it holds many rows.
    return text.find(";", position, stop) + 1 or stop


def each_row(rows: PlainRows) -> Iterator[tuple[str, int]]:
    """The text and the line of every row."""
    lines = _without_comments(rows.text).decode().split("\n")
    for line_number, line in enumerate(lines, rows.line):
        yield from ((row.strip(), line_number) for row in line.split(";") if row.strip())


def as_matrix(rows: PlainRows) -> Matrix | None:
    """Converts the rows at once. None if they differ in length, or hold a sum such as ``1-2``."""
    content = b" " + _without_comments(rows.text) + b";"
    if b"," in content and _STRAY_COMMA.search(content):
        return None
    codes = np.frombuffer(content.translate(_SEPARATORS_AS_BLANKS), np.uint8)
    in_number = codes > ord(" ")
    edges = np.flatnonzero(in_number[1:] != in_number[:-1]) + 1
    starts, stops = edges[0::2].copy(), edges[1::2].copy()

    raw_codes = np.frombuffer(content, np.uint8)
    row_ends = np.flatnonzero((raw_codes == ord(";")) | (raw_codes == ord("\n")))
    widths = np.diff(np.searchsorted(starts, row_ends), prepend=0)
    ends_line = raw_codes[row_ends] == ord("\n")
    lines = rows.line + np.cumsum(ends_line) - ends_line
    lines, widths = lines[widths > 0], widths[widths > 0]
    if not len(widths) or (widths != widths[0]).any():
        return None
    try:
        return Matrix(_numbers(content, codes, starts, stops).reshape(len(widths), -1), lines)
    except ValueError:
        return None


def _numbers(
    content: bytes, codes: NDArray[np.uint8], starts: IntArray, stops: IntArray
) -> FloatArray:
    """The value of each ``content[start:stop]``, to the last bit as ``float`` gives it.

    Integers are read several times as fast as decimals, so -12.75 is read as 1275, divided by 100
    and negated. With up to 15 digits, both integers are exact as floats. The division is then the
    only step that rounds, and it rounds correctly. All other spellings are left to ``float``.
    """
    digits = content.translate(_LETTERS_AS_ZEROS, b"+-.")
    integers = np.fromstring(digits, dtype=np.int64, sep=" ")
    if len(integers) != len(starts) or digits.isspace():
        raise ValueError("a sign or a point stands alone")
    points = np.flatnonzero(codes == ord("."))
    with_point = np.searchsorted(stops, points)
    decimals = np.zeros(len(starts), dtype=np.int64)
    decimals[with_point] = stops[with_point] - points - 1
    values: FloatArray = integers / _POWERS_OF_TEN.take(decimals, mode="clip")
    np.negative(values, out=values, where=codes[starts] == ord("-"))

    is_sign = (codes == ord("-")) | (codes == ord("+"))
    is_letter_or_inner_sign = (codes[1:] > ord("9")) | (is_sign[1:] & (codes[:-1] > ord(" ")))
    is_unusual = stops - starts > _MOST_EXACT_DIGITS
    is_unusual[np.searchsorted(stops, np.flatnonzero(is_letter_or_inner_sign) + 1)] = True
    is_unusual[with_point[1:][with_point[1:] == with_point[:-1]]] = True  # it has two points
    spans = zip(starts[is_unusual].tolist(), stops[is_unusual].tolist(), strict=True)
    values[is_unusual] = [float(content[start:stop]) for start, stop in spans]
    return values


def _without_comments(text: str) -> bytes:
    content = text.encode("ascii", "replace")
    return _COMMENT.sub(b"", content) if b"%" in content or b"#" in content else content
