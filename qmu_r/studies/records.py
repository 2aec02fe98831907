"""The coverage study's data as engineers have them: dependent, rounded, in lots, censored, aged."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import optimize, signal, special, stats

from qmu_r.checks import Floats
from qmu_r.studies.cases import Arguments, CoverageCase, one, truth_of

_AUTO = ("auto",)
_NORMAL, _LOGNORMAL = stats.norm(), stats.lognorm(1)

# Draws scores that may be dependent, but are each standard normal.
Scores = Callable[[int, np.random.Generator], Floats]


def _from_scores(distribution: Any, scores: Floats) -> Floats:
    return scores if distribution is _NORMAL else distribution.isf(special.ndtr(-scores))


def _record(
    about: str,
    distribution: Any,
    n: int,
    pi: float,
    draw: Callable[[int, np.random.Generator, float], Arguments],
) -> CoverageCase:
    """Return a case whose ``draw`` is given the limit that a share ``pi`` exceeds."""
    plain, limit = one(about, distribution, n, pi), cache(lambda: distribution.isf(pi))
    return replace(plain, draw=lambda size, rng: draw(size, rng, limit()), methods=_AUTO)


def _sequence(
    about: str, scores: Scores, n: int, distribution: Any = _NORMAL, pi: float = 0.02
) -> CoverageCase:
    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        return {"margin": _from_scores(distribution, scores(size, rng)) - limit}

    return _record(about, distribution, n, pi, draw)


def _autoregression(rho: float, n: int, distribution: Any = _NORMAL) -> CoverageCase:
    def scores(size: int, rng: np.random.Generator) -> Floats:
        innovations = rng.normal(size=size) * np.r_[1, np.full(size - 1, math.sqrt(1 - rho**2))]
        return signal.lfilter([1], [1, -rho], innovations)

    return _sequence(f"AR(1) at {rho}, {distribution.dist.name}", scores, n, distribution)


def _moving(kind: str, length: int, n: int) -> CoverageCase:
    def scores(size: int, rng: np.random.Generator) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(
            rng.normal(size=size + length - 1), length
        )
        if kind == "average":
            return windows.sum(axis=1) / math.sqrt(length)
        return special.ndtri(special.ndtr(windows.max(axis=1)) ** length)

    return _sequence(f"moving {kind} of {length}", scores, n)


def lots_of(lots: int, size: int, rng: np.random.Generator, unequal: bool) -> Any:
    """Return each unit's lot, in order."""
    shares = rng.lognormal(size=lots) if unequal else np.ones(lots)
    return np.arange(lots).repeat(np.ceil(size * shares / shares.sum()).astype(int))


def _in_lots(lots: int, icc: float, size: int, rng: np.random.Generator, unequal: bool) -> Any:
    """Return each unit's lot, in order, and its normal score."""
    lot = lots_of(lots, size, rng, unequal)
    means = math.sqrt(icc) * rng.normal(size=lots)
    return lot, means[lot] + math.sqrt(1 - icc) * rng.normal(size=lot.size)


def _undeclared_lots(lots: int, n: int, icc: float) -> CoverageCase:
    about = f"{lots} lots in order, ICC {icc}"
    return _sequence(about, lambda size, rng: _in_lots(lots, icc, size, rng, False)[1], n)


def _lots(
    lots: int, n: int, icc: float, distribution: Any = _NORMAL, unequal: bool = False
) -> CoverageCase:
    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        lot, scores = _in_lots(lots, icc, size, rng, unequal)
        return {"margin": _from_scores(distribution, scores) - limit, "lot": lot}

    kind = "unequal lots" if unequal else "lots"
    about = f"{lots} {kind}, ICC {icc}, {distribution.dist.name}"
    return _record(about, distribution, n, 0.02, draw)


def _skewed_lots(lots: int, n: int, icc: float) -> CoverageCase:
    """Return a case whose lots have exponential means, and normal units."""
    between, within = math.sqrt(icc), math.sqrt(1 - icc)

    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        lot = np.arange(size) * lots // size
        margins = rng.exponential(between, lots)[lot] + rng.normal(0, within, size)
        return {"margin": margins - limit, "lot": lot}

    distribution = stats.exponnorm(between / within, scale=within)
    return _record(f"{lots} lots with exponential means, ICC {icc}", distribution, n, 0.02, draw)


