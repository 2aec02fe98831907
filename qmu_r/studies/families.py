"""The coverage study's small samples, each analysed under a declared family."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, stats

from qmu_r.studies import cases, records
from qmu_r.studies.cases import Arguments, CoverageCase, truth_of

# Strengths, which fail if they are low. Each has a deviation of about a tenth of its mean.
_STRENGTHS = {
    "normal": stats.norm(100, 10),
    "lognormal": stats.lognorm(0.1, scale=100),
    "weibull": stats.weibull_min(12, scale=104),
    "gumbel": stats.gumbel_l(104, 5),
}
_LOADS = {
    "normal": stats.norm(50, 7),
    "lognormal": stats.lognorm(0.15, scale=50),
    "weibull": stats.weibull_min(6, scale=50),
    "gumbel": stats.gumbel_r(50, 4),
}
_OF_NO_FAMILY = {"logistic": stats.logistic(100, 4), "t5": stats.t(5, 100, 2.5)}


def _strengths(
    distribution: Any,
    methods: tuple[str, ...],
    n: int,
    pi: float,
    about: str = "",
    record: Any = lambda values, rng: {},
) -> CoverageCase:
    """Return a case of strengths. ``record`` gives the arguments that say how they were seen."""
    limit = float(distribution.ppf(pi))

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        values = distribution.rvs(size=size, random_state=rng)
        return {"performance": values, "threshold": limit, "fail_when": "below"} | record(
            values, rng
        )

    def truth(phi: float) -> dict[str, float]:
        return {"pi": pi, "mtf": distribution.ppf(phi) - limit, "ms": distribution.pdf(limit)}

    return CoverageCase(
        f"{distribution.dist.name}{about}, pi {pi:g}", n, draw, cache(truth), methods=methods
    )


def _censored(family: str, kind: str, n: int, pi: float, share: float = 0.5) -> CoverageCase:
    """Return a case of censored strengths.

    A ``share`` of the units outlasts a test that is "stopped", or is below a gauge's "floor". The
    other kinds are "inspected" and "at random".
    """
    distribution = _STRENGTHS[family]

    def record(values: Any, rng: np.random.Generator) -> Arguments:
        if kind == "inspected":  # Each unit is known only between two inspections.
            step = distribution.std()
            below = step * np.floor(values / step)
            return {"performance": stats.CensoredData.interval_censored(below, below + step)}
        if kind == "floor":
            floor = distribution.ppf(share)
            return {
                "performance": np.maximum(values, floor),
                "censored": np.where(values < floor, -1, 0),
            }
        if kind == "stopped":
            ends = distribution.isf(share)
        else:
            ends = distribution.rvs(values.size, random_state=rng)
        return {"performance": np.minimum(values, ends), "censored": ends < values}

    return _strengths(distribution, (family,), n, pi, f", {kind}", record)


def _ageing(family: str, n: int, stopped: bool = False) -> CoverageCase:
    """Return a case whose strength falls by a sixth from age 0 to 1, judged at age 1.5."""
    distribution = _STRENGTHS[family]

    def record(values: Any, rng: np.random.Generator) -> Arguments:
        age = rng.random(values.size)
        gain = (1.5 - age) / 6
        values = (
            values * np.exp(gain) if family in ("lognormal", "weibull") else values + 100 * gain
        )
        end = 118 if stopped else np.inf
        seen = {"performance": np.minimum(values, end), "censored": values > end}
        return seen | {"covariate": age, "at": 1.5}

    return _strengths(
        distribution, (family,), n, 1e-3, ", ageing, stopped" if stopped else ", ageing", record
    )


def _lots(lots: int, n: int, icc: float, unequal: bool = False, aged: bool = False) -> CoverageCase:
    def record(values: Any, rng: np.random.Generator) -> Arguments:
        lot, scores = records._in_lots(lots, icc, values.size, rng, unequal)
        age = rng.random(lots)[lot]
        logs, more = scores / 10, {}
        if aged:
            logs += (1 - age) / 6
            more = {"covariate": age, "at": 1}
        return {"performance": 100 * np.exp(logs), "lot": lot} | more

    kind = "unequal lots" if unequal else "lots"
    ages = " of different ages" if aged else ""
    about = f", {lots} {kind}{ages}, ICC {icc}"
    return _strengths(_STRENGTHS["lognormal"], ("lognormal",), n, 1e-3, about, record)


class _InLots:
    """Lives whose logs are ``within`` times a ``standard`` variable, plus a lot's normal effect."""

    def __init__(self, standard: Any, within: float, icc: float) -> None:
        self.standard, self.within = standard, within
        self.between = within * standard.std() * math.sqrt(icc / (1 - icc))
        nodes = np.linspace(-8, 8, 801)
        self._effects, self._shares = self.between * nodes, stats.norm.pdf(nodes) * 0.02

    def cdf(self, life: float) -> float:
        return self.standard.cdf(math.log(life), self._effects, self.within) @ self._shares

    def pdf(self, life: float) -> float:
        return self.standard.pdf(math.log(life), self._effects, self.within) @ self._shares / life

    def ppf(self, p: float) -> float:
        return math.exp(optimize.brentq(lambda log: self.cdf(math.exp(log)) - p, -60, 60))


