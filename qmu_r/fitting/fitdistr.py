"""MASS's ``fitdistr``: a distribution fitted by maximum likelihood."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.distributions import continuous, discrete, elementary
from qmu_r.rbase.fits import LogLik, RModelFit
from qmu_r.rbase.libm import c_log
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.optimisers.objective import UserObjective
from qmu_r.rbase.optimisers.optim import method_for, why_stopped
from qmu_r.rbase.optimisers.problem import DIFFERENCE_STEP, NotFiniteError, Vector
from qmu_r.rbase.optimisers.search import Problem, bounds_of, control_of
from qmu_r.rbase.optimisers.shortfall import shortfall_warnings
from qmu_r.rbase.quantile import quantile
from qmu_r.rbase.spelling import python_name
from qmu_r.rbase.sums import r_mean, r_sum, r_var

Parameters = dict[str, float]

# A relative error this large in a variance shows in the digits that R prints.
_MATERIAL_ROUNDING = 1e-4
_ADVICE = "put x in units where the parameters are near 1, or give control={'parscale': ...}"


def _located_t(x: Floats, m: float, s: float, df: float, log: bool = True) -> Floats:
    return continuous.dt((x - m) / s, df, log=True) - np.log(s)


_DENSITIES: dict[str, Callable[..., Any]] = {
    "beta": continuous.dbeta,
    "cauchy": elementary.dcauchy,
    "chi-squared": continuous.dchisq,
    "exponential": elementary.dexp,
    "f": continuous.df,
    "gamma": continuous.dgamma,
    "geometric": discrete.dgeom,
    "log-normal": elementary.dlnorm,
    "lognormal": elementary.dlnorm,
    "logistic": elementary.dlogis,
    "negative binomial": discrete.smooth_dnbinom,
    "normal": elementary.dnorm,
    "poisson": discrete.dpois,
    "t": _located_t,
    "weibull": elementary.dweibull,
}
_POSITIVE = ("log-normal", "lognormal", "weibull")
_COUNTS = ("geometric", "negative binomial", "poisson")


class DistributionFit(RModelFit):
    """The result of `fitdistr`."""

    estimate: NamedVector
    sd: NamedVector
    vcov: NamedMatrix
    loglik: float
    n: int

    def estimates(self) -> NamedVector:
        return self.estimate

    def covariance(self) -> NamedMatrix:
        return self.vcov

    def log_likelihood(self) -> LogLik:
        return LogLik(self.loglik, self.estimate.size, self.n)

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        return [], self.estimates_over_errors(), [f"Log-likelihood: {self.loglik:.7g}"]


def fitdistr(
    x: ArrayLike,
    densfun: str | Callable[..., Any],
    start: Mapping[str, float] | None = None,
    *,
    method: str | None = None,
    lower: Any = -math.inf,
    upper: Any = math.inf,
    control: Mapping[str, Any] | None = None,
    **fixed: Any,
) -> DistributionFit:
    """Fit a distribution by maximum likelihood, as MASS's ``fitdistr``.

    It follows R's search, which depends on the units, and warns if that stops well short of the
    maximum. The normal, lognormal, exponential, Poisson and geometric need no search.

    Parameters
    ----------
    x
        The sample, without missing values.
    densfun
        "beta", "cauchy", "chi-squared", "exponential", "f", "gamma", "geometric", "lognormal",
        "logistic", "negative binomial", "normal", "Poisson", "t" or "weibull". Or a density, such
        as `dgumbel`, that takes ``x`` and then the parameters by name.
    start
        A dict of the parameters to estimate, with their starting values. It is needed for the beta,
        the chi-squared, F and a function.
    method, lower, upper, control
        As for `optim`. By default BFGS, or Nelder-Mead for one parameter, or L-BFGS-B with bounds.
    **fixed
        Parameters to hold at a value.

    Returns
    -------
    DistributionFit
        The ``estimate`` and its standard errors ``sd``, by position or by name, their covariance
        ``vcov``, the log-likelihood ``loglik``, and the sample's size ``n``.

    References
    ----------
    Venables and Ripley (2002), Modern Applied Statistics with S, fourth edition, section 16.3.

    Examples
    --------
    >>> fitdistr([2, 3, 7], "exponential")
                        rate
    Estimate            0.25
    Standard error 0.1443376
    <BLANKLINE>
    Log-likelihood: -7.158883
    """
    values = checks.vector("x", x)
    name = "" if callable(densfun) else checks.choice_in_any_case("densfun", densfun, _DENSITIES)
    density = densfun if callable(densfun) else _DENSITIES[name]
    _check_support(name, values)
    if exact := _closed_form(name, values):
        if start is not None or fixed:
            raise ValueError(f"the {name} fit is exact, so it takes neither start nor fixed values")
        estimate, errors = exact
        loglik = r_sum(density(values, *estimate.values(), log=True))
        return _result(estimate, np.diag(np.square(errors)), loglik, values.size)

    warnings = []
    if start is None and name == "gamma":
        if fixed.keys() & {"rate", "shape", "scale"}:
            warnings.append("R stops at a fixed parameter of the gamma, unless it has a start")
        else:
            if control:
                warnings.append("control is not used for the gamma without start, as in R")
            control = {"parscale": [1, _start("gamma", values)["rate"]]}
    if start is None:
        start = {key: value for key, value in _start(name, values).items() if key not in fixed}
    free = _checked_start(start, density, fixed)
    problem = Problem(_loss(density, values, [*free], fixed), control_of(control, len(free)))
    bounds = bounds_of(lower, upper, len(free))
    method, method_warnings = method_for(method or _default_method(len(free), bounds), bounds)
    try:
        found = problem.minimise([*free.values()], method, bounds)
        if found.convergence:
            raise ValueError(f"the fit failed, as {why_stopped(found)[0]}")
        hessian = problem.hessian(found.point)
        covariance = np.linalg.inv(hessian).astype(float)
    except (NotFiniteError, np.linalg.LinAlgError) as error:
        raise ValueError(f"the likelihood of x cannot be searched: {error}; {_ADVICE}") from None
    fit = _result(dict(zip(free, found.point, strict=True)), covariance, -found.value, values.size)
    warnings += _variance_warnings(problem, found.value, hessian, covariance)
    if bounds is None:
        # These units make the first steps of the check for a shortfall a standard error long.
        units = np.where(np.isnan(fit.sd), np.abs(found.point), 10 * fit.sd).tolist()
        warnings += shortfall_warnings(problem.objective, found.point, units, _ADVICE)
    warnings = method_warnings + why_stopped(found) + warnings
    if warnings:
        warn("fitdistr: " + "; ".join(warnings))
    return fit


def _check_support(name: str, x: Floats) -> None:
    """Raise if the sample has a value that the named distribution cannot take."""
    if name in _POSITIVE:
        checks.require("x", x, x > 0, f"above 0 for the {name} distribution")
    elif name in ("exponential", "gamma", *_COUNTS):
        checks.require("x", x, x >= 0, f"at least 0 for the {name} distribution")
    if name in _COUNTS:
        checks.require("x", x, x % 1 == 0, f"whole for the {name} distribution")


def _default_method(parameters: int, bounds: Any) -> str:
    if bounds:
        return "L-BFGS-B"
    return "BFGS" if parameters > 1 else "Nelder-Mead"


def _variance_warnings(
    problem: Problem, loss: float, hessian: Floats, covariance: Floats
) -> list[str]:
    """Return a warning for each reason to distrust the covariance that the Hessian gives."""
    warnings = []
    if not (np.diag(covariance) >= 0).all():
        warnings.append(f"a variance is negative, so its standard error is NaN; {_ADVICE}")
    # R's solve() refuses at a condition number of 1 / epsilon, which it only estimates.
    if not np.linalg.cond(hessian, 1) < 0.1 / np.finfo(float).eps:
        warnings.append(f"the Hessian is so near to singular that R may stop; {_ADVICE}")
    if _rounding_in_variances(problem, loss, hessian, covariance) > _MATERIAL_ROUNDING:
        warnings.append(
            "the likelihood is so flat that rounding decides the later digits of the result, here "
            f"and in R; {_ADVICE}"
        )
    return warnings


@np.errstate(divide="ignore")
def _rounding_in_variances(
    problem: Problem, loss: float, hessian: Floats, covariance: Floats
) -> float:
    """Estimate the relative error that rounding the loss causes in a variance from differences."""
    steps = np.array(problem.control.ndeps or DIFFERENCE_STEP)
    flatness = np.maximum(np.abs(covariance.diagonal()), 1 / np.abs(hessian.diagonal()))
    return float(math.ulp(loss) * np.max(flatness / steps**2))


def _result(estimate: Parameters, covariance: Floats, loglik: float, n: int) -> DistributionFit:
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(np.diag(covariance))
    return DistributionFit(
        estimate=NamedVector([*estimate.values()], estimate),
        sd=NamedVector(errors, estimate),
        vcov=NamedMatrix(covariance, estimate, estimate),
        loglik=loglik,
        n=n,
    )


def _closed_form(name: str, x: Floats) -> tuple[Parameters, Vector] | None:
    """Return the estimates and their standard errors, or None if the family needs a search."""
    n, mean = x.size, r_mean(x)
    if name in ("normal", "lognormal", "log-normal"):
        scores, suffix = (x, "") if name == "normal" else (c_log(x), "log")
        if not (sd := math.sqrt((n - 1) / n) * math.sqrt(r_var(scores))) > 0:
            raise checks.bad("x", x, "a sample with at least 2 different values")
        errors = [sd / math.sqrt(n), sd / math.sqrt(2 * n)]
        return {f"mean{suffix}": r_mean(scores), f"sd{suffix}": sd}, errors
    if name == "poisson":
        return {"lambda": mean}, [math.sqrt(mean / n)]
    if name == "geometric":
        prob = 1 / (1 + mean)
        return {"prob": prob}, [prob * math.sqrt((1 - prob) / n)]
    if name == "exponential":
        if not mean:
            raise checks.bad("x", x, "above 0 in at least one place")
        return {"rate": 1 / mean}, [1 / mean / math.sqrt(n)]
    return None


def _start(name: str, x: Floats) -> Parameters:
    """Return R's starting values: moment estimates, or for heavy tails those from quartiles."""
    if name not in ("weibull", "gamma", "negative binomial", "cauchy", "logistic", "t"):
        raise ValueError("give start, a dict of the parameters to estimate and their first values")
    scores = c_log(x) if name == "weibull" else x
    mean, variance = r_mean(scores), r_var(scores)
    if not variance > 0:
        raise checks.bad("x", x, "a sample with at least 2 different values")
    # 1.2 and 0.572 are R's values for the Gumbel's sd, 1.28, and Euler's constant.
    if name == "weibull":
        shape = 1.2 / math.sqrt(variance)
        return {"shape": shape, "scale": math.exp(mean + 0.572 / shape)}
    if name == "gamma":
        return {"shape": mean**2 / variance, "rate": mean / variance}
    if name == "negative binomial":
        return {"size": mean**2 / (variance - mean) if variance > mean else 100, "mu": mean}
    first, median, third = quantile(x, [0.25, 0.5, 0.75]).tolist()
    spread = (third - first) / 2
    if name == "t":
        return {"m": median, "s": spread, "df": 10}
    return {"location": median, "scale": spread}


def _checked_start(start: Any, density: Callable[..., Any], fixed: Mapping[str, Any]) -> Parameters:
    if not isinstance(start, Mapping) or not start:
        raise checks.bad("start", start, "a dict with at least one parameter to estimate")
    try:
        signature = inspect.signature(density)
        signature.bind(None, **{python_name(name): 1.0 for name in start}, **fixed)
    except TypeError as error:
        raise ValueError(f"start and the fixed values do not suit the density: {error}") from None
    return {name: checks.number(f"start[{name!r}]", value) for name, value in start.items()}


def _loss(
    density: Callable[..., Any], x: Floats, names: list[str], fixed: Mapping[str, Any]
) -> Callable[[Vector], float]:
    """Return the negative log-likelihood function. It uses ``log=True`` if the density has it."""
    has_log = "log" in inspect.signature(density).parameters
    keys, held = [*map(python_name, names)], {**fixed, **({"log": True} if has_log else {})}

    def loss(point: Vector) -> float:
        found = density(x, **dict(zip(keys, map(np.float64, point), strict=True)), **held)
        return -r_sum(np.asarray(found) if has_log else c_log(np.asarray(found, dtype=float)))

    return UserObjective("densfun", loss)
