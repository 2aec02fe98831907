"""Simulated waits, from R's stream."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.loadshare import model
from qmu_r.loadshare.docstrings import documented
from qmu_r.rbase.sampling import sample
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rexp, rnorm

Distr = Callable[..., ArrayLike]
Outlier = Callable[[Floats], ArrayLike]


def to_one(waits: Floats) -> Floats:
    return np.ones_like(waits)


def tenfold(waits: Floats) -> Floats:
    return 10 * waits


@dataclass(frozen=True)
class WaitSampler:
    """The checked arguments of `sample_w` that say how waits are drawn."""

    distr: Distr
    with_outliers: bool
    lower_chance: float
    lower: Outlier
    upper_chance: float
    upper: Outlier

    def draw(self, rates: Floats, exceptions: Ints, rng: RStream | None) -> Floats:
        """Draw a wait for each rate. The ``exceptions``, from 0, never become outliers."""
        count = rates.size
        options = {} if rng is None else {"rng": rng}
        if options and "rng" not in inspect.signature(self.distr).parameters:
            raise checks.bad("distr", self.distr, "a function that takes rng=, when rng is given")
        drawn = self.distr(count, rates.copy(), **options)
        waits = checks.vector("the result of distr", drawn).copy()
        if waits.size != count:
            raise ValueError(f"distr must return {count} waits; got {waits.size}")
        if not self.with_outliers:
            return waits
        chance = self.lower_chance + self.upper_chance
        marked = sample([0, 1], count, True, [max(1 - chance, 0), chance], rng=rng) == 1
        weights = [self.lower_chance, self.upper_chance] if chance else [1, 1]
        sides = sample([-1, 1], count, True, weights, rng=rng)
        marked[exceptions] = False
        for side, change in ((-1, self.lower), (1, self.upper)):
            if (chosen := marked & (sides == side)).any():
                waits[chosen] = checks.vector("an outlier", change(waits[chosen]))
        return waits


def checked_sampler(
    distr: Distr,
    withOutliers: bool,
    LowerOutlierChance: float,
    LowerOutlierFunc: Outlier,
    UpperOutlierChance: float,
    UpperOutlierFunc: Outlier,
) -> WaitSampler:
    lower = checks.probability("LowerOutlierChance", LowerOutlierChance, closed=True)
    upper = checks.probability("UpperOutlierChance", UpperOutlierChance, closed=True)
    checks.number("LowerOutlierChance + UpperOutlierChance", lower + upper, at_most=1)
    return WaitSampler(
        model.function("distr", distr),
        checks.flag("withOutliers", withOutliers),
        lower,
        model.function("LowerOutlierFunc", LowerOutlierFunc),
        upper,
        model.function("UpperOutlierFunc", UpperOutlierFunc),
    )


def _rates(name: str, value: ArrayLike) -> Floats:
    rates = checks.vector(name, value)
    checks.require(name, rates, rates > 0, "above 0")
    return rates


@documented("numpy.ndarray", "A wait for each rate.")
def sample_w(
    rates: ArrayLike,
    distr: Distr = rexp,
    withOutliers: bool = False,
    outlierExceptions: ArrayLike | None = None,
    LowerOutlierChance: float = 0.1,
    LowerOutlierFunc: Outlier = to_one,
    UpperOutlierChance: float = 0.1,
    UpperOutlierFunc: Outlier = tenfold,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw a wait for each of ``rates``, and turn some into outliers if asked.

    Parameters
    ----------
    rates
        As `getRates` gives them.
    distr
        Called as ``distr(N, rates)``; see `whiteNoiseSampler` and `logNormSampler`.
    withOutliers, outlierExceptions
        Whether there are outliers, and the positions, from 1, that never become one.
    LowerOutlierChance, LowerOutlierFunc, UpperOutlierChance, UpperOutlierFunc
        Each kind's chance, and the function that makes it from an array of waits. By default a
        lower outlier becomes 1, and an upper one is multiplied by 10.
    rng
        The stream to draw from, if not the shared one.

    References
    ----------
    Leckey et al. (2019), section 3.

    Examples
    --------
    >>> sample_w([1, 0.1], rng=RStream(1)).round(4)
    array([ 0.7552, 11.8164])
    """
    values = _rates("rates", rates)
    sampler = checked_sampler(
        distr,
        withOutliers,
        LowerOutlierChance,
        LowerOutlierFunc,
        UpperOutlierChance,
        UpperOutlierFunc,
    )
    spared = np.empty(0, np.int64)
    if outlierExceptions is not None and np.size(outlierExceptions):
        spared = model.counts("outlierExceptions", outlierExceptions, 1)
        checks.require("outlierExceptions", spared, spared <= values.size, f"at most {values.size}")
    return sampler.draw(values, spared - 1, rng)


