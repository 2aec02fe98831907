"""A generalised extreme value fit."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd import likelihood_fit as shared
from qmu_r.evd.gev import dgev, pgev, qgev, rgev
from qmu_r.evd.models import GevModel
from qmu_r.evd.result import EvdFit
from qmu_r.plots.extremes import DistributionFunctions
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.spelling import explains_r_spellings, make_name


class GevFit(EvdFit):
    """The result of `fgev`."""

    tdata: Floats
    nsloc: dict[str, Floats] | None
    n: int
    prob: float | None
    loc: float

    def model(self) -> GevModel:
        return GevModel(self.data, self.nsloc or {}, self.prob)

    def distribution(self) -> DistributionFunctions:
        given = {"loc": self.loc, "scale": self.param["scale"], "shape": self.param["shape"]}
        d, p, q, r = (partial(function, **given) for function in (dgev, pgev, qgev, rgev))
        return DistributionFunctions(self.tdata, d, p, q, r, lambda share: -1 / np.log(share))

    def facts(self) -> list[str]:
        return ["Generalised extreme value fit", f"Deviance: {self.deviance:.7g}"]


@explains_r_spellings
def fgev(
    x: ArrayLike,
    start: Mapping[str, float] | None = None,
    *,
    nsloc: Any = None,
    prob: float | None = None,
    std_err: bool = True,
    corr: bool = False,
    method: str = "BFGS",
    warn_inf: bool = True,
    **fixed: Any,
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
    nsloc
        Covariates in which the location is linear: a vector, whose slope is called ``loctrend``, or
        a data frame or dict, where the slope of ``year`` is ``locyear``. Centre and scale them.
    prob
        If given, the parameter ``quantile`` takes the place of ``loc``. It is the value that is
        exceeded with this probability, so 0.01 gives the 100-year level and its standard error.
    method
        The search, as for `optim`.
    std_err, corr
        Whether to give ``std_err`` and ``var_cov``, and with them ``corr``.
    warn_inf
        Whether to warn if the likelihood is 0 at the start.
    **fixed
        ``loc``, ``scale`` or ``shape``, or another parameter, to hold it at a value. Also
        ``control``, ``lower`` and ``upper``, as for `optim`.

    Returns
    -------
    GevFit
        ``estimate`` (loc, scale and shape, by position or by name), ``std_err``, ``var_cov``,
        ``corr`` and ``deviance``. Also evd's ``fixed``, ``param``, ``convergence``, ``counts``,
        ``message``, ``data``, ``nsloc``, ``n``, ``prob``, ``loc``, and ``tdata``, the values moved
        to covariates of 0. ``plot()`` draws the diagnostics.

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
    given = cells("x", x)
    values, dropped = checks.observations("x", given, min_size=2)
    trends = {name: each[~np.isnan(given)] for name, each in _covariates(nsloc, given.size).items()}
    for name, each in trends.items():
        checks.require(f"nsloc's {name}", each, np.isfinite(each), "finite wherever x is given")
    prob = None if prob is None else checks.probability("prob", prob, closed=True)
    std_err, corr = checks.flag("std_err", std_err), checks.flag("corr", corr)
    warn_inf = checks.flag("warn_inf", warn_inf)
    if values.min() == values.max():
        raise checks.bad("x", values, "a sample with at least 2 different values")

    model = GevModel(values.copy(), trends, prob)
    held_fixed, options = shared.split_arguments("fgev", model, fixed)
    free = shared.starting_point(start, model, held_fixed, method, std_err, options)
    fit = shared.fit_as_r(
        model,
        free,
        held_fixed,
        method=method,
        std_err=std_err,
        warn_inf=warn_inf,
        advice=shared.UNITS_ADVICE,
        **options,
    )
    warnings = [
        *shared.dropped_warnings(dropped),
        *fit.warnings,
        *shared.maximum_warnings(model, fit, options),
    ]
    is_frame = isinstance(nsloc, Mapping) or hasattr(nsloc, "columns")
    if trends and not is_frame and (prob is not None or np.ndim(nsloc) == 2):
        warnings.append("R fits this nsloc rightly only as a data frame. This is that fit")
    if warnings:
        warn("fgev: " + "; ".join(warnings))
    first, *slopes, scale, shape = (fit.param[name] for name in model.start)
    return GevFit(
        fit.as_list(corr),
        data=model.values,
        tdata=values - sum(slope * x for slope, x in zip(slopes, trends.values(), strict=True)),
        nsloc=trends or None,
        n=values.size,
        prob=prob,
        loc=model.intercept(first, scale, shape),
    )


def _covariates(nsloc: Any, size: int) -> dict[str, Floats]:
    """Return the columns of ``nsloc``, under the names that R gives them."""
    if nsloc is None:
        return {}
    if isinstance(nsloc, Mapping) or hasattr(nsloc, "columns"):
        columns = {make_name(str(name)): checks.array("nsloc", x) for name, x in nsloc.items()}
    elif (matrix := checks.array("nsloc", nsloc)).ndim == 2:
        columns = {f"V{at}": column for at, column in enumerate(matrix.T, 1)}
    else:
        columns = {"trend": matrix}
    for column in columns.values():
        if column.shape != (size,):
            raise ValueError(
                f"nsloc must have {size} rows, as x does; got the shape {column.shape}"
            )
    return columns
