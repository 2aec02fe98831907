"""The package survival's ``survreg``, and its ``predict``."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc, ndtr

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.fits import Fit, LogLik, Report
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.survival import formulas
from qmu_r.survival.laws import Law, Logistic, Normal, SmallestExtreme
from qmu_r.survival.likelihood import Rows, log_likelihood, maximise

if TYPE_CHECKING:
    import pandas as pd

# Each distribution's law, whether that is of the times' logs, and any fixed scale.
_DISTRIBUTIONS: dict[str, tuple[Law, bool, float | None]] = {
    "weibull": (SmallestExtreme(), True, None),
    "exponential": (SmallestExtreme(), True, 1.0),
    "lognormal": (Normal(), True, None),
    "loglogistic": (Logistic(), True, None),
    "gaussian": (Normal(), False, None),
    "logistic": (Logistic(), False, None),
    "extreme": (SmallestExtreme(), False, None),
}
_LOG_SCALE = "Log(scale)"


@dataclass(frozen=True, eq=False)
class _Regression:
    """The data of a fit. ``rows`` has the times, or their logs, and no covariates."""

    formula: str
    rows: Rows
    design: formulas.Design
    law: Law
    in_logs: bool
    fixed_scale: float | None

    def fit(self, columns: Floats, has_intercept: bool) -> tuple[Floats, float, Floats, float]:
        """The coefficients, the scale, the covariance with its log, and the log-likelihood."""
        rows = replace(self.rows, covariates=np.ascontiguousarray(columns.T))
        found = maximise(rows, self.law, scale=self.fixed_scale, has_intercept=has_intercept)
        if found is None:
            raise ValueError(
                "the likelihood has no maximum. A covariate may be constant or a mix of the "
                "others, a group may have no failures, or the failures may show no scatter"
            )
        slopes, size = found.slopes / found.spreads, columns.shape[1]
        # The derivatives of the intercept, the slopes and the log scale in a, b and c.
        change = np.zeros((size + 2, size + 2))
        change[1:-1, 2:] = np.diag(-found.scale / found.spreads)
        change[0] = -found.centres @ change[1:-1]
        change[0, 0], change[-1, 1] = -found.scale, -1
        kept = [has_intercept, *[True] * size, self.fixed_scale is None]
        covariance = change[kept] @ found.covariance @ change[kept].T
        # A density of scores becomes one of times.
        exact = rows.counts * rows.is_exact
        height = log_likelihood(found.scores, self.law, rows.unchanged[None])[0]
        height -= exact.sum() * math.log(found.scale) + self.in_logs * (exact @ rows.readings)
        coefficients = np.r_[found.location - slopes @ found.centres, slopes]
        return coefficients[kept[:-1]], float(found.scale), covariance, float(height)

    def fit_terms(self, terms: list[str]) -> tuple[Floats, float, Floats, float]:
        places = [at for term in terms if term != "1" for at in self.design.terms[term]]
        return self.fit(self.design.matrix[:, places], "1" in terms)


class SurvivalSummary(Report):
    """The result of `summary` for a fit of `survreg`."""

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        return [], self.table, _closing_lines(self, self.n)


def _closing_lines(fit: RList, n: int) -> list[str]:
    null, full = fit.loglik
    lines = [f"Scale: {fit.scale:.7g}", f"Loglik(model): {full:.7g}"]
    lines.append(f"Loglik(intercept only): {null:.7g}")
    if (df := fit.df - fit.idf) > 0:
        chi = 2 * (full - null)
        lines.append(f"Chisq: {chi:.7g} on {df} degrees of freedom, p: {chdtrc(df, chi):.4g}")
    return [*lines, f"n: {n}"]


class SurvivalFit(Fit):
    """The result of `survreg`."""

    coefficients: NamedVector
    icoef: NamedVector
    var: NamedMatrix
    loglik: Floats
    linear_predictors: Floats
    df: int
    scale: float
    idf: int
    df_residual: int
    means: NamedVector
    dist: str
    regression: _Regression  # An attribute, and no field of R's list.

    R_NAMES = ("linear.predictors", "df.residual")

    def estimates(self) -> NamedVector:
        return self.coefficients

    def covariance(self) -> NamedMatrix:
        return self.var

    def log_likelihood(self) -> LogLik:
        return LogLik(self.loglik[1], self.df)

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        lines = _closing_lines(self, self.linear_predictors.size)
        return (
            [f"Regression with the {self.dist} distribution"],
            self.estimates_over_errors(),
            lines,
        )

    def summarised(self) -> SurvivalSummary:
        values = np.r_[self.coefficients, math.log(self.scale)][: self.df]
        errors = np.sqrt(np.diag(self.var))
        columns = [values, errors, values / errors, 2 * ndtr(-np.abs(values / errors))]
        table = NamedMatrix(np.transpose(columns), self.var.rows, ("Value", "Std. Error", "z", "p"))
        shared = {
            name: self[name] for name in ("df", "loglik", "idf", "scale", "coefficients", "var")
        }
        chi = 2 * (self.loglik[1] - self.loglik[0])
        return SurvivalSummary(shared, table=table, n=self.linear_predictors.size, chi=chi)

    def against(self, others: tuple[Any, ...], half: bool) -> pd.DataFrame:
        import pandas as pd

        own, n = self.regression, self.linear_predictors.size
        if half or not all(isinstance(each, SurvivalFit) for each in others):
            raise ValueError("anova compares a fit of survreg with others of survreg, without half")
        if any(not np.array_equal(each.y, self.y, equal_nan=True) for each in others):
            raise ValueError("the fits must be of the same times")
        if others:
            sizes, heights = np.transpose([(x.df, x.loglik[1]) for x in (self, *others)])
            index = None
        else:
            if "1" not in (terms := [*own.design.terms]):
                raise ValueError("anova of a single fit needs a formula with an intercept")
            fits = [own.fit_terms(terms[: at + 1]) for at in range(len(terms))]
            sizes, heights = np.transpose([(len(x[2]), x[3]) for x in fits])
            index = ["NULL", *terms[1:]]
        more, gains = np.r_[np.nan, np.diff(sizes)], np.r_[np.nan, 2 * np.diff(heights)]
        chances = np.where(more != 0, chdtrc(np.abs(more), np.abs(gains)), np.nan)
        tests = {"Df": more, "Deviance": gains}
        left = {"Resid. Df": n - sizes, "-2*LL": -2 * heights}
        if others:
            sides = [formulas.split(x.regression.formula)[1] for x in (self, *others)]
            columns = {"Terms": sides, **left, **tests}
        else:
            columns = {**tests, **left}
        return pd.DataFrame({**columns, "Pr(>Chi)": chances}, index)


def survreg(
    formula: str,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    *,
    dist: str = "weibull",
    scale: float = 0,
) -> SurvivalFit:
    """Fit a regression to censored lives or strengths, as the package survival's ``survreg``.

    The model is log(time) = x @ coefficients + scale * error, or the same of the time itself for
    the Gaussian, the logistic and the extreme. For the Weibull, the shape is 1 / ``scale``, and its
    own scale is exp(x @ coefficients). This finds the maximum, which R's stops about 1e-9 short of.

    Parameters
    ----------
    formula
        A string such as ``"Surv(hours, failed) ~ volts + log(load)"``; see `Surv`. Text, categories
        and ``factor(x)`` give a coefficient for each level but the first. A name is a column of
        ``data``, or else one of your variables. Put a name with a space or a dot between backticks.
    data
        A data frame, or a dict of columns. Rows with a missing value are dropped, with a warning.
    weights
        How many units each row stands for: numbers above 0, or a column's name.
    subset
        True for each row to use.
    dist
        "weibull", "exponential", "lognormal", "loglogistic", "gaussian", "logistic" or "extreme".
    scale
        A value at which to hold the scale, or 0 to estimate it.

    Returns
    -------
    SurvivalFit
        ``coefficients``, ``scale``, and ``var``, the covariance of the coefficients and log(scale).
        ``loglik`` holds the log-likelihoods with just an intercept and with all terms. Also R's
        ``icoef``, ``linear_predictors``, ``df``, ``idf``, ``df_residual``, ``means``, ``dist`` and
        ``y``. Pass it to `predict`, `summary`, `confint` or `anova`.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 17.

    Examples
    --------
    >>> lives = {"hours": [10, 30, 80], "failed": [1, 1, 0]}
    >>> fit = survreg("Surv(hours, failed) ~ 1", lives, dist="exponential")
    >>> predict(fit).round(6).tolist()
    [60.0, 60.0, 60.0]
    """
    law, in_logs, fixed = _DISTRIBUTIONS[checks.choice("dist", dist, _DISTRIBUTIONS)]
    if (scale := checks.number("scale", scale, at_least=0)) and fixed:
        raise checks.bad("scale", scale, f"0, as the {dist} distribution has its own")
    (left, right), variables = formulas.split(formula), formulas.callers_variables()
    times = formulas.response(left, data, variables)
    lower, upper = times.ends()
    weights = formulas.column("weights", weights, data, lower.size)
    chosen = formulas.column("subset", subset, data, lower.size)
    checks.require("subset", chosen, np.isin(chosen, (0, 1)), "True or False for each row")
    checks.require("weights", weights, ~(weights <= 0), "above 0")
    is_whole = ~(np.isnan(lower) | np.isnan(weights)) & formulas.complete_rows(
        right, data, variables, lower.size
    )
    if not (used := (chosen > 0) & is_whole).any():
        raise ValueError("there is no row with all the values that the formula needs")
    if dropped := int(((chosen > 0) & ~is_whole).sum()):
        warn(f"survreg: rows with a missing value were dropped ({dropped})")
    design = formulas.design(right, data, variables, used, lower.size)
    for name, column in zip(design.names, design.matrix.T, strict=True):
        checks.require(name, column, np.isfinite(column), "finite")
    if in_logs:
        is_positive = ~used | ((upper > 0) & (np.isfinite(upper) | (lower > 0)))
        checks.require("time", np.asarray(times)[:, 0], is_positive, f"above 0 for dist={dist!r}")
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = np.log(np.maximum(lower, 0)), np.log(upper)

    rows = Rows(lower[used], upper[used], np.empty((0, used.sum())), weights[used])
    regression = _Regression(formula, rows, design, law, in_logs, fixed or scale or None)
    coefficients, scale, covariance, height = found = regression.fit_terms([*design.terms])
    null = found if [*design.terms] == ["1"] else regression.fit_terms(["1"])
    names = [*design.names, _LOG_SCALE][: len(covariance)]
    fit = SurvivalFit(
        coefficients=NamedVector(coefficients, design.names),
        icoef=NamedVector([*null[0], math.log(null[1])], ("Intercept", _LOG_SCALE)),
        var=NamedMatrix(covariance, names, names),
        loglik=np.array([null[3], height]),
        linear_predictors=design.matrix @ coefficients,
        df=len(covariance),
        scale=scale,
        idf=len(null[2]),
        df_residual=rows.counts.size - len(covariance),
        means=NamedVector(design.matrix.mean(axis=0), design.names),
        dist=dist,
        y=times[used],
    )
    vars(fit)["regression"] = regression
    return fit


class Prediction(RList):
    """The result of `predict` with standard errors."""

    R_NAMES = ("se.fit",)


@explains_r_spellings
def predict(
    object: SurvivalFit,
    newdata: Any = None,
    type: str = "response",
    se_fit: bool = False,
    *,
    p: Any = (0.1, 0.9),
) -> Any:
    """Predict lives from a fit of `survreg`, as R's ``predict``.

    Parameters
    ----------
    object
        The fit.
    newdata
        A data frame or a dict, with the covariates to predict at. By default, those of the fit.
    type
        "quantile" for the times by which the shares ``p`` have failed, or "uquantile" for their
        logs, if the model is in logs. "lp", "link" or "linear" for x @ coefficients, and "response"
        for that as a time, which is **not the mean life**: for the Weibull, it is its scale.
    se_fit
        Whether to give standard errors too, by the delta method.
    p
        The shares, for quantiles. 0.1 gives the B10 life.

    Returns
    -------
    ndarray or list
        A value for each row. For several rows and several ``p``, a column for each ``p``. With
        ``se_fit``, a list of ``fit`` and ``se_fit``.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, section 17.4.
    """
    if not isinstance(object, SurvivalFit):
        raise ValueError(
            "object must be a fit of survreg. One of statsmodels has its own predict()"
        )
    kinds = ("response", "link", "lp", "linear", "quantile", "uquantile")
    kind, own = checks.choice("type", type, kinds), object.regression
    x = own.design.matrix if newdata is None else own.design.of_new(newdata)
    offsets = np.zeros(1)
    if kind.endswith("quantile"):
        shares = np.array([checks.probability("p", x) for x in checks.vector("p", p).tolist()])
        offsets = object.scale * own.law.score(shares, -1)
    values, size = (x @ object.coefficients)[:, None] + offsets, x.shape[1]
    covariance = np.zeros((size + 1, size + 1))  # A fixed scale has no variance.
    covariance[: object.df, : object.df] = object.var
    variances = ((x @ covariance[:-1, :-1]) * x).sum(axis=1)[:, None]
    variances = variances + offsets * (
        2 * (x @ covariance[:-1, -1:]) + offsets * covariance[-1, -1]
    )
    errors = np.sqrt(variances)
    if own.in_logs and kind in ("response", "quantile"):
        values, errors = np.exp(values), errors * np.exp(values)
    values, errors = (each.ravel() if 1 in each.shape else each for each in (values, errors))
    return Prediction(fit=values, se_fit=errors) if checks.flag("se_fit", se_fit) else values