def _uneven_lots(lots: int, n: int, varies: float) -> CoverageCase:
    """Return lots with one mean, whose log standard deviations have the sd ``varies``."""

    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        lot = np.arange(size) * lots // size
        return {"margin": rng.normal(-limit, rng.lognormal(0, varies, lots)[lot]), "lot": lot}

    sds = np.exp(varies * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))

    def sf(x: float) -> float:
        return stats.norm.sf(x, scale=sds).mean()

    distribution = SimpleNamespace(
        sf=sf,
        pdf=lambda x: stats.norm.pdf(x, scale=sds).mean(),
        isf=lambda p: optimize.brentq(lambda x: sf(x) - p, -100, 100),
    )
    return _record(f"{lots} lots whose sds vary by {varies:.0%}", distribution, n, 0.02, draw)


def _drift(sds: float, n: int) -> CoverageCase:
    """Return a case that drifts by ``sds``. Its truth is that of the last row."""

    def scores(size: int, rng: np.random.Generator) -> Floats:
        return rng.normal(np.linspace(-sds, 0, size))

    return _sequence(f"drift of {sds} sd", scores, n)


def _rounded(step: float, offset: float, n: int) -> CoverageCase:
    """Return rounded margins, with the limit ``offset`` steps above a point of the grid."""

    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        steps = np.round((rng.normal(size=size) - limit) / step + offset)
        return {"margin": step * (steps - offset)}

    rounded = _record(f"step {step} sd, limit at {offset}", _NORMAL, n, 0.02, draw)
    return replace(rounded, truth=lambda phi: {"pi": 0.02})


def _pair(block: str, rho: float, paired: bool, n: int = 1000, pi: float = 0.05) -> CoverageCase:
    """Return two normal margins with correlation ``rho``, of which a share ``pi`` each fails."""
    mean = special.ndtri(pi)

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        a, other = rng.normal(size=(2, size))
        return {"a": mean + a, "b": mean + rho * a + math.sqrt(1 - rho**2) * other}

    both = pi - 2 * special.owens_t(mean, math.sqrt((1 - rho) / (1 + rho)))
    truth = {"pi": both if block == "parallel" else 2 * pi - both}
    about, diagram = f"{block} pair at {rho}", f"{block}(a, b)"
    return CoverageCase(
        about, n, draw, lambda phi: truth, diagram=diagram, paired=paired, methods=_AUTO
    )


def _copies(needed: int, count: int, n: int = 1000, pi: float = 0.02) -> CoverageCase:
    diagram = f"k_of_n({needed}, copies({count}, a))"
    truth = {"pi": float(special.betainc(count - needed + 1, needed, pi))}

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        return {"a": rng.normal(special.ndtri(pi), 1, size)}

    return CoverageCase(diagram, n, draw, lambda phi: truth, diagram=diagram, methods=_AUTO)


def _lives(censored: float, at_random: bool, n: int, pi: float) -> CoverageCase:
    """Return Weibull lives of shape 2, which fail if they are too short."""
    distribution, limit = stats.weibull_max(2), math.sqrt(-math.log1p(-pi))

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        lives = rng.weibull(2, size)
        ends = np.full(size, math.sqrt(-math.log(censored)))
        if at_random:
            ends = rng.weibull(2, size) * math.sqrt((1 - censored) / censored)
        return {
            "performance": np.minimum(lives, ends),
            "threshold": limit,
            "fail_when": "below",
            "censored": ends < lives,
        }

    about = f"{censored:.0%} censored {'at random' if at_random else 'at one time'}, pi {pi:g}"
    return CoverageCase(
        about, n, draw, cache(lambda phi: truth_of(distribution, -limit, phi)), methods=_AUTO
    )


def _censored_loads(n: int, pi: float) -> CoverageCase:
    """Return normal values that fail if they are too high. A fifth are censored at random."""

    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        values, ends = rng.normal(size=size), rng.normal(1.9, 2, size)
        return {"margin": np.minimum(values, ends) - limit, "censored": ends < values}

    return _record("20% censored at random, high fails", _NORMAL, n, pi, draw)


def _two_limits(distribution: Any, below: float, above: float, n: int) -> CoverageCase:
    lower, upper = distribution.ppf(below), distribution.isf(above)

    @cache
    def truth(phi: float) -> dict[str, float]:
        def excess(shift: float) -> float:
            return distribution.cdf(lower + shift) + distribution.sf(upper - shift) - phi

        mtf = optimize.brentq(excess, -1e3, (upper - lower) / 2)
        return {
            "pi": below + above,
            "mtf": mtf,
            "ms": distribution.pdf(lower) + distribution.pdf(upper),
        }

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        return {
            "performance": distribution.rvs(size=size, random_state=rng),
            "limits": (lower, upper),
        }

    return CoverageCase(
        f"{distribution.dist.name}, {below:g} below and {above:g} above",
        n,
        draw,
        truth,
        methods=_AUTO,
    )


