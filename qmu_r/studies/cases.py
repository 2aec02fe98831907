"""The coverage study's independent samples, from distributions with known pi, MTF and MS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from qmu_r.analysis.systems.system import analyze_system

# Arguments for `analyze`, or for a system the samples by name.
Arguments = dict[str, Any]

# The fewest that `analyze` takes as a sample. A single threshold would be taken for a fixed limit.
_FEWEST_THRESHOLDS = 10


@dataclass(frozen=True)
class CoverageCase:
    """One case of the coverage study: how to ``draw`` its data, and their ``truth``.

    ``n`` is the usual sample size, and ``tail_fraction`` what the tail methods keep of it.
    ``methods`` are those that can take its data.
    """

    about: str
    n: int
    draw: Callable[[int, np.random.Generator], Arguments]
    truth: Callable[[float], dict[str, float]]
    tail_fraction: float = 1.0
    diagram: str | None = None
    paired: bool = False
    methods: tuple[str, ...] = ("auto", "nonparametric", "gpd", "pareto1", "pareto2")


class Mixture:
    """Two distributions, of which the second has the probability ``share``."""

    def __init__(self, first: Any, second: Any, share: float) -> None:
        self.first, self.second, self.share = first, second, share

    def sf(self, x: float) -> float:
        return (1 - self.share) * self.first.sf(x) + self.share * self.second.sf(x)

    def pdf(self, x: float) -> float:
        return (1 - self.share) * self.first.pdf(x) + self.share * self.second.pdf(x)

    def isf(self, p: float) -> float:
        return optimize.brentq(lambda x: self.sf(x) - p, -100, 100)

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        first, second = (
            distribution.rvs(size=size, random_state=random_state)
            for distribution in (self.first, self.second)
        )
        return np.where(random_state.random(size) < self.share, second, first)


class DifferenceDistribution:
    """The distribution of performance minus threshold, by quadrature over the threshold."""

    def __init__(self, performance: Any, threshold: Any) -> None:
        logits = np.linspace(-25, 25, 20_001)
        self._distribution = performance
        self._points = threshold.ppf(special.expit(logits))
        self._weights = stats.logistic.pdf(logits) * (logits[1] - logits[0])

    def sf(self, x: float) -> float:
        return self._distribution.sf(self._points + x) @ self._weights

    def pdf(self, x: float) -> float:
        return self._distribution.pdf(self._points + x) @ self._weights

    def isf(self, p: float) -> float:
        return optimize.brentq(lambda x: self.sf(x) - p, -1e3, 1e9)


def truth_of(distribution: Any, limit: float, phi: float) -> dict[str, float]:
    return {
        "pi": distribution.sf(limit),
        "mtf": limit - distribution.isf(phi),
        "ms": distribution.pdf(limit),
    }


def one(
    about: str, distribution: Any, n: int, pi: float | None = None, fraction: float = 1.0
) -> CoverageCase:
    """Return a case of one sample. If ``pi`` is given, it is shifted so that this share fails."""
    limit = cache(lambda: 0.0 if pi is None else distribution.isf(pi))
    return CoverageCase(
        about if pi is None else f"{about}, pi {pi:g}",
        n,
        lambda size, rng: {"margin": distribution.rvs(size=size, random_state=rng) - limit()},
        cache(lambda phi: truth_of(distribution, limit(), phi)),
        fraction,
    )


def two(
    about: str, performance: Any, threshold: Any, n: int, other: int, pi: float
) -> CoverageCase:
    distribution = cache(lambda: DifferenceDistribution(performance, threshold))
    limit = cache(lambda: distribution().isf(pi))

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        thresholds = max(size * other // n, _FEWEST_THRESHOLDS)
        return {
            "performance": performance.rvs(size=size, random_state=rng),
            "threshold": threshold.rvs(size=thresholds, random_state=rng) + limit(),
        }

    truth = cache(lambda phi: truth_of(distribution(), limit(), phi))
    return CoverageCase(f"{about}, {n} x {other}, pi {pi:g}", n, draw, truth)


def system(diagram: str, n: int, pis: list[float]) -> CoverageCase:
    """Return a system of normal components, which are named a, b, c and so on."""
    components = {chr(97 + i): stats.norm(special.ndtri(pi)) for i, pi in enumerate(pis)}
    return CoverageCase(
        diagram if len(pis) < 8 else f"{len(pis)} in {diagram.split('(')[0]}",
        n,
        lambda size, rng: {
            name: rng.normal(distribution.args[0], 1, size)
            for name, distribution in components.items()
        },
        cache(lambda phi: {"pi": analyze_system(components, diagram).pi.estimate}),
        diagram=diagram,
    )
