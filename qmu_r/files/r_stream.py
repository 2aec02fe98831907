"""R's serialization format, as the manual "R Internals" describes it, into a tree of nodes.

The format gives no object's length, so code and environments must be read to get past them.
"""

import codecs
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

SYMBOL, PAIRLIST, ENVIRONMENT, CALL, STRING = 1, 2, 4, 6, 9
LOGICAL, INTEGER, REAL, COMPLEX, STRINGS, LIST, EXPRESSION = 10, 13, 14, 15, 16, 19, 20
BYTE_CODE, POINTER, WEAK_REFERENCE, RAW, S4 = 21, 22, 23, 24, 25
ALTREP, REFERENCE = 238, 255

_PAIRS = {PAIRLIST, 3, 5, CALL, 17}  # Also closures, promises and dots.
_PRIMITIVES = {7, 8}
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}  # NULL, the global environment and their like.
_NAMED_ELSEWHERE = {247, 248, 249}  # Persistent objects, packages and namespaces.
# Within byte code: pairs with attributes, and a pair that is defined once and then referred to.
_WITH_ATTRIBUTES, _SHARED, _SHARED_AGAIN = {239, 240}, 244, 243

_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
INTEGER_NA = -(2**31)


class Missing(str):
    """R's missing text. It prints as NA, and only its type tells it from the text "NA"."""


@dataclass
class Node:
    """An R object. A pairlist's ``value`` is a list of (tag, node), and a symbol's is its name.

    An `ALTREP` keeps its compact form: its ``value`` is the name of its class, and its state.
    """

    kind: int
    value: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict)


def parse(data: bytes) -> Node:
    """The object in an unpacked .rds file, or the pairlist of those in an .RData file.

    Damage raises any of ValueError, LookupError, TypeError, AttributeError and struct.error.
    """
    start = data.index(b"\n") + 1 if data.startswith(b"RD") else 0
    stream = _Text(data, start) if data[start : start + 1] == b"A" else _Binary(data, start)
    return _RStreamParser(stream).item()


class _Binary:
    def __init__(self, data: bytes, start: int) -> None:
        self.data, self.at = data, start + 2
        self.order = "<" if data[self.at] else ">"  # The version comes first, and is small.
        self._integer = struct.Struct(f"{self.order}i").unpack_from

    def integer(self) -> int:
        self.at += 4
        return self._integer(self.data, self.at - 4)[0]

    def numbers(self, kind: str, count: int) -> Any:
        values = np.frombuffer(self.data, self.order + kind, count, self.at)
        self.at += values.nbytes
        return values

    def string(self, length: int) -> bytes:
        self.at += length
        if self.at > len(self.data):
            raise ValueError("cut short")
        return self.data[self.at - length : self.at]


class _Text:
    """What ``ascii = TRUE`` writes: an item on each line."""

    def __init__(self, data: bytes, start: int) -> None:
        self.lines = data[start:].replace(b"\r\n", b"\n").split(b"\n")[:-1]
        self.at = 1

    def _line(self) -> bytes:
        self.at += 1
        return self.lines[self.at - 1]

    def integer(self) -> int:
        return INTEGER_NA if (line := self._line()) == b"NA" else int(line)

    def _real(self) -> float:
        line = self._line().decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def numbers(self, kind: str, count: int) -> Any:
        read = {"i4": self.integer, "f8": self._real, "u1": self._line}[kind]
        return np.array([read() for _ in range(count)])

    def string(self, length: int) -> bytes:
        escaped = self._line().replace(b"\\\\", b"\\134").replace(b"\\?", b"?")
        return escaped.decode("unicode_escape").encode("latin-1")


