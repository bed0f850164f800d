"""The errors that users see as one message, without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Bad input or usage: where it is, its cause, and a remedy. The exit status is 2."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line
        place = [str(file)] if file is not None else []
        if line is not None:
            place.append(f"line {line}")
        prefix = ", ".join(place) + ": " if place else ""
        super().__init__(f"{prefix}{cause}. {remedy}" if remedy else f"{prefix}{cause}")


class MethodError(RuntimeError):
    """A method crashed or gave no usable answer. The exit status is 1."""


def unknown_name(kind: str, name: str, known: Iterable[str], remedy: str = "") -> InputError:
    """The error for a mistyped name, with the nearest right one."""
    by_folded_name = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded_name, n=1, cutoff=0.5)
    advice = [f"Did you mean {by_folded_name[nearest[0]]!r}?"] if nearest else []
    advice.append(remedy or f"Choose from: {', '.join(sorted(by_folded_name.values()))}.")
    return InputError(f"unknown {kind} {name!r}", " ".join(advice))


@contextmanager
def errors_naming(file: str | PathLike[str]) -> Iterator[None]:
    """Adds the file's name to the errors of readers, which know only line numbers."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, file=file, line=error.line) from None
