"""The coverage study's independent samples, from distributions with known pi, MTF and MS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from qmu_r.analysis.systems.system import analyze_system

# Arguments for `analyze`, or for a system the samples by name.
Data = dict[str, Any]

# The fewest that `analyze` takes as a sample. A single threshold would be taken for a fixed limit.
_FEWEST_THRESHOLDS = 10


@dataclass(frozen=True)
class Margin:
    """One case of the coverage study: how to ``draw`` its data, and their ``truth``.

    ``n`` is the usual sample size, and ``tail_fraction`` what the tail methods keep of it.
    ``methods`` are those that can take its data.
    """

    about: str
    n: int
    draw: Callable[[int, np.random.Generator], Data]
    truth: Callable[[float], dict[str, float]]
    tail_fraction: float = 1.0
    diagram: str | None = None
    paired: bool = False
    methods: tuple[str, ...] = ("auto", "nonparametric", "gpd", "pareto1", "pareto2")


class Mixture:
    """Two laws, of which the second has the probability ``share``."""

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
            law.rvs(size=size, random_state=random_state) for law in (self.first, self.second)
        )
        return np.where(random_state.random(size) < self.share, second, first)


class _Difference:
    """The law of performance minus threshold, by quadrature over the threshold's quantiles."""

    def __init__(self, performance: Any, threshold: Any) -> None:
        logits = np.linspace(-25, 25, 20_001)
        self._law = performance
        self._points = threshold.ppf(special.expit(logits))
        self._weights = stats.logistic.pdf(logits) * (logits[1] - logits[0])

    def sf(self, x: float) -> float:
        return self._law.sf(self._points + x) @ self._weights

    def pdf(self, x: float) -> float:
        return self._law.pdf(self._points + x) @ self._weights

    def isf(self, p: float) -> float:
        return optimize.brentq(lambda x: self.sf(x) - p, -1e3, 1e9)


def truth_of(law: Any, limit: float, phi: float) -> dict[str, float]:
    return {"pi": law.sf(limit), "mtf": limit - law.isf(phi), "ms": law.pdf(limit)}


def one(about: str, law: Any, n: int, pi: float | None = None, fraction: float = 1.0) -> Margin:
    """Return a case of one sample. If ``pi`` is given, it is shifted so that this share fails."""
    limit = cache(lambda: 0.0 if pi is None else law.isf(pi))
    return Margin(
        about if pi is None else f"{about}, pi {pi:g}",
        n,
        lambda size, rng: {"margin": law.rvs(size=size, random_state=rng) - limit()},
        cache(lambda phi: truth_of(law, limit(), phi)),
        fraction,
    )


def two(about: str, performance: Any, threshold: Any, n: int, other: int, pi: float) -> Margin:
    law = cache(lambda: _Difference(performance, threshold))
    limit = cache(lambda: law().isf(pi))

    def draw(size: int, rng: np.random.Generator) -> Data:
        thresholds = max(size * other // n, _FEWEST_THRESHOLDS)
        return {
            "performance": performance.rvs(size=size, random_state=rng),
            "threshold": threshold.rvs(size=thresholds, random_state=rng) + limit(),
        }

    truth = cache(lambda phi: truth_of(law(), limit(), phi))
    return Margin(f"{about}, {n} x {other}, pi {pi:g}", n, draw, truth)


def system(diagram: str, n: int, pis: list[float]) -> Margin:
    """Return a system of normal components, which are named a, b, c and so on."""
    laws = {chr(97 + i): stats.norm(special.ndtri(pi)) for i, pi in enumerate(pis)}
    return Margin(
        diagram if len(pis) < 8 else f"{len(pis)} in {diagram.split('(')[0]}",
        n,
        lambda size, rng: {name: rng.normal(law.args[0], 1, size) for name, law in laws.items()},
        cache(lambda phi: {"pi": analyze_system(laws, diagram).pi.estimate}),
        diagram=diagram,
    )
