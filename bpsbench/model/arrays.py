"""The types of array that are used throughout, and how a record keeps them read-only."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
BoolArray = NDArray[np.bool_]


class ReadOnlyArrays:
    """Keeps a dataclass's arrays read-only for good, also after pickling and copying."""

    __slots__ = ()

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray) and (
                value.flags.writeable or not isinstance(value.base, bytes)
            ):
                # An array that views a bytes object cannot be made writable again.
                frozen = np.ndarray(value.shape, value.dtype, value.tobytes())
                object.__setattr__(self, field.name, frozen)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        values = (getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
        return type(self), tuple(values)
