"""The variables of a Level 5 MAT-file (MATLAB's -v6 and -v7).

SciPy's reader trusts the sizes that a file declares, so a damaged file can exhaust memory or crash
the interpreter. This one checks every size against the bytes that are there. It goes through
the file twice: first for the sizes alone, so that nothing is converted in a file past a limit.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.matpower.matlab_values import MatlabValue, Matrix, Unknown
from bpsbench.inputs.matpower.matrix_limits import check_rows

SAVE_AS_V7 = "In MATLAB or Octave, save it with save('-v7', 'case.mat', 'mpc')."

_HEADER_BYTES = 128
# The data types of elements.
_UINT16, _MATRIX, _COMPRESSED, _UTF16 = 4, 14, 15, 17
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
# The classes of arrays.
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS = 1, 2, 4
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800

_TAG_BYTES = 8
_BYTES_PER_VALUE = 8
_LONGEST_HEADING_BYTES = 1 << 20
_NUMBERS_PER_PIECE = 1 << 17
_NOT_NUMBERS = Unknown("a variable is not a plain matrix of real numbers", 0)

# Deflate packs at most about 1,000 to 1, so no piece unpacks to more than 17 MB.
_PACKED_PIECE_BYTES = 1 << 14


def read_mat(content: bytes) -> dict[str, MatlabValue]:
    byte_order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(content[124:_HEADER_BYTES])
    if byte_order is None:
        kind = "a version 7.3 (HDF5)" if content.startswith(b"MATLAB 7.3") else "this kind of"
        raise InputError(f"{kind} .mat file cannot be read", SAVE_AS_V7)
    body = memoryview(content)[_HEADER_BYTES:]
    try:
        declared_bytes = sum(size for _, size in _variables(body, byte_order))
        limits.check_limit(declared_bytes, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        _Reader(byte_order, converts=False).variables(body)
        return _Reader(byte_order, converts=True).variables(body)
    except InputError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("the .mat file is damaged or cut short", SAVE_AS_V7) from None


def _variables(body: memoryview, byte_order: str) -> Iterator[tuple["_ByteStream", int]]:
    """For each variable: its bytes from just after its tag, and how many it says there are."""
    while body:
        kind, size = struct.unpack_from(byte_order + "II", body)
        is_compressed, stop = kind == _COMPRESSED, _TAG_BYTES + size
        if stop > len(body):
            raise ValueError("a variable runs past the end of the file")
        stream = _ByteStream(body[_TAG_BYTES if is_compressed else 0 : stop], is_compressed)
        body = body[stop if is_compressed else stop + -size % 8 :]
        kind, size = struct.unpack(byte_order + "II", stream.read(_TAG_BYTES))
        if kind != _MATRIX:
            raise ValueError("not a variable")
        yield stream, size


class _Reader:
    def __init__(self, byte_order: str, converts: bool) -> None:
        self.byte_order = byte_order
        self.converts = converts
        self.converted_bytes = 0
        """A file may hold a number in one byte, so its own size does not bound this."""
        self.stream = _ByteStream(memoryview(b""), is_compressed=False)

    def variables(self, body: memoryview) -> dict[str, MatlabValue]:
        variables = {}
        for stream, size in _variables(body, self.byte_order):
            self.stream = stream
            name, value = self.array(size, "", 0)
            variables[name] = value
            self.stream.finish()
        return variables

    def tag(self, end: int) -> tuple[int, int]:
        """An element's data type and size. A small one has both in 4 bytes instead of 8."""
        (kind,) = struct.unpack(self.byte_order + "I", self.stream.read(4))
        if kind >> 16:
            kind, size = kind & 0xFFFF, kind >> 16
        else:
            (size,) = struct.unpack(self.byte_order + "I", self.stream.read(4))
        if self.stream.position + size > end:
            raise ValueError("an element runs past its container")
        return kind, size

    def skip_padding(self, end: int) -> None:
        position = self.stream.position
        self.stream.skip_to(min(end, position + -position % 8))

    def heading(self, end: int) -> bytes:
        """One of the short elements that come before an array's contents."""
        size = self.tag(end)[1]
        if size > _LONGEST_HEADING_BYTES:
            raise ValueError("a name or shape is too long")
        content = bytes(self.stream.read(size))
        self.skip_padding(end)
        return content

    def integers(self, end: int) -> tuple[int, ...]:
        content = self.heading(end)
        return struct.unpack(f"{self.byte_order}{len(content) // 4}I", content)

    def inner_array(self, end: int, field: str, depth: int) -> MatlabValue:
        value = self.array(self.tag(end)[1], field, depth + 1)[1]
        self.skip_padding(end)
        return value

    def array(self, size: int, field: str, depth: int) -> tuple[str, MatlabValue]:
        """An array's name and value. Its elements are its flags, shape, name and contents."""
        limits.check_limit(depth, limits.MAX_NESTING, "levels of nesting")
        if not size:
            return field, Matrix.of(np.empty((0, 0)), 0)
        end = self.stream.position + size
        flags = self.integers(end)[0]
        name = field
        value: MatlabValue = _NOT_NUMBERS
        if flags & 0xFF <= _NUMBER_CLASSES[-1]:  # functions and objects have another layout
            shape = self.integers(end)
            name = self.heading(end).decode("latin-1") or field
            if len(shape) == 2 and not flags & _COMPLEX_FLAG:
                value = self.contents(flags & 0xFF, name, (shape[0], shape[1]), end, depth)
        self.stream.skip_to(end)
        return name, value

    def contents(
        self, array_class: int, name: str, shape: tuple[int, int], end: int, depth: int
    ) -> MatlabValue:
        if array_class == _STRUCT_CLASS and shape == (1, 1):
            return self.fields(end, depth)
        if array_class not in (_CELL_CLASS, _CHAR_CLASS, *_NUMBER_CLASSES):
            return _NOT_NUMBERS
        value_count = math.prod(shape)
        if array_class == _CELL_CLASS:
            check_rows(name, value_count)
        elif name in ("bus", "branch") and value_count:
            check_rows(name, shape[0])
        bytes_per_value = 1 if array_class == _CHAR_CLASS else _BYTES_PER_VALUE
        self.converted_bytes += value_count * bytes_per_value
        limits.check_limit(self.converted_bytes, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        if not self.converts:
            return _NOT_NUMBERS
        if array_class == _CELL_CLASS:
            items = (self.inner_array(end, "", depth) for _ in range(value_count))
            return [item if isinstance(item, str) else "" for item in items]
        if array_class == _CHAR_CLASS:
            return self.text(shape[0], end) if value_count else ""
        return self.matrix(shape, end) if value_count else Matrix.of(np.empty((0, 0)), 0)

    def fields(self, end: int, depth: int) -> dict[str, MatlabValue]:
        width, names = self.integers(end)[0], self.heading(end)
        starts = range(0, len(names), max(width, 1))
        keys = [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
        return {key: self.inner_array(end, key, depth) for key in keys}

    def text(self, row_count: int, end: int) -> str | list[str]:
        """Several rows are a list of names. Like numbers, letters are stored column by column."""
        kind, size = self.tag(end)
        wide = "utf-16-le" if self.byte_order == "<" else "utf-16-be"
        letters = str(
            self.stream.read(size), wide if kind in (_UINT16, _UTF16) else "utf-8", "replace"
        )
        if row_count == 1 or row_count > min(len(letters), limits.MAX_BUSES):
            return letters
        return [letters[row::row_count].rstrip("\0") for row in range(row_count)]

    def matrix(self, shape: tuple[int, int], end: int) -> Matrix:
        kind, size = self.tag(end)
        stored_type = np.dtype(self.byte_order + _NUMBER_TYPES[kind])
        if size != math.prod(shape) * stored_type.itemsize:
            raise ValueError("the numbers do not fill the shape")
        values = np.empty(math.prod(shape))
        for start in range(0, len(values), _NUMBERS_PER_PIECE):
            piece = values[start : start + _NUMBERS_PER_PIECE]
            stored = self.stream.read(len(piece) * stored_type.itemsize)
            with np.errstate(invalid="ignore"):
                piece[:] = np.frombuffer(stored, dtype=stored_type)
        return Matrix(values.reshape(shape, order="F"), np.zeros(shape[0], dtype=np.int64))


class _ByteStream:
    """One variable's bytes, unpacked piece by piece as they are asked for.

    It raises ValueError where the bytes run out, and zlib.error where they are damaged.
    """

    def __init__(self, content: memoryview, is_compressed: bool) -> None:
        self.position = 0
        self._pieces = _unpacked_pieces(content) if is_compressed else iter([content])
        self._piece = memoryview(b"")

    def read(self, byte_count: int) -> bytes | memoryview:
        if byte_count <= len(self._piece):
            return self._take(byte_count)
        return b"".join(self._parts(byte_count))

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("an element runs past its container")
        for _ in self._parts(position - self.position):
            pass

    def finish(self) -> None:
        """Reaches the checksum, which only padding may precede."""
        left_bytes = len(self._piece)
        for piece in self._pieces:
            left_bytes += len(piece)
            if left_bytes > 8:
                raise ValueError("the variable is longer than it says")

    def _parts(self, byte_count: int) -> Iterator[memoryview]:
        stop = self.position + byte_count
        while self.position < stop:
            if not self._piece:
                if (piece := next(self._pieces, None)) is None:
                    raise ValueError("the variable is shorter than it says")
                self._piece = piece
            yield self._take(min(stop - self.position, len(self._piece)))

    def _take(self, byte_count: int) -> memoryview:
        part, self._piece = self._piece[:byte_count], self._piece[byte_count:]
        self.position += byte_count
        return part


def _unpacked_pieces(packed: memoryview) -> Iterator[memoryview]:
    inflater = zlib.decompressobj()
    for start in range(0, len(packed), _PACKED_PIECE_BYTES):
        yield memoryview(inflater.decompress(packed[start : start + _PACKED_PIECE_BYTES]))
        if inflater.eof:
            return
    raise ValueError("the checksum was not reached")
