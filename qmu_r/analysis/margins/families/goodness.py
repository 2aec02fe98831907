"""The Anderson-Darling test of a fitted family, and the test of a stated shape."""

from dataclasses import dataclass, field, replace

import numpy as np

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.families.fit import fit_sample
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.pivots import quantiles
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats

_LEVEL = 0.05  # CMH-17's.
_FEWEST = 5  # With fewer units, the formulas for the significance level do not hold.
# Readings are taken as rounded if the least step between them is at most this many scales. With
# wider steps, there are too few distinct values to tell rounding from a lack of fit.
_WIDEST_STEP = 1.0
# A censored unit enters the test where the fit expects it, and so agrees with any family. The test
# has no power once the average unit's interval holds this share of the distribution, as when half
# of the units outlast the test, or when there are four inspections or fewer.
_MOST_HIDDEN = 0.25
_TOO_FEW = "there are too few values for a test of fit"
_TOO_CENSORED = "so much is censored that a test of fit would pass almost any family"


@dataclass(frozen=True)
class FamilyFit:
    """A stated family, as fitted to one sample.

    Attributes
    ----------
    family
        As given to ``method``.
    title
        Its name in a sentence, which for a Gumbel says which one.
    sample
        What was fitted: "performance", "threshold" or "margin".
    parameters
        The estimates, under R's names: ``mean`` and ``sd``; ``meanlog`` and ``sdlog``; ``shape``
        and ``scale``; or ``loc`` and ``scale``. With covariates they are for the values in use.
        With one term, ``slope`` is the rise in the values, or in their logs, for each unit of it.
        A Weibull or Gumbel with lots is that of the units in a median lot, and ``lot_sd`` is the
        standard deviation between lots, of the logs or of the values.
    statistic, p_value
        Of the Anderson-Darling test of fit, or None if too few values are known for it.
    """

    family: str
    title: str
    sample: str
    parameters: dict[str, float]
    statistic: float | None
    p_value: float | None
    _untested: str = field(default=_TOO_FEW, repr=False, compare=False)

    def __str__(self) -> str:
        values = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        return f"the {self.sample} is {self.title} ({values})"

    def assumption(self, of: str = "", tests: int = 1) -> Assumption:
        """What the test of fit found.

        Parameters
        ----------
        of
            Words that name one sample of two, to follow the family's name.
        tests
            How many tests of fit one verdict rests on. They share the level of 5%.

        Returns
        -------
        Assumption
        """
        name = f"the {self.title} family{of}"
        if self.p_value is None:
            return Assumption(name, "not checked", self._untested, check="family")
        level = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        if self.p_value > _LEVEL / tests:
            detail = f"Anderson-Darling {level}, which tests no far tail"
            return Assumption(name, "held", detail, check="family")
        return Assumption(
            name,
            "failed",
            f"The values{of} do not fit the {self.title} family (Anderson-Darling {level}). "
            "The figures rest on that family and do not allow for this, so they may be far too "
            "hopeful. Look at the probability plot. A very large sample of real data rejects "
            'almost any family; for one, use the method that needs none, "auto" in analyze or '
            '"nonparametric" for a tolerance bound.',
            check="family",
        )


def rounding_warnings(fit: FittedDistribution) -> list[str]:
    rows = fit.scores
    steps = np.diff(np.unique(rows.lower[rows.is_exact]))
    if not steps.size or rows.counts[rows.is_exact].max() < 2 or steps.min() <= _WIDEST_STEP:
        return []
    return [
        "The readings are tied, in steps that are wider than their scatter, so the fit may "
        "understate it. Give each as an interval, with upper_end= (--upper-end)."
    ]


def with_test_of_fit(fit: FittedDistribution, effect: float = 1.0) -> FamilyFit:
    """Return the fit's parameters with its Anderson-Darling test.

    ``effect`` is the factor by which serial correlation raises the statistic when the family is
    right.
    """
    family, names = fit.family, (fit.family.name, fit.family.title, fit.sample.name)
    free = _with_fitted_shape(fit) if family.stated_scale else fit
    statistic, p_value = _anderson_darling(free, effect) if free else (None, None)
    if (p_value is None or p_value > _LEVEL) and _hidden_share(fit) >= _MOST_HIDDEN:
        return FamilyFit(*names, fit.parameters, None, None, _TOO_CENSORED)
    return FamilyFit(*names, fit.parameters, statistic, p_value)


