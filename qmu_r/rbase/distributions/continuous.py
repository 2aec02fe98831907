"""R's d, p and q functions for the gamma, the beta and the distributions made of them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.distributions.family import DpqFunctions, Parameters
from qmu_r.rbase.distributions.gamma_beta import (
    BETA,
    F_WITH_NCP,
    GAMMA,
    F,
    T,
)
from qmu_r.rbase.distributions.noncentral_t import NONCENTRAL_T
from qmu_r.rbase.distributions.r_limits import (
    LOST_IN_A_SUM,
    NEARLY_INFINITE,
    ROUGH_GAMMA_TAIL,
    WARNING,
)
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.parameters import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    at_most,
    gamma_scale,
    require_central,
    require_of_pair,
)


def _gamma(shape: ArrayLike, rate: ArrayLike, scale: ArrayLike | None) -> Parameters:
    return NOT_NEGATIVE.checked("shape", shape), POSITIVE.checked("scale", gamma_scale(rate, scale))


@distribution_function
def dgamma(
    x: ArrayLike,
    shape: ArrayLike,
    rate: ArrayLike = 1,
    scale: ArrayLike | None = None,
    log: bool = False,
) -> Any:
    """The gamma density, as R's ``dgamma``."""
    return GAMMA.d(x, log, *_gamma(shape, rate, scale))


