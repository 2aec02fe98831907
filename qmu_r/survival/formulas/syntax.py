"""Reads a formula as a tree of R's expressions, and writes a tree as R would print it.

The grammar and the precedence are those of R's help page ?Syntax. An argument that is not R, but
is Python, such as ``[20, 40]`` or ``(end - start).dt.days``, is kept as its text.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from qmu_r import checks
from qmu_r.rbase.spelling import make_name, number_as_text


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Constant:
    value: float | str
    is_integer: bool = False  # Whether Python would take it for an int.
    is_name: bool = False  # Whether it is written as a name, as the hours of d$hours is.


@dataclass(frozen=True)
class Operation:
    """An operator with one operand or two. Parentheses are the operator "(", as they are in R."""

    operator: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class FunctionCall:
    """A function call. Each argument is paired with its name, or with None if it is positional."""

    function: str
    arguments: tuple[tuple[str | None, Node], ...]


@dataclass(frozen=True)
class Python:
    """An expression that is Python rather than R.

    ``text`` is as the user wrote it. In ``source``, which Python can parse, each backticked name is
    replaced by a placeholder that holds its position in ``quoted``.
    """

    text: str
    source: str
    quoted: tuple[str, ...]

    def names(self) -> dict[str, str]:
        """Map each identifier in the source to the name of the column or variable it means."""
        tree = ast.parse(self.source, mode="eval")
        found = {node.id: node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        return found | {_placeholder(at): name for at, name in enumerate(self.quoted)}


Node = Name | Constant | Operation | FunctionCall | Python

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number> (?:\d+\.?\d*|\.\d+) (?:[eE][-+]?\d+)? L? )
      | (?P<name> (?:[^\W\d]|\.) [\w.]* )
      | `(?P<quoted> [^`]+ )`
      | (?P<text> "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' )
      | (?P<symbol> %in% | %[*/ox]?% | \*\* | [<>=!]= | && | \|\| | :: | <- | \S )
    )""",
    re.VERBOSE,
)
# How tightly each operator binds. "!" and the signs stand before their one operand.
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_BINARY = {
    **{"|": 1, "&": 2},
    **dict.fromkeys(_COMPARISONS, 4),
    **{"+": 5, "-": 5, "*": 6, "/": 6, "%in%": 7, "%%": 7, "%/%": 7, ":": 8, "^": 10},
}
_UNARY = {"!": 3, "-": 9, "+": 9}
_WITHOUT_SPACES = ("^", "/", ":", "%%", "%/%", "$")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


class _FormulaToken(NamedTuple):
    kind: str
    text: str
    start: int
    end: int

    @property
    def symbol(self) -> str | None:
        """The operator or bracket, or None for other tokens. As in R, ``**`` is read as ``^``."""
        return self.text.replace("**", "^") if self.kind == "symbol" else None


class _NotRError(ValueError):
    """The text is not R, or not the part of R that is ported."""


def parse_formula(formula: Any) -> tuple[Node, Node]:
    """Parse a formula into its left side and its right side.

    Examples
    --------
    >>> [deparse(side) for side in parse_formula("Surv(t,s=='F')~log(x,10)+I(x ** 2 / 1e5)")]
    ['Surv(t, s == "F")', 'log(x, 10) + I(x^2/1e+05)']
    """
    tokens = [*_tokens(formula)] if isinstance(formula, str) else []
    tildes = [at for at in _outside_brackets(tokens) if tokens[at].symbol == "~"]
    if len(tildes) != 1 or tildes[0] in (0, len(tokens) - 1):
        raise checks.bad("formula", formula, 'a string such as "Surv(hours, failed) ~ volts"')
    try:
        left = _argument(tokens[: tildes[0]], formula)
        return left, _FormulaParser(tokens[tildes[0] + 1 :], formula).whole()
    except _NotRError as error:
        raise ValueError(f"the formula cannot be read: {error}") from None


def _tokens(formula: str) -> Iterator[_FormulaToken]:
    for match in _TOKEN.finditer(formula):
        kind = str(match.lastgroup)
        yield _FormulaToken(kind, match[kind], match.end() - len(match[0].lstrip()), match.end())


def _outside_brackets(tokens: list[_FormulaToken]) -> Iterator[int]:
    """Yield the positions of the tokens outside all brackets, and of the outermost brackets."""
    depth = 0
    for at, token in enumerate(tokens):
        if token.symbol in _CLOSING:
            depth -= 1
        if depth <= 0:
            yield at
        if token.symbol in _OPENING:
            depth += 1


def _placeholder(at: int) -> str:
    return f"_quoted_{at}"


def _argument(tokens: list[_FormulaToken], formula: str) -> Node:
    """Parse the tokens as an R expression or, failing that, as a Python expression."""
    try:
        return _FormulaParser(tokens, formula).whole()
    except _NotRError as not_r:
        source, quoted = "", list[str]()
        for before, token in zip([*tokens[:1], *tokens], tokens, strict=False):
            source += formula[before.end : token.start]
            if token.kind == "quoted":
                source += _placeholder(len(quoted))
                quoted.append(token.text)
            else:
                source += "**" if token.symbol == "^" else token.text
        try:
            ast.parse(source, mode="eval")
        except SyntaxError:
            raise not_r from None
        return Python(formula[tokens[0].start : tokens[-1].end], source, tuple(quoted))


