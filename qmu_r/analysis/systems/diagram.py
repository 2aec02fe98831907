"""The parser for block diagrams, such as ``series(a, parallel(b, "pump 2"))``."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass

from qmu_r import checks
from qmu_r.display import visible

DEEPEST_NESTING = 100
MOST_MENTIONS = 5000

_TOKEN = re.compile(
    r"""\s*(?:(?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*')|(?P<word>[^\s(),"']+)|(?P<mark>.)|$)""",
    re.DOTALL,
)


@dataclass(frozen=True)
class DiagramPart:
    """One physical part of the design ``name``. ``copy`` tells those from `copies` apart."""

    name: str
    copy: tuple[int, ...] = ()


@dataclass(frozen=True)
class Block:
    """A block that works if at least ``needed`` of its parts do."""

    needed: int
    parts: tuple["Block | DiagramPart", ...]

    @property
    def fatal(self) -> int:
        """How many of its parts must fail for it to fail."""
        return len(self.parts) - self.needed + 1


def mentions(tree: Block | DiagramPart) -> list[DiagramPart]:
    """Return each part as often as the diagram names it, in order."""
    if isinstance(tree, DiagramPart):
        return [tree]
    return [x for each in tree.parts for x in mentions(each)]


def parse(diagram: str, names: Collection[str]) -> Block | DiagramPart:
    """Parse the diagram, and return its tree.

    A name matches one of ``names`` exactly, or else the only one that differs in case or in
    surrounding spaces. In quotes, a quote is doubled.
    """
    if not isinstance(diagram, str):
        raise checks.bad("diagram", diagram, 'text such as "series(a, b)"')
    parser = _DiagramParser(diagram, names)
    tree, *others = parser.part(depth=0)
    parser.expect(None, "the end of the diagram")
    if others:
        raise parser.error("copies must stand within series, parallel or k_of_n", 0)
    return tree


def _copied(tree: Block | DiagramPart, copy: tuple[int, int]) -> Block | DiagramPart:
    if isinstance(tree, DiagramPart):
        return DiagramPart(tree.name, (*copy, *tree.copy))
    return Block(tree.needed, tuple(_copied(part, copy) for part in tree.parts))


class _DiagramParser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        self.mentioned = 0
        self.end = 0
        self.advance()

    def advance(self) -> None:
        match = _TOKEN.match(self.text, self.end)
        assert match  # The last two alternatives match anything.
        self.kind = match.lastgroup
        self.token = match[self.kind] if self.kind else None
        self.start, self.end = match.end() - len(self.token or ""), match.end()

    def error(self, problem: str, at: int) -> ValueError:
        before = ("..." if at > 30 else "") + visible(self.text[max(0, at - 30) : at])
        after = visible(self.text[at : at + 30]) + ("..." if len(self.text) > at + 30 else "")
        return ValueError(f"diagram, at character {at + 1}: {problem}\n  {before}>>>{after}")

    def unexpected(self, wanted: str) -> ValueError:
        if self.token in ("'", '"'):
            return self.error("this quote is never closed", self.start)
        found = "the end" if self.token is None else repr(self.token[:40])
        return self.error(f"expected {wanted}, but found {found}", self.start)

    def expect(self, token: str | None, wanted: str) -> None:
        if self.token != token:
            raise self.unexpected(wanted)
        self.advance()

    def part(self, depth: int) -> list[Block | DiagramPart]:
        """Parse one component or block, or several copies of one."""
        kind, token, start = self.kind, self.token, self.start
        if token is None or kind == "mark":
            raise self.unexpected("a component or a block")
        self.advance()
        if kind == "quoted":
            return [self.component(token[1:-1].replace(token[0] * 2, token[0]), start)]
        if self.token == "(":
            return self.block(token.lower(), start, depth + 1)
        if self.kind == "word":
            raise self.unexpected("a comma (put a name with spaces in quotes)")
        return [self.component(token, start)]

    def block(self, kind: str, start: int, depth: int) -> list[Block | DiagramPart]:
        if kind not in ("series", "parallel", "k_of_n", "copies"):
            raise self.error(f"{kind[:40]!r} is not series, parallel, k_of_n or copies", start)
        if depth > DEEPEST_NESTING:
            raise self.error(f"blocks can be nested at most {DEEPEST_NESTING} deep", start)
        self.advance()
        number, number_at, before = 1, self.start, self.mentioned
        if kind in ("k_of_n", "copies"):
            if not re.fullmatch("[0-9]{1,9}", self.token or ""):
                raise self.unexpected(f"{'n' if kind == 'copies' else 'k'}, a whole number")
            number = int(self.token or "")
            self.advance()
            self.expect(",", "a comma")
        parts = self.part(depth)
        while self.token == "," and kind != "copies":
            self.advance()
            parts += self.part(depth)
        self.expect(")", "')'" if kind == "copies" else "a comma or ')'")
        if kind == "copies":
            if number < 1:
                raise self.error("n must be at least 1; got 0", number_at)
            self.count((number - 1) * (self.mentioned - before), start)
            return [_copied(part, (start, copy)) for copy in range(number) for part in parts]
        if not 1 <= number <= len(parts):
            raise self.error(f"k must be from 1 to {len(parts)}; got {number}", number_at)
        return [Block(len(parts) if kind == "series" else number, tuple(parts))]

    def count(self, more: int, start: int) -> None:
        self.mentioned += more
        if self.mentioned > MOST_MENTIONS:
            raise self.error(f"a diagram can name at most {MOST_MENTIONS:,} components", start)

    def component(self, name: str, start: int) -> DiagramPart:
        self.count(1, start)
        if name not in self.names:
            alike = [n for n in self.names if n.strip().casefold() == name.strip().casefold()]
            if len(alike) != 1:
                near = alike or difflib.get_close_matches(name[:200], self.names, n=1)
                hint = f"did you mean {near[0]!r}?" if near else f"there are {_some(self.names)}"
                raise self.error(f"unknown component {name[:60]!r}; {hint}", start)
            name = alike[0]
        return DiagramPart(name)


def _some(names: Collection[str]) -> str:
    return ", ".join(map(repr, list(names)[:6])) + (", ..." if len(names) > 6 else "")
