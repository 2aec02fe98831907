"""The maximum likelihood of `survreg`'s model, on the columns of a design matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import solve_triangular

from qmu_r.checks import Floats
from qmu_r.survival.distributions import Logistic, Normal, SmallestExtreme, StandardDistribution
from qmu_r.survival.likelihood import Maximum, Rows, derivatives, log_likelihood, maximise

if TYPE_CHECKING:
    from qmu_r.survival.model_frame import ModelFrame

# A column is redundant if the earlier ones leave less than this share of its sum of squares. It is
# the default of toler.chol in R's ?survreg.control.
_REDUNDANT = 1e-10
# R tests the information matrix instead, so within this factor of the limit it may disagree.
_NEAR_THE_LIMIT = 100
# R tests sums of squares in their own units, so it may also drop a column whose squared size is
# less than this share of another's.
_UNITS_APART = 1e4 * _REDUNDANT
# The rounding error after a formula's few steps of arithmetic, relative to the column's size.
_ROUNDING = 1e-13
# R computes probabilities rather than their logs, and gives a row a fixed cost if its probability
# underflows. If a row's log probability is below this at the maximum, R's search may gain by
# pushing the row further out, until it does underflow.
_UNDERFLOW = -40.0


@dataclass(frozen=True)
class SurvregDistribution:
    """One choice of `survreg`'s ``dist``.

    ``standard`` is the distribution of the errors, and ``in_logs`` says whether they are errors in
    the log time. ``scale`` is None unless the scale is fixed.
    """

    standard: StandardDistribution
    in_logs: bool
    scale: float | None = None


DISTRIBUTIONS = {
    "weibull": SurvregDistribution(SmallestExtreme(), True),
    "exponential": SurvregDistribution(SmallestExtreme(), True, 1.0),
    "rayleigh": SurvregDistribution(SmallestExtreme(), True, 0.5),
    "lognormal": SurvregDistribution(Normal(), True),
    "loggaussian": SurvregDistribution(Normal(), True),
    "loglogistic": SurvregDistribution(Logistic(), True),
    "gaussian": SurvregDistribution(Normal(), False),
    "logistic": SurvregDistribution(Logistic(), False),
    "extreme": SurvregDistribution(SmallestExtreme(), False),
}


@dataclass(frozen=True, eq=False)
class RegressionEstimates:
    """The maximum likelihood estimates of one model.

    ``covariance`` is that of the coefficients and, unless it is fixed, of the log scale. As in R, a
    redundant column has the coefficient NaN, and variances of 0. ``warnings_about_r`` say why R's
    own fit of these data may be wrong.
    """

    coefficients: Floats
    scale: float
    covariance: Floats
    loglik: float
    warnings_about_r: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Regression:
    """A model and its data."""

    frame: ModelFrame
    distribution: SurvregDistribution

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The interval in which each unit failed, on the scale of the model."""
        lower, upper = self.frame.times.ends()
        if not self.distribution.in_logs:
            return lower, upper
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(lower, 0)), np.log(upper)

    def fit_terms(self, count: int) -> RegressionEstimates:
        """Fit the first ``count`` terms, with the intercept if the formula has one."""
        numbers = self.frame.term_numbers
        columns = self.frame.matrix[:, (numbers > 0) & (numbers <= count)]
        return self._fit(columns, self.frame.design.terms.has_intercept)

    def fit_intercept(self) -> RegressionEstimates:
        return self._fit(self.frame.matrix[:, :0], has_intercept=True)

    def _fit(self, columns: Floats, has_intercept: bool) -> RegressionEstimates:
        """Fit the ``columns``, by a search on uncorrelated mixes of them that suits any units."""
        centres = columns.mean(axis=0) if has_intercept else np.zeros(columns.shape[1])
        centred = (columns - centres).T
        unexplained, mixing = _uncorrelated(centred, np.abs(columns).max(axis=0))
        is_kept = unexplained > _REDUNDANT
        rows = Rows(*self.ends, mixing @ centred, self.frame.weights)
        standard, fixed_scale = self.distribution.standard, self.distribution.scale
        if not (has_intercept or is_kept.any() or fixed_scale is None):
            raise ValueError("the likelihood has no maximum, as the model has nothing to estimate")
        maximum = maximise(rows, standard, scale=fixed_scale, has_intercept=has_intercept)
        if maximum is None:
            raise ValueError(f"the likelihood has no maximum, as {self._why_no_maximum()}")
        # The delta method needs the derivatives of the intercept, the slopes and the log scale with
        # respect to the a, b and c of `likelihood`.
        per_unit = mixing.T / maximum.spreads
        origin = maximum.centres / maximum.spreads + centres @ per_unit
        jacobian = np.zeros((columns.shape[1] + 2, len(mixing) + 2))
        jacobian[0, 0], jacobian[0, 2:] = -maximum.scale, maximum.scale * origin
        jacobian[1:-1, 2:], jacobian[-1, 1] = -maximum.scale * per_unit, -1
        is_free = np.array([has_intercept, *[True] * columns.shape[1], fixed_scale is None])
        # `maximise` gives the curvature from before its last step, which is not quite R's.
        is_searched = np.array([has_intercept, fixed_scale is None, *[True] * len(mixing)])
        information = derivatives(maximum.scores, standard)[1][np.ix_(is_searched, is_searched)]
        jacobian = jacobian[np.ix_(is_free, is_searched)]
        covariance = jacobian @ np.linalg.solve(information, jacobian.T)
        slopes = np.where(is_kept, per_unit @ maximum.slopes, np.nan)
        coefficients = np.r_[maximum.location - origin @ maximum.slopes, slopes][is_free[:-1]]
        # Each exact row needs the Jacobian that turns a density of scores into one of times.
        exact_counts = np.where(rows.is_exact, rows.counts, 0.0)
        loglik = log_likelihood(maximum.scores, standard, rows.unchanged[None])[0]
        loglik -= exact_counts.sum() * math.log(maximum.scale)
        if self.distribution.in_logs:
            loglik -= exact_counts @ rows.readings
        warnings = self._warnings_about_r(maximum, columns, unexplained, has_intercept)
        return RegressionEstimates(
            coefficients, float(maximum.scale), covariance, float(loglik), (*warnings,)
        )

    def _warnings_about_r(
        self, maximum: Maximum, columns: Floats, unexplained: Floats, has_intercept: bool
    ) -> Iterator[str]:
        """Yield a message for each reason why R's fit of these data may differ from this one."""
        standard, scores = self.distribution.standard, maximum.scores
        is_kept = unexplained > _REDUNDANT
        to_limit = unexplained / _REDUNDANT
        if ((to_limit > 1 / _NEAR_THE_LIMIT) & (to_limit < _NEAR_THE_LIMIT)).any():
            yield "a column is so nearly redundant that R may decide the other way; centre it"
        farthest = (
            standard.log_tail(scores.lower.max(), 1),
            standard.log_tail(scores.upper.min(), -1),
        )
        if min(farthest) < _UNDERFLOW:
            yield (
                "a row is so far in a tail that R's likelihood underflows, or may in its search; "
                "this one is accurate"
            )
        # R standardises the columns only if there is an intercept. The log scale has the size 1.
        sizes = np.ones(1) if has_intercept else np.abs(columns[:, is_kept]).max(axis=0)
        sizes = np.r_[sizes / maximum.scale, [] if self.distribution.scale else [1]]
        if sizes.size and (sizes.min() / sizes.max()) ** 2 < _UNITS_APART:
            yield (
                "the units are so far apart that R may take a column for redundant, and give NA; "
                "this is the maximum"
            )
        spreads = np.ptp(columns[:, ~is_kept], axis=0)
        if ((spreads > 0) & (spreads <= _ROUNDING * np.abs(columns[:1, ~is_kept]))).any():
            yield "a column is constant but for rounding, which R would fit"

    def _why_no_maximum(self) -> str:
        lower, upper = self.ends
        sides = {"no failures": np.isinf(upper), "only left-censored times": np.isinf(lower)}
        for lack, is_censored in sides.items():
            if is_censored.all():
                return f"the data have {lack}"
            if group := self._group_with_only(is_censored):
                return f"the group {group} has {lack}. Merge it with another, or leave it out"
        if self.distribution.scale and not self.distribution.in_logs:
            return f"it underflows at the fixed scale {self.distribution.scale:g}"
        columns = ", ".join(self.frame.names[:20])
        return (
            "the failures show no scatter about the model, or a covariate parts them from the "
            f"run-outs. The columns are {columns}"
        )

    def _group_with_only(self, is_censored: Any) -> str | None:
        """Name a level, or a pair of levels, in which every row ``is_censored``, if any."""
        groups = [*self.frame.groups.items()]
        pairs = [(one, other) for at, one in enumerate(groups) for other in groups[at + 1 :]]
        for factors in [*((each,) for each in groups), *pairs]:
            cells = np.unique([x.codes for _, x in factors], axis=1, return_inverse=True)[1].ravel()
            if (is_lacking := np.bincount(cells, ~is_censored)[cells] == 0).any():
                row = int(is_lacking.argmax())
                return " and ".join(f"{name} = {x.levels[x.codes[row]]!r}" for name, x in factors)
        return None