def _heats(
    family: str, lots: int, n: int, icc: float, run_outs: float, pi: float, more: str = ""
) -> CoverageCase:
    """Return fatigue lives from several heats, of which the share ``run_outs`` outlasts the test.

    ``more`` is "unequal" for heats of unequal size, "stress" for a covariate, or "inspected".
    """
    distribution = _InLots(stats.gumbel_l if family == "weibull" else stats.norm, 0.5, icc)
    limit, end = (
        cache(lambda: distribution.ppf(pi)),
        cache(lambda: distribution.ppf(1 - run_outs) if run_outs else np.inf),
    )

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        lot = records.lots_of(lots, size, rng, unequal=more == "unequal")
        logs = distribution.standard.rvs(
            rng.normal(0, distribution.between, lots)[lot], distribution.within, random_state=rng
        )
        data: Arguments = {"lot": lot, "threshold": limit(), "fail_when": "below"}
        if more == "stress":
            data |= {"covariate": (stress := rng.choice([-1, 0, 1], lot.size)), "at": -1.5}
            logs -= 0.4 * (stress + 1.5)
        lives = np.exp(logs)
        if more == "inspected":
            last_good = np.minimum(np.floor(lives / end() * 5), 5) * end() / 5
            found = np.where(lives < end(), last_good + end() / 5, np.nan)
            return data | {"performance": last_good, "upper_end": found}
        return data | {"performance": np.minimum(lives, end()), "censored": lives > end()}

    def truth(phi: float) -> dict[str, float]:
        return {"pi": pi, "mtf": distribution.ppf(phi) - limit(), "ms": distribution.pdf(limit())}

    about = f"{family}, {lots} lots, ICC {icc}, {run_outs:.0%} run-outs, pi {pi:g} {more}"
    return CoverageCase(about.strip(), n, draw, cache(truth), methods=(family,))


def _limits(family: str, below: float, above: float, n: int) -> CoverageCase:
    return replace(records._two_limits(_STRENGTHS[family], below, above, n), methods=(family,))


