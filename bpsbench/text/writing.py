"""Writing a file so that a crash or a full disk leaves the old one as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    """Writes a draft beside the file, and puts it in the file's place once it is complete."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    target = path.resolve()
    if target.exists() and not target.is_file():  # a device or a pipe is written, not replaced
        path.write_bytes(data)
        return
    draft = target.with_name(f".{target.name}.part")
    try:
        with _failures_blamed_on(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            _write_and_sync(draft, "wb", data)
            draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


def append_synced(path: Path, data: bytes) -> None:
    with _failures_blamed_on(path):
        _write_and_sync(path, "ab", data)


def _write_and_sync(path: Path, mode: str, data: bytes) -> None:
    with path.open(mode) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _failures_blamed_on(path: Path) -> Iterator[None]:
    """Names the user's file in a system error, which would name the draft or no file at all."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
