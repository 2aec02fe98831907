"""Designs for the verdict study, each composed at random from its number.

A unit's "score" is its value in standard deviations of one lot at one age, and a high one fails. It
is the sum of a draw from the design's distribution, a lot's effect and a trend with age. The values
that are analysed are strengths that fall with the score, or lives whose logs do.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize, signal, special, stats

from qmu_r.checks import Floats
from qmu_r.studies.cases import Arguments
from qmu_r.studies.designs import VerdictDesign

_NODES = special.ndtri((np.arange(4000) + 0.5) / 4000)  # For a mean over a normal variable.
# For each distribution of the scores: the families that are true of it, if any are.
_DISTRIBUTIONS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "normal": (stats.norm(), ("normal", "lognormal")),
    "Gumbel": (stats.gumbel_r(scale=6**0.5 / math.pi), ("weibull", "gumbel")),
    "logistic": (stats.logistic(scale=3**0.5 / math.pi), ("loglogistic",)),
    "t(5)": (stats.t(5, scale=0.6**0.5), ()),
    "gamma(4)": (stats.gamma(4, -2, 0.5), ()),
    "beta(3, 3)": (stats.beta(3, 3, -(7**0.5), 2 * 7**0.5), ()),
}
_OF_LOGS = "lognormal", "weibull", "loglogistic"
# Each fault, with the kind of condition that it makes untrue. One without a kind is left for the
# checks to find.
FAULTS = {
    "wrong family": "family",
    "strays": "tail",
    "second mode": "life",
    "knee beyond": "line",
    "curve": "pooling",
    "growing scatter": "pooling",
    "weak when old": "pooling",
    "lots' own rates": "pooling",
    "pulled early": "censoring",
    "drift": "",
    "serial correlation": "",
    "lots' own scatter": "",
}
_OF_AGE = "knee beyond", "curve", "growing scatter", "weak when old", "lots' own rates"
_STRAY = 6.0  # How much higher the score of a stray or a weak unit is.


@dataclass(frozen=True)
class Recipe:
    """What a design is composed of.

    Attributes
    ----------
    fault, size
        One of `FAULTS` or nothing, and how large it is, from 0 to 1.
    step
        That of the gauge, in standard deviations, or 0.
    lots, between
        The number of lots or 0, and the standard deviation of their effects.
    levels, slope, at
        The number of tested ages from 0 to 1, or 0; the score's rise over them; the age in use.
    run_outs, at_random
        The share of units that are stopped, and whether each has a time of its own for that.
    """

    distribution: str
    method: str
    n: int
    pi: float
    fault: str
    size: float
    step: float
    lots: int
    between: float
    levels: int
    slope: float
    at: float
    run_outs: float
    at_random: bool

    def __str__(self) -> str:
        parts = {
            f"{self.n} {self.distribution} scores, method {self.method}": True,
            f"step {self.step:g}": self.step,
            f"{self.lots} lots": self.lots,
            f"{self.levels} ages": self.levels,
            f"{self.run_outs:.0%} run-outs": self.run_outs,
            self.fault: self.fault,
        }
        return ", ".join(text for text, is_there in parts.items() if is_there)

    @property
    def _distribution(self) -> Any:
        return _DISTRIBUTIONS[self.distribution][0]

    def _size_of(self, fault: str, least: float, most: float) -> float:
        """Return a fault's size between ``least`` and ``most``, or 0 if the design lacks it."""
        return least + (most - least) * self.size if self.fault == fault else 0.0

    def _trend(self, age: Any) -> Any:
        bend = self._size_of("curve", 0.5, 2) * (2 * age - 1) ** 2
        knee = self._size_of("knee beyond", 2, 6) * np.maximum(age - 1, 0)
        return self.slope * age + bend + knee

    def _scatter(self, age: Any) -> Any:
        return 1 + self._size_of("growing scatter", 0.4, 1.2) * age

    def _stray_share(self, age: Any) -> Any:
        weak = self._size_of("weak when old", 0.5, 1) * age**3
        return self.pi * (self._size_of("strays", 0.5, 1) + weak)

    def _share_above(self, score: float) -> float:
        """Return the chance of exceeding ``score``, for a new lot at the age in use.

        With a drift, it is the chance at the end of the run.
        """
        of_lots = math.hypot(self.between, self._size_of("lots' own rates", 0.5, 1.5) * self.at)
        centres = self._trend(self.at) + self._size_of("drift", 0.5, 2) + of_lots * _NODES
        # The two effects of a lot are independent, so one takes the nodes in a shuffled order.
        logs = self._size_of("lots' own scatter", 0.2, 0.4) * self._shuffled_nodes
        scatter, strays = self._scatter(self.at) * np.exp(logs), self._stray_share(self.at)
        sound, stray = (
            self._distribution.sf((score - centres - x) / scatter).mean() for x in (0, _STRAY)
        )
        return float((1 - strays) * sound + strays * stray)

    @cached_property
    def _shuffled_nodes(self) -> Floats:
        return np.random.default_rng(0).permutation(_NODES)

    def _score_exceeded_by(self, share: float) -> float:
        return optimize.brentq(lambda score: self._share_above(score) - share, -50, 200)

    @cached_property
    def _hidden_share(self) -> float:
        """The share of units that a second mode fails between the test's end and the limit."""
        return self._size_of("second mode", 0.6, 0.9) * self.pi

    @cached_property
    def limit(self) -> float:
        hidden = self._hidden_share
        return self._score_exceeded_by((self.pi - hidden) / (1 - hidden))

    def measured(self, scores: Any) -> Any:
        return 1000 * np.exp(-scores / 4) if self.method in _OF_LOGS else 100 - scores

    def _scores(self, rng: Generator) -> tuple[Floats, Arguments]:
        """Return each unit's score, and the arguments that declare any lots and ages."""
        n, lots = self.n, max(self.lots, 1)
        columns: Arguments = {}
        lot, age = np.arange(n) * lots // n, np.zeros(n)
        if self.lots:
            columns["lot"] = lot
        if self.levels:
            age = np.resize(np.linspace(0, 1, self.levels), n)
            age = age if self.lots else np.sort(age)
            columns |= {"covariate": age, "at": self.at}
        rho, normal = self._size_of("serial correlation", 0.3, 0.8), rng.normal(size=n + 50)
        normal = signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], normal)[50:]
        starts, rates, logs = rng.normal(size=(3, lots))[:, lot]
        own = self._distribution.ppf(special.ndtr(normal)) * self._scatter(age)
        own *= np.exp(self._size_of("lots' own scatter", 0.2, 0.4) * logs)
        is_stray = rng.random(n) < self._stray_share(age)
        own[is_stray] += _STRAY
        of_lots = self.between * starts + self._size_of("lots' own rates", 0.5, 1.5) * rates * age
        drift = self._size_of("drift", 0.5, 2) * np.linspace(0, 1, n)
        return own + of_lots + self._trend(age) + drift, columns

    def draw(self, rng: Generator) -> Arguments:
        scores, columns = self._scores(rng)
        stops = np.full(self.n, -np.inf)
        # The test ends short of the limit, before that mode begins.
        if self.fault == "second mode":
            stops[:] = self.limit + 0.1
        elif self.fault == "pulled early":
            is_pulled = (scores > self.limit) & (rng.random(self.n) < 0.5 + 0.4 * self.size)
            stops[is_pulled] = scores[is_pulled] + 0.2
        elif self.run_outs:
            spread = 1.0 if self.at_random else 0.0
            stops = self._end_of_test + spread * rng.normal(size=self.n)
        if (is_stopped := scores < stops).any():
            columns["censored"] = is_stopped
        scores = np.maximum(scores, stops)
        if self.step:
            offset = rng.random()
            rounded = (np.round(scores / self.step + offset) - offset) * self.step
            scores = np.where(is_stopped, scores, np.maximum(rounded, stops))
        limit = {"threshold": float(self.measured(self.limit)), "fail_when": "below"}
        return {"performance": self.measured(scores), **limit, **columns}

    @cached_property
    def _end_of_test(self) -> float:
        return replace(self, at=0.5)._score_exceeded_by(1 - self.run_outs)