def _pair(family: str, n: int, other: int) -> CoverageCase:
    """Return independent loads and strengths of one family.

    The limit is 0, since a shift would take a positive family's values out of the family.
    """
    load, strength = _LOADS[family], _STRENGTHS[family]

    def draw(size: int, rng: np.random.Generator) -> Arguments:
        return {
            "performance": load.rvs(size=size, random_state=rng),
            "threshold": strength.rvs(size=size * other // n, random_state=rng),
        }

    truth = cache(lambda phi: truth_of(cases.DifferenceDistribution(load, strength), 0, phi))
    return CoverageCase(
        f"{family} loads and strengths, {n} x {other}", n, draw, truth, methods=(family,)
    )


def groups() -> dict[str, dict[str, CoverageCase]]:
    return {
        "families": {
            f"{family}-{n}": _strengths(distribution, (family,), n, pi)
            for family, distribution in _STRENGTHS.items()
            for n, pi in ((5, 1e-2), (10, 1e-4), (30, 1e-6), (100, 1e-6))
        },
        "family-records": {
            "normal-stopped": _censored("normal", "stopped", 12, 1e-4, 0.25),
            "weibull-stopped": _censored("weibull", "stopped", 30, 1e-3, 0.7),
            "lognormal-stopped": _censored("lognormal", "stopped", 100, 1e-2, 0.9),
            "weibull-at-random": _censored("weibull", "at random", 20, 1e-4),
            "gumbel-floor": _censored("gumbel", "floor", 20, 1e-3),
            "weibull-inspected": _censored("weibull", "inspected", 20, 1e-3),
            "normal-limits-5": _limits("normal", 1e-4, 1e-4, 5),
            "normal-limits": _limits("normal", 1e-4, 1e-4, 10),
            "lognormal-limits": _limits("lognormal", 1e-3, 1e-5, 30),
            "weibull-limits": _limits("weibull", 1e-3, 1e-3, 20),
            "normal-two": _pair("normal", 10, 10),
            "lognormal-two": _pair("lognormal", 30, 8),
            "weibull-two": _pair("weibull", 20, 20),
            "gumbel-two": _pair("gumbel", 10, 30),
            "normal-ageing": _ageing("normal", 10),
            "weibull-ageing": _ageing("weibull", 8),
            "weibull-ageing-stopped": _ageing("weibull", 24, stopped=True),
            "lognormal-lots-0": _lots(5, 30, 0),
            "lognormal-lots-0.5": _lots(5, 30, 0.5),
            "lognormal-lots-unequal": _lots(10, 40, 0.8, unequal=True),
            "lognormal-lots-ageing": _lots(8, 40, 0.5, aged=True),
        },
        "log-logistic": {
            f"loglogistic-{n}": _strengths(stats.fisk(18, scale=100), ("loglogistic",), n, pi)
            for n, pi in ((5, 1e-2), (10, 1e-4), (30, 1e-6), (100, 1e-6))
        },
        "heats": {
            "weibull-heats": _heats("weibull", 8, 48, 0.3, 0, 1e-2),
            "weibull-heats-0": _heats("weibull", 8, 48, 0, 0.5, 1e-2),
            "weibull-heats-0.3": _heats("weibull", 8, 40, 0.3, 0.5, 1e-3),
            "weibull-heats-0.8": _heats("weibull", 8, 64, 0.8, 0.4, 1e-2),
            "weibull-heats-few-failures": _heats("weibull", 10, 100, 0.2, 0.8, 1e-2),
            "weibull-heats-unequal": _heats("weibull", 12, 60, 0.5, 0.3, 1e-3, "unequal"),
            "weibull-heats-stress": _heats("weibull", 8, 48, 0.3, 0.6, 1e-2, "stress"),
            "lognormal-heats-0": _heats("lognormal", 8, 40, 0, 0.5, 1e-3),
            "lognormal-heats-0.5": _heats("lognormal", 8, 48, 0.5, 0.6, 1e-2),
            "lognormal-heats-many": _heats("lognormal", 30, 90, 0.6, 0.3, 1e-4),
            "lognormal-heats-inspected": _heats("lognormal", 8, 64, 0.3, 0.4, 1e-2, "inspected"),
        },
        "wrong-family": {
            f"really-{name}": _strengths(distribution, ("auto", *_STRENGTHS), 30, 1e-6)
            for name, distribution in (_STRENGTHS | _OF_NO_FAMILY).items()
        },
    }
