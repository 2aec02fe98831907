"""`de_valk`, an estimator of an extreme quantile from complete data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.binary.campaign import Quantile
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.evd.hill import hill_path

FEWEST_VALUES = 10


@dataclass(frozen=True, repr=False)
class DeValkEstimate(Quantile):
    """A quantile, with the ``theta``, ``g``, ``l`` and ``k`` that gave it.

    The method has no interval, so both ends are infinite. ``k`` is None if theta was given.
    ``missing`` values were dropped.
    """

    theta: float
    g: float
    l: int
    k: int | None
    missing: int
    warnings: tuple[str, ...] = ()

    def __float__(self) -> float:
        return self.estimate


def de_valk(
    x: Any,
    p: float,
    l: int | None = None,
    k: int | None = None,
    theta: float | None = None,
    g: float | Callable[[float], float] | None = None,
) -> DeValkEstimate:
    """The level exceeded with probability ``p``, from complete data, by de Valk's estimator.

    Parameters
    ----------
    x
        At least 10 values, positive in the tail that is used. Missing values are dropped.
    p
        The probability of exceeding, usually below 1/n.
    l
        How many values lie above the one that is extrapolated from; by default 0.75 sqrt(n).
    k
        How many values estimate theta. By default, the k nearest to l v_k^2, where v_k is the sum
        of 1/j from k to n.
    theta, g
        The tail's index and scale, if known: 1 and ``lambda y: c * y`` for a GPD of shape c, and
        0 and 1/shape for a Weibull. A function ``g`` is taken at v_(l+1).

    Returns
    -------
    DeValkEstimate

    References
    ----------
    De Valk and Cai (2018), Econometrics and Statistics 6, 107-128; and Broniatowski and Miranda
    (2019), equation 13.

    Examples
    --------
    >>> x = -np.log(np.arange(0.5, 250) / 250)
    >>> round(de_valk(x, 1e-3, theta=0, g=1).estimate, 1)
    6.9
    """
    values, dropped = checks.observations("x", x, min_size=FEWEST_VALUES)
    z, n = -math.log(checks.probability("p", p)), values.size
    if l is None:
        l = round(0.75 * math.sqrt(n))
    else:
        l = checks.integer("l", l, at_least=1, at_most=n - 1)
    # v[j] is the mean of the j-th largest of n exponentials.
    v = special.digamma(n + 1.0) - special.digamma(np.r_[np.nan, 1 : n + 1])
    if theta is not None:
        if k is not None:
            raise checks.bad("k", k, "left out when theta is given")
        theta = checks.number("theta", theta)
    elif k is None:
        k = int(np.argmin(abs(np.arange(3, n) - l * v[3:n] ** 2))) + 3
    else:
        k = checks.integer("k", k, at_least=2, at_most=n - 1)
    top = np.sort(values)[-max(l, k or 0) - 1 :]
    if top[0] <= 0:
        raise ValueError(f"the {top.size} largest values of x must be positive; got {top[0]:g}")
    hills = hill_path(top)
    if not hills[l - 1]:
        raise ValueError(f"the tail is all ties: the {l + 1} largest values all equal {top[-1]:g}")

    warnings = []
    if theta is None:
        theta = _estimate_theta(hills[:k], v)
        if not hills[0]:
            warnings.append("The largest values are tied, so theta is estimated from the rest.")
    if g is None:
        scale = hills[l - 1] / special.boxcox(v[1 : l + 1] / v[l + 1], theta).mean()
    else:
        scale = checks.number("g", g(float(v[l + 1])) if callable(g) else g, above=0)
    if z < v[l + 1]:
        warnings.append(
            f"The quantile lies below the {l} values that are fitted. Note that p is the "
            "probability of exceeding."
        )
    warn_all(warnings)
    with np.errstate(over="ignore"):
        estimate = top[-l - 1] * np.exp(scale * special.boxcox(z / v[l + 1], theta))
    return DeValkEstimate(
        estimate,
        -math.inf,
        math.inf,
        "de Valk",
        theta,
        float(scale),
        l,
        k,
        dropped,
        tuple(warnings),
    )


def _estimate_theta(hills: Floats, v: Floats) -> float:
    """Estimate theta from Hill's estimates at 1 to k, leaving out those that ties make 0."""
    k = hills.size
    i = np.flatnonzero(hills[:-1]) + 1
    if not i.size:
        raise ValueError(f"the tail is all ties: the {k} largest values cannot estimate theta")
    return float(1 + np.log(hills[i - 1] / hills[-1]).mean() / np.log(v[i + 1] / v[k + 1]).mean())
