"""Checks of what a Python caller passes. Each gives the value in one form, or an ``InputError``."""

import inspect
import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeGuard

from bpsbench.errors import InputError

FilePath = str | os.PathLike[str]

_LONGEST_SHOWN = 60


def wrong_argument(name: str, value: object, expected: str) -> InputError:
    """For example: ``seed is 'x'. Give a whole number of 0 or more.``"""
    return InputError(f"{name} is {shown(value)}", f"Give {expected}.")


def shown(value: object) -> str:
    """A value as a message quotes it: by its type alone, if it is long."""
    text = repr(value)
    if isinstance(value, str) or (len(text) <= _LONGEST_SHOWN and text.isprintable()):
        return text
    return f"of type {type(value).__name__}"


def is_given(optional_function: object) -> bool:
    """False stands for none too, as in ``progress=verbose and print``."""
    return optional_function is not None and optional_function is not False


def is_path(value: object) -> TypeGuard[FilePath]:
    return isinstance(value, str | os.PathLike)


def as_path(name: str, value: object, expected: str = "a path") -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise wrong_argument(name, value, expected)
    return Path(text)


def as_list(value: Any, is_single: Callable[[object], bool] = is_path) -> list[Any]:
    """The items of an argument that takes none, one or several. The caller checks each."""
    if value is None:
        return []
    if is_single(value):
        return [value]
    try:
        items = iter(value)
    except TypeError:
        return [value]
    return list(items)


def as_whole_number(name: str, value: object, least: int) -> int:
    """NumPy's integers count too, as they are what a loop over an array or a column gives."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise wrong_argument(name, value, f"a whole number of {least} or more")
    return int(value)


def as_number(name: str, value: object, expected: str = "a number") -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise wrong_argument(name, value, expected)
    return int(value) if isinstance(value, Integral) else float(value)


def as_seconds(name: str, value: object, *, may_be_infinite: bool = False) -> float:
    expected = "a number of seconds above 0"
    seconds = as_number(name, value, expected)
    if not seconds > 0 or (seconds == math.inf and not may_be_infinite):
        raise wrong_argument(name, value, expected)
    return seconds


def as_flag(name: str, value: object) -> bool:
    try:
        return bool(value)
    except (TypeError, ValueError):  # an array or a table is neither true nor false
        raise wrong_argument(name, value, "True or False") from None


def check_takes_one_argument(name: str, function: Any, expected: str) -> None:
    """It may take more. The few built-in functions that have no signature are let through."""
    try:
        inspect.signature(function).bind_partial("one argument")
    except TypeError:
        raise wrong_argument(name, function, expected) from None
    except ValueError:
        return


def signature_with_keywords(
    function: Callable[..., object], annotations: Mapping[str, object]
) -> inspect.Signature:
    """The function's signature, with these keywords in place of its ``**`` parameter.

    Each defaults to None. One that the function already names stays as it is.
    """
    signature = inspect.signature(function)
    own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
        if name not in signature.parameters
    ]
    return signature.replace(parameters=own + added)
