"""From a declared family and a component's data to the model that takes them."""

from dataclasses import replace
from functools import partial
from math import inf

from qmu_r.analysis.margins.families.fit import Fit, fit_of
from qmu_r.analysis.margins.families.goodness import doubts_of_rounding
from qmu_r.analysis.margins.families.interference import Interference
from qmu_r.analysis.margins.families.laws import Family
from qmu_r.analysis.margins.families.model import FamilyModel, OneLimit, TwoLimits
from qmu_r.analysis.margins.line import Line
from qmu_r.analysis.margins.model import Model, Options, Wrapper
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.errors import warn, warn_all

_FEW_FAILURES = 9  # The fewest for which coverage was measured.


def family_model(data: Data, options: Options) -> FamilyModel:
    """The model of ``options.method``, which is a family."""
    name, sample, level = options.method, data.sample, options.conf_level

    def part(of: Sample, side: int) -> tuple[Sample, Fit]:
        fit = fit_of(of, Family.failing(name, side)).at(data.at)
        warn_all(doubts_of_rounding(fit))
        return of, fit

    first = part(sample, data.side or -1)
    if sample.censoring is not None and (failures := first[1].scores.failures) < _FEW_FAILURES:
        warn(
            f"Only {failures:,.0f} of the {sample.size:,} values are known, exactly or between two "
            "ends. With so few failures, the likelihood's intervals may be too short."
        )
    if data.threshold is not None:
        return Interference(data, level, [first, part(data.threshold, -data.side)])
    if sample.in_logs and -inf < data.lower <= 0:
        warn(
            f"The {name} family has no values of 0 or less, so it rules out failure at that limit."
        )
    if data.side:
        return OneLimit(data, level, [first])
    if name != "gumbel":
        return TwoLimits(data, level, [first])
    warn(
        "Each limit takes the Gumbel whose long tail is on its side. No law is both, so pi errs "
        "high. The fit that is shown is that of the side likelier to fail."
    )
    return TwoLimits(data, level, [first, part(sample, 1)])


def prepared(data: Data, name: str) -> Data:
    """``data`` whose lines are those of the family, and so straight in logs if it is positive."""
    family = Family.failing(name, data.side or -1)
    if family.in_logs and not data.is_performance:
        raise ValueError(
            f"the {family.title} family is for a positive performance as measured, not for a "
            "margin or paired differences: give performance with a threshold or limits"
        )
    sample = replace(data.sample, in_logs=family.in_logs, line_of=partial(_line_of, family))
    threshold = data.threshold and replace(data.threshold, in_logs=family.in_logs)
    # What the family cannot fit is refused now, before any check takes its logs.
    fit_of(sample, family)
    if threshold is not None:
        fit_of(threshold, Family.failing(name, -data.side))
    return replace(data, sample=sample, threshold=threshold)


def _line_of(family: Family, sample: Sample) -> Line | None:
    return fit_of(sample, family).line


def family_in(model: Model) -> FamilyModel | None:
    """The family's model under any widening, if there is one."""
    while isinstance(model, Wrapper):
        model = model.base
    return model if isinstance(model, FamilyModel) else None