def _either(rates: ArrayLike | None, rate: ArrayLike | None) -> ArrayLike:
    """Return the rates, which R's samplers name ``rates`` and `rexp` names ``rate``."""
    if rates is not None and rate is None:
        return rates
    if rate is not None and rates is None:
        return rate
    raise ValueError("give the rates once, as rates or as rate")


# createBatch's checkpoints identify a sampler by its pickle, which holds the names of `_noisy`,
# `_lognormal` and this module. Renaming any of them would make stored checkpoints unusable.
def _noisy(
    sd: float,
    least: float,
    n: int,
    rates: ArrayLike | None = None,
    rng: RStream | None = None,
    *,
    rate: ArrayLike | None = None,
) -> Floats:
    return np.maximum(rexp(n, _either(rates, rate), rng=rng) + rnorm(n, 0, sd, rng=rng), least)


@documented(
    "callable",
    "A function of the number of draws and their ``rates``.",
    sd="The noise's standard deviation.",
    min_val="The shortest wait.",
)
def whiteNoiseSampler(sd: float = 1e4, min_val: float = 1) -> Distr:
    """A ``distr`` for `sample_w`: exponentials plus normal noise, and at least ``min_val``.

    See Leckey et al. (2019).

    Examples
    --------
    >>> sample_w([1e-5, 1e-5], whiteNoiseSampler(), rng=RStream(1)).shape
    (2,)
    """
    return partial(_noisy, checks.number("sd", sd, at_least=0), checks.number("min_val", min_val))


def _lognormal(
    ratio: float | None,
    fixed: float,
    n: int,
    rates: ArrayLike | None = None,
    rng: RStream | None = None,
    *,
    rate: ArrayLike | None = None,
) -> Floats:
    given = _rates("rates", _either(rates, rate))
    sd = fixed if ratio is None else np.sqrt(0.5 + np.sqrt(0.25 + ratio * given / math.log(2) ** 2))
    return np.exp(rnorm(n, np.log(math.log(2) / given), sd, rng=rng))


@documented(
    "callable",
    "A function of the number of draws and their ``rates``.",
    adjustSDtoExp="Whether the scatter follows the rate.",
    SDExpRatio="A factor in that scatter.",
    sdFixed="The sd of the logs otherwise.",
)
def logNormSampler(adjustSDtoExp: bool = True, SDExpRatio: float = 1, sdFixed: float = 10) -> Distr:
    """A ``distr`` for `sample_w`: lognormals with the exponential's median, log(2) / rate.

    The standard deviation of their logs is ``sqrt(1/2 + sqrt(1/4 + SDExpRatio * rate /
    log(2)**2))`` if ``adjustSDtoExp``, and otherwise ``sdFixed``. See Leckey et al. (2019).

    Examples
    --------
    >>> sample_w([1, 2], logNormSampler(False, sdFixed=0)).round(4)
    array([0.6931, 0.3466])
    """
    ratio = checks.number("SDExpRatio", SDExpRatio, at_least=0)
    fixed = checks.number("sdFixed", sdFixed, at_least=0)
    adjusts = checks.flag("adjustSDtoExp", adjustSDtoExp)
    return partial(_lognormal, ratio if adjusts else None, fixed)
