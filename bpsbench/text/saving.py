"""Saving under a name that the user chose, without losing what was there.

Each saved file has a checksum, its *seal*, in a comment near its end. The seal is a digest of all
that comes before it, and of the length of the closing syntax that follows. A file whose seal
matches is our own unedited output, and is simply replaced. Any other file is backed up first.
"""

import filecmp
import hashlib
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from bpsbench.text.notices import log_warning
from bpsbench.text.writing import check_replaceable, encoded, write_in_pieces

Closing = Callable[[bytes], bytes]
"""Given the seal, the last bytes of a file: that seal, and then the closing syntax."""

_PREFIX = b"bpsbench1-"  # 1 is the version of the seal's format
_DIGITS = 32
SEAL_BYTES = len(_PREFIX) + _DIGITS
_SEAL = re.compile(rb"%s[0-9a-f]{%d}" % (_PREFIX, _DIGITS))
_TAIL_BYTES = 200
_BLOCK_BYTES = 2**20


def save(path: Path, body: Iterable[bytes], closing: Closing) -> None:
    def keep_a_copy(draft: Path) -> None:
        has_content = path.stat().st_size > 0
        if has_content and not is_sealed(path) and not filecmp.cmp(path, draft, shallow=False):
            copy = _copy(path)
            log_warning(f"{path} is not bpsbench's unedited output, so a copy is kept as {copy}")

    check_replaceable(path)  # so that no copy is made for nothing
    write_in_pieces(path, _sealed(body, closing), keep_a_copy)


def save_json(path: Path, pieces: Iterable[str]) -> None:
    """The pieces are an object without its closing brace. The seal is the value of its last key."""
    body = map(encoded, chain(pieces, [',\n "checksum": "']))
    save(path, body, lambda seal: seal + b'"\n}\n')


def save_csv(path: Path, pieces: Iterable[str], has_rows: bool) -> None:
    """The pieces leave their last line open. The seal is the last cell of the last row."""
    save(path, map(encoded, pieces), lambda seal: seal + b"\n" if has_rows else b"\n")


def save_workbook(path: Path, content: bytes) -> None:
    """A workbook is a ZIP file. That ends with the length of its comment, and then the comment."""
    save(path, [content[:-2] + SEAL_BYTES.to_bytes(2, "little")], lambda seal: seal)


def _sealed(body: Iterable[bytes], closing: Closing) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for piece in body:
        digest.update(piece)
        yield piece
    yield closing(_seal(digest, closing_bytes=len(closing(bytes(SEAL_BYTES)))))


def _seal(digest_of_body: "hashlib._Hash", closing_bytes: int) -> bytes:
    digest_of_body.update(b"%d" % closing_bytes)
    return _PREFIX + digest_of_body.hexdigest()[:_DIGITS].encode()


def is_sealed(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        tail_start = file.seek(max(0, size - _TAIL_BYTES))
        if not (found := _SEAL.search(file.read())):
            return False
        body_bytes = tail_start + found.start()
        digest = hashlib.sha256()
        for start in range(file.seek(0), body_bytes, _BLOCK_BYTES):
            digest.update(file.read(min(_BLOCK_BYTES, body_bytes - start)))
    return found[0] == _seal(digest, closing_bytes=size - body_bytes)


def _copy(path: Path) -> Path:
    """Copies the file to the first free name beside it, such as settings.backup-1.xlsx."""
    for number in count(1):
        copy = path.with_name(f"{path.stem}.backup-{number}{path.suffix}")
        with suppress(FileExistsError):
            copy.touch(mode=path.stat().st_mode | stat.S_IWUSR, exist_ok=False)
            break
    try:
        shutil.copyfile(path, copy)
        with copy.open("ab") as file:
            os.fsync(file.fileno())
    except BaseException:
        copy.unlink()
        raise
    return copy