def _hidden_share(fit: FittedDistribution) -> float:
    """Return the mean, over the units, of the probability between a unit's two ends."""
    rows, distribution = fit.scores, fit.family.distribution
    return (
        float(rows.counts @ (distribution.tail(rows.lower, 1) - distribution.tail(rows.upper, 1)))
        / rows.size
    )


def _with_fitted_shape(fit: FittedDistribution) -> FittedDistribution | None:
    """Return the fit without its stated shape, or None if the failures are too few for one."""
    try:
        return fit_sample(fit.sample, replace(fit.family, stated_scale=None))
    except ValueError:
        return None


def check_shape(fit: FittedDistribution, tests: int) -> Assumption:
    """Check whether the stated shape lies within the confidence interval of a fitted one.

    ``tests`` share the significance level, as in `FamilyFit.assumption`.
    """
    name = f"a shape of {1 / fit.scale:.6g}"
    free = _with_fitted_shape(fit) if fit.scores.failures >= fit.scores.parameters else None
    if free is None:
        return Assumption(name, "not checked", "too few units failed to show one", check="shape")
    draws, tail = free.draws(), _LEVEL / tests / 2
    lower, upper = quantiles(draws.b / free.scale, draws.weights, [tail, 1 - tail])
    allowed = f"the failures allow {lower:.3g} to {upper:.3g}"
    if lower <= 1 / fit.scale <= upper:
        return Assumption(name, "held", allowed, check="shape")
    detail = f"The data contradict {name}: {allowed}. Leave out shape= (--shape) to fit it."
    return Assumption(name, "failed", detail, check="shape")


def _anderson_darling(
    fit: FittedDistribution, effect: float
) -> tuple[float, float] | tuple[None, None]:
    """Return the Anderson-Darling statistic and its p-value, or Nones if there is no test."""
    sample = fit.sample
    if fit.lot_effects is not None:  # The family is that of the units within a lot.
        within = sample.moved(-fit.lot_effects.moves[sample.lots], fit.family.in_logs)
        return _anderson_darling(
            fit_sample(replace(within, lots=None, lot_names=()), fit.family), effect
        )
    scores, free = _residuals(fit, sample)
    n, distribution = scores.size, fit.family.distribution
    if min(n * free, fit.scores.failures) < _FEWEST - 1e-9 or not np.ptp(scores):
        return None, None
    if fit.family.is_normal and sample.censoring is None:
        scores = (scores - scores.mean()) / scores.std(ddof=1)
    scores = np.sort(scores)
    logs = distribution.log_tail(scores, -1) + distribution.log_tail(scores, 1)[::-1]
    statistic = max(free * float(-n - (2 * np.arange(n) + 1) / n @ logs), 1e-9)
    return statistic, fit.family.test_of_fit.p_value(statistic / effect, n)


def _residuals(fit: FittedDistribution, sample: Sample) -> tuple[Floats, float]:
    """Return scores that follow the family if it is right, and the share that are independent."""
    if 0 < len(sample.lot_names) < sample.size:
        return _within_lots(fit, sample)
    rows, places, scores = fit.units
    exact = fit.scores.is_exact[rows.astype(int)]
    distinct = np.unique(scores[exact])
    if sample.covariates is None and 1 < distinct.size <= exact.sum() / 2:
        # With many units the test would detect the rounding itself, so ties are spread over a step.
        steps = np.diff(fit.value(distinct))
        step = steps[np.argmin(abs(steps))]
        if np.median(np.diff(distinct)) <= _WIDEST_STEP:
            spread = fit.score(fit.value(scores) + step * (places - 0.5))
            return np.where(exact, spread, scores), 1.0
    return scores, 1.0


def _within_lots(fit: FittedDistribution, sample: Sample) -> tuple[Floats, float]:
    """Return residuals from each lot's mean, or the plain scores if most lots have one unit."""
    assert sample.lots is not None
    scores = fit.score(sample.readings)
    if fit.trend is not None and sample.covariates is not None:
        scores = scores + fit.trend.rise(sample.covariates.design, fit.trend.centre) / fit.scale
    table = OneWay(scores, sample.lots, sample.weights)
    if table.within_dof < table.sizes.size / 2:
        return fit.units[2], 1.0
    sizes = table.sizes[sample.lots]
    shared = sizes > 1
    residuals = (scores - table.means[sample.lots])[shared] / np.sqrt(1 - 1 / sizes[shared])
    ranked = Ranked.of(residuals, None if sample.counts is None else sample.counts[shared])
    return ranked.drawn(), table.within_dof / ranked.size
