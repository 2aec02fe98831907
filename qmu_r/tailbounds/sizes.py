"""The four methods, and how many of the largest values each one uses."""

from dataclasses import dataclass
from typing import Any

from qmu_r import checks

METHODS = ("ET", "QT", "ETP", "QTP")
FEWEST_VALUES = 10


@dataclass(frozen=True)
class TailSizes:
    """A method at one sample size. It fits the tail to ``m`` values, and any power to ``m1``."""

    method: str
    n: int
    m: int
    m1: int | None

    @property
    def is_quadratic(self) -> bool:
        return self.method.startswith("Q")

    @property
    def depth(self) -> int:
        """How many of the largest values matter."""
        return max(self.m, self.m1 or 0)


def method_name(name: str, value: Any) -> str:
    """Return the one of `METHODS` that ``value`` spells, in either case."""
    return checks.choice_in_any_case(name, value, METHODS)


def choose(method: str, n: int, m: int | None = None, m1: int | None = None) -> TailSizes:
    """Check the given tail sizes, and fill in the others.

    The rules pass through the paper's choices at n = 50 and 500. Past 500 the power's share of
    the data shrinks, as its section 5 advises.
    """
    capped = min(n, 500)
    if method.endswith("P"):
        m1 = capped // 2 if m1 is None else checks.integer("m1", m1, at_least=3, at_most=n)
    elif m1 is not None:
        raise checks.bad("m1", m1, f"left out for {method}, which takes no power")
    if m is None:
        m = {
            "ET": 3,
            "QT": round(min(0.72 * n, 36 * (n / 50) ** 0.097)),
            "ETP": round(5 * (n / 50) ** 0.146),
            "QTP": min(m1 or n, round(22 * (capped / 50) ** 0.7715)),
        }[method]
    fewest = 3 if method.startswith("Q") else 2
    return TailSizes(method, n, checks.integer("m", m, at_least=fewest, at_most=n), m1)
