"""The checks of a trend: that its terms are enough, and that the scatter about it is constant."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.analysis.margins.covariates import Covariates, whitening
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.margins.scatter import slope_p_value
from qmu_r.analysis.margins.trend import Trend
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats
from qmu_r.row_order import Autocorrelation
from qmu_r.survival.likelihood import Rows, log_likelihood, maximise

TOO_FEW = "there are too few rows for a test"
# With fewer degrees of freedom, a test at our levels can hardly fail, so its passing says nothing.
FEWEST_DOF = 8
# A stated family is trusted far beyond the data, where a wrong shape of its trend costs the most.
# So the tests of that shape share this level, that of one end of an interval. At the other checks'
# level, the curvature of Nelson's superalloy would pass, though it halves the B1 life.
_LEVEL_UNDER_A_FAMILY = 0.025
# Up to this many units are tested apart, if a gap of this share of the range parts them from the
# rest. More of them give the test of curvature its power.
_MOST_ISOLATED, _ISOLATING_GAP = 10, 0.1
_CONSTANT = 1e-18  # A variance of standardised values below this is only rounding error.


def unless(reason: str, found: Assumption) -> Assumption:
    """Turn "held" into "not checked" if there is a ``reason`` why the test says nothing."""
    is_empty = reason and found.status == "held"
    return replace(found, status="not checked", detail=reason) if is_empty else found


@dataclass(frozen=True, eq=False)
class TrendChecks:
    """The checks of one ``sample``, with any family's ``fitted`` and any ``serial`` correlation."""

    sample: Sample
    trend: Trend
    fitted: FittedDistribution | None
    serial: Autocorrelation | None

    @property
    def _covariates(self) -> Covariates:
        assert self.sample.covariates is not None
        return self.sample.covariates

    @cached_property
    def _terms(self) -> Floats:
        """The terms, centred and made uncorrelated."""
        found = whitening(self._covariates.design, self.sample.weights)
        assert found is not None
        return found[1] @ (self._covariates.design - found[0][:, None])

    def _standardised(self, x: Floats) -> Floats:
        x = x / np.abs(x).max()
        x = x - np.average(x, weights=self.sample.weights)
        return x / np.abs(x).max()

    @cached_property
    def _axes(self) -> list[Floats]:
        """Each covariate, on the axis of its first term."""
        covariates = self._covariates
        firsts = (covariates.terms_of(each)[0] for each in range(len(covariates.labels)))
        return [self._standardised(covariates.design[first]) for first in firsts]

    @property
    def _too_few(self) -> str:
        known = self.fitted.scores.failures if self.fitted else self.sample.size
        return TOO_FEW if known - 1 - len(self._terms) < FEWEST_DOF else ""

    def _design_effect(self, power: int) -> float:
        return self.serial.design_effect(power) if self.serial else 1.0

    def of_shape(self, scores: Floats, level: float, share: float) -> Iterator[Assumption]:
        """Test the next power of each covariate, and the product of each pair, as a further term.

        ``scores`` are those of the residuals. The tests divide ``level`` among them. Under a family
        they divide ``share`` times `_LEVEL_UNDER_A_FAMILY` instead, where ``share`` is this
        component's share of the false alarms.
        """
        covariates, axes = self._covariates, self._axes
        pairs = [*combinations(range(len(axes)), 2)]
        level = (_LEVEL_UNDER_A_FAMILY * share if self.fitted else level) / (len(axes) + len(pairs))
        for place, (axis, name) in enumerate(zip(axes, covariates.names, strict=True)):
            own = covariates.terms_of(place)
            p_value = self._p_value_of(axis ** (len(own) + 1), scores)
            if p_value is not None and (apart := self._p_values_of_isolated(axis, scores)):
                p_value = 2 * min(p_value, len(apart) * min(apart))  # By Bonferroni's inequality.
            term = covariates.term_names[own[0]]
            is_plain = len(covariates.terms) == 1 and not covariates.terms[0].function
            shape = "linear" if len(own) == 1 else "quadratic"
            assumed = "linear in the covariate" if is_plain else f"{shape} in {term}"
            if len(axes) == 1:
                untested = f"{name} has only {'two' if len(own) == 1 else 'three'} values"
            else:
                untested = f"{name} has too few levels"
            yield self._finding(
                Assumption(assumed, "held", check="linear"),
                p_value,
                level,
                untested=untested,
                failure=f"The values show curvature against {term}, so the "
                f"{'line' if len(own) == 1 else 'fitted curve'} misleads, most of all at its ends "
                f"and beyond. Give another term, such as log({name}) or quadratic({name}), or "
                "analyse only the rows near the value of interest.",
            )
        for first, second in pairs:
            both = f"{covariates.names[first]} and {covariates.names[second]}"
            yield self._finding(
                Assumption(f"no interaction of {both}", "held", check="interaction"),
                self._p_value_of(axes[first] * axes[second], scores),
                level,
                untested="too few of their combinations were tested",
                failure=f"The effects of {both} do not simply add, so the fit misleads. Analyse "
                "only the rows near the values of interest, or add a column with their product.",
            )

    def of_scatter(self, sizes: Floats, level: float) -> Assumption:
        """Test whether the residuals' ``sizes`` follow the prediction, or any one covariate."""
        axes = dict(zip(self._covariates.names, self._axes, strict=True))
        if len(self._terms) > 1:
            prediction = self.trend.along(self._covariates.design)
            axes["the predicted value"] = self._standardised(prediction)
        effect = self._design_effect(2)
        p_values = {name: slope_p_value(self.sample, sizes, x, effect) for name, x in axes.items()}
        name = min(p_values, key=p_values.__getitem__)
        return self._finding(
            Assumption("constant scatter", "held", check="scatter"),
            p_values[name],
            level / len(axes),
            untested="",
            failure=f"The scatter changes with {name}, so the risk is understated where it is "
            "wider. Transform the values, as by logs, or analyse only the rows near the value "
            "of interest.",
        )

    def of_lots_rates(self, scores: Floats, level: float) -> Assumption:
        """Test whether each lot has a slope of its own, by the analysis of covariance."""
        lots, counts = self.sample.lots, self.sample.weights
        assert lots is not None
        sizes = np.bincount(lots, counts)
        x, y = (
            each - (np.bincount(lots, counts * each) / sizes)[lots]
            for each in (self._standardised(self.trend.along(self._covariates.design)), scores)
        )
        squares, products = np.bincount(lots, counts * x**2), np.bincount(lots, counts * x * y)
        varies = squares > _CONSTANT * sizes
        squares, products = squares[varies], products[varies]
        dof, p_value = self.sample.size - sizes.size - squares.size, None
        if squares.size > 1 and dof > 0:
            explained = products**2 @ (1 / squares)
            between = (explained - products.sum() ** 2 / squares.sum()) / (squares.size - 1)
            within = max(float(counts @ y**2 - explained), _CONSTANT) / dof * self._design_effect(1)
            p_value = float(special.fdtrc(squares.size - 1, dof, max(float(between), 0) / within))
        return self._finding(
            Assumption("the same slope in each lot", "held", check="lot_rates"),
            p_value,
            level,
            untested="too few lots were tested at several values",
            failure=f"The lots change with {' and '.join(self._covariates.names)} at different "
            "rates, so they spread further apart than one line allows. Analyse only the rows near "
            "the value of interest.",
        )

    def _finding(
        self, held: Assumption, p_value: float | None, level: float, untested: str, failure: str
    ) -> Assumption:
        if p_value is None:
            return unless(untested, held)
        if p_value < level:
            return replace(held, status="failed", detail=failure)
        return unless(self._too_few, held)

    def _p_values_of_isolated(self, axis: Floats, scores: Floats) -> list[float]:
        """Return a p-value for the few units beyond a gap, at each end of ``axis`` that has any.

        A test of curvature on ranks has little power against so few, however far off the line they
        lie. This is Fisher's combination of their ranks, for either direction.
        """
        sample = self.sample
        if self.fitted or self.serial or sample.lots is not None or sample.counts is not None:
            return []
        found = []
        for along in (axis, -axis):
            outermost = np.argsort(along)[: _MOST_ISOLATED + 1]
            gaps = np.diff(along[outermost])
            if gaps.max() > _ISOLATING_GAP * np.ptp(axis) and axis.size > 4 * _MOST_ISOLATED:
                own = scores[outermost[: gaps.argmax() + 1]]
                statistic = max(-2 * special.log_ndtr(side * own).sum() for side in (1, -1))
                found.append(2 * float(special.chdtrc(2 * own.size, statistic)))
        return found

    def _p_value_of(self, extra: Floats, scores: Floats) -> float | None:
        """Return the p-value of an ``extra`` term, or None if it is collinear with the others."""
        shares = self.sample.weights / self.sample.size
        extra = extra - shares @ extra
        left = extra - (self._terms @ (shares * extra)) @ self._terms
        if math.sqrt(shares @ left**2) <= 1e-7 * math.sqrt(shares @ extra**2) + 1e-12:
            return None
        if (p_value := self._likelihood_ratio_test(left)) is not None:
            return p_value
        used_dof = 1 + len(self._terms)
        return slope_p_value(self.sample, scores, left, self._design_effect(1), used_dof)

    @cached_property
    def _scores(self) -> tuple[Rows, NDArray[np.bool_]]:
        """The standardised rows that have a finite end, and a mask of which rows those are."""
        fitted, residuals = self.fitted, self.trend.detrended(self.sample)
        assert fitted is not None
        ends = (residuals.lower, residuals.upper)[:: fitted.family.sign]
        lower, upper = (
            (fitted.family.transform(end) - fitted.location) / fitted.scale for end in ends
        )
        is_kept = np.isfinite(lower) | np.isfinite(upper)
        columns = (x[..., is_kept] for x in (lower, upper, self._terms, self.sample.weights))
        return Rows(*columns), is_kept

    def _likelihood_ratio_test(self, extra: Floats) -> float | None:
        """Return the likelihood ratio's p-value for an ``extra`` term, or None if it has none.

        It needs a family, independent units, and a maximum of the larger model. The statistic is
        read as the F test of a normal sample with that many failures. That is exact for the normal,
        and elsewhere corrects the chi-squared distribution for a small sample.
        """
        fitted = self.fitted
        if fitted is None or self.serial or self.sample.lots is not None:
            return None
        scores, is_kept = self._scores
        dof = scores.failures - len(self._terms) - 2
        rows = replace(scores, covariates=np.array([*scores.covariates, extra[is_kept]]))
        scale = 1.0 if fitted.family.stated_scale else None
        larger = maximise(rows, fitted.family.distribution, scale=scale, is_near=True)
        if larger is None or dof < 1:
            return None
        after, before = (
            log_likelihood(each, fitted.family.distribution, each.unchanged[None])[0]
            for each in (larger.scores, scores)
        )
        after -= (rows.counts @ rows.is_exact) * math.log(larger.scale)
        deviance = max(2 * (after - before), 0)
        if fitted.family.stated_scale:
            return float(special.chdtrc(1, deviance))
        return float(special.fdtrc(1, dof, dof * math.expm1(min(deviance / rows.failures, 700))))
