"""The values that scripts pass. Each choice is hypothesis's, and shrinks to its first option."""

import math
from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case
from qmu_r.checks import Floats

NAN, INF = math.nan, math.inf

# Samples come from numpy's frozen RandomState, so that they owe nothing to the code under test.
Shape = Callable[[np.random.RandomState, int], Any]
POSITIVE_SHAPES: dict[str, Shape] = {
    "weibull": lambda draws, n: 40 * draws.weibull(2, n),
    "lognormal": lambda draws, n: draws.lognormal(0, 1, n),
    "pareto": lambda draws, n: 1 + draws.pareto(2, n),
    "narrow": lambda draws, n: draws.normal(100, 1, n),
    "counts": lambda draws, n: 1.0 + draws.negative_binomial(3, 0.4, n),
}
SHAPES: dict[str, Shape] = {
    "normal": lambda draws, n: draws.normal(-1, 1, n),
    "gumbel": lambda draws, n: draws.gumbel(4, 0.5, n),
    "student": lambda draws, n: draws.standard_t(2, n),
    "uniform": lambda draws, n: draws.uniform(-3, 1, n),
    "few values": lambda draws, n: draws.choice([-2.0, -1.0, 0.0, 1.0], n, p=[0.1, 0.6, 0.2, 0.1]),
    **POSITIVE_SHAPES,
}
# Units from micro to giga. Most data are in units that suit them.
_UNITS = (1, 1, 1, 1, 1, 1, 10, 0.01, 1e3, 1e-3, 1e5, 1e-6, 1e9)


def significant(values: Any, digits: int) -> Any:
    """A number or an array, rounded as it would be typed."""
    rounded = [float(f"{value:.{digits}g}") for value in np.ravel(values)]
    return np.reshape(rounded, np.shape(values)) if np.ndim(values) else rounded[0]


class Choices:
    """Draws from one of hypothesis's ``randoms``, in the words that the generators use.

    With a strategy for each draw, hypothesis would follow every call with five near copies of it.
    """

    def __init__(self, random: Random) -> None:
        self._random = random

    def integer(self, least: int, most: int) -> int:
        return self._random.randint(least, most)

    def one_of(self, *options: Any) -> Any:
        return options[self.integer(0, len(options) - 1)]

    def one_in(self, count: int) -> bool:
        """True once in so many calls. ``count`` is at most 100."""
        # hypothesis favours the ends of a range, so the rare outcome is in its middle.
        return self.integer(0, count - 1) == count // 2

    def several(self, *options: Any) -> list[Any]:
        """One or more of the options, in their order."""
        return [each for each in options if self.one_in(2)] or [options[0]]

    def options(self, **values: Any) -> dict[str, Any]:
        """Keyword arguments, each given in a third of calls, with one of its ``values``."""
        return {name: self.one_of(*given) for name, given in values.items() if self.one_in(3)}

    def rarely(self, **values: Any) -> dict[str, Any]:
        """`options` that few scripts give."""
        return {name: self.one_of(*given) for name, given in values.items() if self.one_in(25)}

    def numbers(self) -> np.random.RandomState:
        """A source of many numbers, for the price of one choice."""
        return np.random.RandomState(self.integer(0, 2**20))

    def between(self, low: float, high: float) -> float:
        return significant(self.numbers().uniform(low, high), self.one_of(2, 3, 7))

    def size_between(self, low: float, high: float) -> float:
        """A positive number, as likely in one decade as in another."""
        log = self.numbers().uniform(math.log(low), math.log(high))
        return significant(math.exp(log), self.one_of(1, 3, 7))

    def unit(self) -> float:
        return self.one_of(*_UNITS)

    def probability(self) -> float:
        if self.one_in(2):
            return self.between(0.001, 0.99)
        return self.one_of(0.5, 0.9, 0.95, 0.99, 0.1, 0.05, 0.01, 0.975, 0.999, 1e-3, 1e-6)

    def level(self) -> float:
        """A confidence level."""
        return self.one_of(0.95, 0.9, 0.8, 0.99, 0.5, 0.999, 0.683)

    def sample(
        self, sizes: tuple[int, ...] = (5, 2, 1, 3, 8, 20, 60, 200), shapes: Any = SHAPES
    ) -> Floats:
        """Finite data in some unit, perhaps rounded to ties, and perhaps sorted."""
        values = shapes[self.one_of(*shapes)](self.numbers(), self.one_of(*sizes))
        values = significant(values * self.unit(), self.one_of(4, 7, 17, 3, 2))
        return np.sort(values) if self.one_in(6) else values

    def with_gaps(self, values: Floats, one_in: int = 8) -> Floats:
        """Now and then, the values with some missing. More rarely, one is infinite."""
        values = values.copy()
        if self.one_in(one_in):
            values[self.numbers().randint(values.size, size=1 + values.size // 10)] = NAN
        if self.one_in(60):
            values[self.integer(0, values.size - 1)] = self.one_of(INF, -INF)
        return values

    def held(self, values: Floats) -> Any:
        """The values as a script may hold them: an array, a list or a column, of any type."""
        form = self.one_of("array", "array", "list", "column", "nullable", "integers")
        is_whole = bool(np.all((values == np.round(values)) & (np.abs(values) < 2**31)))
        if form == "list":
            return values.tolist()
        if form in ("column", "nullable"):  # As after sorting or filtering its frame.
            index = self.numbers().permutation(2 * values.size)[: values.size]
            kind = "float64" if form == "column" else "Int64" if is_whole else "Float64"
            return pd.Series(values, index, dtype=kind)
        return values.astype(np.int64) if form == "integers" and is_whole else values

    def data(self, sizes: tuple[int, ...] = (5, 2, 1, 3, 8, 20, 60, 200)) -> Any:
        """A sample in any form, which may also be logical or a matrix."""
        values = self.with_gaps(self.sample(sizes))
        if self.one_in(25):
            return values > np.median(values)
        if values.size % 2 == 0 and self.one_in(12):
            return values.reshape(-1, 2)
        return self.held(values)

    def seeded(self, case: Case) -> Case:
        """The case at some seed, now and then with R's other generator or its older sampler."""
        kind = "L'Ecuyer-CMRG" if self.one_in(10) else "Mersenne-Twister"
        sampler = "Rounding" if self.one_in(8) else "Rejection"
        return case.at_seed(self.integer(-100, 10**6), sampler, kind)