class _RStreamParser:
    def __init__(self, stream: _Binary | _Text) -> None:
        self.stream, self.integer = stream, stream.integer
        self.seen: list[Node] = []
        version, _, _ = (self.integer() for _ in range(3))
        native = stream.string(self.integer()).decode() if version == 3 else "utf-8"
        try:
            self.encoding = codecs.lookup(native).name
        except LookupError:
            self.encoding = "utf-8"

    def item(self, flags: int | None = None) -> Node:
        flags = self.integer() if flags is None else flags
        node = Node(flags & 255)
        if node.kind in _CONSTANTS:
            return node
        if node.kind == REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if node.kind in _PAIRS:
            return self._pairs(flags)
        if node.kind in (SYMBOL, ENVIRONMENT, POINTER, WEAK_REFERENCE, *_NAMED_ELSEWHERE):
            self.seen.append(node)
        node.value = self._value(node.kind, flags)
        if flags & _HAS_ATTRIBUTES or node.kind in (ALTREP, ENVIRONMENT):
            node.attributes = self._attributes()
        return node

    def _attributes(self) -> dict[str, Node]:
        return dict(self.item().value or ())

    def _length(self) -> int:
        length = self.integer()
        if length == -1:
            length = (self.integer() << 32) + self.integer() % 2**32
        if length < 0:
            raise ValueError("a negative length")
        return length

    def _value(self, kind: int, flags: int) -> Any:
        if kind == STRING:
            return self._string(flags)
        if kind in (LOGICAL, INTEGER, REAL, COMPLEX, RAW):
            form = "u1" if kind == RAW else "i4" if kind in (LOGICAL, INTEGER) else "f8"
            return self.stream.numbers(form, self._length() * (2 if kind == COMPLEX else 1))
        if kind == STRINGS:
            return [self._string(self.integer()) for _ in range(self._length())]
        if kind in (LIST, EXPRESSION):
            return [self.item() for _ in range(self._length())]
        if kind == SYMBOL:
            return self.item().value
        if kind == ALTREP:
            return self.item().value[0][1].value, self.item()
        self._pass_over(kind)
        return None

    def _pass_over(self, kind: int) -> None:
        """Read past an object that holds no data, such as compiled code or an environment."""
        if kind in _PRIMITIVES:
            self.stream.string(self._length())
        elif kind == BYTE_CODE:
            self.integer()
            self._pass_code()
        elif kind in _NAMED_ELSEWHERE:
            self.integer()
            self._value(STRINGS, 0)
        elif kind == ENVIRONMENT:
            self.integer()
            self._pass(3)  # Its enclosure, its frame and its hash table.
        elif kind == POINTER:
            self._pass(2)
        elif kind not in (S4, WEAK_REFERENCE):
            raise ValueError(f"an object of type {kind}")

    def _string(self, flags: int) -> str:
        if (length := self.integer()) < 0:
            return Missing("NA")
        raw = self.stream.string(length)
        marked = "cp1252" if flags & _IS_LATIN1 else "utf-8" if flags & _IS_UTF8 else None
        for encoding in (marked or self.encoding, "utf-8"):
            try:
                return raw.decode(encoding)
            except UnicodeDecodeError:
                pass
        return raw.decode("cp1252", errors="replace")

    def _pairs(self, flags: int) -> Node:
        """A chain of pairs, in a loop, as a workspace may have thousands."""
        node = Node(flags & 255, [])
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item().value if flags & _HAS_TAG else None
            node.value.append((tag, self.item()))
            flags = self.integer()
        self.item(flags)
        return node

    def _pass(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _pass_code(self) -> None:
        """Byte code is its instructions, and then constants, each after its type."""
        self.item()
        for _ in range(self.integer()):
            if (kind := self.integer()) == BYTE_CODE:
                self._pass_code()
            else:
                self._pass_constant(kind)

    def _pass_constant(self, kind: int) -> None:
        while kind in (PAIRLIST, CALL, _SHARED, *_WITH_ATTRIBUTES):
            if kind == _SHARED:
                _, kind = self.integer(), self.integer()
            self._pass(1 + (kind in _WITH_ATTRIBUTES))  # Any attributes, and the tag.
            self._pass_constant(self.integer())
            kind = self.integer()
        if kind == _SHARED_AGAIN:
            self.integer()
        else:
            self.item()
