"""A generalised extreme value fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd import likelihood_fit as shared
from qmu_r.rbase.libm import c_exp, c_log
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.spelling import explains_r_spellings

_ADVICE = "put x in units where the scale is near 1, or give fgev another start"


class GevFit(shared.FitResult):
    """The result of `fgev`."""

    n: int
    loc: float


@explains_r_spellings
def fgev(
    x: ArrayLike,
    start: Mapping[str, float] | None = None,
    *,
    nsloc: None = None,
    prob: None = None,
    std_err: bool = True,
    corr: bool = False,
    method: str = "BFGS",
    warn_inf: bool = True,
    **fixed: float,
) -> GevFit:
    """Fit a generalised extreme value distribution, as evd's ``fgev``.

    It follows R's search, which depends on the units, and warns if that stops well short of a
    maximum.

    Parameters
    ----------
    x
        The sample. Missing values are dropped, with a warning.
    start
        A dict of starting values for the free parameters; by default a Gumbel fit by moments.
    nsloc, prob, method
        Must stay at their defaults: trends, quantile parameters and other searches are not ported.
    std_err, corr
        Whether to give ``std_err`` and ``var_cov``, and with them ``corr``.
    warn_inf
        Whether to warn if the likelihood is 0 at the start.
    **fixed
        ``loc``, ``scale`` or ``shape``, to hold it at a value.

    Returns
    -------
    GevFit
        ``estimate`` (loc, scale and shape, by position or by name), ``std_err``, ``var_cov``,
        ``corr`` and ``deviance``. Also evd's ``fixed``, ``param``, ``convergence``, ``counts``,
        ``data``, ``n`` and ``loc``.

    References
    ----------
    Smith (1985), Maximum likelihood estimation in a class of nonregular cases, Biometrika 72,
    67-90.

    Examples
    --------
    >>> from qmu_r import RStream, rgpd
    >>> fgev(rgpd(100, shape=0.3, rng=RStream(1))).estimate.round(3).tolist()
    [0.462, 0.463, 0.624]
    """
    values, dropped = checks.observations("x", cells("x", x), min_size=2)
    shared.refuse_unported("fgev", nsloc=(nsloc, None), prob=(prob, None), method=(method, "BFGS"))
    std_err, corr = checks.flag("std_err", std_err), checks.flag("corr", corr)
    warn_inf = checks.flag("warn_inf", warn_inf)
    held = shared.fixed_parameters("fgev", ("loc", "scale", "shape"), fixed)
    if values.min() == values.max():
        raise checks.bad("x", values, "a sample with at least 2 different values")

    free = shared.starting_point(start, _gumbel_by_moments(values), held)
    loss = partial(_loss, values)
    fit = shared.fit_as_r(loss, free, held, std_err=std_err, advice=_ADVICE)
    doubts = shared.dropped_doubts(dropped) + fit.doubts(warn_inf)
    if (shape := fit.estimate.get("shape", 0)) < -1:
        doubts.append(
            f"the shape is {shape:.4g}, and below -1 the likelihood has no maximum; "
            "hold it fixed with shape="
        )
    elif (shortfall := shared.local_shortfall(loss, fit)) > shared.MATERIAL_SHORTFALL:
        doubts.append(
            f"R's search stops at least {shortfall:.3g} below the highest log-likelihood; {_ADVICE}"
        )
    if doubts:
        warn("fgev: " + "; ".join(doubts))
    return GevFit(fit.as_list(corr), data=values.copy(), n=values.size, loc=fit.param["loc"])


def _gumbel_by_moments(values: Floats) -> shared.Parameters:
    mean = shared.r_mean(values)
    with np.errstate(over="ignore"):
        variance = float(np.sum((values.astype(np.longdouble) - mean) ** 2) / (values.size - 1))
    scale = math.sqrt(6 * variance) / math.pi
    return {"loc": mean - 0.58 * scale, "scale": scale, "shape": 0.0}


def _loss(values: Floats, loc: float, scale: float, shape: float) -> float:
    """The negative log-likelihood, with the rounding and the cut-offs that steer R's search."""
    if scale <= 0:
        return shared.OUTSIDE
    z = (values - loc) / scale
    log_rate = float(c_log(1 / scale))
    if abs(shape) <= shared.ZERO_SHAPE:
        return shared.sum_in_order(z - log_rate + c_exp(-z))
    bases = 1 + shape * z
    if bases.min() <= 0:
        return shared.OUTSIDE
    hazards = np.float_power(bases, -1 / shape)
    return shared.sum_in_order(hazards - log_rate + (1 / shape + 1) * c_log(bases))