def _uncorrelated(centred: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Find the redundant rows of ``centred``, and decorrelate the others.

    The first result is the share of each row's sum of squares that the earlier rows leave
    unexplained. The second is a matrix that mixes the rows which are not redundant into
    uncorrelated ones.

    The method is a Cholesky decomposition that skips a row if the earlier ones explain it. It also
    skips a row that is only rounding error, relative to its entry in ``sizes``.
    """
    largest = np.abs(centred).max(axis=1, initial=0)
    units = np.where(largest > _ROUNDING * sizes, largest, np.inf)
    scaled = centred / units[:, None]
    products = scaled @ scaled.T
    remaining, factor = products.copy(), np.zeros(products.shape)
    unexplained = np.zeros(len(products))
    for at in np.flatnonzero(products.diagonal()):
        unexplained[at] = remaining[at, at] / products[at, at]
        if unexplained[at] > _REDUNDANT:
            factor[:, at] = remaining[:, at] / math.sqrt(remaining[at, at])
            remaining -= np.outer(factor[:, at], factor[:, at])
    is_kept = unexplained > _REDUNDANT
    chosen = np.diag(1 / units)[is_kept]
    if not is_kept.any():
        return unexplained, chosen
    return unexplained, solve_triangular(factor[np.ix_(is_kept, is_kept)], chosen, lower=True)
