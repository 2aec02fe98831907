"""A family whose location differs between lots, fitted by likelihood so that it takes censoring.

Each lot adds a normal effect v to its values, or to their logs, as in `new_lot`. A lot's likelihood
is the mean over its v, by adaptive Gauss-Hermite quadrature.

As in `pivots`, a value with the fitted score z has the true score ``a + b z + c x``. The angle is
held as a last parameter t, with ``tan(angle) = sinh(t) / sqrt(failures for each lot)``. The
likelihood is integrated under the measure of `pivots` times tanh(t), which is Box and Tiao's prior
for the one-way random model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families.pivots import WIDE_SPREAD, Draws, Pivot, logistic_nodes
from qmu_r.checks import Floats, Ints
from qmu_r.survival.distributions import SmallestExtreme, StandardDistribution
from qmu_r.survival.likelihood import Rows, log_probability

# Each draw costs some thirty passes over the rows. This many place a bound to about 0.2%.
_DRAWS = 2048
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_MOST_NEWTON_STEPS = 40
# Newton's longest step, in scores. A longer one could land far up an extreme value's steep side.
_LONGEST_STEP = 2.0
_STEP = 1e-3  # The step of the finite differences.
_CELLS = 2**15  # Rows times parameter sets that are evaluated at once, which fits a fast cache.
# The highest ratio of the scatter between lots to that within. More is taken as none within.
_MOST_RATIO = 100.0


@dataclass(frozen=True, eq=False)
class LotLikelihood:
    """The likelihood of ``rows`` of scores. Their ``lots`` are numbered from 0, and ascend."""

    rows: Rows
    lots: Ints
    distribution: StandardDistribution

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.lots, prepend=-1))

    def ratio(self, t: Any) -> Any:
        """Return the tangent of the angle: the scale between lots, over that within them."""
        return np.sinh(t) * math.sqrt(self._starts.size / self.rows.failures)

    def _by_lot(self, terms: Any) -> Floats:
        return np.add.reduceat(terms * self.rows.counts[:, None], self._starts)

    def _from_rows(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        """Return each lot's log-likelihood as a function of its effect, from its scores' ends."""
        kinds = [(kind, at, lower[at], upper[at]) for kind, at in self.rows.kinds.items()]

        def given_effect(effects: Floats) -> Floats:
            terms = np.empty(lower.shape)
            for kind, at, *ends in kinds:
                own = effects[self.lots[at]]
                terms[at] = log_probability(self.distribution, kind, *(end - own for end in ends))
            return self._by_lot(terms)

        return given_effect

    def _from_hazards(self, scores: Floats) -> Callable[[Floats], Floats]:
        """Do as `_from_rows` for extreme values and run-outs, in one pass for all effects.

        An effect only multiplies a lot's hazards, so the lot's sums are sufficient.
        """
        is_exact = self.rows.is_exact[:, None]
        failures, sums = self._by_lot(is_exact), self._by_lot(scores * is_exact)
        log_hazards = np.log(self._by_lot(np.exp(scores)))
        return lambda effects: sums - failures * effects - np.exp(log_hazards - effects)

    def _integrand(self, points: Floats) -> tuple[Callable[[Floats], Floats], Floats, Floats]:
        """Return the log of each lot's integrand as a function of v, and its peak and width.

        These have a row for each lot, and a column for each of ``points``.
        """
        rows, ratio = self.rows, self.ratio(points[:, -1])
        shift = points[:, 0] + rows.covariates.T @ points[:, 2:-1].T
        stretch = np.hypot(1, ratio)

        def scores(ends: Floats) -> Floats:
            return (shift + ends[:, None] * points[:, 1]) * stretch

        middle = scores(rows.readings)
        if self.distribution == SmallestExtreme() and rows.kinds.keys() <= {"exact", "above"}:
            given_effect = self._from_hazards(middle)
        else:
            given_effect = self._from_rows(scores(rows.lower), scores(rows.upper))

        def log_integrand(v: Floats) -> Floats:
            return np.fmax(given_effect(ratio * v), -1e300) - v**2 / 2

        # The start is the peak for exact normal values. The integrand is log-concave.
        precision = 1 + ratio**2 * self._by_lot(np.ones((1, 1)))
        peak, delta = ratio * self._by_lot(middle) / precision, 0.1 / np.sqrt(precision)
        longest = _LONGEST_STEP / np.maximum(abs(ratio), 1)
        for _ in range(_MOST_NEWTON_STEPS):
            before, here, after = (log_integrand(peak + side * delta) for side in (-1, 0, 1))
            precision = np.maximum((2 * here - before - after) / delta**2, 1)
            step = np.clip((after - before) / (2 * delta * precision), -longest, longest)
            peak = peak + step
            if (step**2 * precision).max() < 0.1:
                break
        return log_integrand, peak, precision**-0.5

    @np.errstate(all="ignore")
    def __call__(self, points: Floats) -> Floats:
        """Return the log-likelihood at each row of ``points``, which holds a, b > 0, c and t."""
        pieces = min(math.ceil(len(points) * self.lots.size / _CELLS), len(points))
        totals = []
        for part in np.array_split(points, pieces):
            log_integrand, peak, width = self._integrand(part)
            terms = [log_integrand(peak + width * node) + node**2 / 2 for node in _NODES]
            by_lot = special.logsumexp(terms, axis=0, b=_NODE_WEIGHTS[:, None, None])
            totals.append((by_lot + np.log(width / math.sqrt(2 * np.pi))).sum(axis=0))
        stretch = points[:, 1] * np.hypot(1, self.ratio(points[:, -1]))
        jacobian = (self.rows.counts @ self.rows.is_exact) * np.log(stretch)
        return np.fmax(np.concatenate(totals) + jacobian, -np.inf)

    def with_prior(self, points: Floats) -> Floats:
        b, t = points[:, 1], points[:, -1]
        is_possible = (b > 0) & (t > 0) & (self.ratio(t) < _MOST_RATIO)
        logs, powers = np.full(len(points), -np.inf), min(self.rows.parameters, self.rows.failures)
        if is_possible.any():
            prior = np.log(np.tanh(t[is_possible])) - powers * np.log(b[is_possible])
            logs[is_possible] = self(points[is_possible]) + prior
        return logs

    def maximum(self) -> Floats | None:
        """Return the point of greatest likelihood, or None if it has no scatter within lots."""
        point = _peak(self, np.r_[self.rows.unchanged, 1.0])[0]
        point[-1] = abs(point[-1])  # The likelihood is even in t.
        return point if self.ratio(point[-1]) < _MOST_RATIO / 2 else None

    @np.errstate(all="ignore")
    def effects(self, t: float) -> Floats:
        """Return a plausible value of each lot's effect, in fitted scores.

        The likeliest values would leave too little scatter in the residuals. So each is moved by
        its standard error times one of a set of evenly spread normal scores.
        """
        _, peaks, widths = self._integrand(np.r_[self.rows.unchanged, t][None])
        shares = (0.5 + np.argsort(np.argsort(peaks[:, 0])) * (5**0.5 - 1) / 2) % 1
        return math.sin(math.atan(self.ratio(t))) * (
            peaks[:, 0] + widths[:, 0] * special.ndtri(shares)
        )


def _peak(loglik: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """Return the point at which ``loglik`` is greatest, and minus its Hessian there.

    ``loglik`` takes a row for each of many points.
    """
    from scipy import optimize

    pairs, unit = [*combinations_with_replacement(range(start.size), 2)], np.eye(start.size)
    moves = _STEP * np.array([unit[i] + unit[j] for i, j in pairs] + [*unit])

    @cache
    def expansion(point: tuple[float, ...]) -> tuple[float, Floats, Floats]:
        """Return minus the log-likelihood, with its gradient and Hessian, from one call."""
        losses = -loglik(np.vstack([point, point + moves, point - moves]))
        if not (abs(losses) < 1e100).all():  # Beyond that, squares of the Hessian could overflow.
            return math.inf, np.zeros(start.size), unit
        ahead, behind = losses[1:].reshape(2, -1)
        curvatures, hessian = (ahead + behind - 2 * losses[0]) / _STEP**2, 0 * unit
        for (i, j), curvature in zip(pairs, curvatures, strict=False):
            along_i, along_j = curvatures[len(pairs) + i], curvatures[len(pairs) + j]
            hessian[i, j] = hessian[j, i] = (curvature - along_i - along_j) / 2
        return losses[0], (ahead - behind)[len(pairs) :] / (2 * _STEP), hessian

    loss, gradient, hessian = (lambda x, k=k: expansion(tuple(x))[k] for k in range(3))
    options = {"initial_trust_radius": 0.5, "gtol": 1e-6, "maxiter": 60}
    found = optimize.minimize(loss, start, (), "trust-exact", gradient, hessian, options=options)
    return found.x, expansion(tuple(found.x))[2]


class LotEffectsPivot(Pivot):
    """A pivot that weights fixed nodes by the ``likelihood``, whose maximum is at ``t``."""

    method = "integrated likelihood for a new lot"

    def __init__(self, likelihood: LotLikelihood, t: float) -> None:
        self._likelihood = likelihood
        self._by_stream: dict[int, tuple[Floats, Floats]] = {}
        self._centre, information = _peak(
            likelihood.with_prior, np.r_[likelihood.rows.unchanged, max(t, 0.5)]
        )
        self._root = np.linalg.cholesky(np.linalg.inv(information))

    def weighted_points(self, stream: int = 0) -> tuple[Floats, Floats]:
        if stream not in self._by_stream:
            nodes, log_density = logistic_nodes(stream, self._centre.size, WIDE_SPREAD)
            points = self._centre + (self._root @ nodes[:, :_DRAWS]).T
            logs = self._likelihood.with_prior(points) - log_density[:_DRAWS]
            points[np.isinf(logs)] = self._centre
            self._by_stream[stream] = points, np.exp(logs - logs.max())
        return self._by_stream[stream]

    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        points, weights = self.weighted_points(stream)
        a = points[:, 0] + points[:, 2:-1] @ offset
        return Draws(a, points[:, 1], weights, np.arctan(self._likelihood.ratio(points[:, -1])))