def _ageing(
    distribution: Any, at: float, n: int = 500, lots: int = 0, alarm: bool = False
) -> CoverageCase:
    """Return margins that rise by 1.5 from age 0 to 1. At the age ``at``, 2% fail."""
    slope = 1.5

    def draw(size: int, rng: np.random.Generator, limit: float) -> Arguments:
        if lots:
            lot, residuals = _in_lots(lots, 0.3, size, rng, False)
            age, more = rng.random(lots)[lot], {"lot": lot}
        else:
            age, residuals, more = (
                rng.random(size),
                distribution.rvs(size=size, random_state=rng),
                {},
            )
        return {
            "margin": residuals + slope * (age - at) - limit,
            "covariate": age,
            "at": at,
            **more,
        }

    about = f"{distribution.dist.name} residuals, at {at}"
    if lots:
        about += f", {lots} lots at ICC 0.3"
    aged = _record(about, distribution, n, 0.02, draw)
    if not alarm:
        return aged
    return replace(aged, truth=lambda phi: {"alarm": at + aged.truth(phi)["mtf"] / slope})


def groups() -> dict[str, dict[str, CoverageCase]]:
    pairs = [(block, rho) for block in ("parallel", "series") for rho in (0.3, 0.5, 0.8)]
    residuals = {"normal": _NORMAL, "gumbel": stats.gumbel_r(), "t4": stats.t(4)}
    return {
        "same-units": {f"paired-{block}-{rho}": _pair(block, rho, True) for block, rho in pairs},
        "undeclared": {f"hidden-{block}-{rho}": _pair(block, rho, False) for block, rho in pairs},
        "copies": {f"copies-{k}-of-{n}": _copies(k, n) for k, n in ((6, 6), (2, 3), (1, 2))},
        "serial": {
            **{
                f"ar-{rho}": _autoregression(rho, n)
                for rho, n in ((0.5, 500), (0.8, 500), (0.9, 2000), (0.98, 3650))
            },
            "ar-0.8-lognormal": _autoregression(0.8, 1000, _LOGNORMAL),
            "average-3": _moving("average", 3, 1000),
            "average-10": _moving("average", 10, 1000),
            "maximum-5": _moving("maximum", 5, 2000),
            "lots-in-order": _undeclared_lots(20, 500, 0.3),
        },
        "drift": {
            f"drift-{sds}-{n}": _drift(sds, n) for sds in (0.5, 1, 2) for n in (200, 1000, 5000)
        },
        "rounded": {f"rounded-{offset}": _rounded(0.5, offset, 1000) for offset in (0.1, 0.9)},
        "lots": {
            **{
                f"lots-{lots}-{icc}": _lots(lots, n, icc)
                for lots, n, icc in (
                    (5, 1000, 0.5),
                    (5, 500, 0.9),
                    (10, 500, 0),
                    (10, 500, 0.3),
                    (50, 500, 0.9),
                    (100, 1000, 0.5),
                )
            },
            "lots-unequal-0": _lots(10, 500, 0, unequal=True),
            "lots-unequal-0.5": _lots(20, 1000, 0.5, unequal=True),
            "lots-lognormal-0.3": _lots(10, 500, 0.3, _LOGNORMAL),
            "lots-lognormal-0.9": _lots(10, 500, 0.9, _LOGNORMAL),
            "lots-skewed": _skewed_lots(10, 500, 0.3),
            "lots-uneven-5": _uneven_lots(5, 1000, 0.3),
            "lots-uneven-10": _uneven_lots(10, 1000, 0.3),
            "lots-uneven-30": _uneven_lots(30, 900, 0.4),
        },
        "censored": {
            "random-20": _lives(0.2, True, 1000, 0.02),
            "random-70": _lives(0.7, True, 1000, 0.1),
            "stopped-20": _lives(0.2, False, 500, 0.3),
            "stopped-70": _lives(0.7, False, 1000, 0.05),
            "censored-loads": _censored_loads(2000, 0.05),
        },
        "limits": {
            "limits-centred": _two_limits(_NORMAL, 0.01, 0.01, 1000),
            "limits-skewed": _two_limits(stats.gamma(4), 0.03, 0.005, 1000),
        },
        "covariate": {
            **{
                f"age-{name}-{at}": _ageing(distribution, at)
                for name, distribution in residuals.items()
                for at in (1, 1.5)
            },
            "age-lots": _ageing(_NORMAL, 1, lots=20),
            "alarm-normal": _ageing(_NORMAL, 1.2, 1000, alarm=True),
            "alarm-gumbel": _ageing(residuals["gumbel"], 1.5, 1000, alarm=True),
        },
    }
