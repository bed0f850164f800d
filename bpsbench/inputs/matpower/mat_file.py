"""The variables of a Level 5 MAT-file (MATLAB's -v6 and -v7).

SciPy's reader trusts the sizes that a file declares, so a damaged file can exhaust memory or crash
the interpreter. This one holds every size against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs.limits import MAX_NESTING, MAX_UNPACKED_BYTES, check_limit
from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix, Unknown

SAVE_AS_V7 = "In MATLAB or Octave, save it with save('-v7', 'case.mat', 'mpc')."

_HEADER_BYTES = 128
# The data types of elements.
_UINT16, _INT32, _UINT32, _MATRIX, _COMPRESSED, _UTF16 = 4, 5, 6, 14, 15, 17
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
# The classes of arrays.
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS = 1, 2, 4
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def read_mat(content: bytes) -> dict[str, MatlabValue]:
    byte_order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(content[124:_HEADER_BYTES])
    if byte_order is None:
        kind = "a version 7.3 (HDF5)" if content.startswith(b"MATLAB 7.3") else "this kind of"
        raise InputError(f"{kind} .mat file cannot be read", SAVE_AS_V7)
    try:
        return dict(_Reader(byte_order).variables(memoryview(content)[_HEADER_BYTES:]))
    except InputError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("the .mat file is damaged or cut short", SAVE_AS_V7) from None


class _Reader:
    def __init__(self, byte_order: str) -> None:
        self.byte_order = byte_order
        self.unpacked_bytes = 0

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each element's data type and bytes. It has an 8-byte tag, and is padded to 8."""
        while data:
            kind, size = struct.unpack_from(self.byte_order + "II", data)
            start, stop = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # a small element has its size, type and data in eight bytes
                kind, size, start, stop = kind & 0xFFFF, kind >> 16, 4, 8
            if start + size > min(stop, len(data)):
                raise ValueError("an element runs past its container")
            yield kind, data[start : start + size]
            data = data[stop:]

    def variables(self, data: memoryview) -> Iterator[tuple[str, MatlabValue]]:
        for kind, body in self.elements(data):
            unpacked = self.elements(self.unpack(body)) if kind == _COMPRESSED else [(kind, body)]
            for inner_kind, inner in unpacked:
                if inner_kind != _MATRIX:
                    raise ValueError("not a variable")
                yield self.array(inner, 0)

    def unpack(self, packed: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        tag = stream.decompress(packed, 8)
        size = struct.unpack(self.byte_order + "II", tag)[1]
        self.unpacked_bytes += size
        check_limit(self.unpacked_bytes, MAX_UNPACKED_BYTES, "bytes when unpacked")
        body = stream.decompress(stream.unconsumed_tail, size + 8)
        if not stream.eof:
            raise ValueError("the checksum was not reached")
        return memoryview(tag + body)

    def numbers(self, kind: int, body: memoryview) -> np.ndarray:
        return np.frombuffer(body, dtype=self.byte_order + _NUMBER_TYPES[kind])

    def array(self, body: memoryview, depth: int) -> tuple[str, MatlabValue]:
        """An array's name and value. Its elements are its flags, shape, name and contents."""
        check_limit(depth, MAX_NESTING, "levels of nesting")
        if not body:
            return "", Matrix.of(np.empty((0, 0)), 0)
        parts = list(self.elements(body))
        flags = int(self.numbers(_UINT32, parts[0][1])[0])
        array_class = flags & 0xFF
        unknown = Unknown("a variable is not a plain matrix of real numbers", 0)
        if array_class > _NUMBER_CLASSES[-1]:  # functions and objects have another layout
            return "", unknown
        shape = self.numbers(_INT32, parts[1][1]).tolist()
        name, rest = bytes(parts[2][1]).decode("latin-1"), parts[3:]
        if len(shape) != 2 or flags & _COMPLEX_FLAG:
            return name, unknown
        if array_class in _NUMBER_CLASSES:
            numbers = self.numbers(*rest[0])
            with np.errstate(invalid="ignore"):
                values = numbers.reshape(shape if math.prod(shape) else (0, 0), order="F")
                return name, Matrix.of(values, 0)
        if array_class == _CHAR_CLASS:
            kind, letters = rest[0]
            wide = "utf-16-le" if self.byte_order == "<" else "utf-16-be"
            encoding = wide if kind in (_UINT16, _UTF16) else "utf-8"
            return name, bytes(letters).decode(encoding, "replace")
        if array_class == _CELL_CLASS:
            items = [self.array(item, depth + 1)[1] for _, item in rest]
            return name, [item if isinstance(item, str) else "" for item in items]
        if array_class == _STRUCT_CLASS and shape == [1, 1]:
            width, names = int(self.numbers(_INT32, rest[0][1])[0]), bytes(rest[1][1])
            starts = range(0, len(names), max(width, 1))
            keys = [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
            fields = [self.array(item, depth + 1)[1] for _, item in rest[2:]]
            return name, dict(zip(keys, fields, strict=True))
        return name, unknown
