"""Nemeth and Zempleni's regression estimate of the tail index (appendix A.4)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd.fgev import fgev
from qmu_r.evd.hill import hill
from qmu_r.progress import track
from qmu_r.rbase.indices import draw_indices
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.stream import RStream, resolve
from qmu_r.report import ordered
from qmu_r.report.double_bootstrap import MOST_RESAMPLES
from qmu_r.report.tail_distance import closest_tail_size

_TAIL_SHARE = 0.15
_SMALLEST_RESAMPLE = 14  # In a smaller resample, the tail is too short for Q1 to choose a k.


def mlgev(y: ArrayLike) -> Any:
    """The location, scale and shape of a GEV distribution, as `fgev` estimates them.

    Parameters
    ----------
    y
        The sample.

    Returns
    -------
    vector
        The three estimates, in that order.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> gumbel = -np.log(-np.log(np.arange(0.5, 200) / 200))
    >>> [abs(round(float(value), 1)) for value in mlgev(gumbel)]
    [0.0, 1.0, 0.0]
    """
    values = checks.vector("y", y, min_size=2, missing=True)
    if np.unique(values[~np.isnan(values)]).size < 2:
        raise checks.bad("y", values, "a sample with at least 2 distinct values")
    return fgev(values, std_err=False).estimate


def Q3(
    x: ArrayLike,
    eps: float,
    B: int,
    coef_mr: ArrayLike,
    gev: bool = False,
    coef_rf: ArrayLike | None = None,
    *,
    rng: RStream | None = None,
) -> RList:
    """Estimate the tail index as a linear function of `xihat_ks` over small resamples.

    Parameters
    ----------
    x
        The sample, ascending. Its top 15%, and that of each resample, must be positive.
    eps
        Between 1/2 and 1. Resamples have ``floor(n ** eps)`` values, and need at least 14.
    B
        The number of resamples.
    coef_mr
        The intercept and slope applied to the mean of the resamples' estimates. The report does
        not give them.
    gev
        Whether to estimate from the GEV location of those estimates too.
    coef_rf
        The intercept and slope applied to that location. Needed if ``gev`` is true.
    rng
        The stream to draw from, if not the shared one.

    Returns
    -------
    RList
        ``xihat_mr``, and ``khat_mr``, the tail size that `Q1` chooses with it. With ``gev``,
        ``xihat_rf`` and ``khat_rf`` too.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> pareto = np.sort(1 / RStream(1).uniforms(200))
    >>> fit = Q3(pareto, 0.9, 50, [0, 1], rng=RStream(2))
    >>> fit.khat_mr, round(fit.xihat_mr, 4)
    (4, 0.6709)
    """
    stream = resolve(rng)
    values = ordered.ascending("x", x, min_size=_SMALLEST_RESAMPLE + 1)
    eps = checks.number("eps", eps, above=0.5, below=1)
    gev = checks.flag("gev", gev)
    B = checks.integer("B", B, at_least=2 if gev else 1, at_most=MOST_RESAMPLES)
    lines = {"mr": _line("coef_mr", coef_mr)}
    if gev:
        lines["rf"] = _line("coef_rf", coef_rf)
    n = values.size
    m = math.floor(n**eps)
    if m < _SMALLEST_RESAMPLE:
        allowed = f"large enough that floor(n^eps) is at least {_SMALLEST_RESAMPLE}, with n={n}"
        raise checks.bad("eps", eps, allowed)
    tail = values[-math.floor(_TAIL_SHARE * n) - 1 :]
    ordered.require_logs("x", values, tail.size - 2)

    estimates = _resampled_estimates(values, m, B, stream)
    if gev and np.ptp(estimates) == 0:
        raise checks.bad("gev", gev, f"False when every resample gives {estimates[0]:.7g}")
    result = RList()
    for name, (intercept, slope) in lines.items():
        centre = estimates.mean() if name == "mr" else mlgev(estimates)[0]
        xihat = float(intercept + slope * centre)
        result[f"khat_{name}"] = closest_tail_size(tail, xihat)
        result[f"xihat_{name}"] = xihat

    instead = "Metrics1 needs no tail index."
    if not estimates.any():
        warn(f"The largest values of x are tied, so each resample's tail index is 0. {instead}")
    elif (least := min(result[f"xihat_{name}"] for name in lines)) <= 0:
        warn(f"Q3 gives a tail index of {least:.3g}, but a Pareto tail's is positive. {instead}")
    return result


def _line(name: str, coefficients: ArrayLike | None) -> Floats:
    if coefficients is None or (line := checks.vector(name, coefficients)).size != 2:
        raise checks.bad(name, coefficients, "two numbers, an intercept and a slope")
    return line


def _resampled_estimates(values: Floats, m: int, B: int, stream: RStream) -> Floats:
    """Return `xihat_ks` for each of ``B`` resamples of size ``m``."""
    kept = math.floor(_TAIL_SHARE * m) + 1
    estimates = np.empty(B)
    with track("Resampling the tail", B) as advance:
        for resample in range(B):
            drawn = np.sort(draw_indices(stream, values.size, m))[-kept:]
            ordered.require_logs("x", values, values.size - int(drawn[1]))
            tail = values[drawn]
            estimates[resample] = hill(tail, closest_tail_size(tail, None))
            advance(1)
    return estimates
