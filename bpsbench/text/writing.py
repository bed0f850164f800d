"""Writing a file so that a crash or a full disk leaves the old one as it was."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Windows cannot replace an open file, and a virus scanner opens each new one for a moment.
_WAITS_FOR_OPEN_FILE_S = (0.01, 0.05, 0.2, 0.5)


def write_whole(path: Path, content: str | bytes) -> None:
    write_in_pieces(path, [encoded(content) if isinstance(content, str) else content])


def write_in_pieces(
    path: Path, pieces: Iterable[bytes], before_replacing: Callable[[Path], None] | None = None
) -> None:
    """Writes a draft beside the file, and puts it in the file's place once it is complete."""
    target = path.resolve()
    if path.exists() and not path.is_file():  # a device or a pipe is written, not replaced
        with path.open("wb") as device:
            device.writelines(pieces)
        return
    draft = target.with_name(f".{target.name}.part")
    try:
        with _os_errors_naming(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            _write_and_sync(draft, "wb", pieces)
            if before_replacing and target.exists():
                before_replacing(draft)
            _replace(draft, target)
    finally:
        if draft.exists():
            draft.unlink()


def check_replaceable(*paths: Path | None) -> None:
    """Raises the error that replacing a file would, if another program holds it open.

    It gives each file its own name again, which changes nothing, but which Windows then refuses.
    """
    for path in paths:
        if path and (target := path.resolve()).is_file():
            with _os_errors_naming(path):
                _replace(target, target)


def _replace(source: Path, target: Path) -> None:
    for wait_s in _WAITS_FOR_OPEN_FILE_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    source.replace(target)


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def append_synced(path: Path, data: bytes) -> None:
    with _os_errors_naming(path):
        _write_and_sync(path, "ab", [data])


def _write_and_sync(path: Path, mode: str, pieces: Iterable[bytes]) -> None:
    with path.open(mode) as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _os_errors_naming(path: Path) -> Iterator[None]:
    """Names the user's file in a system error, which would name the draft or no file at all."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
