"""The parameters of R's distributions: the values they may take, and their alternative forms."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import DomainError, UnsupportedError, warn
from qmu_r.rbase.recycling import recycle_quietly

_LARGEST = sys.float_info.max
_LEAST = math.ulp(0.0)


@dataclass(frozen=True)
class Domain:
    """The values from ``least`` to ``most``, with the ``words`` that describe them in an error."""

    least: float
    most: float
    words: str

    def values(self, name: str, value: Any) -> Floats:
        """Check ``value``, and return it as an array of any shape. Missing values pass."""
        values = checks.array(name, value)
        if ((values < self.least) | (values > self.most)).any():
            if self.most < math.inf:
                _require(name, values, ~np.isinf(values), "finite")
            _require(name, values, ~((values < self.least) | (values > self.most)), self.words)
        return values

    def checked(self, name: str, value: Any) -> Any:
        """Check ``value``, and return a float for a plain number, or otherwise an array."""
        # The least integer of 32 bits is R's NA.
        is_plain = isinstance(value, float) or (type(value) is int and value > -(2**31))
        if is_plain and self.least <= value <= self.most:
            return float(value)
        if is_plain and math.isfinite(value):  # A search meets this often, so it is quick too.
            raise DomainError(f"{name} must be {self.words}; got {float(value)!r}")
        return self.values(name, value)

    def for_draws(self, name: str, value: Any, count: int) -> Any:
        """Return one float, or ``value`` recycled to ``count`` floats. None may be missing."""
        if type(found := self.checked(name, value)) is float:
            return found
        values = checks.vector(name, found.ravel(order="F"), infinite=True)
        return values.item() if values.size == 1 else np.resize(values, count)


def _require(name: str, values: Floats, holds: Any, allowed: str) -> None:
    checks.require(name, values, holds, allowed, DomainError)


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


def trials(size: ArrayLike) -> Any:
    """Check the binomial's ``size``, and return it as whole numbers."""
    sizes = NOT_NEGATIVE.checked("size", size)
    if type(sizes) is float and sizes.is_integer():
        return sizes
    _require("size", np.asarray(sizes), is_whole(np.asarray(sizes)), "a whole number")
    return np.rint(sizes)


def at_most(values: Any, most: float) -> Any:
    return min(values, most) if type(values) is float else np.minimum(values, most)


def require_of_pair(
    name: str, pair: tuple[Any, Any], is_wrong: Callable[[Any, Any], Any], allowed: str
) -> None:
    """Raise where ``is_wrong`` holds of two parameters. ``name`` is that of the second."""
    if type(pair[0]) is not float or type(pair[1]) is not float or is_wrong(*pair):
        first, second = np.broadcast_arrays(*recycle_quietly(*map(np.asarray, pair)))
        _require(name, second, ~is_wrong(first, second), allowed)


def gamma_scale(rate: ArrayLike, scale: ArrayLike | None) -> Any:
    """The gamma's scale, from whichever of the two was given."""
    from_rate = 1 / POSITIVE_OR_INFINITE.checked("rate", rate)
    if scale is None:
        return from_rate
    is_default = type(from_rate) is float and from_rate == 1
    if not (is_default or np.all(from_rate == 1) or np.allclose(from_rate, scale, 1e-15, 0)):
        raise ValueError(f"give rate or scale, not both; got rate={rate!r} and scale={scale!r}")
    return scale


def require_prob_or_mu(prob: ArrayLike | None, mu: ArrayLike | None) -> None:
    """Raise an error unless exactly one of the negative binomial's two forms is given."""
    if (prob is None) == (mu is None):
        raise ValueError(f"give either prob or mu; got prob={prob!r} and mu={mu!r}")


def require_central(ncp: ArrayLike | None) -> None:
    """Raise an error unless ``ncp`` is 0. Only t has its non-central distribution ported."""
    if ncp is None or (type(ncp) is int and ncp == 0):
        return
    if checks.array("ncp", ncp).any():
        refusal = checks.bad("ncp", ncp, "0, as the non-central distribution is not supported")
        raise UnsupportedError(*refusal.args)
    if np.size(ncp) > 1:
        warn("ncp has several zeros, to whose length R would recycle. They count as one here.")
