"""Accelerated life tests for the coverage study, each composed at random from its number."""

import math
from typing import Any

import numpy as np
from scipy import optimize, stats

from qmu_r.studies.cases import Arguments, CoverageCase

_DESIGNS = 40
# The least expected number of failures, so that most samples have 15 or more.
_FEWEST_FAILURES = 18
# For each family: the standard distribution, and whether it is that of the logs of the lives.
_DISTRIBUTIONS = {
    "normal": (stats.norm, False),
    "lognormal": (stats.norm, True),
    "weibull": (stats.gumbel_l, True),
    "gumbel": (stats.gumbel_l, False),
    "loglogistic": (stats.logistic, True),
}
# For each stress: its term, that term's formula, and the range in which it is tested.
_STRESSES: dict[str, tuple[str, Any, tuple[float, float]]] = {
    "volts": ("log(volts)", np.log, (30, 70)),
    "celsius": ("arrhenius(celsius)", lambda x: -1 / (x + 273.15), (60, 140)),
    "age": ("sqrt(age)", np.sqrt, (2, 20)),
    "load": ("load", np.positive, (10, 20)),
}


def life_test(number: int) -> CoverageCase:
    """Return a test with one to three stresses, whose end up to 70% of the units outlast.

    Each stress has two to four levels, or a different value for each unit. The figures are for a
    point within the tested ranges, or up to a third of each range below them.
    """
    rng = np.random.default_rng([31, number])
    family = [*_DISTRIBUTIONS][number % len(_DISTRIBUTIONS)]
    distribution, in_logs = _DISTRIBUTIONS[family]
    names = [*map(str, rng.choice([*_STRESSES], rng.integers(1, 4), replace=False))]
    levels = {name: int(rng.choice([2, 3, 4, 1000])) for name in names}
    # Over its range, a stress shortens life by this many of the distribution's scales.
    effects = {name: rng.uniform(0.5, 4) for name in names}
    run_outs, pi = rng.choice([0, 0.2, 0.4, 0.55, 0.7]), 10 ** rng.uniform(-4, -1)
    n = math.ceil(_FEWEST_FAILURES * 5 ** (rng.random() ** 2) / (1 - run_outs))
    scale, is_within = rng.uniform(0.2, 1.5), rng.random() < 0.5
    at = {
        name: float(_at_share(name, rng.random() if is_within else -rng.random() / 9))
        for name in names
    }

    def location(point: dict[str, Any]) -> Any:
        return 30 - scale * sum(effects[name] * _way_along(name, point[name]) for name in names)

    def restored(values: Any) -> Any:
        return np.exp(values) if in_logs else values

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        tested = {
            name: rng.permutation(
                np.resize(_at_share(name, np.linspace(0, 1, min(levels[name], size))), size)
            )
            for name in names
        }
        centres, end = location(tested), np.inf
        if run_outs:
            end = optimize.brentq(
                lambda x: distribution.sf(x, centres, scale).mean() - run_outs, -20, 80
            )
        lives = distribution.rvs(centres, scale, random_state=rng)
        return {
            "data": tested,
            "performance": restored(np.minimum(lives, end)),
            "censored": lives > end,
            "covariate": [_STRESSES[name][0] for name in names],
            "at": at,
            "threshold": float(restored(distribution.ppf(pi, location(at), scale))),
            "fail_when": "below",
        }

    truth = {"pi": pi, "b10": float(restored(distribution.ppf(0.1, location(at), scale)))}
    about = f"{family} against {', '.join(names)}, {run_outs:.0%} run-outs, pi {pi:.2g}"
    return CoverageCase(about, n, draw, lambda phi: truth, methods=(family,))


def _at_share(name: str, share: Any) -> Any:
    """Return the stress at a ``share`` of its range. Below 0, it is extrapolated in logs."""
    low, high = _STRESSES[name][2]
    return np.where(share < 0, low * (high / low) ** (3 * share), low + (high - low) * share)


def _way_along(name: str, values: Any) -> Any:
    """Return the stress's term, as a share of the term's range."""
    _, term, (low, high) = _STRESSES[name]
    return (term(values) - term(low)) / (term(high) - term(low))


def _of_known_shape(shape: float, n: int, run_outs: float, pi: float) -> CoverageCase:
    distribution = stats.weibull_min(shape, scale=1000)
    end, fixed = (
        distribution.isf(run_outs),
        {"threshold": float(distribution.ppf(pi)), "fail_when": "below"},
    )

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        lives = distribution.rvs(size, random_state=rng)
        seen = {"performance": np.minimum(lives, end), "censored": lives > end}
        return seen | fixed | {"shape": shape}

    about = f"Weibull of stated shape {shape:g}, {run_outs:.0%} run-outs, pi {pi:g}"
    truth = {"pi": pi, "b10": float(distribution.ppf(0.1))}
    return CoverageCase(about, n, draw, lambda phi: truth, methods=("weibull",))


def groups() -> dict[str, dict[str, CoverageCase]]:
    return {
        "life-tests": {f"life-test-{number}": life_test(number) for number in range(_DESIGNS)},
        "known-shape": {
            "shape-few-failures": _of_known_shape(2, 12, 0.8, 0.02),
            "shape-half-failed": _of_known_shape(0.7, 30, 0.5, 0.01),
            "shape-all-failed": _of_known_shape(4, 5, 0, 0.001),
        },
    }
