"""Peaks over a threshold: a generalised Pareto fit to the values above it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd import fpot_warnings
from qmu_r.evd import likelihood_fit as shared
from qmu_r.evd.clusters import cluster_spans, peak_positions
from qmu_r.evd.gpd import dgpd, pgpd, qgpd, rgpd
from qmu_r.evd.likelihood_fit import EvdEstimates
from qmu_r.evd.models import EvdModel, GpdModel, PointProcessModel, ReturnLevelModel
from qmu_r.evd.profile import covariance, fit_gpd
from qmu_r.evd.result import EvdFit
from qmu_r.plots.extremes import DistributionFunctions
from qmu_r.rbase.spelling import explains_r_spellings


class PotFit(EvdFit):
    """The result of `fpot`."""

    threshold: float
    cmax: bool
    r: int | None
    ulow: float
    rlow: int
    npp: float
    nhigh: int
    nat: int
    pat: float
    extind: float | None
    exceedances: Floats
    mper: float | None
    scale: float

    def model(self) -> EvdModel:
        gpd = GpdModel(self.exceedances, self.threshold)
        is_process = "loc" in self.param.names
        return _model(gpd, self.data.ravel(order="F"), self.npp, self.mper, is_process)

    def distribution(self) -> DistributionFunctions:
        given = {"loc": self.threshold, "scale": self.scale, "shape": self.param["shape"]}
        d, p, q, r = (partial(function, **given) for function in (dgpd, pgpd, qgpd, rgpd))
        rate = self.nhigh * self.npp / self.data.size  # Exceedances per period.
        return DistributionFunctions(
            self.exceedances, d, p, q, r, lambda share: 1 / (rate * (1 - share))
        )

    def facts(self) -> list[str]:
        values = {"Deviance": self.deviance, "Threshold": self.threshold}
        values |= {"Number above": self.nat, "Proportion above": self.pat}
        if self.r and self.extind:
            values |= {"Clustering interval": self.r, "Number of clusters": self.nhigh}
            values |= {"Extremal index": self.extind}
        title = "Point process" if "loc" in self.param.names else "Generalised Pareto"
        return [f"{title} fit", *(f"{name}: {value:.7g}" for name, value in values.items())]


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
    **fixed: Any,
) -> PotFit:
    """Fit a generalised Pareto distribution above ``threshold``, as evd's ``fpot``.

    Parameters
    ----------
    x
        The sample, or a matrix of it. Missing values are dropped, with a warning.
    threshold
        One number. Only values strictly above it are fitted.
    model
        "gpd", or "pp" for a point process, whose parameters are those of the GEV of a period's
        largest value.
    cmax, r, ulow, rlow
        Whether to fit only each cluster's largest value, and how `clusters` finds those.
    mper
        If given, the parameter ``rlevel`` takes the place of the GPD's ``scale``. It is the level
        that is exceeded once in so many periods.
    start
        A dict of starting values for the free parameters; by default the mean excess and 0.
    npp
        Observations per period, such as 365.25. By default the whole sample is one period.
    std_err, corr
        Whether to give ``std_err`` and ``var_cov``, and with them ``corr``.
    method
        One of `optim`'s follows R's search, which depends on the units and can stop far from the
        maximum; it warns when that matters. "profile" finds the plain GPD's maximum over shapes of
        at least -1 in any units, with an analytic covariance. It takes no start or fixed values.
    warn_inf
        Whether to warn if the likelihood is 0 at the start.
    **fixed
        ``scale``, ``shape`` or another parameter, to hold it at a value. Also ``control``,
        ``lower`` and ``upper``, as for `optim`.

    Returns
    -------
    PotFit
        ``estimate`` (scale and shape, by position or by name), ``std_err``, ``var_cov``, ``corr``,
        ``deviance``, and the number ``nat`` and proportion ``pat`` above the threshold. Also evd's
        ``fixed``, ``param``, ``convergence``, ``counts``, ``message``, ``nhigh``, ``extind``,
        ``data``, ``exceedances``, the GPD's ``scale`` and the arguments. ``plot()`` draws the
        diagnostics.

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
    series = data.ravel(order="F")
    values, dropped = checks.observations("x", series)
    threshold = checks.number("threshold", threshold)
    is_process = checks.abbreviation("model", model, ("gpd", "pp")) == "pp"
    npp = series.size if npp is None else checks.number("npp", npp, above=0)
    if mper is not None and mper != math.inf:
        mper = checks.number("mper", mper, above=0)
    std_err, corr = checks.flag("std_err", std_err), checks.flag("corr", corr)
    warn_inf, cmax = checks.flag("warn_inf", warn_inf), checks.flag("cmax", cmax)
    exceedances = values[values > threshold]
    if not (above := exceedances.size):
        raise checks.bad("threshold", threshold, f"below the largest of x, {values.max():.7g}")
    if cmax:
        firsts, lasts, _ = cluster_spans(series, threshold, r, ulow, rlow)
        exceedances = series[peak_positions(series, firsts, lasts)]

    gpd = GpdModel(exceedances, threshold)
    fitted = _model(gpd, series, npp, mper, is_process)
    held, options = shared.split_arguments("fpot", fitted, fixed)
    if method == "profile":
        unused = {"start": start, "mper": mper, "model": model if is_process else None, **fixed}
        _refuse_with_profile(unused)
        fit, warnings = _fit_by_profile(gpd.excesses, std_err)
    else:
        free = shared.starting_point(start, fitted, held, method, std_err, options)
        is_plain = fitted is gpd and not held and not options.keys() & {"lower", "upper"}
        advice = fpot_warnings.ADVICE if fitted is gpd else shared.UNITS_ADVICE
        fit = shared.fit_as_r(
            fitted,
            free,
            held,
            method=method,
            std_err=std_err,
            warn_inf=warn_inf,
            advice=advice,
            **options,
        )
        warnings = [*fit.warnings, *fpot_warnings.shape_warnings(fit)]
        if is_plain:
            warnings += fpot_warnings.search_warnings(gpd.excesses, fit)
        else:
            warnings += shared.maximum_warnings(fitted, fit, options)
    if isinstance(fitted, ReturnLevelModel) and fitted.vanishing_shapes:
        warnings.append("R stops on the way, where it divides by a shape that is all but 0")
    if int(exceedances.size * (above / exceedances.size)) != above:
        warnings.append("R's nat is one too few here, by rounding")
    if is_process and dropped and start is None:
        warnings.append("with missing values and no start, R stops at the point process")
    if not cmax and not np.array_equal(np.r_[r, ulow, rlow], [1, -math.inf, 1]):
        warnings.append("r, ulow and rlow have no effect without cmax=True")
    if warnings := shared.dropped_warnings(dropped) + warnings:
        warn("fpot: " + "; ".join(warnings))
    return PotFit(
        fit.as_list(corr),
        threshold=threshold,
        cmax=cmax,
        r=r if cmax else None,
        ulow=ulow,
        rlow=rlow,
        npp=npp,
        nhigh=exceedances.size,
        nat=above,
        pat=above / series.size,
        extind=exceedances.size / above if cmax else None,
        data=data,
        exceedances=exceedances,
        mper=mper,
        scale=fitted.scale(*(fit.param[name] for name in fitted.start)),
    )


