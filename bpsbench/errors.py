"""The errors that users see as one message, without a traceback."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Bad input or usage, with its place, cause and remedy. A command exits with status 2.

    Each argument is also an attribute. A method's ``check_parameters`` raises it to refuse a value.

    Args:
        cause: What is wrong, as a clause without a full stop.
        remedy: What the user can do about it, in whole sentences. Default "".
        file: The file that has the error. Default None.
        line: The line of that file, counted from 1. Default None.

    Example:
        >>> import bpsbench
        >>> try:
        ...     bpsbench.solve("case14", problem="relay")
        ... except bpsbench.InputError as error:
        ...     print(error.cause)
        unknown problem 'relay'
    """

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
    """A method crashed or gave no usable answer. A command exits with status 1.

    Its one argument is the message. After a crash, ``__notes__`` holds the method's own traceback.
    ``run`` does not raise it for a crash, but gives that run the status ``"error"``.

    Example:
        >>> import bpsbench
        >>> try:
        ...     bpsbench.solve("case14", lambda grid: 1 / 0)
        ... except bpsbench.MethodError as error:
        ...     print(error)
        lambda failed: ZeroDivisionError: division by zero
    """


def unknown_name(kind: str, name: str, known: Iterable[str], remedy: str = "") -> InputError:
    """The error for a mistyped name, which suggests the nearest known one."""
    by_folded_name = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded_name, n=1, cutoff=0.5)
    advice = [f"Did you mean {by_folded_name[nearest[0]]!r}?"] if nearest else []
    advice.append(remedy or f"Choose from: {', '.join(sorted(by_folded_name.values()))}.")
    return InputError(f"unknown {kind} {name!r}", " ".join(advice))


def remedy_for(error: OSError) -> str:
    """Windows gives the same error for a file that is open elsewhere as for a forbidden one."""
    if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
        return (
            "If it is open in another program, such as Excel, close it there and try again. "
            "Otherwise check your access to it and to its folder."
        )
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Check the free space."
    return "Check the path."


def unreadable(error: OSError, file: str | PathLike[str] | None = None) -> InputError:
    return InputError(f"cannot read it: {error.strerror}", remedy_for(error), file=file)


@contextmanager
def errors_naming(file: str | PathLike[str]) -> Iterator[None]:
    """Adds the file's name to the errors of readers, which know only line numbers."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, file=file, line=error.line) from None
