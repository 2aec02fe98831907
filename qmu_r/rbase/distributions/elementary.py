"""R's d, p and q functions for the distributions that have closed forms."""

from __future__ import annotations

import operator
from typing import Any

from numpy.typing import ArrayLike

from qmu_r.rbase.distributions.closed_forms import (
    CAUCHY,
    EXPONENTIAL,
    LOGISTIC,
    LOGNORMAL,
    NORMAL,
    UNIFORM,
    WEIBULL,
)
from qmu_r.rbase.distributions.family import Parameters
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.parameters import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    require_of_pair,
)


def _normal(mean: ArrayLike, sd: ArrayLike) -> Parameters:
    return FINITE.checked("mean", mean), NOT_NEGATIVE.checked("sd", sd)


@distribution_function
def dnorm(x: ArrayLike, mean: ArrayLike = 0, sd: ArrayLike = 1, log: bool = False) -> Any:
    """The normal density, as R's ``dnorm``."""
    return NORMAL.d(x, log, *_normal(mean, sd))


@distribution_function
def pnorm(
    q: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The normal distribution function, as R's ``pnorm``."""
    return NORMAL.p(q, lower_tail, log_p, *_normal(mean, sd))


@distribution_function
def qnorm(
    p: ArrayLike,
    mean: ArrayLike = 0,
    sd: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The normal quantile, as R's ``qnorm``."""
    return NORMAL.q(p, lower_tail, log_p, *_normal(mean, sd))


def _lognormal(meanlog: ArrayLike, sdlog: ArrayLike) -> Parameters:
    return FINITE.checked("meanlog", meanlog), NOT_NEGATIVE.checked("sdlog", sdlog)


@distribution_function
def dlnorm(x: ArrayLike, meanlog: ArrayLike = 0, sdlog: ArrayLike = 1, log: bool = False) -> Any:
    """The lognormal density, as R's ``dlnorm``."""
    return LOGNORMAL.d(x, log, *_lognormal(meanlog, sdlog))


@distribution_function
def plnorm(
    q: ArrayLike,
    meanlog: ArrayLike = 0,
    sdlog: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The lognormal distribution function, as R's ``plnorm``."""
    return LOGNORMAL.p(q, lower_tail, log_p, *_lognormal(meanlog, sdlog))


@distribution_function
def qlnorm(
    p: ArrayLike,
    meanlog: ArrayLike = 0,
    sdlog: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The lognormal quantile, as R's ``qlnorm``."""
    return LOGNORMAL.q(p, lower_tail, log_p, *_lognormal(meanlog, sdlog))


def _uniform(min: ArrayLike, max: ArrayLike) -> Parameters:
    ends = FINITE.checked("min", min), FINITE.checked("max", max)
    require_of_pair("max", ends, operator.gt, "at least min")
    return ends


@distribution_function
def dunif(x: ArrayLike, min: ArrayLike = 0, max: ArrayLike = 1, log: bool = False) -> Any:
    """The uniform density, as R's ``dunif``."""
    return UNIFORM.d(x, log, *_uniform(min, max))


@distribution_function
def punif(
    q: ArrayLike,
    min: ArrayLike = 0,
    max: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The uniform distribution function, as R's ``punif``."""
    return UNIFORM.p(q, lower_tail, log_p, *_uniform(min, max))


@distribution_function
def qunif(
    p: ArrayLike,
    min: ArrayLike = 0,
    max: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The uniform quantile, as R's ``qunif``."""
    return UNIFORM.q(p, lower_tail, log_p, *_uniform(min, max))


def _exponential(rate: ArrayLike) -> Parameters:
    return 1.0, 1 / POSITIVE_OR_INFINITE.checked("rate", rate)


@distribution_function
def dexp(x: ArrayLike, rate: ArrayLike = 1, log: bool = False) -> Any:
    """The exponential density, as R's ``dexp``."""
    return EXPONENTIAL.d(x, log, *_exponential(rate))


@distribution_function
def pexp(q: ArrayLike, rate: ArrayLike = 1, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The exponential distribution function, as R's ``pexp``."""
    return EXPONENTIAL.p(q, lower_tail, log_p, *_exponential(rate))


@distribution_function
def qexp(p: ArrayLike, rate: ArrayLike = 1, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The exponential quantile, as R's ``qexp``."""
    return EXPONENTIAL.q(p, lower_tail, log_p, *_exponential(rate))


def _weibull(shape: ArrayLike, scale: ArrayLike) -> Parameters:
    return POSITIVE.checked("shape", shape), POSITIVE.checked("scale", scale)


@distribution_function
def dweibull(x: ArrayLike, shape: ArrayLike, scale: ArrayLike = 1, log: bool = False) -> Any:
    """The Weibull density, as R's ``dweibull``."""
    return WEIBULL.d(x, log, *_weibull(shape, scale))


@distribution_function
def pweibull(
    q: ArrayLike,
    shape: ArrayLike,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The Weibull distribution function, as R's ``pweibull``."""
    return WEIBULL.p(q, lower_tail, log_p, *_weibull(shape, scale))


@distribution_function
def qweibull(
    p: ArrayLike,
    shape: ArrayLike,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The Weibull quantile, as R's ``qweibull``."""
    return WEIBULL.q(p, lower_tail, log_p, *_weibull(shape, scale))


def _centred(location: ArrayLike, scale: ArrayLike) -> Parameters:
    return FINITE.checked("location", location), POSITIVE.checked("scale", scale)


@distribution_function
def dlogis(x: ArrayLike, location: ArrayLike = 0, scale: ArrayLike = 1, log: bool = False) -> Any:
    """The logistic density, as R's ``dlogis``."""
    return LOGISTIC.d(x, log, *_centred(location, scale))


@distribution_function
def plogis(
    q: ArrayLike,
    location: ArrayLike = 0,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The logistic distribution function, as R's ``plogis``."""
    return LOGISTIC.p(q, lower_tail, log_p, *_centred(location, scale))


@distribution_function
def qlogis(
    p: ArrayLike,
    location: ArrayLike = 0,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The logistic quantile, as R's ``qlogis``."""
    return LOGISTIC.q(p, lower_tail, log_p, *_centred(location, scale))


@distribution_function
def dcauchy(x: ArrayLike, location: ArrayLike = 0, scale: ArrayLike = 1, log: bool = False) -> Any:
    """The Cauchy density, as R's ``dcauchy``."""
    return CAUCHY.d(x, log, *_centred(location, scale))


@distribution_function
def pcauchy(
    q: ArrayLike,
    location: ArrayLike = 0,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The Cauchy distribution function, as R's ``pcauchy``."""
    return CAUCHY.p(q, lower_tail, log_p, *_centred(location, scale))


@distribution_function
def qcauchy(
    p: ArrayLike,
    location: ArrayLike = 0,
    scale: ArrayLike = 1,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The Cauchy quantile, as R's ``qcauchy``."""
    return CAUCHY.q(p, lower_tail, log_p, *_centred(location, scale))
