"""Expands the right side of a formula into its terms, as R's help page ?formula describes."""

from __future__ import annotations

from dataclasses import dataclass

from qmu_r.survival.formulas.syntax import Constant, Name, Node, Operation, deparse

# The positions of the variables that a term multiplies.
Term = frozenset[int]

_FORMULA_OPERATORS = ("+", "-", "*", "/", ":", "^", "%in%", "(")


@dataclass(frozen=True)
class FormulaTerms:
    """The expanded right side of a formula.

    The ``variables`` are in the order of the text. As in R, those of a removed term are kept.
    """

    variables: tuple[Node, ...]
    terms: tuple[Term, ...]
    has_intercept: bool

    def label(self, term: Term) -> str:
        return ":".join(deparse(self.variables[at]) for at in sorted(term))


def expand(right: Node, dot: list[str] | None) -> FormulaTerms:
    """Return the terms, with main effects first. A dot stands for the columns in ``dot``.

    Examples
    --------
    >>> from qmu_r.survival.formulas.syntax import parse_formula
    >>> found = expand(parse_formula("y ~ a/b + .^2 - c - 1")[1], ["b", "c"])
    >>> [found.label(term) for term in found.terms], found.has_intercept
    (['a', 'b', 'a:b', 'b:c'], False)
    """
    expansion = _Expansion(dot)
    terms = sorted(expansion.of(right, is_added=True), key=len)
    return FormulaTerms(tuple(expansion.variables.values()), tuple(terms), expansion.has_intercept)


def _products(left: list[Term], right: list[Term]) -> list[Term]:
    return [one | other for one in left for other in right]


def _all_of(terms: list[Term]) -> list[Term]:
    """Return a list of one term, the interaction of all the variables in ``terms``."""
    return [Term().union(*terms)]


class _Expansion:
    """Walks the right side, and notes its variables and its intercept on the way."""

    def __init__(self, dot: list[str] | None) -> None:
        self.dot, self.has_intercept = dot, True
        self.variables: dict[str, Node] = {}

    def of(self, node: Node, is_added: bool) -> list[Term]:
        """Return the distinct terms of a node. ``is_added`` is False if the node is subtracted."""
        return [*dict.fromkeys(self._terms(node, is_added))]

    def _terms(self, node: Node, is_added: bool) -> list[Term]:
        match node:
            case Constant(0.0 | 1.0 as number):
                self.has_intercept = bool(number) == is_added
                return []
            case Constant():
                raise ValueError(
                    f"{deparse(node)} is no term of a formula. Put arithmetic inside I(), and a "
                    "name with a space between backticks"
                )
            case Name("."):
                if self.dot is None:
                    raise ValueError("a dot in the formula needs data, whose columns it stands for")
                return [self._variable(Name(name)) for name in self.dot]
            case Operation("(" | "+", (inner,)):
                return self.of(inner, is_added)
            case Operation("-", (inner,)):
                self.of(inner, not is_added)
                return []
            case Operation("^", (base, power)):
                return self._power(self.of(base, is_added), power)
            case Operation(operator, (left, right)) if operator in _FORMULA_OPERATORS:
                first = self.of(left, is_added)
                is_right_added = not is_added if operator == "-" else is_added
                return _combined(operator, first, self.of(right, is_right_added))
        return [self._variable(node)]

    def _variable(self, node: Node) -> Term:
        self.variables.setdefault(deparse(node), node)
        return Term([[*self.variables].index(deparse(node))])

    def _power(self, base: list[Term], power: Node) -> list[Term]:
        if not (
            isinstance(power, Constant) and isinstance(power.value, float) and power.value >= 1
        ):
            raise ValueError(
                f"^{deparse(power)} is no order of interactions. Put a power inside I()"
            )
        terms = base
        for _ in range(min(int(power.value), len(base)) - 1):
            terms = [*dict.fromkeys(_products(base, terms))]
        return terms


def _combined(operator: str, left: list[Term], right: list[Term]) -> list[Term]:
    """Return the terms of ``left operator right``."""
    if operator == "+":
        return left + right
    if operator == "-":
        return [term for term in left if term not in right]
    if operator == ":":
        return _products(left, right)
    if operator == "%in%":
        return _products(left, _all_of(right))
    if not left:  # As in R, 1 * x and 1/x have no terms.
        return []
    if operator == "*":
        return left + right + _products(left, right)
    return left + _products(_all_of(left), right)
