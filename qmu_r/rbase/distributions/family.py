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
from qmu_r.rbase.distributions import body, r_limits
from qmu_r.rbase.parameters import PROBABILITY, Domain, is_whole
from qmu_r.rbase.recycling import float_if_scalar, recycle_quietly

Parameters = tuple[Any, ...]

# Smaller probabilities are near underflow, and are taken from their logarithms.
TINY = 1e-280
_LOG_PROBABILITY = Domain(-math.inf, 0, "at most 0, as it is a logarithm")
# A quantile from scipy is kept if it gives its level's logarithm back this closely.
_ROUND_TRIP = 1e-12
_MOST_STEPS = 4  # A guess at a count moves by up to this many steps before a search takes over.


class TailProbability(NamedTuple):
    """A probability as both tails and their logarithms, each as accurate as the input allows."""

    lower: Floats
    upper: Floats
    log_lower: Floats
    log_upper: Floats


@dataclass(frozen=True)
class DpqFunctions:
    """A distribution's formulas. Each takes flat arrays, with the parameters last.

    They are called only for finite points in the support, levels inside (0, 1), and parameters
    that leave some spread.
    """

    log_density: Callable[..., Floats]
    # The probability of the lower or upper tail at x: tail(x, lower, ...).
    tail: Callable[..., Floats]
    # Its logarithm, needed only where the probability is below TINY.
    log_far_tail: Callable[..., Floats]
    # The quantile at a `TailProbability`. Unless it is exact, it is checked, and a search corrects
    # it.
    inverse: Callable[..., Floats]
    # The two ends. Where they are equal, all the mass is at that point.
    support: Callable[..., tuple[Any, Any]]
    # R's quantiles at 0 and 1, if they stay the same when all the mass is at one point.
    ends: Callable[..., tuple[Any, Any]] | None = None
    is_inverse_exact: bool = False
    is_discrete: bool = False
    # The formulas for the body. Those above serve only the values that these do not.
    textbook: body.Body = body.NONE
    # Says for which `r_limits.Values` R's own function is not accurate.
    beyond_r: Callable[..., Any] = r_limits.nowhere

    def d(self, x: ArrayLike, log: bool, *parameters: Any) -> Any:
        log = checks.flag("log", log)
        evaluate = body.log_density if log else body.density
        if (found := self.textbook.of_all(evaluate, "x", x, True, parameters)) is not None:
            return found
        given, parameters, shape = _flat(checks.array("x", x), parameters)
        points, possible = given, np.True_
        with np.errstate(all="ignore"):
            if self.is_discrete:
                if not (possible := is_whole(given)).all():
                    warn(f"x has values that are not whole, such as {given[~possible][0]:g}.")
                points = np.rint(given)
            low, high = self.support(*parameters)
            inside = possible & np.isfinite(points) & (points >= low) & (points <= high)
            at_atom = np.where(inside, 0.0 if self.is_discrete else np.inf, -np.inf)
            scaled = np.asarray if log else np.exp
            found = self._filled(
                scaled(at_atom),
                inside,
                lambda *each: self.textbook.of_each(evaluate, each[0], True, each[1:]),
                lambda *each: scaled(self.log_density(*each)),
                [points, *parameters],
            )
            logs = found if log else np.log(found)
            self._warn_of_r(r_limits.Values("d", given, logs, True, log), parameters)
        return float_if_scalar(found.reshape(shape))

    def p(self, q: ArrayLike, lower_tail: bool, log_p: bool, *parameters: Any) -> Any:
        lower, log_p = checks.flag("lower_tail", lower_tail), checks.flag("log_p", log_p)
        evaluate = body.log_tail if log_p else body.tail
        if (found := self.textbook.of_all(evaluate, "q", q, lower, parameters)) is not None:
            return found
        points, parameters, shape = _flat(checks.array("q", q), parameters)
        with np.errstate(all="ignore"):
            found = self._tails(points, lower, log_p, parameters)
            logs = found if log_p else np.log(found)
            self._warn_of_r(r_limits.Values("p", points, logs, lower, log_p), parameters)
        return float_if_scalar(found.reshape(shape))

    def q(self, p: ArrayLike, lower_tail: bool, log_p: bool, *parameters: Any) -> Any:
        lower, log_p = checks.flag("lower_tail", lower_tail), checks.flag("log_p", log_p)
        textbook = body.NONE if log_p else self.textbook
        if (found := textbook.of_all(body.quantile, "p", p, lower, parameters)) is not None:
            return found
        levels = (_LOG_PROBABILITY if log_p else PROBABILITY).values("p", p)
        levels, parameters, shape = _flat(levels, parameters)
        solve = self._count_at if self.is_discrete else self._point_at
        with np.errstate(all="ignore"):
            logs = levels if log_p else np.log(levels)
            is_end = (logs == -np.inf) | (logs == 0)
            first, last = (self.ends or self.support)(*parameters)
            at_end = np.where((logs == 0) == lower, last, first)
            found = self._filled(
                np.where(is_end, at_end, self.support(*parameters)[0]),
                ~is_end,
                lambda *each: textbook.of_each(body.quantile, each[0], lower, each[1:]),
                lambda *each: solve(each[0], lower, log_p, each[1:]),
                [levels, *parameters],
            )
            self._warn_of_r(r_limits.Values("q", found, logs, lower, log_p), parameters)
        return float_if_scalar(found.reshape(shape))

    def _tails(self, q: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        low, high = self.support(*parameters)
        # R counts a value within 1e-7 below a whole number as that number.
        points = np.where(q < low, -np.inf, np.floor(q + 1e-7) if self.is_discrete else q)
        begun = points >= low if self.is_discrete else points > low
        outside = ((points >= high) == lower).astype(float)
        evaluate, formula = (
            (body.log_tail, self.log_tail) if log_p else (body.tail, self.small_tail)
        )
        return self._filled(
            np.log(outside) if log_p else outside,
            begun & (points < high),
            lambda *each: self.textbook.of_each(evaluate, each[0], lower, each[1:]),
            lambda *each: formula(each[0], lower, *each[1:]),
            [points, *parameters],
        )

    def _filled(
        self, result: Floats, where: Any, in_body: Any, beyond: Any, arguments: list[Floats]
    ) -> Floats:
        """Return ``result``, with computed values at the positions ``where``.

        Each is taken from ``in_body``, or from ``beyond`` if that gives NaN. Positions at which the
        distribution has no spread keep their value, and those with a missing argument become NaN.
        """
        low, high = self.support(*arguments[1:])
        is_missing = np.isnan(arguments).any(axis=0)
        result = np.where(is_missing, np.nan, result)
        at = np.flatnonzero(where & (low < high) & ~is_missing)
        result[at] = in_body(*_at(at, arguments))
        if (at := at[np.isnan(result[at])]).size:
            result[at] = beyond(*_at(at, arguments))
        return result

    def _warn_of_r(self, values: r_limits.Values, parameters: Any) -> None:
        is_beyond = self.beyond_r(values, *parameters) | r_limits.subnormal(values)
        if np.any(is_beyond & ~(np.isnan(values.points) | np.isnan(values.logs))):
            warn(r_limits.WARNING)

    def small_tail(self, x: Floats, lower: bool, *parameters: Floats) -> Floats:
        """Return `tail`, made accurate just above underflow, where scipy already gives 0."""
        tail = self.tail(x, lower, *parameters)
        if (far := tail < TINY).any():
            tail[far] = np.fmax(np.exp(self.log_far_tail(x[far], lower, *_at(far, parameters))), 0)
        return tail

    def log_tail(self, x: Floats, lower: bool, *parameters: Floats) -> Floats:
        """The logarithm of `tail`, accurate at both ends."""
        tail = self.tail(x, lower, *parameters)
        logs = np.log(tail)
        if (large := tail > 0.5).any():
            logs[large] = np.log1p(-self.small_tail(x[large], not lower, *_at(large, parameters)))
        if (far := tail < TINY).any():
            logs[far] = self.log_far_tail(x[far], lower, *_at(far, parameters))
        return logs

    def _point_at(self, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        level = _level(p, lower, log_p)
        found = self.inverse(level, *parameters)
        if self.is_inverse_exact:
            return found
        # Each quantile is checked against its smaller tail, which has the more accurate digits.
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
            found[at] += is_low.astype(float) - is_high  # One count up, or one down.
            if not (at := at[is_low | is_high]).size:
                return found
        found[at] = self._search(p[at], lower, log_p, _at(at, parameters))
        return found

    def _reaches(self, x: Floats, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Any:
        """Whether the distribution function at x has reached the level."""
        # These are exactly the values that `p` gives, so that `q` inverts them.
        if self.is_discrete:
            tail = self._tails(x, lower, log_p, parameters)
            return tail >= p if lower else tail <= p
        low, high = self.support(*parameters)
        reached = x >= high
        at = (x >= low) & ~reached
        tail = self.log_tail(x[at], lower, *_at(at, parameters))
        reached[at] = tail >= p[at] if lower else tail <= p[at]
        return reached

    def _search(self, p: Floats, lower: bool, log_p: bool, parameters: Any) -> Floats:
        """Return the least value that reaches each probability, by bisecting the ordered floats."""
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
    """Map the floats to consecutive integers, keeping their order."""
    return np.abs(values, dtype=float).view(np.int64) * np.where(values < 0, -1, 1)


def _value(ranks: NDArray[np.int64]) -> Floats:
    return np.copysign(np.abs(ranks).view(float), ranks)


def _at(where: Any, arrays: Any) -> list[Floats]:
    return [values[where] for values in arrays]


def _level(p: Floats, lower: bool, log_p: bool) -> TailProbability:
    given, other = (np.exp(p), -np.expm1(p)) if log_p else (p, 1 - p)
    log_given = p if log_p else np.log(p)
    log_other = np.where(given < 0.5, np.log1p(-given), np.log(other))
    if lower:
        return TailProbability(given, other, log_given, log_other)
    return TailProbability(other, given, log_other, log_given)


def _flat(first: Floats, parameters: Parameters) -> tuple[Floats, Parameters, tuple[int, ...]]:
    """Return a call's arguments, recycled and flat, and the shape of its result."""
    arrays = np.broadcast_arrays(*recycle_quietly(*map(np.asarray, (first, *parameters))))
    flat = [values.ravel() for values in arrays]
    return flat[0], tuple(flat[1:]), arrays[0].shape
