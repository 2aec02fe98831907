"""A model's parameters and slopes, each with its interval."""

import math
from collections.abc import Iterator

import numpy as np

from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.pivots import quantiles
from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.pipeline import Answer, Question
from qmu_r.estimate import Estimate

_Triple = tuple[float, float, float]  # An estimate, and its two ends.


def coefficients(answer: Answer) -> dict[str, Estimate]:
    """Return a family's parameters at the point in use, and a trend's coefficients.

    Those are the intercept, the slopes and sigma, or without a family only the slopes.
    """
    question = answer.question
    covariates = question.model.data.sample.covariates
    names = covariates.term_names if covariates else []
    if covariates and names == ["the covariate"]:
        names = ["slope"]
    if not isinstance(answer.estimator, FamilyEstimator):
        return dict(zip(names, slopes(question), strict=True))
    fitted = answer.estimator.shown[0]
    intervals = _Parameters(
        fitted, question.model.options.conf_level, question.diagnoses[0].design_effect(1)
    )
    found = intervals.of_the_family()
    if names:
        found["intercept"] = intervals.intercept(
            next(x for x in question.model.fits if x.family == fitted.family)
        )
        for name, slope in zip(names, slopes(question), strict=True):
            found[f"{name} (slope)" if name in (*found, "sigma") else name] = slope
        found["sigma"] = around(*intervals.scale(), intervals.scale_method)
    return found


def slopes(question: Question) -> Iterator[Estimate]:
    """Yield each term's slope, with Student's t interval."""
    trend, covariates = question.trend, question.model.data.sample.covariates
    if trend is None or covariates is None:
        return
    for place, (term, slope) in enumerate(zip(covariates.terms, trend.slopes, strict=True)):
        step = np.eye(trend.slopes.size)[place]
        half_width = trend.half_width_over(step, question.model.options.conf_level)
        how = f"{trend.method}, of the logs" if trend.in_logs else trend.method
        is_alone = len(covariates.terms_of(term.covariate)) == 1
        if term.function == "arrhenius" and trend.in_logs and is_alone:
            how = f"activation energy in eV, {how}"
        yield Estimate(slope, slope - half_width, slope + half_width, how)


class _Parameters:
    """The confidence intervals of a fitted distribution's parameters, from its pivot.

    Under serial correlation, each is stretched about its estimate by sqrt(``design_effect``).
    """

    def __init__(self, fitted: FittedDistribution, conf_level: float, design_effect: float) -> None:
        self._fitted, self._stretch = fitted, math.sqrt(design_effect)
        self._levels = (1 - conf_level) / 2, (1 + conf_level) / 2
        self._method = fitted.pivot.method.removesuffix(" for a new lot")
        if design_effect > 1:
            self._method += ", widened for serial correlation"
        self.scale_method = "stated" if fitted.family.stated_scale else self._method

    def of_the_family(self) -> dict[str, Estimate]:
        fitted, found = self._fitted, {}
        rows = [
            fitted.family.parameters(*x)
            for x in zip(self._location(fitted), self.scale(), strict=True)
        ]
        for name, meaning in fitted.family.parameter_names:
            value, *ends = (row[name] for row in rows)
            method = self._method if meaning.endswith("location") else self.scale_method
            found[name] = around(value, min(ends), max(ends), method)
        if fitted.is_convolved:
            found["lot_sd"] = around(*self.scale(np.sin), self._method)
        return found

    def intercept(self, at_centre: FittedDistribution) -> Estimate:
        """Return the location where all terms are 0, on the scale of the values or their logs."""
        fitted = self._fitted
        at_zero = at_centre.at_terms(np.zeros(fitted.offset.size))
        value, *ends = (fitted.family.sign * x for x in self._location(at_zero))
        return around(value, min(ends), max(ends), self._method)

    def _location(self, fitted: FittedDistribution) -> _Triple:
        best = -fitted.pivot.best.a.item()
        ends = (fitted.pivot.fitted_score(0.0, level, fitted.offset) for level in self._levels)
        value, lower, upper = (fitted.location + fitted.scale * x for x in (best, *ends))
        if self._stretch == 1:
            return value, lower, upper
        lower, upper = (value + self._stretch * (end - value) for end in (lower, upper))
        return value, lower, upper

    def scale(self, part: np.ufunc = np.cos) -> _Triple:
        """Return the scale and the ends of its interval.

        Where lot effects are convolved into the distribution, the scale is split by an angle:
        ``part`` is cos for the scale within lots, and sin for that between them.
        """
        fitted, draws = self._fitted, self._fitted.draws()
        value, scales = fitted.scale, fitted.scale / draws.b
        if fitted.is_convolved and fitted.lot_effects and draws.angles is not None:
            value, scales = value * part(fitted.lot_effects.angle), scales * part(draws.angles)
        lower, upper = quantiles(scales, draws.weights, self._levels)
        if self._stretch == 1 or not value:
            return value, lower, upper
        lower, upper = (value * (end / value) ** self._stretch for end in (lower, upper))
        return value, lower, upper
