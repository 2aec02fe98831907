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
from qmu_r.survival.laws import Law, Logistic, Normal, SmallestExtreme
from qmu_r.survival.likelihood import Maximum, Rows, derivatives, log_likelihood, maximise

if TYPE_CHECKING:
    from qmu_r.survival.model_frame import ModelFrame

# A column is redundant if the earlier ones leave less than this share of its sum of squares. It is
# the default of toler.chol in R's ?survreg.control.
_REDUNDANT = 1e-10
# R's test is on the information matrix, so within this factor of the limit it may go the other way.
_NEAR_THE_LIMIT = 100
_UNITS_APART = 1e4 * _REDUNDANT  # R's test of that is on sums of squares in their own units.
_ROUNDING = 1e-13  # Relative to a column's size, after a formula's few steps of arithmetic.
# R takes no logs of probabilities, and gives a row whose probability underflows a fixed cost. If a
# row's log is below this at the maximum, R's search may gain by pushing it on until it does.
_UNDERFLOW = -40.0


@dataclass(frozen=True)
class Distribution:
    """The standard ``law`` of the errors, whether they are of the log time, and any fixed scale."""

    law: Law
    in_logs: bool
    scale: float | None = None


DISTRIBUTIONS = {
    "weibull": Distribution(SmallestExtreme(), True),
    "exponential": Distribution(SmallestExtreme(), True, 1.0),
    "rayleigh": Distribution(SmallestExtreme(), True, 0.5),
    "lognormal": Distribution(Normal(), True),
    "loggaussian": Distribution(Normal(), True),
    "loglogistic": Distribution(Logistic(), True),
    "gaussian": Distribution(Normal(), False),
    "logistic": Distribution(Logistic(), False),
    "extreme": Distribution(SmallestExtreme(), False),
}


