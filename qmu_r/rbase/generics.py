"""R's generic functions, for the fits of `fgev`, `fpot`, `fitdistr` and `survreg`."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.dispatch import generic
from qmu_r.rbase.fits import LogLik, RModelFit
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.summaries import summary_of_values

if TYPE_CHECKING:
    import pandas as pd


def _fit(given: Any) -> RModelFit:
    if not isinstance(given, RModelFit):
        raise ValueError(
            "object must be a fit of fgev, fpot, fitdistr or survreg, or from r_package; got one "
            f"of type {type(given).__name__}. A fit of statsmodels has its own params, llf and "
            "conf_int()"
        )
    return given


@generic
def coef(object: Any) -> NamedVector:
    """A fit's estimates, as R's ``coef``. For evd's fits, which lack that method, its ``fitted``.

    Parameters
    ----------
    object
        A fit of `fgev`, `fpot`, `fitdistr` or `survreg`.

    Returns
    -------
    ndarray
        The estimates, by position or by name. Those of `survreg` leave out its scale.
    """
    # It is a copy so that, as in R, changing it leaves the fit alone.
    return copy.deepcopy(_fit(object).estimates())


@generic
def vcov(object: Any) -> NamedMatrix:
    """The covariance of a fit's estimates, as R's ``vcov``.

    Parameters
    ----------
    object
        A fit, as for `coef`.

    Returns
    -------
    ndarray
        A matrix, by position or by name. That of `survreg` ends with the log of its scale.
    """
    return copy.deepcopy(_fit(object).covariance())


@generic
def logLik(object: Any) -> LogLik:
    """The log-likelihood that a fit reaches, as R's ``logLik``.

    Parameters
    ----------
    object
        A fit, as for `coef`.

    Returns
    -------
    float
        Its attribute ``df`` is the number of estimated parameters.
    """
    return _fit(object).log_likelihood()


@generic
def AIC(object: Any, *others: Any, k: float = 2) -> Any:
    """Akaike's information criterion, as R's ``AIC``. Of fits to the same data, the least is best.

    Parameters
    ----------
    object, *others
        Fits, as for `coef`.
    k
        The penalty for each parameter.

    Returns
    -------
    float or DataFrame
        For several fits, a row for each, with ``df`` and ``AIC``.
    """
    k = checks.number("k", k)
    return _criterion("AIC", (object, *others), lambda loglik: k)


@generic
def BIC(object: Any, *others: Any) -> Any:
    """Schwarz's criterion, as R's ``BIC``: `AIC` with the log of the sample's size as its penalty.

    Parameters
    ----------
    object, *others
        Fits of `fitdistr` or `survreg`. As in R, one of evd's gives NaN, with a warning.

    Returns
    -------
    float or DataFrame
        For several fits, a row for each, with ``df`` and ``BIC``.
    """

    def penalty(loglik: LogLik) -> float:
        if loglik.nobs is None:
            warn("BIC is NaN, as in R: evd's fits do not give their size. Use AIC(k=log(n))")
            return math.nan
        return math.log(loglik.nobs)

    return _criterion("BIC", (object, *others), penalty)


def _criterion(name: str, fits: tuple[Any, ...], penalty: Callable[[LogLik], float]) -> Any:
    logliks = [*map(logLik, fits)]
    values = [-2 * float(loglik) + penalty(loglik) * loglik.df for loglik in logliks]
    if len(fits) == 1:
        return values[0]
    if len({loglik.nobs for loglik in logliks} - {None}) > 1:
        warn(f"{name}: the fits are of different numbers of values, so they cannot be compared")
    import pandas as pd

    return pd.DataFrame({"df": [loglik.df for loglik in logliks], name: values})


@generic
def confint(object: Any, parm: Any = None, level: float = 0.95) -> NamedMatrix:
    """Confidence intervals for a fit's parameters, as R's ``confint``.

    For a fit they are Wald's: the estimate, plus or minus so many standard errors. That is poor for
    a skewed estimate such as a far quantile, for which ``confint(profile(fit))`` does better.

    Parameters
    ----------
    object
        A fit, as for `coef`, or the result of `profile`.
    parm
        The parameters, by name or by position from 1. By default, all.
    level
        The confidence level.

    Returns
    -------
    ndarray
        A row for each parameter, by position or by name, with the lower and the upper limit.
    """
    level = checks.probability("level", level)
    if hasattr(type(object), "interval"):
        names = chosen_names("parm", parm, [*object])
        return NamedMatrix([object.interval(x, level) for x in names], names, ("lower", "upper"))
    estimates, covariance = coef(object), vcov(object)
    names, tails = chosen_names("parm", parm, estimates.names), [(1 - level) / 2, (1 + level) / 2]
    with np.errstate(invalid="ignore"):
        limits = [estimates[x] + np.sqrt(covariance[x, x]) * ndtri(tails) for x in names]
    return NamedMatrix(limits, names, [f"{100 * tail:.6g} %" for tail in tails])


def chosen_names(name: str, given: Any, known: Any) -> list[str]:
    """Return those of the ``known`` names that are ``given``, as names or as positions from 1."""
    if given is None:
        return [*known]
    return [
        checks.choice(name, each, known)
        if isinstance(each, str)
        else known[checks.integer(name, each, at_least=1, at_most=len(known)) - 1]
        for each in np.atleast_1d(given).tolist()
    ]


@generic
def anova(object: Any, *others: Any, half: bool = False) -> pd.DataFrame:
    """Likelihood-ratio tests of nested fits, as R's ``anova``.

    Parameters
    ----------
    object, *others
        Fits of `fgev` or `fpot` from the largest model down, or fits of `survreg`. A single fit of
        `survreg` has its terms added one by one.
    half
        For evd's fits: whether the smaller model is on the edge of the larger, so that twice the
        difference in deviance is taken for the chi-squared.

    Returns
    -------
    DataFrame
        A row for each model, with R's columns. The last is the p-value.
    """
    return _fit(object).against(others, checks.flag("half", half))


@generic
def summary(object: Any) -> Any:
    """A summary of a fit or of numbers, as R's ``summary``.

    Parameters
    ----------
    object
        A fit, as for `coef`; or a vector, a matrix or a categorical.

    Returns
    -------
    list or ndarray
        For `survreg`, a list whose ``table`` has each coefficient's standard error, z and p. Any
        other fit is its own summary. For numbers: the extremes, the quartiles and the mean, and the
        count of missing values if there are any. A matrix has a column of those for each of its
        own. Logicals and a categorical have the count of each value.

    Examples
    --------
    >>> summary([1, 2, 4, 9])
    Min. 1st Qu. Median Mean 3rd Qu. Max.
       1    1.75      3    4    5.25    9
    """
    if isinstance(object, RModelFit):
        return object.summarised()
    if hasattr(object, "columns"):
        raise ValueError("object must be a fit or a vector; for a data frame, use its describe()")
    return summary_of_values(object)
