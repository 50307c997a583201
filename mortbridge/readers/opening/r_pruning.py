"""An R file without its functions, environments and calls, which only R can make sense of.

The layout is that of "R Internals", section 1.8: each object is a word of flags, its contents, and then its
attributes. Nothing is evaluated.
"""

import io
import struct

_SYMBOL, _PAIRLIST, _ENVIRONMENT, _CHARACTERS, _BYTECODE, _POINTER, _WEAK, _RAW = 1, 2, 4, 9, 21, 22, 23, 24
_ALTREP, _REPEAT, _REPEATED, _NULL, _REFERENCE = 238, 244, 243, 254, 255
#: Closures, promises, calls and dots are stored as pairlists are.
_PAIRS = (_PAIRLIST, 3, 5, 6, 17)
_CALLS_IN_BYTECODE = (_PAIRLIST, 6, 239, 240, _REPEAT, _REPEATED)
_CALLS_WITH_ATTRIBUTES = (239, 240)
_CONSTANTS = (241, 242, 250, 251, 252, 253, _NULL)
_NAMESPACES = (247, 248, 249)
_PRIMITIVES = (7, 8)
_S4 = 25
#: The bytes in each element of logical, integer, real, complex and raw vectors.
_WIDTHS = {10: 4, 13: 4, 14: 8, 15: 16, _RAW: 1}
_LISTS = (16, 19, 20)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_NOTHING = struct.pack(">i", _NULL)


def pruned(content: bytes) -> bytes:
    """A binary .rds or .rda file with NULL in place of all but vectors and lists.

    Raises `ValueError` or `struct.error` if the file is damaged or is of another kind.
    """
    start = content.find(b"X\n", 0, 7)
    if start < 0:
        raise ValueError("not in R's binary format")
    stream = _Stream(content)
    stream.take(start + 2)
    version = stream.integer()
    stream.take(8)
    if version == 3:
        stream.take(stream.integer())
    return content[: stream.tell()] + stream.item()


class _Stream(io.BytesIO):
    """Reads one object after another, and returns the bytes that stand for each in the pruned file."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        #: Symbols and environments are written once, and then referred to by their number.
        self.references: list[bytes] = []

    def take(self, size: int) -> bytes:
        taken = self.read(max(size, 0))
        if len(taken) != size:
            raise ValueError("cut short")
        return taken

    def integer(self) -> int:
        return struct.unpack(">i", self.take(4))[0]

    def item(self) -> bytes:
        flags = self.integer()
        # A pairlist ends in another, so a loop follows it where recursion would run too deep.
        links = []
        first = flags & 255
        while flags & 255 in _PAIRS:
            parts = 1 + (flags & (_HAS_ATTRIBUTES | _HAS_TAG)).bit_count()
            links.append(struct.pack(">i", flags) + self.items(parts))
            flags = self.integer()
        last = self.single(flags)
        return _NOTHING if links and first != _PAIRLIST else b"".join([*links, last])

    def items(self, count: int) -> bytes:
        return b"".join(self.item() for _ in range(count))

    def single(self, flags: int) -> bytes:
        kind = flags & 255
        word = struct.pack(">i", flags)
        if kind in _CONSTANTS:
            return _NOTHING
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind == _SYMBOL:
            self.references.append(word + self.item())
            return self.references[-1]
        if kind == _ALTREP:
            return word + self.items(3)
        if kind in (*_WIDTHS, *_LISTS, _CHARACTERS):
            length = self.integer()
            if kind == _CHARACTERS:
                return word + struct.pack(">i", length) + self.take(max(length, 0))
            body = self.items(length) if kind in _LISTS else self.take(length * _WIDTHS[kind])
            attributes = self.item() if flags & _HAS_ATTRIBUTES else b""
            return _NOTHING if kind == _RAW else word + struct.pack(">i", length) + body + attributes
        self.skip(kind)
        if flags & _HAS_ATTRIBUTES and kind != _ENVIRONMENT:
            self.item()
        return _NOTHING

    def skip(self, kind: int) -> None:
        if kind in (_ENVIRONMENT, _POINTER, _WEAK, *_NAMESPACES):
            self.references.append(_NOTHING)
        if kind == _ENVIRONMENT:
            self.integer()
            self.items(4)
        elif kind in _NAMESPACES:
            self.integer()
            self.items(self.integer())
        elif kind == _POINTER:
            self.items(2)
        elif kind in _PRIMITIVES:
            self.take(self.integer())
        elif kind == _BYTECODE:
            self.integer()
            self.skip_bytecode()
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"unknown type {kind}")

    def skip_bytecode(self) -> None:
        self.item()
        for _ in range(self.integer()):
            kind = self.integer()
            if kind == _BYTECODE:
                self.skip_bytecode()
            else:
                self.skip_call(kind)

    def skip_call(self, kind: int) -> None:
        while kind in _CALLS_IN_BYTECODE:
            if kind == _REPEATED:
                self.integer()
                return
            if kind == _REPEAT:
                self.integer()
                kind = self.integer()
            self.items(2 if kind in _CALLS_WITH_ATTRIBUTES else 1)
            self.skip_call(self.integer())
            kind = self.integer()
        self.item()
