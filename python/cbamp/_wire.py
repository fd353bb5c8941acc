"""As much of the protocol buffer encoding as prior.proto needs, so that no protobuf release has to match."""

import struct
from typing import Union

VARINT, FIXED64, BYTES, FIXED32 = 0, 1, 2, 5

Buffer = Union[bytes, memoryview]
Value = Union[int, float, str, Buffer]


def encode(*fields: tuple[int, Value]) -> bytes:
    """Writes (number, value) pairs: an int or bool as a varint, a float as a double, and the rest as bytes."""
    parts: list[Buffer] = []
    for number, value in fields:
        if isinstance(value, int):
            parts += _varint(number << 3 | VARINT), _varint(value)
        elif isinstance(value, float):
            parts += _varint(number << 3 | FIXED64), struct.pack("<d", value)
        else:
            data = value.encode(errors="replace") if isinstance(value, str) else value
            parts += _varint(number << 3 | BYTES), _varint(len(data)), data
    return b"".join(parts)


def _varint(value: int) -> bytes:
    out = bytearray()
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def _read_varint(data: memoryview, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
    return value | data[at] << shift, at + 1


class Message:
    """A message that has been received. A field that is absent reads as zero or empty."""

    def __init__(self, data: Buffer) -> None:
        self._fields: dict[int, list[Buffer]] = {}
        view, at = memoryview(data), 0
        while at < len(view):
            tag, at = _read_varint(view, at)
            number, kind = tag >> 3, tag & 7
            values = self._fields.setdefault(number, [])
            if kind == VARINT:
                value, at = _read_varint(view, at)
                values.append(value.to_bytes(8, "little"))
                continue
            size, at = _read_varint(view, at) if kind == BYTES else ({FIXED64: 8, FIXED32: 4}[kind], at)
            values.append(view[at:at + size])
            at += size

    def data(self, number: int) -> Buffer:
        return self._fields.get(number, [b""])[-1]

    def joined(self, number: int) -> bytearray:
        """Returns all parts of a vector, of which messages that were joined have several."""
        return bytearray().join(self._fields.get(number, ()))

    def integer(self, number: int) -> int:
        return int.from_bytes(self.data(number), "little")

    def double(self, number: int) -> float:
        return float(struct.unpack("<d", self.data(number) or bytes(8))[0])

    def text(self, number: int) -> str:
        return str(self.data(number), "utf-8")

    def messages(self, number: int) -> list["Message"]:
        return [Message(data) for data in self._fields.get(number, [])]
