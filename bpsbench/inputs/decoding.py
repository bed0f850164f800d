"""The one place where a file becomes bytes, and text becomes JSON."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bpsbench.errors import InputError, unreadable
from bpsbench.inputs.limits import MAX_FILE_BYTES, MAX_NESTING, check_limit
from bpsbench.text.nesting import nesting_depth

JSON_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
"""The pattern of a JSON string, for counting a large file's rows without parsing it."""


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
        raise unreadable(error) from None
    return content.getvalue()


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
