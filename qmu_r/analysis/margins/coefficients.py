"""A model's parameters and slopes, each with its interval."""

import math
from collections.abc import Iterator

import numpy as np

from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.law import FittedLaw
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
    law = answer.estimator.shown[0]
    fit = _Parameters(
        law, question.model.options.conf_level, question.diagnoses[0].design_effect(1)
    )
    found = fit.of_the_family()
    if names:
        found["intercept"] = fit.intercept(
            next(x for x in question.model.laws if x.family == law.family)
        )
        for name, slope in zip(names, slopes(question), strict=True):
            found[f"{name} (slope)" if name in (*found, "sigma") else name] = slope
        found["sigma"] = around(*fit.scale(), fit.scale_method)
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

    def __init__(self, law: FittedLaw, conf_level: float, design_effect: float) -> None:
        self._law, self._stretch = law, math.sqrt(design_effect)
        self._levels = (1 - conf_level) / 2, (1 + conf_level) / 2
        self._method = law.pivot.method.removesuffix(" for a new lot")
        if design_effect > 1:
            self._method += ", widened for serial correlation"
        self.scale_method = "stated" if law.family.stated_scale else self._method

    def of_the_family(self) -> dict[str, Estimate]:
        law, found = self._law, {}
        rows = [
            law.family.parameters(*x) for x in zip(self._location(law), self.scale(), strict=True)
        ]
        for name, meaning in law.family.parameter_names:
            value, *ends = (row[name] for row in rows)
            method = self._method if meaning.endswith("location") else self.scale_method
            found[name] = around(value, min(ends), max(ends), method)
        if law.is_convolved:
            found["lot_sd"] = around(*self.scale(np.sin), self._method)
        return found

    def intercept(self, at_centre: FittedLaw) -> Estimate:
        """Return the location where all terms are 0, on the scale of the values or their logs."""
        law = self._law
        at_zero = at_centre.at_terms(np.zeros(law.offset.size))
        value, *ends = (law.family.sign * x for x in self._location(at_zero))
        return around(value, min(ends), max(ends), self._method)

    def _location(self, law: FittedLaw) -> _Triple:
        best = -law.pivot.best.a.item()
        ends = (law.pivot.fitted_score(0.0, level, law.offset) for level in self._levels)
        value, lower, upper = (law.location + law.scale * x for x in (best, *ends))
        if self._stretch == 1:
            return value, lower, upper
        lower, upper = (value + self._stretch * (end - value) for end in (lower, upper))
        return value, lower, upper

    def scale(self, part: np.ufunc = np.cos) -> _Triple:
        """Return the scale and the ends of its interval.

        Where lot effects are convolved into the distribution, the scale is split by an angle:
        ``part`` is cos for the scale within lots, and sin for that between them.
        """
        law, draws = self._law, self._law.draws()
        value, scales = law.scale, law.scale / draws.b
        if law.is_convolved and law.lot_effects and draws.angles is not None:
            value, scales = value * part(law.lot_effects.angle), scales * part(draws.angles)
        lower, upper = quantiles(scales, draws.weights, self._levels)
        if self._stretch == 1 or not value:
            return value, lower, upper
        lower, upper = (value * (end / value) ** self._stretch for end in (lower, upper))
        return value, lower, upper
