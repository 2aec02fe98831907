"""What would help, where a component's data do not show a requirement."""

import math

from scipy import special

from qmu_r.analysis.margins.families.family import FAMILIES
from qmu_r.analysis.margins.families.pivots import StatedShapePivot
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.verdict import units_to_show

# With five lots and the limit 5 standard deviations away, the default method shows a pi of 0.01
# in under half of all samples, and a stated normal family in more than four of five.
_FEW_LOTS = 5


def advice(found: Answer, required: float) -> str:
    model = found.question.model
    sentences = on_few_lots(model.data, model.options.method), _on_running_longer(found, required)
    return " ".join(filter(None, sentences))


def on_few_lots(data: Data, method: str) -> str:
    if not 0 < (lots := len(data.sample.lot_names)) <= _FEW_LOTS or method in FAMILIES:
        return ""
    return (
        f"With only {lots} lots, the default method can rarely show any requirement. A stated "
        'family often can, as with method="normal" (--method normal), and so can the ANOVA '
        "basis value of tolerance_bound (qmu-r tolerance --lot)."
    )


def are_lives(data: Data) -> bool:
    """Return whether the values are lives: short ones fail, and some units are run-outs."""
    is_stopped = bool((data.sample.upper == math.inf).any())
    return data.is_performance and data.has_one_fixed_limit and data.limits.side < 0 and is_stopped


def _on_running_longer(found: Answer, required: float) -> str:
    model = found.question.model
    data, level = model.data, (1 + model.options.conf_level) / 2
    if not are_lives(data) or (mission := data.limits.lower + found.shift) <= 0:
        return ""
    is_nelsons = model.fits and isinstance(model.fits[0].pivot, StatedShapePivot)
    if is_nelsons and data.sample.censoring == "right" and not found.widenings:
        still = " and that shape still fitted" if model.fits[0].scores.failures else ""
        running = int(data.sample.weights @ data.sample.is_censored)
        time = _time_that_shows(found, mission, required, level)
        return (
            f"With that shape, the {running:,} units that are still running would show it if each "
            f"reached {data.sample.label.amount(time)} without a failure{still}."
        )
    return (
        f"{units_to_show(required, level):,} independent units would show it if each ran for "
        f"{data.sample.label.amount(mission)} without a failure."
    )


def _time_that_shows(found: Answer, mission: float, required: float, level: float) -> float:
    """Return the time that the run-outs must reach for Nelson's bound to meet the requirement.

    Nelson bounds the cumulative hazard at the end of the mission by a gamma quantile divided by the
    exposure, which is the sum over the units of (time / mission) ** shape. The time is rounded up
    to four significant digits.
    """
    fitted, sample = found.question.model.fits[0], found.question.model.data.sample
    needed = special.gammaincinv(fitted.scores.failures + 1, level) / -math.log1p(-required)
    own = (sample.lower.clip(0) / mission) ** (1 / fitted.scale)
    needed -= (sample.weights * own)[~sample.is_censored].sum()
    each = needed / sample.weights[sample.is_censored].sum()
    time = mission * each**fitted.scale  # Units that are already past it only add to the exposure.
    digit = 10.0 ** (math.floor(math.log10(time)) - 3)
    return math.ceil(time / digit) * digit