def _recipe(rng: Generator, fault: str, pi_over_required: float) -> tuple[Recipe, float]:
    """Return a random recipe with that ``fault``, which its method takes, and a requirement."""

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    is_stated = fault in ("wrong family", "second mode") or rng.random() < 0.5
    names = [name for name, (_, true) in _DISTRIBUTIONS.items() if true or not is_stated]
    distribution = one_of(*names)
    method = one_of(*_DISTRIBUTIONS[distribution][1]) if is_stated else "auto"
    if fault == "wrong family":
        distribution, method = one_of("Gumbel", "logistic", "t(5)", "gamma(4)"), "normal"
    is_censored = fault in ("second mode", "pulled early")
    # The default method cannot take run-outs together with lots or ages.
    is_plain = is_censored and not is_stated
    has_lots = fault.startswith("lots'") or (not is_plain and rng.random() < 0.3)
    has_ages = fault in _OF_AGE or (not is_plain and fault != "drift" and rng.random() < 0.35)
    may_stop = is_stated or not (has_lots or has_ages)
    n = round(math.exp(rng.uniform(math.log(60 if has_lots else 25), math.log(1000))))
    required = one_of(0.05, 0.02, 0.01, 0.001)
    if fault == "second mode":  # Enough units must fail within the test for a fit.
        n, required = max(n, 600), 0.1
    at = rng.uniform(1.2, 1.5) if fault == "knee beyond" else one_of(1, 1, 1, 0.5)
    recipe = Recipe(
        distribution=distribution,
        method=method,
        n=n,
        pi=required * pi_over_required,
        fault=fault,
        size=rng.random(),
        step=one_of(0, 0, 0.1, 0.25, 0.5),
        lots=one_of(5, 8, 12, 20) if has_lots else 0,
        between=rng.uniform(0, 0.8) if has_lots else 0,
        levels=one_of(3, 5, 11, n) if has_ages else 0,
        slope=rng.uniform(0, 2) if has_ages else 0,
        at=(at if fault not in _OF_AGE else max(at, 1)) if has_ages else 0,
        run_outs=one_of(0.2, 0.5) if may_stop and not is_censored and rng.random() < 0.3 else 0,
        at_random=rng.random() < 0.5,
    )
    return recipe, required


def failing(number: int) -> VerdictDesign:
    """Return a design whose pi is twice its requirement. One in five breaks no assumption."""
    rng = np.random.default_rng([32, 0, number])
    fault = "" if rng.random() < 0.2 else [*FAULTS][rng.integers(len(FAULTS))]
    recipe, required = _recipe(rng, fault, 2)
    broken = FAULTS.get(fault, "")
    return VerdictDesign(
        recipe.pi, required, recipe.draw, recipe.method, broken=broken, about=str(recipe)
    )


def sound(number: int) -> VerdictDesign:
    """Return a design that breaks no assumption, with pi 1/3 to 1/1000 of its requirement."""
    rng = np.random.default_rng([32, 1, number])
    recipe, required = _recipe(rng, "", 10 ** rng.uniform(-3, -0.5))
    limits = recipe.measured(recipe.limit + np.array([0, 0.2, 0.5, 1, 3, 20]))
    further = tuple((limits[0] - limits[1:]).tolist())
    return VerdictDesign(
        recipe.pi, required, recipe.draw, recipe.method, further=further, about=str(recipe)
    )