@dataclass(frozen=True, eq=False)
class Estimates:
    """``covariance`` is that of the coefficients and, unless it is fixed, of the log scale.

    As in R, a redundant column has the coefficient NaN, and variances of 0.
    ``faults_of_r`` say why R's own fit of these data may be wrong.
    """

    coefficients: Floats
    scale: float
    covariance: Floats
    loglik: float
    faults_of_r: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Regression:
    """A model and its data."""

    frame: ModelFrame
    distribution: Distribution

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The interval in which each unit failed, on the scale of the model."""
        lower, upper = self.frame.times.ends()
        if not self.distribution.in_logs:
            return lower, upper
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(lower, 0)), np.log(upper)

    def fit_terms(self, count: int) -> Estimates:
        """The fit of the first ``count`` terms, with the intercept if the formula has one."""
        numbers = self.frame.term_numbers
        columns = self.frame.matrix[:, (numbers > 0) & (numbers <= count)]
        return self._fit(columns, self.frame.design.terms.has_intercept)

    def fit_intercept(self) -> Estimates:
        return self._fit(self.frame.matrix[:, :0], has_intercept=True)

    def _fit(self, columns: Floats, has_intercept: bool) -> Estimates:
        """The search is on uncorrelated mixes of the columns, which suit it in any units."""
        centres = columns.mean(axis=0) if has_intercept else np.zeros(columns.shape[1])
        centred = (columns - centres).T
        unexplained, mixing = _uncorrelated(centred, np.abs(columns).max(axis=0))
        is_kept = unexplained > _REDUNDANT
        rows = Rows(*self.ends, mixing @ centred, self.frame.weights)
        law, fixed_scale = self.distribution.law, self.distribution.scale
        if not (has_intercept or is_kept.any() or fixed_scale is None):
            raise ValueError("the likelihood has no maximum, as the model has nothing to estimate")
        found = maximise(rows, law, scale=fixed_scale, has_intercept=has_intercept)
        if found is None:
            raise ValueError(f"the likelihood has no maximum, as {self._why_no_maximum()}")
        # The derivatives of the intercept, the slopes and the log scale, in the a, b and c of
        # `likelihood`.
        per_unit = mixing.T / found.spreads
        origin = found.centres / found.spreads + centres @ per_unit
        change = np.zeros((columns.shape[1] + 2, len(mixing) + 2))
        change[0, 0], change[0, 2:] = -found.scale, found.scale * origin
        change[1:-1, 2:], change[-1, 1] = -found.scale * per_unit, -1
        is_free = np.array([has_intercept, *[True] * columns.shape[1], fixed_scale is None])
        # `maximise` gives the curvature from before its last step, which is not quite R's.
        is_searched = np.array([has_intercept, fixed_scale is None, *[True] * len(mixing)])
        information = derivatives(found.scores, law)[1][np.ix_(is_searched, is_searched)]
        change = change[np.ix_(is_free, is_searched)]
        covariance = change @ np.linalg.solve(information, change.T)
        slopes = np.where(is_kept, per_unit @ found.slopes, np.nan)
        coefficients = np.r_[found.location - origin @ found.slopes, slopes][is_free[:-1]]
        # A density of scores becomes one of times.
        exact = rows.counts * rows.is_exact
        loglik = log_likelihood(found.scores, law, rows.unchanged[None])[0]
        loglik -= exact.sum() * math.log(found.scale)
        loglik -= exact @ rows.readings if self.distribution.in_logs else 0
        faults = self._faults_of_r(found, columns, unexplained, has_intercept)
        return Estimates(coefficients, float(found.scale), covariance, float(loglik), (*faults,))

    def _faults_of_r(
        self, found: Maximum, columns: Floats, unexplained: Floats, has_intercept: bool
    ) -> Iterator[str]:
        law, scores, is_kept = self.distribution.law, found.scores, unexplained > _REDUNDANT
        to_limit = unexplained / _REDUNDANT
        if ((to_limit > 1 / _NEAR_THE_LIMIT) & (to_limit < _NEAR_THE_LIMIT)).any():
            yield "a column is so nearly redundant that R may decide the other way; centre it"
        farthest = law.log_tail(scores.lower.max(), 1), law.log_tail(scores.upper.min(), -1)
        if min(farthest) < _UNDERFLOW:
            yield (
                "a row is so far in a tail that R's likelihood underflows, or may in its search; "
                "this one is accurate"
            )
        # R standardises the columns only beside an intercept. The log scale's own size is 1.
        sizes = np.ones(1) if has_intercept else np.abs(columns[:, is_kept]).max(axis=0)
        sizes = np.r_[sizes / found.scale, [] if self.distribution.scale else [1]]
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
        for lack, is_open in sides.items():
            if is_open.all():
                return f"the data have {lack}"
            if group := self._group_with_only(is_open):
                return f"the group {group} has {lack}. Merge it with another, or leave it out"
        if self.distribution.scale and not self.distribution.in_logs:
            return f"it underflows at the fixed scale {self.distribution.scale:g}"
        columns = ", ".join(self.frame.names[:20])
        return (
            "the failures show no scatter about the model, or a covariate parts them from the "
            f"run-outs. The columns are {columns}"
        )

    def _group_with_only(self, is_open: Any) -> str | None:
        """A level, or a pair of levels, in which all rows are open at the same end."""
        groups = [*self.frame.groups.items()]
        pairs = [(one, other) for at, one in enumerate(groups) for other in groups[at + 1 :]]
        for factors in [*((each,) for each in groups), *pairs]:
            cells = np.unique([x.codes for _, x in factors], axis=1, return_inverse=True)[1].ravel()
            if (is_lacking := np.bincount(cells, ~is_open)[cells] == 0).any():
                row = int(is_lacking.argmax())
                return " and ".join(f"{x} = {y.levels[y.codes[row]]!r}" for x, y in factors)
        return None


def _uncorrelated(centred: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The share of each row of ``centred`` that the earlier rows leave unexplained, and a matrix
    that mixes the rows which are not redundant into uncorrelated ones.

    It is a Cholesky decomposition that passes over a row which the earlier ones explain. A row
    that is 0 but for the rounding of numbers of its ``sizes`` is passed over too.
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
