"""The appendix's families of distributions, and the heaviness of their tails.

A family consists of the powers W^power of one variable W.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.checks import Floats

PAPER_FAMILIES = ("half-normal", "weibull", "gamma", "lognormal")
PAPER_HEAVINESS = (-0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4)
# The Pareto lies beyond the paper's range: no power makes its tail exponential.
FAMILIES = (*PAPER_FAMILIES, "pareto")

_GAMMA_SHAPES = {"half-normal": 0.5, "gamma": 5.0}


def family_name(name: str, value: Any) -> str:
    """Return the one of `FAMILIES` that ``value`` spells, whatever its case and hyphens."""
    if isinstance(value, str):
        letters = "".join(filter(str.isalnum, value.lower()))
        value = next((each for each in FAMILIES if each.replace("-", "") == letters), value)
    return checks.choice(name, value, FAMILIES)


def log_quantile(family: str, z: Floats | float) -> Floats:
    """Return the log of the value that W exceeds with probability exp(-z)."""
    if family == "weibull":
        return np.log(z)
    if family == "lognormal":
        return -special.ndtri_exp(-z)
    if family == "pareto":
        return np.asarray(z)
    if family == "half-normal":  # This equals the general formula, and is much faster.
        return 2 * np.log(special.erfcinv(np.exp(-z)))
    return np.log(special.gammainccinv(_GAMMA_SHAPES[family], np.exp(-z)))


def _heaviness_line(family: str, p: float) -> tuple[float, float]:
    """Return the slope and the root of the heaviness, as a linear function of the power."""
    family = family_name("family", family)
    z = -math.log(checks.probability("p", p))
    if family == "weibull":
        return 1 / z, 1.0
    if family == "pareto":
        return 1.0, 0.0
    log_w = float(log_quantile(family, z))
    if family == "lognormal":
        slope = math.sqrt(2 * math.pi) * math.exp(log_w**2 / 2 - z)  # (A.5)
        return slope, 1 / slope - log_w
    shape, w = _GAMMA_SHAPES[family], math.exp(log_w)
    slope = math.exp(math.lgamma(shape) + w - shape * log_w - z)  # (A.4)
    return slope, 1 / slope + shape - w


def tail_heaviness(family: str, power: float, p: float = 0.1) -> float:
    """How much heavier than the exponential's a tail is: 0 if as heavy, and negative if lighter.

    This is H(p) of Breiman, Stone and Kooperberg (1990), equation (A.1): the second derivative
    of the quantile in log(1/p), over the first.

    Parameters
    ----------
    family
        The distribution is that of W^power. W is exponential for "weibull", gamma with shape 5
        for "gamma", and exp(Z) for "lognormal". For "half-normal" it is Z^2, so that a power of
        0.5 gives abs(Z). For "pareto", which the paper does not study, it is 1/uniform.
    power
        Above 0. A Weibull's usual shape is 1/power.
    p
        The probability of exceeding the point where it is measured.

    Returns
    -------
    float
        The heaviness. A generalised Pareto tail's is its shape.

    Examples
    --------
    >>> round(tail_heaviness("lognormal", 1), 2), tail_heaviness("weibull", 1)
    (0.3, 0.0)
    """
    slope, root = _heaviness_line(family, p)
    return slope * (checks.number("power", power, above=0) - root)


def power_for_heaviness(family: str, heaviness: float, p: float = 0.1) -> float:
    """The power at which ``family`` has this `tail_heaviness`.

    The 28 distributions of Breiman, Stone and Kooperberg (1990) are those of "half-normal",
    "weibull", "gamma" and "lognormal" at a heaviness of -0.2, -0.1, ..., 0.4.

    Parameters
    ----------
    family
        As for `tail_heaviness`.
    heaviness
        0 for a tail as heavy as the exponential's, and negative for a lighter one.
    p
        The probability of exceeding the point where it is measured.

    Returns
    -------
    float
        The power.

    Examples
    --------
    >>> round(power_for_heaviness("weibull", 0.4), 3)
    1.921
    """
    slope, root = _heaviness_line(family, p)
    power = root + checks.number("heaviness", heaviness) / slope
    if power <= 0:
        allowed = f"above {0.0 - slope * root:.4g} for the {family} family"
        raise checks.bad("heaviness", heaviness, allowed)
    return power
