"""The bytes of one variable in a MAT-file, unpacked piece by piece as they are asked for."""

import zlib
from collections.abc import Iterator

# Deflate packs at most about 1,000 to 1, so no piece unpacks to more than 17 MB.
_PACKED_PIECE_BYTES = 1 << 14


class ByteStream:
    """Raises ValueError where the bytes run out, and zlib.error where they are damaged."""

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
