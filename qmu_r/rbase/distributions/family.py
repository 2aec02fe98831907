"""What every d, p and q function does: recycle, choose a tail, take logs, and invert."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.distributions import body
from qmu_r.rbase.parameters import PROBABILITY, Domain, is_whole
from qmu_r.rbase.recycling import float_if_scalar, recycle_quietly

Parameters = tuple[Any, ...]

# Smaller probabilities are near underflow, and are taken from their logarithms.
TINY = 1e-280
_LOG_PROBABILITY = Domain(-math.inf, 0, "at most 0, as it is a logarithm")
# A quantile from scipy is kept if it gives its level's logarithm back this closely.
_ROUND_TRIP = 1e-12
_MOST_STEPS = 4  # From a guess at a count, before a search takes over.


class Level(NamedTuple):
    """A probability in four forms, each as accurate as the one that was given allows."""

    lower: Floats
    upper: Floats
    log_lower: Floats
    log_upper: Floats


@dataclass(frozen=True)
class Family:
    """A distribution's formulas. Each takes flat arrays, with the parameters last.

    They are called only for finite points in the support, levels inside (0, 1), and parameters
    that leave some spread.
    """

    log_density: Callable[..., Floats]
    # The probability of the lower or upper tail at x: tail(x, lower, ...).
    tail: Callable[..., Floats]
    # Its logarithm, needed only where the probability is below TINY.
    log_far_tail: Callable[..., Floats]
    # The quantile at a `Level`. Unless it is exact, it is checked and a search mends it.
    inverse: Callable[..., Floats]
    # The two ends. Where they are equal, all the mass is at that point.
    support: Callable[..., tuple[Any, Any]]
    # R's quantiles at 0 and 1, if they stay the same when all the mass is at one point.
    ends: Callable[..., tuple[Any, Any]] | None = None
    is_inverse_exact: bool = False
    is_discrete: bool = False
    # Turns R's parameters, once they are recycled, into those that the formulas take.
    prepare: Callable[..., Parameters] = lambda *parameters: parameters
    # The formulas of the quick way, which is tried first.
    textbook: body.Body = body.NONE

    def d(self, x: ArrayLike, log: bool, *parameters: Any) -> Any:
        log = checks.flag("log", log)
        if (quick := self.textbook.d(x, log, parameters)) is not None:
            return quick
        call = _Call(self, checks.array("x", x), parameters)
        points, possible = call.first, np.True_
        if self.is_discrete:
            if not (possible := is_whole(points)).all():
                warn(f"x has values that are not whole, such as {points[~possible][0]:g}.")
            points = np.rint(points)
        inside = possible & np.isfinite(points) & (points >= call.low) & (points <= call.high)
        at_atom = np.where(inside, 0.0 if self.is_discrete else np.inf, -np.inf)
        with np.errstate(all="ignore"):
            logs = call.fill(at_atom, inside, self.log_density, points)
            return call.shaped(logs if log else np.exp(logs))

    def p(self, q: ArrayLike, lower_tail: bool, log_p: bool, *parameters: Any) -> Any:
        lower, log_p = checks.flag("lower_tail", lower_tail), checks.flag("log_p", log_p)
        if (quick := self.textbook.p(q, lower, log_p, parameters)) is not None:
            return quick
        call = _Call(self, checks.array("q", q), parameters)
        # R counts a value within 1e-7 below a whole number as that number.
        points = np.floor(call.first + 1e-7) if self.is_discrete else call.first
        points = np.where(call.first < call.low, -np.inf, points)
        begun = points >= call.low if self.is_discrete else points > call.low
        outside = ((points >= call.high) == lower).astype(float)
        formula = self.log_tail if log_p else self.tail
        with np.errstate(all="ignore"):
            found = call.fill(
                np.log(outside) if log_p else outside,
                begun & (points < call.high),
                lambda x, *rest: formula(x, lower, *rest),
                points,
            )
        return call.shaped(found)

    def q(self, p: ArrayLike, lower_tail: bool, log_p: bool, *parameters: Any) -> Any:
        lower, log_p = checks.flag("lower_tail", lower_tail), checks.flag("log_p", log_p)
        if not log_p and (quick := self.textbook.q(p, lower, parameters)) is not None:
            return quick
        call = _Call(self, (_LOG_PROBABILITY if log_p else PROBABILITY).values("p", p), parameters)
        given = call.first
        is_none, is_all = given == (-np.inf if log_p else 0), given == (0 if log_p else 1)
        low, high = (self.ends or self.support)(*call.parameters)
        solve = self._count_at if self.is_discrete else self._point_at
        with np.errstate(all="ignore"):
            found = call.fill(
                np.where(is_none | is_all, np.where(is_all == lower, high, low), call.low),
                ~(is_none | is_all),
                lambda levels, *rest: solve(levels, lower, log_p, rest),
                given,
            )
        return call.shaped(found)

    def log_tail(self, x: Floats, lower: bool, *parameters: Floats) -> Floats:
        """The logarithm of `tail`, accurate at both ends."""
        tail = self.tail(x, lower, *parameters)
        logs = np.log(tail)
        if (large := tail > 0.5).any():
            logs[large] = np.log1p(-self.tail(x[large], not lower, *_at(large, parameters)))
        if (far := tail < TINY).any():
            logs[far] = self.log_far_tail(x[far], lower, *_at(far, parameters))
        return logs

    def _point_at(self, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        level = _level(p, lower, log_p)
        found = self.inverse(level, *parameters)
        if self.is_inverse_exact:
            return found
        # Each level is held to its smaller tail, which has the digits.
        is_left = level.lower <= 0.5
        for side, logs in ((True, level.log_lower), (False, level.log_upper)):
            at = np.flatnonzero(is_left == side)
            error = self.log_tail(found[at], side, *_at(at, parameters)) / logs[at] - 1
            if (at := at[~(np.abs(error) <= _ROUND_TRIP)]).size:
                found[at] = self._search(logs[at], side, True, _at(at, parameters))
        return found

    def _count_at(self, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        found = np.maximum(np.rint(self.inverse(_level(p, lower, log_p), *parameters)), 0)
        if self.is_inverse_exact:
            return found
        p = p * (1 - body.FUZZ if lower != log_p else 1 + body.FUZZ)
        at = np.arange(p.size)
        for _ in range(_MOST_STEPS):
            level = p[at], lower, log_p, _at(at, parameters)
            is_low = ~self._reaches(found[at], *level)
            is_high = self._reaches(found[at] - 1, *level)
            found[at] += is_low.astype(float) - is_high
            if not (at := at[is_low | is_high]).size:
                return found
        found[at] = self._search(p[at], lower, log_p, _at(at, parameters))
        return found

    def _reaches(self, x: Floats, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Any:
        """Whether the distribution function at x has reached the level."""
        low, high = self.support(*parameters)
        reached = x >= high
        at = (x >= low) & ~reached
        tail = (self.log_tail if log_p else self.tail)(x[at], lower, *_at(at, parameters))
        reached[at] = tail >= p[at] if lower else tail <= p[at]
        return reached

    def _search(self, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        """The least value that reaches each level, by halving the floats in their order."""
        low, high = (np.broadcast_to(end, p.shape) for end in self.support(*parameters))
        rounded = np.floor if self.is_discrete else np.asarray
        short, enough = _rank(low) - 1, _rank(high)
        while (rounded(_value(short + 1)) < rounded(_value(enough))).any():
            middle = np.maximum((short >> 1) + (enough >> 1) + (short & enough & 1), short + 1)
            reached = self._reaches(rounded(_value(middle)), p, lower, log_p, parameters)
            short, enough = np.where(reached, short, middle), np.where(reached, middle, enough)
        found = rounded(_value(enough))
        # What is within one float of the lower end has underflowed or overflowed to it.
        return np.where((enough <= _rank(low) + 1) & (low <= 0), low, found)


def _rank(values: Any) -> NDArray[np.int64]:
    """Integers in the order of the floats, without gaps."""
    return np.abs(values, dtype=float).view(np.int64) * np.where(values < 0, -1, 1)


def _value(ranks: NDArray[np.int64]) -> Floats:
    return np.copysign(np.abs(ranks).view(float), ranks)


def _at(where: Any, arrays: Any) -> list[Floats]:
    return [values[where] for values in arrays]


def _level(p: Floats, lower: bool, log_p: bool) -> Level:
    given, other = (np.exp(p), -np.expm1(p)) if log_p else (p, 1 - p)
    log_given = p if log_p else np.log(p)
    log_other = np.where(given < 0.5, np.log1p(-given), np.log(other))
    if lower:
        return Level(given, other, log_given, log_other)
    return Level(other, given, log_other, log_given)


class _Call:
    """One call's arguments, recycled and flat."""

    def __init__(self, family: Family, first: Any, parameters: Parameters) -> None:
        arrays = np.broadcast_arrays(*recycle_quietly(*map(np.asarray, (first, *parameters))))
        self.shape = arrays[0].shape
        flat = [values.ravel() for values in arrays]
        self.first, self.is_missing = flat[0], np.isnan(flat).any(axis=0)
        with np.errstate(all="ignore"):
            self.parameters = family.prepare(*flat[1:])
            self.low, self.high = family.support(*self.parameters)

    def fill(self, result: Floats, where: Any, formula: Callable[..., Any], at: Floats) -> Floats:
        """``result``, with ``formula`` where that holds and the distribution has some spread."""
        where = where & (self.low < self.high) & ~self.is_missing
        result = result.astype(float)
        result[where] = formula(*_at(where, [at, *self.parameters]))
        result[self.is_missing] = np.nan
        return result

    def shaped(self, values: Floats) -> Any:
        return float_if_scalar(values.reshape(self.shape))
