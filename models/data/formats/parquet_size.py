"""Adds up what a Parquet column's pages unpack to. Its footer says so too, but may lie."""

_STOP, _TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _STRUCT = 0, 1, 2, 3, 7, 8, 12
_INTEGERS, _UNPACKED, _PACKED, _DEEPEST = (4, 5, 6), 2, 3, 4


class _PageHeaders:
    """Thrift's compact protocol, as far as page headers use it."""

    def __init__(self, content: bytes, at: int) -> None:
        self._content, self.at = content, at

    def _varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte, self.at = self._content[self.at], self.at + 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError("A number does not end.")

    def _integer(self) -> int:
        number = self._varint()
        return (number >> 1) ^ -(number & 1)

    def struct(self, depth: int = 0) -> dict[int, int]:
        """Its integers, by field."""
        found, field = dict[int, int](), 0
        while True:
            (step, kind), self.at = divmod(self._content[self.at], 16), self.at + 1
            if kind == _STOP:
                return found
            field = field + step if step else self._integer()
            if kind in _INTEGERS:
                found[field] = self._integer()
            elif kind in (_BYTE, _DOUBLE, _BINARY):
                length = self._varint() if kind == _BINARY else 1 if kind == _BYTE else 8
                self.at += length
            elif kind == _STRUCT and depth < _DEEPEST:
                self.struct(depth + 1)
            elif kind not in (_TRUE, _FALSE):
                raise ValueError("No page header has this.")


def unpacked_size(content: bytes, start: int, length: int) -> int:
    headers, size = _PageHeaders(content, start), 0
    while headers.at < start + length:
        began, header = headers.at, headers.struct()
        if min(start, header[_UNPACKED], header[_PACKED]) < 0:
            raise ValueError("A size is negative.")
        size += header[_UNPACKED] + headers.at - began
        headers.at += header[_PACKED]
    return size
