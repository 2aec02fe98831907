"""`analyze`: from a user's data and options to the method that suits them."""

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.analysis.margins.model import Model
from qmu_r.analysis.margins.one_margin import OneMargin
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.recipes import TAIL_METHODS, Nonparametric, tail_recipe
from qmu_r.analysis.margins.result import Analysis, Fitted
from qmu_r.analysis.margins.two_samples import ReportsTwoSamples, TwoSamples, paired_at_random
from qmu_r.checks import Floats
from qmu_r.errors import collect, warn

METHODS = ("auto", "nonparametric", *TAIL_METHODS)
FEWEST_VALUES = 10
_LARGEST = 1e307  # Differences of larger values overflow.


def analyze(
    margin: ArrayLike | None = None,
    phi: float = 0.01,
    conf_level: float = 0.95,
    method: str = "auto",
    k: int | None = None,
    tail_fraction: float = 1.0,
    *,
    performance: ArrayLike | None = None,
    threshold: ArrayLike | None = None,
    paired: bool = False,
    fail_when: str = "above",
) -> Analysis:
    """Estimate pi, MTF and MS, each with a confidence interval.

    Give either ``margin``, or ``performance`` and ``threshold``. Missing values are dropped and
    counted. Doubts are listed in the result, and given together as one `QMUWarning`.

    Parameters
    ----------
    margin
        Ten or more independent margins. A unit fails when its margin is zero or more.
    phi
        The failure rate that MTF aims at.
    conf_level
        The level of the two-sided intervals.
    method
        "auto" has intervals that cover; docs/accuracy.md says how, and how well. The report's
        own recipes are "nonparametric", "gpd", "pareto1" and "pareto2".
    k
        For the last three methods, the size of the tail. By default `select_threshold` finds it.
    tail_fraction
        For the same methods, the share of the largest values to keep before they are shifted.
    performance, threshold
        Two independent samples of any sizes, or a sample and a number. The margin is their
        difference.
    paired
        Whether the two samples were measured unit by unit, in the same order.
    fail_when
        "below" is for a quantity that fails when it is too low. The margin is then the threshold
        minus the performance, or minus ``margin``, and MTF and shifts refer to that.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480.

    Examples
    --------
    >>> from qmu_r import RStream, rnorm
    >>> result = analyze(rnorm(1000, -2, 1, rng=RStream(2001)))
    >>> print(result.pi)
    0.018 [0.01109, 0.02769] (Jeffreys)
    """
    phi, conf_level, fraction = check_options(phi, conf_level, method, k, tail_fraction, fail_when)
    samples, missing = _samples(margin, performance, threshold, checks.flag("paired", paired))
    n, n_threshold = samples[0].size, samples[1].size if len(samples) == 2 else None
    samples = [np.sort(-values if fail_when == "below" else values) for values in samples]
    model: Model
    with collect() as doubts:
        if missing:
            what = "incomplete pair" if paired else "missing value"
            warn(f"Dropped {missing:,} {what}{'s' * (missing > 1)}.")
        if max(max(-values[0], values[-1]) for values in samples) > _LARGEST:
            warn(f"Values beyond {_LARGEST:g} in size were taken as that. Are they error codes?")
            samples = [values.clip(-_LARGEST, _LARGEST) for values in samples]
            if any(values[0] == values[-1] for values in samples):
                raise ValueError(f"the data must have values below {_LARGEST:g} in size")
        if method in TAIL_METHODS:
            if n_threshold is not None:
                samples = [paired_at_random(*samples)]
                n, n_threshold = samples[0].size, None
            model = tail_recipe(samples[0], conf_level, method, k, fraction)
        elif n_threshold is None and method == "auto":
            model = OneMargin(Ranked.of(samples[0], restore=True), conf_level)
        elif n_threshold is None:
            model = Nonparametric(samples[0], conf_level)
        else:
            pair = TwoSamples if method == "auto" else ReportsTwoSamples
            model = pair(samples[0], samples[1], conf_level)
    return Fitted(model, method, phi, n, n_threshold, missing, tuple(doubts)).result()


def check_options(
    phi: float, conf_level: float, method: str, k: int | None, tail_fraction: float, fail_when: str
) -> tuple[float, float, float]:
    """Check all that needs no data. Returns ``phi``, ``conf_level`` and ``tail_fraction``."""
    checks.choice("method", method, METHODS)
    checks.choice("fail_when", fail_when, ("above", "below"))
    fraction = checks.number("tail_fraction", tail_fraction, above=0, at_most=1)
    if method not in TAIL_METHODS and (k is not None or fraction != 1):
        name, value = ("k", k) if k is not None else ("tail_fraction", fraction)
        allowed = f"left out unless method is one of {', '.join(map(repr, TAIL_METHODS))}"
        raise checks.bad(name, value, allowed)
    return checks.probability("phi", phi), checks.probability("conf_level", conf_level), fraction


def _samples(
    margin: ArrayLike | None,
    performance: ArrayLike | None,
    threshold: ArrayLike | None,
    paired: bool,
) -> tuple[list[Floats], int]:
    """The margins, or the two independent samples; and how many values were missing."""
    if margin is not None:
        if performance is not None or threshold is not None or paired:
            raise ValueError("give either margin, or performance and threshold; got both")
        return _margins("margin", margin)
    if performance is None or threshold is None:
        raise ValueError("give either margin, or both performance and threshold")
    first = checks.vector("performance", performance, missing=True)
    second = checks.vector("threshold", threshold, missing=True)
    difference = "performance - threshold"
    with np.errstate(over="ignore"):
        if first.size == 1 or second.size == 1:
            name, value = ("threshold", second) if second.size == 1 else ("performance", first)
            checks.number(name, value)
            return _margins(difference, first - second)
        if paired:
            if first.size != second.size:
                raise ValueError(
                    f"paired samples must have the same length; got {first.size} and {second.size}"
                )
            return _margins(difference, first - second)

        first, lost = checks.observations("performance", first)
        second, also_lost = checks.observations("threshold", second)
        # A sample that never varies is a fixed number.
        if np.ptp(second) == 0:
            return _margins(difference, first - second[0])[0], lost + also_lost
        if np.ptp(first) == 0:
            return _margins(difference, first[0] - second)[0], lost + also_lost
    for name, values in (("performance", first), ("threshold", second)):
        checks.vector(name, values, min_size=FEWEST_VALUES)
    return [first, second], lost + also_lost


def _margins(name: str, values: ArrayLike) -> tuple[list[Floats], int]:
    margins, missing = checks.observations(name, values, min_size=FEWEST_VALUES)
    if margins.min() == margins.max():
        raise ValueError(
            f"{name} must vary; got {margins.size} values, all equal to {margins[0]:g}"
        )
    return [margins], missing
