"""Peaks over a threshold: a generalised Pareto fit to the values above it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd import fpot_doubts
from qmu_r.evd import likelihood_fit as shared
from qmu_r.evd.likelihood_fit import Fit
from qmu_r.evd.profile import covariance, fit_gpd
from qmu_r.rbase.libm import c_log
from qmu_r.rbase.spelling import explains_r_spellings

_MOST_AT_ONCE = 2000  # Excesses. With more, sixteen rows of them no longer fit the cache.


class PotFit(shared.FitResult):
    """The result of `fpot`."""

    threshold: float
    npp: float
    nhigh: int
    nat: int
    pat: float
    exceedances: Floats
    scale: float


@explains_r_spellings
def fpot(
    x: ArrayLike,
    threshold: float,
    model: str = "gpd",
    start: Mapping[str, float] | None = None,
    npp: float | None = None,
    cmax: bool = False,
    r: int = 1,
    ulow: float = -math.inf,
    rlow: int = 1,
    mper: float | None = None,
    *,
    std_err: bool = True,
    corr: bool = False,
    method: str = "BFGS",
    warn_inf: bool = True,
    **fixed: float,
) -> PotFit:
    """Fit a generalised Pareto distribution above ``threshold``, as evd's ``fpot``.

    Parameters
    ----------
    x
        The sample, or a matrix of it. Missing values are dropped, with a warning.
    threshold
        One number. Only values strictly above it are fitted.
    model, cmax, r, ulow, rlow, mper
        Must stay at their defaults: point processes, clusters and return levels are not ported.
    start
        A dict of starting values for the free parameters; by default the mean excess and 0.
    npp
        Observations per period. As in evd without ``mper``, it is only recorded.
    std_err, corr
        Whether to give ``std_err`` and ``var_cov``, and with them ``corr``.
    method
        "BFGS" follows R's search, which depends on the units and can stop far from the maximum;
        it warns when that matters. "profile" finds the maximum over shapes of at least -1 in any
        units, with an analytic covariance. It takes neither ``start`` nor fixed parameters.
    warn_inf
        Whether to warn if the likelihood is 0 at the start.
    **fixed
        ``scale`` or ``shape``, to hold it at a value.

    Returns
    -------
    PotFit
        ``estimate`` (scale and shape, by position or by name), ``std_err``, ``var_cov``, ``corr``,
        ``deviance``, and the number ``nat`` and proportion ``pat`` above the threshold. Also evd's
        ``fixed``, ``param``, ``convergence``, ``counts``, ``threshold``, ``npp``, ``nhigh``,
        ``data``, ``exceedances`` and ``scale``.

    References
    ----------
    Davison and Smith (1990), Models for exceedances over high thresholds, J. R. Stat. Soc. B 52,
    393-442.

    Examples
    --------
    >>> from qmu_r import RStream, rgpd
    >>> fit = fpot(rgpd(100, shape=0.3, rng=RStream(1)), 0.5)
    >>> fit.nat, round(float(fit.estimate["shape"]), 3)
    (58, 0.125)
    """
    data = np.array(checks.array("x", x), ndmin=1)
    values, dropped = checks.observations("x", data.ravel(order="F"))
    threshold = checks.number("threshold", threshold)
    shared.refuse_unported(
        "fpot",
        model=(model, "gpd"),
        cmax=(cmax, False),
        r=(r, 1),
        ulow=(ulow, -math.inf),
        rlow=(rlow, 1),
        mper=(mper, None),
    )
    size = values.size + dropped
    npp = size if npp is None else checks.number("npp", npp, above=0)
    std_err, corr = checks.flag("std_err", std_err), checks.flag("corr", corr)
    warn_inf = checks.flag("warn_inf", warn_inf)
    method = checks.choice("method", method, ("BFGS", "profile"))
    held = shared.fixed_parameters("fpot", ("scale", "shape"), fixed)
    exceedances = values[values > threshold]
    if exceedances.size == 0:
        raise checks.bad("threshold", threshold, f"below the largest of x, {values.max():.7g}")
    excesses = exceedances - threshold

    if method == "profile":
        unused = {name: (value, None) for name, value in {"start": start, **held}.items()}
        shared.refuse_unported('method="profile"', **unused)
        fit, doubts = _fit_by_profile(excesses, std_err)
    else:
        defaults = {"scale": shared.r_mean(exceedances) - threshold, "shape": 0.0}
        free = shared.starting_point(start, defaults, held)
        largest = float(excesses.max())
        loss, losses = partial(_loss, excesses, largest), partial(_losses, excesses, largest)
        fit = shared.fit_as_r(
            loss, free, held, std_err=std_err, advice=fpot_doubts.ADVICE, losses=losses
        )
        doubts = fit.doubts(warn_inf) + fpot_doubts.of_shape(fit)
        doubts += (
            _doubts_with_one_fixed(loss, fit) if held else fpot_doubts.of_search(excesses, fit)
        )
    if doubts := shared.dropped_doubts(dropped) + doubts:
        warn("fpot: " + "; ".join(doubts))
    return PotFit(
        fit.as_list(corr),
        threshold=threshold,
        npp=npp,
        nhigh=exceedances.size,
        nat=exceedances.size,
        pat=exceedances.size / size,
        data=data,
        exceedances=exceedances,
        scale=fit.param["scale"],
    )


def _loss(excesses: Floats, largest: float, scale: float, shape: float) -> float:
    """The negative log-likelihood, with the rounding and the cut-offs that steer R's search."""
    if scale <= 0:
        return shared.OUTSIDE
    terms = excesses / scale
    if abs(shape) > shared.ZERO_SHAPE:
        if 1 + shape * (largest / scale) <= 0:
            return shared.OUTSIDE
        terms *= shape
        terms += 1.0
        terms = c_log(terms)
        terms *= 1 / shape + 1
    terms -= math.log(1 / scale) if scale < math.inf else -math.inf
    return shared.sum_in_order(terms)


