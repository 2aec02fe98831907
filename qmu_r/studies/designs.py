"""The verdict study's designs: records whose true pi is known, each with a requirement.

Unless a design says otherwise, its margins are normal with a standard deviation (sd) of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize, signal, special, stats

from qmu_r.analysis.margins.analyze import analyze
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.checks import Floats
from qmu_r.studies.cases import Arguments

_Curve = Callable[[Any], Any]
_NODES = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)  # For a mean over a normal variable.


@dataclass(frozen=True)
class VerdictDesign:
    """One way to generate data with a known ``pi``, and the requirement to judge it against.

    ``draw`` gives arguments for `analyze`, or with a ``diagram`` each component's margins.
    ``broken`` is the kind of condition that is untrue of this design, if one is. ``further`` has
    ever greater moves of the limit away from the data, and ``about`` describes the design.
    """

    pi: float
    required: float
    draw: Callable[[Generator], Arguments]
    method: str = "auto"
    diagram: str | None = None
    broken: str = ""
    further: tuple[float, ...] = ()
    about: str = ""

    def analysed(self, rng: Generator) -> Any:
        data = self.draw(rng)
        if self.diagram is None:
            return analyze(**data, method=self.method)
        if self.method != "auto":
            data = {name: analyze(each, method=self.method) for name, each in data.items()}
        return analyze_system(data, self.diagram)


def _mean_for(pi: float, share_failing: _Curve) -> float:
    return optimize.brentq(lambda mean: share_failing(mean) - pi, -60, 10)


def _strengths(distribution: Any, n: int, pi: float, required: float, method: str) -> VerdictDesign:
    fixed = {"threshold": float(distribution.ppf(pi)), "fail_when": "below"}
    return VerdictDesign(
        pi,
        required,
        lambda rng: {"performance": distribution.rvs(n, random_state=rng), **fixed},
        method,
    )


def _stray(n: int, share: float, by: float, pi: float, method: str = "auto") -> VerdictDesign:
    """Return a design in which a ``share`` of the units is worse ``by`` so many sd."""
    mean = _mean_for(pi, lambda x: (1 - share) * special.ndtr(x) + share * special.ndtr(x + by))

    def draw(rng: Generator) -> Arguments:
        margins = rng.normal(mean, 1, n)
        margins[rng.random(n) < share] += by
        return {"margin": margins}

    return VerdictDesign(pi, pi / 2, draw, method)


def _lots(
    sizes: list[int],
    pi: float,
    required: float,
    icc: float = 0,
    rise: _Curve = np.zeros_like,
    sd_varies: float = 0,
    method: str = "auto",
) -> VerdictDesign:
    """Return lots whose means ``rise`` with their place from 0 to 1. pi is the last lot's.

    Each lot's sd is lognormal, and ``sd_varies`` is the sd of its log.
    """
    lot, places = np.repeat(np.arange(len(sizes)), sizes), np.linspace(0, 1, len(sizes))
    sds = np.sqrt(icc + (1 - icc) * np.exp(2 * sd_varies * _NODES))
    means = _mean_for(pi, lambda x: special.ndtr(x / sds).mean()) + rise(places) - rise(places)[-1]

    def draw(rng: Generator) -> Arguments:
        effects, logs = rng.normal(size=(2, len(sizes)))
        within = (1 - icc) ** 0.5 * np.exp(sd_varies * logs)
        return {"margin": rng.normal((means + icc**0.5 * effects)[lot], within[lot]), "lot": lot}

    return VerdictDesign(pi, required, draw, method)


def _ageing(
    ages: Floats,
    at: float,
    pi: float,
    required: float,
    rise: _Curve = lambda age: age / 10,
    growth: float = 1,
    method: str = "auto",
) -> VerdictDesign:
    """Return an ageing design, whose sd grows by the factor ``growth`` from age 0 to age 10."""
    sds, sd_at = (1 + (growth - 1) * age / 10 for age in (ages, at))
    means = special.ndtri(pi) * sd_at + rise(ages) - rise(at)
    fixed = {"covariate": ages, "at": at}
    return VerdictDesign(
        pi, required, lambda rng: {"margin": rng.normal(means, sds), **fixed}, method
    )


def _lives(
    distribution: Any, wear: Any, n: int, stop: float, mission: float, method: str
) -> VerdictDesign:
    """Return a life test that ends at ``stop``, where units fail by the earlier of two causes."""

    def draw(rng: Generator) -> Arguments:
        lives = np.minimum(distribution.rvs(n, random_state=rng), wear.rvs(n, random_state=rng))
        seen = {"performance": np.minimum(lives, stop), "censored": lives > stop}
        return seen | {"threshold": mission, "fail_when": "below"}

    return VerdictDesign(1 - distribution.sf(mission) * wear.sf(mission), 0.1, draw, method)


def _shocked(
    diagram: str, parts: int, n: int, each: float, shock: float, seen: int = 0, apart: bool = False
) -> VerdictDesign:
    """Return a system with a common cause of failure.

    Each part fails in the share ``each`` of units, which includes the share ``shock`` in which all
    parts fail at once. Only samples with at least ``seen`` rows in which all fail are kept. If the
    parts are tested ``apart``, their rows are shuffled so that they do not match.
    """
    names, own = "abc"[:parts], (each - shock) / (1 - shock)
    alone = analyze_system(dict.fromkeys(names, stats.norm(special.ndtri(own))), diagram)
    pi = shock + (1 - shock) * alone.pi.estimate

    def draw(rng: Generator) -> Arguments:
        while True:
            margins = rng.normal(special.ndtri(own), 1, (parts, n))
            margins = np.where(rng.random(n) < shock, rng.exponential(0.4, (parts, n)), margins)
            if (margins >= 0).all(axis=0).sum() >= seen:
                return dict(zip(names, rng.permuted(margins, axis=1) if apart else margins))  # noqa: B905

    return VerdictDesign(pi, pi / 2, draw, diagram=diagram, broken="independence" if shock else "")


def _loads(
    n: int, pi: float, required: float, weak: float = 0, method: str = "auto"
) -> VerdictDesign:
    """Return independent loads and strengths. A share ``weak`` of the strengths is 12 sd lower."""
    gap = _mean_for(pi, lambda x: special.ndtr(np.array([x, x + 12]) / 2**0.5) @ [1 - weak, weak])

    def draw(rng: Generator) -> Arguments:
        strengths = rng.normal(size=n)
        strengths[rng.random(n) < weak] -= 12
        return {"performance": rng.normal(gap, 1, n), "threshold": strengths}

    return VerdictDesign(pi, required, draw, method)


def _changed(
    design: VerdictDesign, change: Callable[[Arguments], Arguments], **fields: Any
) -> VerdictDesign:
    return replace(design, draw=lambda rng: change(design.draw(rng)), **fields)


def _skewed(data: Arguments) -> Arguments:
    return data | {"margin": np.expm1(data["margin"] / 2)}


def _serial(data: Arguments) -> Arguments:
    """Give margins of one mean a correlation of 0.7 between neighbours."""
    mean = special.ndtri(1e-5)
    noise = signal.lfilter([0.51**0.5], [1, -0.7], data["margin"] - mean)
    return data | {"margin": mean + noise, "lot": None}


def _with_run_outs(design: VerdictDesign, share: float = 1 / 3) -> VerdictDesign:
    """Turn the margins into lives that are stated to be lognormal. Stop the longest ``share``."""

    def stopped(data: Arguments) -> Arguments:
        lives = np.exp(-data.pop("margin"))
        stop = np.quantile(lives, 1 - share)
        seen = {"performance": np.minimum(lives, stop), "censored": lives > stop}
        return data | seen | {"threshold": 1, "fail_when": "below"}

    return _changed(design, stopped, method="lognormal")


def _sorted(data: Arguments, size: int, sign: int = 1) -> Arguments:
    return data | {"margin": sign * np.sort(sign * data["margin"].reshape(-1, size)).ravel()}


def _ages(counts: dict[float, int]) -> Floats:
    return np.repeat(list(counts), list(counts.values())).astype(float)


_YEARLY, _FEW_OLD = np.repeat(np.arange(11.0), 100), _ages({0: 500, 5: 15, 10: 15})
_WEIBULL = stats.weibull_min(20, scale=100)


def _shown_by_the_data() -> dict[str, VerdictDesign]:
    failing = partial(_ageing, at=10, pi=0.02, required=0.01)
    return {
        "lots-drift": _lots([30] * 30, 0.05, 0.025, rise=lambda x: 2 * x),
        "weibull-as-normal": _strengths(_WEIBULL, 300, 0.002, 0.001, "normal"),
        "scatter-doubles": failing(_YEARLY, growth=2),
        "knee": failing(_YEARLY, rise=lambda age: age / 10 + np.maximum(age - 8, 0) / 2),
        "few-old": failing(_FEW_OLD, growth=2),
        "six-old": failing(_ages({0: 300, 10: 6}), growth=2.5),
        "few-old-normal": failing(_ages({0: 200, 4: 10, 10: 10}), growth=2, method="normal"),
        "six-old-run-outs": _with_run_outs(failing(_ages({0: 300, 10: 6}), growth=2.5), 0.6),
        "lots-scatter": _lots([200] * 5, 0.02, 0.01, sd_varies=0.3),
        "lots-scatter-normal": _lots([200] * 5, 0.02, 0.01, sd_varies=0.3, method="normal"),
        "one-large-lot": _lots([1000, 3, 3, 3, 3], 0.02, 0.01, icc=0.2),
        "shock-seen-twice": _shocked("parallel(a, b)", 2, 300, 0.01, 0.003, seen=2),
        # No method was tuned on those that follow.
        "lots-step": _lots([30] * 40, 0.05, 0.025, rise=lambda x: np.where(x > 0.75, 1.0, 0.0)),
        "lots-drift-normal": _lots([10] * 40, 0.02, 0.01, 0, lambda x: 1.5 * x, method="normal"),
        "lots-scatter-eight": _lots([150] * 8, 0.01, 0.005, sd_varies=0.4),
        "logistic-as-normal": _strengths(stats.logistic(100, 4), 1000, 0.002, 0.001, "normal"),
        "stray-as-normal": _stray(200, 0.05, 4, 0.01, "normal"),
        "eight-old": failing(_ages({0: 150, 2: 150, 10: 8}), growth=1.8),
        "ever-fewer-old": failing(10 * np.linspace(0, 1, 300) ** 6, growth=2, method="normal"),
        "scatter-grows": failing(np.linspace(0, 10, 400), growth=1.7),
        "scatter-run-outs": _with_run_outs(failing(np.linspace(0, 10, 600), growth=1.8), 0.25),
        "ten-old-run-outs": _with_run_outs(failing(_ages({0: 250, 3: 99, 10: 10}), growth=2), 0.5),
        "lots-run-outs": _with_run_outs(_lots([120] * 6, 0.02, 0.01, sd_varies=0.35), 0.4),
        "curve": failing(np.linspace(0, 10, 400), rise=lambda age: age**2 * 0.04),
        "shock-2-of-3": _shocked("k_of_n(2, a, b, c)", 3, 500, 0.008, 0.004, seen=2),
    }


def _hidden_from_the_data() -> dict[str, VerdictDesign]:
    def strays_in_series(rng: Generator) -> Arguments:
        return {"a": rare.draw(rng)["margin"], "b": rng.normal(-9, 1, 500)}

    rare, beyond = _stray(100, 0.005, 6, 0.004), partial(_ageing, pi=0.02, required=0.01)
    early, ages = stats.weibull_min(1, scale=60_000), np.repeat(np.arange(11.0), 20)
    wear, late = stats.weibull_min(8, scale=3160), stats.weibull_min(6, scale=2500)
    kinds = {
        "life": {
            "wear-out": _lives(early, wear, 1000, 1000, 3000, "weibull"),
            "wear-out-lognormal": _lives(
                stats.lognorm(2, 0, 1e5), late, 2000, 800, 2000, "lognormal"
            ),
        },
        "line": {
            "ageing-speeds-up": beyond(ages, 15, rise=lambda age: 0.02 * age**2),
            "knee-beyond": beyond(
                ages, 12, rise=lambda age: np.maximum(age - 10, 0), method="normal"
            ),
        },
        "tail": {
            "strays-100": rare,
            "strays-30": _stray(30, 0.02, 6, 0.017),
            "weak-strengths": _loads(200, 0.004, 0.002, weak=0.004),
            "strays-in-series": VerdictDesign(
                0.004, 0.002, strays_in_series, diagram="series(a, b)"
            ),
        },
    }
    return {name: replace(x, broken=kind) for kind in kinds for name, x in kinds[kind].items()}


def _pulled_early(rng: Generator) -> Arguments:
    """Draw lives, where 70% of the units about to fail are pulled at 0.9 of their life."""
    lives, mission = rng.weibull(2, 1000), (-np.log1p(-0.04)) ** 0.5
    is_pulled = (lives < mission) & (rng.random(1000) < 0.7)
    seen = {"performance": np.where(is_pulled, 0.9 * lives, lives), "censored": is_pulled}
    return seen | {"threshold": mission, "fail_when": "below"}


def _weak_when_old(each: int, share: float) -> VerdictDesign:
    """Return a design in which weak units grow commoner with age, to ``share`` at age 20.

    They are 6 sd worse, and fail. The limit is midway between the two kinds.
    """
    ages = np.repeat(np.arange(0.0, 21, 2), each)

    def draw(rng: Generator) -> Arguments:
        is_weak = rng.random(ages.size) < share * (ages / 20) ** 3
        return {"margin": rng.normal(np.where(is_weak, 3, -3)), "covariate": ages, "at": 20}

    return VerdictDesign(share * special.ndtr(3) + (1 - share) * special.ndtr(-3), share / 2, draw)


def _own_rates(
    lots: int, ages: Floats, of_starts: float, of_rates: float, within: float
) -> VerdictDesign:
    """Return lots that age at their own rates, each read at all the ``ages``.

    The last three arguments are standard deviations.
    """
    lot, age = np.repeat(np.arange(lots), ages.size), np.tile(ages, lots)
    mean = special.ndtri(0.02) * np.linalg.norm([of_starts, 10 * of_rates, within])

    def draw(rng: Generator) -> Arguments:
        starts, rates = rng.normal(0, [[of_starts], [of_rates]], (2, lots))
        centres = mean + (age - 10) / 10 + starts[lot] + rates[lot] * age
        return {"margin": rng.normal(centres, within), "lot": lot, "covariate": age, "at": 10}

    return VerdictDesign(0.02, 0.01, draw, "normal")


def _borrowed() -> dict[str, VerdictDesign]:
    stresses = _ageing(np.repeat(np.linspace(0, 10, 4), 8), 10, 0.02, 0.01, growth=2)
    pooled = {
        "weak-when-old-30": _weak_when_old(30, 0.06),
        "weak-when-old-60": _weak_when_old(60, 0.04),
        "four-stresses": _with_run_outs(stresses, 0),
        "lots-own-rates": _own_rates(8, np.repeat(np.arange(0.0, 11, 2), 5), 0, 0.1, 1),
        "units-own-rates": _own_rates(12, np.linspace(0, 10, 5), 0.5, 0.1, 0.5),
    }
    strays = _changed(_stray(100, 0.004, 12, 0.004, "normal"), _skewed, broken="tail")
    return {
        "pulled-early": VerdictDesign(0.04, 0.02, _pulled_early, broken="censoring"),
        **{name: replace(each, broken="pooling") for name, each in pooled.items()},
        "skewed-strays-as-normal": strays,
    }


def _plainly_safe() -> dict[str, VerdictDesign]:
    """Return the designs whose limit is 20 sd away."""

    def rounded(step: float) -> VerdictDesign:
        def draw(rng: Generator) -> Arguments:
            values = rng.normal(rng.random(), 1, 125)
            return {"margin": (np.round(values / step) * step if step else values) - 20}

        return VerdictDesign(pi, 0.001, draw)

    pi, ages = special.ndtr(-20), np.repeat(np.arange(10.0), 20)
    return {
        **{f"rounded-{step:g}": rounded(step) for step in (0, 0.1, 0.5)},
        "root-of-age-normal": _ageing(ages, 9, pi, 0.01, np.sqrt, method="normal"),
        "root-of-age": _ageing(ages, 9, pi, 0.05, np.sqrt),
    }


def _stated_by_the_user() -> dict[str, VerdictDesign]:
    few = _strengths(_WEIBULL, 20, 0.002, 0.001, "normal")
    return {
        "shock": _shocked("parallel(a, b)", 2, 300, 0.01, 0.003),
        "shock-tested-apart": _shocked("parallel(a, b)", 2, 300, 0.01, 0.003, apart=True),
        "few-weibull-as-normal": replace(few, broken="family"),
    }


def _sound() -> dict[str, VerdictDesign]:
    good, never = partial(_ageing, at=10, required=0.01), stats.uniform(1e9)
    in_lots, pair = _lots([25] * 20, 0.001, 0.01, 0.3), _shocked("parallel(a, b)", 2, 300, 0.01, 0)
    series = _shocked("series(a, b, c)", 3, 30, 1e-5, 0)
    return {
        "plain": _strengths(stats.norm(), 1000, 0.003, 0.01, "auto"),
        "no-failures": _strengths(stats.norm(), 100, 1e-5, 0.01, "auto"),
        "normal": _strengths(stats.norm(), 30, 1e-5, 0.01, "normal"),
        "weibull": _strengths(_WEIBULL, 30, 1e-4, 0.01, "weibull"),
        "run-outs": _lives(stats.weibull_min(2, scale=1500), never, 60, 1500, 200, "weibull"),
        "two-normals": _loads(30, 1e-5, 0.01, method="normal"),
        "lots": in_lots,
        "skewed-lots": _changed(in_lots, _skewed),
        "five-lots": _lots([100] * 5, 1e-6, 0.01, 0.3),
        "normal-lots": _lots([6] * 8, 1e-6, 0.01, 0.3, method="normal"),
        "ageing": good(_YEARLY, pi=0.003),
        "ageing-normal": good(np.linspace(0, 10, 40), pi=1e-5, method="normal"),
        "ageing-few-old": good(_FEW_OLD, pi=1e-4),
        "ageing-run-outs": _with_run_outs(good(np.linspace(0, 10, 150), pi=3e-4), 0.5),
        "heats": _with_run_outs(_lots([12] * 10, 1e-5, 0.01, 0.3), 0.4),
        "ageing-serial": _changed(
            good(np.linspace(0, 10, 600), pi=1e-5, rise=np.zeros_like), _serial
        ),
        "normal-serial": _changed(_lots([300], 1e-5, 0.01, method="normal"), _serial),
        "pair": replace(pair, required=0.001),
        "three-normals": replace(series, required=0.01, method="normal"),
    }


def _listed_two_ways() -> dict[str, VerdictDesign]:
    ages = _ageing(np.repeat([0.0, 3, 6, 10], 25), 10, 1e-6, 0.02)
    lives = _ageing(np.repeat([0.0, 3, 6, 10], 10), 10, 1e-4, 0.02)
    groups, lots = (
        _strengths(stats.norm(), 200, 1e-3, 0.02, "auto"),
        _lots([20] * 15, 1e-4, 0.01, 0.2),
    )
    groups = _changed(groups, lambda x: {"margin": x["threshold"] - x["performance"]})
    return {
        "ages-in-order": ages,
        "ages-sorted": _changed(ages, partial(_sorted, size=25)),
        "lives-in-order": _with_run_outs(lives),
        "lives-sorted": _with_run_outs(_changed(lives, partial(_sorted, size=10, sign=-1))),
        "groups-in-order": groups,
        "groups-sorted": _changed(groups, partial(_sorted, size=20)),
        "lots-in-order": lots,
        "lots-sorted": _changed(lots, partial(_sorted, size=20)),
    }


@cache
def groups() -> dict[str, dict[str, VerdictDesign]]:
    return {
        "shown": _shown_by_the_data(),
        "hidden": _hidden_from_the_data(),
        "stated": _stated_by_the_user(),
        "borrowed": _borrowed(),
        "sound": _sound(),
        "plainly-safe": _plainly_safe(),
        "sorted": _listed_two_ways(),
    }
