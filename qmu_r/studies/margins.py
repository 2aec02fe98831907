"""The margins of the coverage study: laws whose true pi, MTF and MS are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from qmu_r.analysis.systems.system import analyze_system

# Arguments for `analyze`, or for a system the samples by name.
Data = dict[str, Any]


@dataclass(frozen=True)
class Margin:
    """``n`` is the usual sample size, and ``tail_fraction`` what the tail methods keep of it."""

    about: str
    n: int
    draw: Callable[[int, np.random.Generator], Data]
    truth: Callable[[float], dict[str, float]]
    tail_fraction: float = 1.0
    diagram: str | None = None


class _Mixture:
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


def _truth(law: Any, limit: float, phi: float) -> dict[str, float]:
    return {"pi": law.sf(limit), "mtf": limit - law.isf(phi), "ms": law.pdf(limit)}


def _one(about: str, law: Any, n: int, pi: float | None = None, fraction: float = 1.0) -> Margin:
    """One sample of ``law``, moved if ``pi`` is given so that this share fails."""
    limit = cache(lambda: 0.0 if pi is None else law.isf(pi))
    return Margin(
        about if pi is None else f"{about}, pi {pi:g}",
        n,
        lambda size, rng: {"margin": law.rvs(size=size, random_state=rng) - limit()},
        cache(lambda phi: _truth(law, limit(), phi)),
        fraction,
    )


def _two(about: str, performance: Any, threshold: Any, n: int, other: int, pi: float) -> Margin:
    law = cache(lambda: _Difference(performance, threshold))
    limit = cache(lambda: law().isf(pi))

    def draw(size: int, rng: np.random.Generator) -> Data:
        return {
            "performance": performance.rvs(size=size, random_state=rng),
            "threshold": threshold.rvs(size=size * other // n, random_state=rng) + limit(),
        }

    truth = cache(lambda phi: _truth(law(), limit(), phi))
    return Margin(f"{about}, {n} x {other}, pi {pi:g}", n, draw, truth)


def _system(diagram: str, n: int, pis: list[float]) -> Margin:
    """Normal components a, b, c and so on."""
    laws = {chr(97 + i): stats.norm(special.ndtri(pi)) for i, pi in enumerate(pis)}
    return Margin(
        diagram if len(pis) < 8 else f"{len(pis)} in {diagram.split('(')[0]}",
        n,
        lambda size, rng: {name: rng.normal(law.args[0], 1, size) for name, law in laws.items()},
        cache(lambda phi: {"pi": analyze_system(laws, diagram).pi.estimate}),
        diagram=diagram,
    )


@cache
def groups() -> dict[str, dict[str, Margin]]:
    """The margins by group. The first group is the report's, at its own sizes."""
    normal, t, gpd = stats.norm, stats.t, stats.genpareto
    return {
        "report": {
            "normal1": _one("N(-2, 1)", normal(-2, 1), 1000),
            "normal2": _one("N(-3, 1.6)", normal(-3, 1.6), 1000),
            "gpd1": _one("GPD(-10, 1, 1)", gpd(1, -10, 1), 1000),
            "gpd2": _one("GPD(-25, 0.5, 1.5)", gpd(1.5, -25, 0.5), 1000),
            "t1": _one("-6 + 1.5 t(3)", t(3, -6, 1.5), 2500, fraction=0.4),
            "t2": _one("-10 + t(1)", t(1, -10, 1), 2500, fraction=0.4),
            "t3": _one("-25 + 0.5 t(2/3)", t(2 / 3, -25, 0.5), 2500, fraction=0.4),
        },
        "others": {
            "uniform": _one("uniform", stats.uniform(), 500, 0.02),
            "beta": _one("beta(2, 5)", stats.beta(2, 5), 2000, 0.01),
            "weibull": _one("Weibull(3)", stats.weibull_min(3), 5000, 0.002),
            "gamma": _one("gamma(2)", stats.gamma(2), 500, 0.05),
            "gumbel": _one("Gumbel", stats.gumbel_r(), 5000, 0.1),
            "lognormal": _one("lognormal(1)", stats.lognorm(1), 1000, 0.01),
            "frechet": _one("Frechet(0.4)", stats.invweibull(0.4), 2000, 0.02),
            "centre": _one("normal", normal(), 1000, 0.5),
            "failing": _one("lognormal(0.5)", stats.lognorm(0.5), 2000, 0.85),
        },
        "pairs": {
            "normal-pair": _two("normal - normal", normal(), normal(), 500, 1500, 0.02),
            "few-limits": _two("normal - narrow normal", normal(), normal(0, 0.3), 2000, 50, 0.01),
            "skewed-pair": _two("lognormal - normal", stats.lognorm(1), normal(), 800, 300, 0.03),
            "gamma-pair": _two(
                "gamma - Weibull", stats.gamma(2), stats.weibull_min(2), 1000, 400, 0.1
            ),
            "t-pair": _two("t(3) - t(3)", t(3), t(3), 600, 2000, 0.02),
            "cauchy-pair": _two("Cauchy - Cauchy", t(1), t(1), 1000, 600, 0.03),
        },
        "systems": {
            "series": _system("series(a, b, c)", 1000, [0.01, 0.02, 0.03]),
            "parallel": _system("parallel(a, b, c)", 500, [0.02, 0.02, 0.05]),
            "mixed": _system(
                "series(a, parallel(b, c), k_of_n(2, d, e, f))", 1000, [0.01, *[0.08] * 5]
            ),
            "shared": _system("parallel(series(a, b), series(a, c))", 1000, [0.01, 0.1, 0.1]),
            "long": _system(f"series({', '.join('abcdefghijkl')})", 500, [0.004] * 12),
        },
        "beyond": {
            "normal-far": _one("normal", normal(), 200, 5e-4),
            "uniform-far": _one("uniform", stats.uniform(), 200, 1e-3),
            "lognormal-far": _one("lognormal(1)", stats.lognorm(1), 200, 5e-4),
            "t-far": _one("t(3)", t(3), 200, 1e-4),
            "small": _one("normal", normal(), 30, 5e-3),
        },
        "hard": {
            "outliers": _one("5% outliers", _Mixture(normal(), normal(0, 3), 0.05), 5000, 0.002),
            "two-modes": _one("two modes", _Mixture(normal(), normal(4), 0.2), 500, 0.1),
            "cusp": _one("Laplace", stats.laplace(), 5000, 0.5),
            "small-pair": _two("normal - normal", normal(), normal(), 2000, 50, 0.01),
        },
    }


@cache
def by_name() -> dict[str, Margin]:
    return {name: margin for group in groups().values() for name, margin in group.items()}