def _losses(excesses: Floats, largest: float, points: list[list[float]]) -> list[float]:
    """`_loss` at each scale and shape. For a small sample, numpy's overhead is half its time."""
    if excesses.size > _MOST_AT_ONCE or not all(
        0 < scale < math.inf and abs(shape) > shared.ZERO_SHAPE and shape * (largest / scale) > -1
        for scale, shape in points
    ):
        return [_loss(excesses, largest, *point) for point in points]
    columns = [(scale, shape, 1 / shape + 1, math.log(1 / scale)) for scale, shape in points]
    scales, shapes, powers, log_rates = np.array(columns).T[:, :, None]
    terms = powers * c_log(1 + shapes * (excesses / scales)) - log_rates
    return np.add.accumulate(terms, axis=1)[:, -1].tolist()


def _fit_by_profile(excesses: Floats, std_err: bool) -> tuple[Fit, list[str]]:
    best = fit_gpd(excesses)
    doubts = []
    if best.shape == -1:
        doubts.append(
            "the likelihood is highest at the limit, shape -1, where there are no standard "
            "errors; a lower threshold gives more values to fit"
        )
    if std_err and not 1e-150 < best.scale < 1e150:
        doubts.append(f"the variance of a scale of {best.scale:.3g} is out of range; rescale x")
    var_cov = covariance(excesses, best) if std_err else None
    estimate = {"scale": best.scale, "shape": best.shape}
    fit = Fit(estimate, {}, -2 * best.log_likelihood, var_cov)
    return fit, (fpot_doubts.of_shape(fit) if best.shape > -1 else []) + doubts


def _doubts_with_one_fixed(loss: Callable[..., float], fit: Fit) -> list[str]:
    shortfall = shared.local_shortfall(loss, fit)
    if shortfall <= shared.MATERIAL_SHORTFALL:
        return []
    return [
        f"R's search stops at least {shortfall:.3g} below the highest log-likelihood; "
        "put x in units where the scale is near 1, or give another start"
    ]