class _FormulaParser:
    """Reads tokens from left to right, by the precedence of their operators."""

    def __init__(self, tokens: list[_FormulaToken], formula: str) -> None:
        self.tokens, self.formula, self.position = tokens, formula, 0

    def whole(self) -> Node:
        """Parse all the tokens as one expression."""
        node = self._expression(0)
        if self.position < len(self.tokens):
            raise self._unexpected(self._take())
        return node

    def _next_symbol(self) -> str | None:
        return self.tokens[self.position].symbol if self.position < len(self.tokens) else None

    def _take(self) -> _FormulaToken:
        if self.position == len(self.tokens):
            after = f" after {self.tokens[-1].text!r}" if self.tokens else ""
            raise _NotRError(f"a value is missing{after}")
        self.position += 1
        return self.tokens[self.position - 1]

    def _unexpected(self, token: _FormulaToken) -> _NotRError:
        shown = self.formula[token.start : token.start + 20]
        return _NotRError(f"{token.text!r} is not supported where it stands, in {shown!r}")

    def _expression(self, looser: int) -> Node:
        """Parse an expression, up to an operator whose precedence is ``looser`` or less."""
        if (sign := self._next_symbol()) in _UNARY:
            self._take()
            node: Node = Operation(sign, (self._expression(_UNARY[sign]),))
        else:
            node = self._with_fields(self._operand())
        while (operator := self._next_symbol()) in _BINARY and _BINARY[operator] > looser:
            token = self._take()
            is_chain = isinstance(node, Operation) and node.operator in _COMPARISONS
            if is_chain and operator in _COMPARISONS:  # R has no a < b < c.
                raise self._unexpected(token)
            # Only powers group from the right.
            tightness = _BINARY[operator] - 1 if operator == "^" else _BINARY[operator]
            node = Operation(operator, (node, self._expression(tightness)))
        return node

    def _operand(self) -> Node:
        token = self._take()
        if token.kind == "number":
            digits = token.text.removesuffix("L")
            return Constant(float(digits), digits.isdecimal())
        if token.kind == "text":
            return Constant(ast.literal_eval(token.text))
        if token.kind == "name" and self._next_symbol() == "(":
            self._take()
            return FunctionCall(token.text, self._arguments(self._enclosed(")")))
        if token.kind in ("name", "quoted"):
            return Name(token.text)
        if token.symbol == "(":
            return Operation("(", (_FormulaParser(self._enclosed(")"), self.formula).whole(),))
        if token.symbol == "{":  # formulaic's way to write I().
            return Operation("{", (_argument(self._enclosed("}"), self.formula),))
        raise self._unexpected(token)

    def _enclosed(self, closing: str) -> list[_FormulaToken]:
        """Consume and return the tokens up to the bracket that closes the one just taken."""
        rest = self.tokens[self.position - 1 :]
        end = next((at for at in _outside_brackets(rest) if at > 0), None)
        if end is None or rest[end].symbol != closing:
            raise _NotRError(f"a {closing!r} is missing")
        self.position += end
        return rest[1:end]

    def _with_fields(self, node: Node) -> Node:
        """Extend the node by any ``$name``, ``["name"]`` and ``[["name"]]`` that follow it."""
        while self._next_symbol() in ("$", "["):
            opening = self._take()
            inside = [self._take()] if opening.symbol == "$" else self._enclosed("]")
            if [token.symbol for token in inside] == ["[", None, "]"]:
                inside = inside[1:2]
            kinds = ("name", "quoted") if opening.symbol == "$" else ("text",)
            if len(inside) != 1 or inside[0].kind not in kinds:
                raise self._unexpected(opening)
            name = inside[0].text if opening.symbol == "$" else ast.literal_eval(inside[0].text)
            node = Operation("$", (node, Constant(name, is_name=opening.symbol == "$")))
        return node

    def _arguments(self, tokens: list[_FormulaToken]) -> tuple[tuple[str | None, Node], ...]:
        commas = [at for at in _outside_brackets(tokens) if tokens[at].symbol == ","]
        arguments = []
        for start, end in zip([-1, *commas], [*commas, len(tokens)], strict=True):
            part, name = tokens[start + 1 : end], None
            if not part and end == len(tokens):  # No arguments, or Python's trailing comma.
                break
            if len(part) > 2 and part[0].kind == "name" and part[1].symbol == "=":
                part, name = part[2:], part[0].text
            arguments.append((name, _argument(part, self.formula)))
        return tuple(arguments)


def deparse(node: Node) -> str:
    """Return the text that R prints for an expression, which also names its coefficient."""
    match node:
        case Name(name):
            return name if name == "." or make_name(name) in (name, f"{name}.") else f"`{name}`"
        case Constant(str(text)):
            return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case Constant(float(number)):
            return number_as_text(number)
        case FunctionCall(function, arguments):
            shown = [f"{name} = {deparse(x)}" if name else deparse(x) for name, x in arguments]
            return f"{function}({', '.join(shown)})"
        case Operation("(", (inner,)):
            return f"({deparse(inner)})"
        case Operation("{", (inner,)):
            return deparse(inner)
        case Operation("$", (owner, Constant(str(name)))):
            return f"{deparse(owner)}${deparse(Name(name))}"
        case Operation(operator, (operand,)):
            return operator + deparse(operand)
        case Operation(operator, operands):
            spaced = operator if operator in _WITHOUT_SPACES else f" {operator} "
            return spaced.join(map(deparse, operands))
    assert isinstance(node, Python)
    return node.text


def names_in(node: Node) -> Iterator[str]:
    """Yield the names in an expression, as R's ``all.vars``. ``d$hours`` gives d and hours."""
    match node:
        case Name(name) | Constant(str(name), is_name=True):
            yield name
        case Python():
            yield from node.names().values()
        case FunctionCall(_, arguments):
            for _, argument in arguments:
                yield from names_in(argument)
        case Operation(_, operands):
            for operand in operands:
                yield from names_in(operand)
