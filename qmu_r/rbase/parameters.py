"""The parameters of R's distributions: the values they may take, and their alternative forms."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats

_LARGEST = sys.float_info.max
_LEAST = math.ulp(0.0)


@dataclass(frozen=True)
class Domain:
    """The values from ``least`` to ``most``, and the words for those above ``least``."""

    least: float
    most: float
    words: str

    def values(self, name: str, value: Any) -> Floats:
        """``value`` as an array of any shape. Missing values pass."""
        values = checks.array(name, value)
        if ((values < self.least) | (values > self.most)).any():
            if self.most < math.inf:
                checks.require(name, values, ~np.isinf(values), "finite")
            outside = (values < self.least) | (values > self.most)
            checks.require(name, values, ~outside, self.words)
        return values

    def for_draws(self, name: str, value: Any, count: int) -> Any:
        """One float, or ``value`` recycled to ``count`` of them. None may be missing."""
        if type(value) in (float, int) and self.least <= value <= self.most:
            return float(value)
        values = checks.vector(name, self.values(name, value).ravel(order="F"), infinite=True)
        return values.item() if values.size == 1 else np.resize(values, count)


FINITE = Domain(-_LARGEST, _LARGEST, "finite")
POSITIVE = Domain(_LEAST, _LARGEST, "above 0")
POSITIVE_OR_INFINITE = Domain(_LEAST, math.inf, "above 0")
NOT_NEGATIVE = Domain(0, _LARGEST, "at least 0")
NOT_NEGATIVE_OR_INFINITE = Domain(0, math.inf, "at least 0")
PROBABILITY = Domain(0, 1, "from 0 to 1")
POSITIVE_PROBABILITY = Domain(_LEAST, 1, "above 0 and at most 1")


def is_whole(values: Any) -> Any:
    """Whether each value is a whole number, to the relative 1e-7 that R allows."""
    with np.errstate(invalid="ignore"):
        return ~(np.abs(values - np.rint(values)) > 1e-7 * np.maximum(1, np.abs(values)))


def trials(size: ArrayLike) -> Floats:
    """The binomial's ``size``."""
    sizes = NOT_NEGATIVE.values("size", size)
    checks.require("size", sizes, is_whole(sizes), "a whole number")
    return np.rint(sizes)


def gamma_scale(rate: ArrayLike, scale: ArrayLike | None) -> Any:
    """The gamma's scale, from whichever of the two was given."""
    from_rate = 1 / POSITIVE_OR_INFINITE.values("rate", rate)
    if scale is None:
        return from_rate
    if (from_rate != 1).any() and not np.allclose(from_rate, scale, rtol=1e-15, atol=0):
        raise ValueError(f"give rate or scale, not both; got rate={rate!r} and scale={scale!r}")
    return scale


def require_prob_or_mu(prob: ArrayLike | None, mu: ArrayLike | None) -> None:
    """The negative binomial takes exactly one of the two."""
    if (prob is None) == (mu is None):
        raise ValueError(f"give either prob or mu; got prob={prob!r} and mu={mu!r}")


def require_central(ncp: ArrayLike | None) -> None:
    """Only t has its non-central distribution ported."""
    if ncp is not None and checks.array("ncp", ncp).any():
        raise checks.bad("ncp", ncp, "0, as the non-central distribution is not supported")