def _model(
    gpd: GpdModel, series: Floats, npp: float, mper: float | None, is_process: bool
) -> EvdModel:
    """Return the likelihood that `fpot`'s arguments ask for."""
    if is_process:
        if mper is not None:
            raise checks.bad("mper", mper, 'None with model="pp"')
        return PointProcessModel(gpd, series[~np.isnan(series)], series.size / npp)
    if mper is None:
        return gpd
    if (count := mper * npp * gpd.exceedances.size / series.size) <= 1:
        raise checks.bad("mper", mper, f"above {mper / count:.4g}, the threshold's return period")
    return ReturnLevelModel(gpd, count)


def _refuse_with_profile(arguments: Mapping[str, Any]) -> None:
    """Raise for the first of these arguments that was given, as method="profile" takes none."""
    for name, value in arguments.items():
        if value is not None:
            raise checks.bad(name, value, 'left out, as method="profile" supports nothing else')


def _fit_by_profile(excesses: Floats, std_err: bool) -> tuple[EvdEstimates, list[str]]:
    """Return the true maximum of the GPD's likelihood, and any warnings."""
    best = fit_gpd(excesses)
    warnings = []
    if best.shape == -1:
        warnings.append(
            "the likelihood is highest at the limit, shape -1, where there are no standard "
            "errors; a lower threshold gives more values to fit"
        )
    if std_err and not 1e-150 < best.scale < 1e150:
        warnings.append(f"the variance of a scale of {best.scale:.3g} is out of range; rescale x")
    var_cov = covariance(excesses, best) if std_err else None
    estimate = {"scale": best.scale, "shape": best.shape}
    fit = EvdEstimates(estimate, {}, -2 * best.log_likelihood, var_cov)
    if best.shape > -1:
        warnings = fpot_warnings.shape_warnings(fit) + warnings
    return fit, warnings
