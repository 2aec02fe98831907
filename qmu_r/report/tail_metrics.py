"""The three metrics under a fitted tail, with delta-method errors (section 3.1 of the report)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.evd.textbook import CANCELLING_SHAPE, is_lost
from qmu_r.rbase.distributions import r_limits
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings

# A function from the metrics' gradients in (scale, shape), a row each, to their standard errors.
_Errors = Callable[[Floats], Floats]


class TailMetrics(RList):
    """pi, MTF and MS, as they are and transformed, and the standard errors of both."""

    qmu: Floats
    t_qmu: Floats
    se_qmu: Floats
    se_t_qmu: Floats


@overload
def Q5(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    scale: float,
    shape: float,
    std_err: Literal[False] = False,
    sigma: Any = None,
) -> Floats: ...
@overload
def Q5(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    scale: float,
    shape: float,
    std_err: Literal[True],
    sigma: Any = None,
) -> TailMetrics: ...
@overload
def Q5(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    scale: float,
    shape: float,
    std_err: bool,
    sigma: Any = None,
) -> Any: ...
@explains_r_spellings
def Q5(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    scale: float,
    shape: float,
    std_err: bool = False,
    sigma: ArrayLike | None = None,
) -> Any:
    """Compute pi, MTF and MS from a generalised Pareto tail (equation 12 of the report).

    The standard errors treat ``phat`` as known, so intervals made from them are too short.
    `analyze` has intervals that cover.

    Parameters
    ----------
    phat
        The share of margins at or below ``loc``.
    phi
        The failure rate that MTF aims at.
    c
        The constant that was added to the margins, and so the limit on the shifted scale.
    loc, scale, shape
        The tail's threshold and parameters, on the shifted scale.
    std_err
        Also give the transformed metrics and all standard errors.
    sigma
        The 2 x 2 covariance of (scale, shape), such as ``fpot(...).var_cov``.

    Returns
    -------
    ndarray or TailMetrics
        pi, MTF and MS. With ``std_err`` they are ``qmu``, beside ``t_qmu`` (logit pi,
        log(c - loc - MTF) and log MS), ``se_qmu`` and ``se_t_qmu``.

    Examples
    --------
    >>> Q5(0, 0.01, 10, 0, 1, 1).round(5).tolist()
    [0.09091, -89.0, 0.00826]
    """
    loc = checks.number("loc", loc)
    scale = checks.number("scale", scale, above=0)
    shape = checks.number("shape", shape)
    if not checks.flag("std_err", std_err):
        return _metrics(phat, phi, c, loc, scale, shape, None)
    covariance = _covariance(sigma)

    def errors(gradients: Floats) -> Floats:
        return np.sqrt(np.maximum(((gradients @ covariance) * gradients).sum(axis=1), 0))

    return _metrics(phat, phi, c, loc, scale, shape, errors)


@overload
def Q6(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    shape: float,
    std_err: Literal[False] = False,
    sigma: Any = None,
) -> Floats: ...
@overload
def Q6(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    shape: float,
    std_err: Literal[True],
    sigma: Any = None,
) -> TailMetrics: ...
@overload
def Q6(
    phat: float, phi: float, c: float, loc: float, shape: float, std_err: bool, sigma: Any = None
) -> Any: ...
@explains_r_spellings
def Q6(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    shape: float,
    std_err: bool = False,
    sigma: float | None = None,
) -> Any:
    """Compute pi, MTF and MS from a Pareto tail (equation 13 of the report).

    This is `Q5` with a scale of ``loc * shape``.

    Parameters
    ----------
    phat
        The share of the data below the tail.
    phi
        The failure rate that MTF aims at.
    c
        The value from which a unit fails, on the scale of the shifted data.
    loc
        The threshold at which the tail starts, above 0.
    shape
        The tail index, above 0.
    std_err
        Whether to give standard errors too.
    sigma
        The variance of ``shape``, for the standard errors.

    Returns
    -------
    ndarray or TailMetrics
        pi, MTF and MS, as from `Q5`.

    Examples
    --------
    >>> Q6(0, 0.01, 11, 1, 1).round(5).tolist()
    [0.09091, -89.0, 0.00826]
    """
    loc = checks.number("loc", loc, above=0)
    shape = checks.number("shape", shape, above=0)
    if not checks.flag("std_err", std_err):
        return _metrics(phat, phi, c, loc, loc * shape, shape, None)
    deviation = math.sqrt(checks.number("sigma", sigma, at_least=0))

    def errors(gradients: Floats) -> Floats:
        return np.abs(gradients @ [loc, 1]) * deviation

    return _metrics(phat, phi, c, loc, loc * shape, shape, errors)


def _covariance(sigma: ArrayLike | None) -> Floats:
    allowed = "a 2 x 2 covariance matrix when std_err is True"
    matrix = None if sigma is None else checks.array("sigma", sigma)
    if matrix is None or matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        raise checks.bad("sigma", sigma, allowed)
    cross = (matrix[0, 1] + matrix[1, 0]) / 2
    if matrix.diagonal().min() < 0 or cross**2 > matrix.diagonal().prod() * (1 + 1e-9):
        raise checks.bad("sigma", sigma, allowed)
    return matrix


def _metrics(
    phat: float,
    phi: float,
    c: float,
    loc: float,
    scale: float,
    shape: float,
    errors: _Errors | None,
) -> Any:
    """Return the result of `Q5`, with standard errors if ``errors`` is given."""
    phat = checks.number("phat", phat, at_least=0, below=1)
    phi = checks.probability("phi", phi, closed=True)
    c = checks.number("c", c)
    # The three entries are the logs of pi, of the MTF quantile's excess over loc, and of MS. So
    # [::2] selects pi and MS.
    logs, gradients = np.full(3, np.nan), np.full((3, 2), np.nan)
    warnings = []

    excess_at_limit = (c - loc) / scale
    if loc > c:
        warnings.append(f"pi and MS are NaN: the tail starts at loc={loc:g}, above c={c:g}.")
    elif shape * excess_at_limit <= -1:
        logs[::2] = -np.inf
        warnings.append(f"pi and MS are 0 only because the fitted tail ends before c={c:g}.")
    else:
        logs[::2], gradients[::2] = at_limit(excess_at_limit, scale, shape)
        logs[::2] += math.log1p(-phat)

    hazard = math.nan  # Minus the log of the tail's survival at the MTF quantile.
    if phi > 0 and phat + phi <= 1:
        hazard = 0.0 if phat + phi == 1 else max(0.0, math.log1p(-phat) - math.log(phi))
        logs[1], gradients[1] = _log_excess_at(hazard, scale, shape)
    else:
        warnings.append(f"MTF is NaN: phi={phi:g} is not within the tail's share, {1 - phat:g}.")
    if warnings:
        warnings.append("analyze() answers in this case.")
    if _r_loses_digits(
        logs[0] - math.log1p(-phat), hazard, excess_at_limit, shape, errors is not None
    ):
        warnings.append(r_limits.WARNING)
    warn_all(warnings)

    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        sizes = np.exp(logs)
        metrics = np.array([sizes[0], c - loc - sizes[1], sizes[2]])
        if errors is None:
            return metrics
        log_errors = errors(gradients)
        reliability = -np.expm1(logs[0])
        return TailMetrics(
            qmu=metrics,
            t_qmu=logs - [np.log(reliability), 0, 0],
            se_qmu=log_errors * sizes,
            se_t_qmu=log_errors / [reliability, 1, 1],
        )


def _r_loses_digits(
    log_tail: float, hazard: float, excess: float, shape: float, has_errors: bool
) -> bool:
    """Return whether the report's R code loses the ninth digit to cancellation.

    That code subtracts from 1 both the tail beyond the limit and the tail beyond MTF's quantile.
    Its gradients divide a difference of order (shape x)^2 by the shape, where x is the standardised
    ``excess`` of the limit, or the cumulative ``hazard`` at that quantile.
    """
    tails = [math.exp(log) for log in (log_tail, -hazard) if log > -math.inf]
    if excess == 0 or hazard == 0 or 0 < abs(shape) < CANCELLING_SHAPE or is_lost(tails, shape):
        return True
    spans = [x for x in (excess, hazard) if x > 0]
    return has_errors and any(shape**2 * min(x, 1) ** 2 < r_limits.LOST_IN_A_SUM for x in spans)


def at_limit(excess: float, scale: float, shape: float) -> tuple[list[float], list[list[float]]]:
    """Return the log survival and log density at a standardised excess, and their gradients.

    The gradients are in (scale, shape), with a row for each of the two.
    """
    u = shape * excess
    survival = -excess * (math.log1p(u) / u if u else 1)
    if abs(u) < 1e-3:
        by_shape = excess**2 * sum((-u) ** i * (i + 1) / (i + 2) for i in range(6))
    else:
        by_shape = (math.log1p(u) - u / (1 + u)) / shape**2
    return [survival, survival - math.log(scale) - math.log1p(u)], [
        [excess / (1 + u) / scale, by_shape],
        [(excess - 1) / (1 + u) / scale, by_shape - excess / (1 + u)],
    ]


def _log_excess_at(hazard: float, scale: float, shape: float) -> tuple[float, list[float]]:
    """Return the log of the excess whose survival is exp(-hazard), and its gradient."""
    v = shape * hazard
    slope = 0.5 + v / 12 - v**3 / 720 if abs(v) < 1e-2 else (1 / special.exprel(-v) - 1) / v
    excess = scale * hazard * special.exprel(v)
    return math.log(excess) if excess else -math.inf, [1 / scale, hazard * slope]
