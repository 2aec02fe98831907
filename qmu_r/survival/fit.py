"""The result of `survreg`, with its methods for R's generic functions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc, ndtr

from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.fits import LogLik, Report, RModelFit
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.rlist import RList
from qmu_r.survival.regression import Regression

if TYPE_CHECKING:
    import pandas as pd


class SurvivalSummary(Report):
    """The result of `summary` for a fit of `survreg`."""

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        return [], self.table, _closing_lines(self, self.n)


def _closing_lines(fit: RList, n: int) -> list[str]:
    """Return the lines below a fit's table: the scale, the likelihood ratio test, and n."""
    null, full = fit.loglik
    lines = [f"Scale: {fit.scale:.7g}", f"Loglik(model): {full:.7g}"]
    lines.append(f"Loglik(intercept only): {null:.7g}")
    if (df := fit.df - fit.idf) > 0:
        chi = 2 * (full - null)
        lines.append(f"Chisq: {chi:.7g} on {df} degrees of freedom, p: {chdtrc(df, chi):.4g}")
    return [*lines, f"n: {n}"]


class SurvivalFit(RModelFit):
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

    __slots__ = ("regression",)
    regression: Regression

    R_NAMES = ("linear.predictors", "df.residual")

    def estimates(self) -> NamedVector:
        return self.coefficients

    def covariance(self) -> NamedMatrix:
        return self.var

    def log_likelihood(self) -> LogLik:
        return LogLik(self.loglik[1], self.df, self.linear_predictors.size)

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
        scores = values / errors
        columns = [values, errors, scores, 2 * ndtr(-np.abs(scores))]
        table = NamedMatrix(np.transpose(columns), self.var.rows, ("Value", "Std. Error", "z", "p"))
        shared = {
            name: self[name] for name in ("df", "loglik", "idf", "scale", "coefficients", "var")
        }
        chi = 2 * (self.loglik[1] - self.loglik[0])
        return SurvivalSummary(shared, table=table, n=self.linear_predictors.size, chi=chi)

    def against(self, others: tuple[Any, ...], half: bool) -> pd.DataFrame:
        """Return the table of `anova`: likelihood ratio tests of each model against the one before.

        The models are this fit and the ``others``. Without others, they are made by adding this
        fit's terms one at a time.
        """
        import pandas as pd

        own, n = self.regression, self.linear_predictors.size
        if half or not all(isinstance(each, SurvivalFit) for each in others):
            raise ValueError("anova compares a fit of survreg with others of survreg, without half")
        if any(not np.array_equal(each.y, self.y, equal_nan=True) for each in others):
            raise ValueError("the fits must be of the same times")
        if others:
            dfs, logliks = np.transpose([(x.df, x.loglik[1]) for x in (self, *others)])
            index = None
        else:
            terms = own.frame.design.terms
            if not terms.has_intercept:
                raise ValueError("anova of a single fit needs a formula with an intercept")
            if not terms.terms:
                warn("anova: the formula has no terms to test, and R stops at that")
            elif own.frame.has_missing_covariates:
                warn(
                    "anova: all these models are of the fit's own rows. R takes rows with a "
                    "missing covariate back for the smaller ones, which cannot then be compared"
                )
            fits = [own.fit_terms(count) for count in range(len(terms.terms) + 1)]
            dfs, logliks = np.transpose([(len(x.covariance), x.loglik) for x in fits])
            index = ["NULL", *map(terms.label, terms.terms)]
        added_df = np.r_[np.nan, np.diff(dfs)]
        deviances = np.r_[np.nan, 2 * np.diff(logliks)]
        # If the larger model fits worse, the two cannot be nested, so there is no test.
        is_testable = (added_df != 0) & (deviances * added_df >= 0)
        p_values = np.where(is_testable, chdtrc(np.abs(added_df), np.abs(deviances)), np.nan)
        tests = {"Df": added_df, "Deviance": deviances}
        residual = {"Resid. Df": n - dfs, "-2*LL": -2 * logliks}
        if others:
            sides = [x.regression.frame.right_side for x in (self, *others)]
            columns = {"Terms": sides, **residual, **tests}
        else:
            columns = {**tests, **residual}
        return pd.DataFrame({**columns, "Pr(>Chi)": p_values}, index)