@distribution_function
def pgamma(
    q: ArrayLike,
    shape: ArrayLike,
    rate: ArrayLike = 1,
    scale: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The gamma distribution function, as R's ``pgamma``."""
    return GAMMA.p(q, lower_tail, log_p, *_gamma(shape, rate, scale))


@distribution_function
def qgamma(
    p: ArrayLike,
    shape: ArrayLike,
    rate: ArrayLike = 1,
    scale: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The gamma quantile, as R's ``qgamma``."""
    return _gamma_quantile(p, lower_tail, log_p, *_gamma(shape, rate, scale))


def _gamma_quantile(p: ArrayLike, lower_tail: bool, log_p: bool, *parameters: Any) -> Any:
    quantiles = GAMMA.q(p, lower_tail, log_p, *parameters)
    if not lower_tail:
        least, most = map(math.log, ROUGH_GAMMA_TAIL) if log_p else ROUGH_GAMMA_TAIL
        tails = p if type(p) is float else checks.array("p", p)
        if np.any((tails >= least) & (tails <= most)):
            warn(WARNING)
    return quantiles


class _LeftOut(int):
    """A default of 0 that can be told from a 0 that was given, as R's ``missing`` can."""


_LEFT_OUT = _LeftOut(0)


def _chi_squared(df: ArrayLike, ncp: float) -> Parameters:
    require_central(ncp)
    return NOT_NEGATIVE.checked("df", df) / 2, 2.0


@distribution_function
def dchisq(x: ArrayLike, df: ArrayLike, ncp: float = 0, log: bool = False) -> Any:
    """The chi-squared density, as R's ``dchisq``."""
    return GAMMA.d(x, log, *_chi_squared(df, ncp))


@distribution_function
def pchisq(
    q: ArrayLike, df: ArrayLike, ncp: float = 0, lower_tail: bool = True, log_p: bool = False
) -> Any:
    """The chi-squared distribution function, as R's ``pchisq``."""
    return GAMMA.p(q, lower_tail, log_p, *_chi_squared(df, ncp))


@distribution_function
def qchisq(
    p: ArrayLike,
    df: ArrayLike,
    ncp: float = _LEFT_OUT,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The chi-squared quantile, as R's ``qchisq``."""
    shape, scale = _chi_squared(df, ncp)
    has_zero_df = shape == 0 if type(shape) is float else (shape == 0).any()
    if has_zero_df:  # R's quantile is then NaN, if it is given an ncp.
        warn(WARNING)
    quantiles = _gamma_quantile(p, lower_tail, log_p, shape, scale)
    if ncp is not _LEFT_OUT and log_p and lower_tail:
        # Given any ncp, R takes the exponential of p, and so loses the digits of a tail beside 1.
        logs = checks.array("p", p)
        if ((logs < 0) & (logs > -LOST_IN_A_SUM)).any():
            warn(WARNING)
    return quantiles


def _beta(shape1: ArrayLike, shape2: ArrayLike, ncp: float) -> Parameters:
    require_central(ncp)
    shapes = NOT_NEGATIVE.checked("shape1", shape1), NOT_NEGATIVE.checked("shape2", shape2)
    require_of_pair("shape2", shapes, lambda a, b: a + b == 0, "above 0 where shape1 is 0")
    return shapes


@distribution_function
def dbeta(
    x: ArrayLike, shape1: ArrayLike, shape2: ArrayLike, ncp: float = 0, log: bool = False
) -> Any:
    """The beta density, as R's ``dbeta``."""
    return BETA.d(x, log, *_beta(shape1, shape2, ncp))


@distribution_function
def pbeta(
    q: ArrayLike,
    shape1: ArrayLike,
    shape2: ArrayLike,
    ncp: float = 0,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The beta distribution function, as R's ``pbeta``."""
    return BETA.p(q, lower_tail, log_p, *_beta(shape1, shape2, ncp))


@distribution_function
def qbeta(
    p: ArrayLike,
    shape1: ArrayLike,
    shape2: ArrayLike,
    ncp: float = 0,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The beta quantile, as R's ``qbeta``."""
    return BETA.q(p, lower_tail, log_p, *_beta(shape1, shape2, ncp))


def _degrees(name: str, df: ArrayLike) -> Any:
    return at_most(POSITIVE_OR_INFINITE.checked(name, df), NEARLY_INFINITE)


def _t(df: ArrayLike, ncp: ArrayLike | None) -> tuple[DpqFunctions, Parameters]:
    if ncp is None:
        return T, (_degrees("df", df),)
    return NONCENTRAL_T, (_degrees("df", df), FINITE.checked("ncp", ncp))


@distribution_function
def dt(x: ArrayLike, df: ArrayLike, ncp: ArrayLike | None = None, log: bool = False) -> Any:
    """Student's t density, as R's ``dt``."""
    family, parameters = _t(df, ncp)
    return family.d(x, log, *parameters)


@distribution_function
def pt(
    q: ArrayLike,
    df: ArrayLike,
    ncp: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """Student's t distribution function, as R's ``pt``."""
    family, parameters = _t(df, ncp)
    return family.p(q, lower_tail, log_p, *parameters)


@distribution_function
def qt(
    p: ArrayLike,
    df: ArrayLike,
    ncp: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """Student's t quantile, as R's ``qt``."""
    family, parameters = _t(df, ncp)
    return family.q(p, lower_tail, log_p, *parameters)


def _f(df1: ArrayLike, df2: ArrayLike, ncp: float | None) -> tuple[DpqFunctions, Parameters]:
    require_central(ncp)
    degrees = _degrees("df1", df1), _degrees("df2", df2)
    return (F, degrees) if ncp is None else (F_WITH_NCP, degrees)


@distribution_function
def df(
    x: ArrayLike, df1: ArrayLike, df2: ArrayLike, ncp: float | None = None, log: bool = False
) -> Any:
    """The F density, as R's ``df``."""
    family, parameters = _f(df1, df2, ncp)
    return family.d(x, log, *parameters)


@distribution_function
def pf(
    q: ArrayLike,
    df1: ArrayLike,
    df2: ArrayLike,
    ncp: float | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The F distribution function, as R's ``pf``."""
    family, parameters = _f(df1, df2, ncp)
    return family.p(q, lower_tail, log_p, *parameters)


@distribution_function
def qf(
    p: ArrayLike,
    df1: ArrayLike,
    df2: ArrayLike,
    ncp: float | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The F quantile, as R's ``qf``."""
    family, parameters = _f(df1, df2, ncp)
    return family.q(p, lower_tail, log_p, *parameters)
