"""The one place where a file becomes bytes, and bytes become text or JSON."""

import codecs
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_FILE_BYTES, MAX_NESTING, check_limit
from bpsbench.text.nesting import nesting_depth

JSON_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
"""The pattern of a JSON string, for counting a large file's rows without parsing it."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("this is a folder", "Give a file. Only `run` takes a folder.")
    try:
        check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes")
        content = io.BytesIO()  # which, unlike a bytearray, hands over its bytes without a copy
        with path.open("rb") as stream:  # in pieces, because a pipe does not tell its size
            while piece := stream.read(1 << 22):
                check_limit(content.tell() + len(piece), MAX_FILE_BYTES, "bytes")
                content.write(piece)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", "Check the path.") from None
    return content.getvalue()


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text with plain newlines, and a note if its encoding had to be assumed."""
    notes = []
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    encoding = next(marked, None) or _utf16_without_mark(content) or "utf-8"
    start = len(codecs.BOM_UTF8) if content.startswith(codecs.BOM_UTF8) else 0
    body = memoryview(content)[start:]  # a slice of the bytes themselves would copy them
    try:
        text = str(body, encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"the {encoding.upper()} text is damaged or cut short", "Save it again as UTF-8."
            ) from None
        try:
            text = str(body, "cp1252")
        except UnicodeDecodeError:
            text = str(body, "latin-1")
        notes.append("The file is not UTF-8, so it was read as Windows-1252 (Latin-1).")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a\0").lstrip("\ufeff")  # DOS end-of-file marks and padding
    if "\0" in text:
        raise InputError(
            "this is binary data in no format that bpsbench reads",
            "Export the grid as RAW, MATPOWER, pandapower JSON or a branch list.",
            line=text.count("\n", 0, text.index("\0")) + 1,
        )
    return text, notes


def parse_json(text: str) -> Any:
    """Parses JSON, unless it is nested so deeply that the parser would exhaust the stack."""
    check_limit(nesting_depth(text, stop_above=MAX_NESTING), MAX_NESTING, "levels of nesting")
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(
            f"the JSON is damaged or cut short ({getattr(error, 'msg', 'a number is too long')})",
            "Save it again.",
            line=getattr(error, "lineno", None),
        ) from None


def json_records(items: Any, key: str, command: str, needed: Sequence[str] = ()) -> list[Any]:
    """Checks the list of records that ``command`` writes under this key."""
    keys = set(needed)
    if isinstance(items, list) and all(type(one) is dict and one.keys() >= keys for one in items):
        return items
    cause = f'"{key}" is not a list of records' + (f" with {' and '.join(needed)}" if keys else "")
    raise InputError(cause, f"Write the file again with `{command} --out`.")


def _utf16_without_mark(content: bytes) -> str | None:
    """Recognises UTF-16 without a byte order mark: in Latin text every other byte is zero."""
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) <= len(even) / 20:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) <= len(odd) / 20:
        return "utf-16-be"
    return None
