"""Figures beyond the data, from a generalised Pareto tail with profile-likelihood intervals.

A profile interval is the range of a figure over the parameters whose deviance is within the
chi-squared quantile. So that region is mapped once, and serves every figure and every limit.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from qmu_r.analysis.margins.metrics import Tail
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.checks import Floats
from qmu_r.evd import gpd
from qmu_r.evd.gpd_likelihood import GpdLikelihood
from qmu_r.evd.profile import fit_gpd

Triple = tuple[float, float, float]  # An estimate, and its lower and upper ends.

# The first grid of log ratios. It is dense near the exponential's 0, and runs from -33, where a
# tail ends at the largest value, to 330, for tails far heavier than Cauchy's.
_LOG_RATIOS = np.sinh(np.linspace(-4.2, 6.5, 48))
# Chebyshev's points across the region, which crowd at its edges, where figures are extreme.
_ACROSS = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_REFINEMENTS = 3  # Each refinement narrows the grid to the region. Three leave errors under 1%.


def tail_size(n: int) -> int:
    """Return how many of ``n`` values make the tail.

    The tail grows more slowly than the sample, so that the GPD fits it ever better. The power 2/3
    is the best rate if the GPD's error falls in proportion to the tail's share.
    """
    return min(n // 2, math.ceil(n ** (2 / 3)))


@dataclass(frozen=True)
class _GpdTails:
    """A set of generalised Pareto tails, with one tail at each index of these arrays.

    ``least_share`` and ``most_share`` bound the share of all margins that each tail may hold while
    it stays within the confidence region.
    """

    scale: Floats
    shape: Floats
    least_share: Floats
    most_share: Floats


class TailRegion:
    """The confidence region, at ``conf_level``, of a tail fitted to the largest ``margins``."""

    def __init__(self, margins: Ranked, conf_level: float) -> None:
        n = margins.size
        threshold, largest = margins.spread(n - tail_size(n) - 1), margins.spread(n - 1)
        if threshold == largest:
            threshold = margins.spread(n - margins.spread_at_least(largest) - 1)
        k = margins.spread_at_least(math.nextafter(threshold, math.inf))
        values, weights = margins.spread_between(n - k, n)
        self._unit = float(largest - threshold)
        excesses = np.maximum((values - threshold) / self._unit, 1e-100)
        self._likelihood = GpdLikelihood(excesses, weights)
        fit = fit_gpd(excesses, weights)
        self.tail = Tail(k, n, float(threshold), fit.scale * self._unit, fit.shape)
        self._half_deviance = special.ndtri((1 + conf_level) / 2) ** 2 / 2
        self._floor = fit.log_likelihood - self._half_deviance

        peak = math.log(max(1 + fit.shape / fit.scale, 1e-14))
        self._tails = self._tails_at(self._log_ratios_within(peak), self._floor)
        # A tail that merely thins out, as the normal's does, is often fitted with an end point.
        # So no upper end is below an exponential tail's.
        exponential = np.zeros(1)
        best = self._likelihood.profile(exponential)[2][0]
        self._exponentials = self._tails_at(exponential, best - self._half_deviance)

    def survival(self, limit: float) -> Triple:
        """Return the probability of exceeding ``limit``, with its interval."""
        return self._at(limit, density=False)

    def density(self, limit: float) -> Triple:
        """Return the density at ``limit``, with its interval."""
        return self._at(limit, density=True)

    def quantile(self, phi: float) -> Triple:
        """Return the margin that is exceeded with probability ``phi``, with its interval."""
        tail, tails = self.tail, self._tails
        best = tail.scale * gpd.excess_at(math.log(phi * tail.n / tail.k), tail.shape)
        with np.errstate(over="ignore"):
            lower = tails.scale * gpd.excess_at(np.log(phi / tails.least_share), tails.shape)
            upper = max(
                (each.scale * gpd.excess_at(np.log(phi / each.most_share), each.shape)).max()
                for each in (tails, self._exponentials)
            )
        start = tail.threshold
        return start + float(best), start + float(lower.min()), start + float(upper)

    def _at(self, limit: float, *, density: bool) -> Triple:
        tail = self.tail
        excess = max(limit - tail.threshold, 0)

        def figure(scale: Floats | float, shape: Floats | float) -> Floats:
            with np.errstate(over="ignore"):
                if density:
                    return np.exp(gpd.log_density(excess / scale, shape)) / scale
                return np.exp(gpd.log_survival(excess / scale, shape))

        lower = (figure(self._tails.scale, self._tails.shape) * self._tails.least_share).min()
        upper = max(
            (figure(tails.scale, tails.shape) * tails.most_share).max()
            for tails in (self._tails, self._exponentials)
        )
        return float(figure(tail.scale, tail.shape)) * tail.k / tail.n, lower, upper

    def _log_ratios_within(self, peak: float) -> Floats:
        """Return a grid across the region, found by closing in on its edges."""
        grid, peak = _LOG_RATIOS, min(peak, _LOG_RATIOS[-1])
        for _ in range(_REFINEMENTS):
            grid = np.union1d(grid, peak)
            profile_loglik = self._likelihood.profile(grid)[2]
            inside = np.flatnonzero(profile_loglik >= min(self._floor, profile_loglik.max()))
            left, right = grid[[max(inside[0] - 1, 0), min(inside[-1] + 1, grid.size - 1)]]
            grid = np.sinh(np.linspace(math.asinh(left), math.asinh(right), 64))
        return np.union1d(grid, peak)

    def _tails_at(self, log_ratios: Floats, floor: float) -> _GpdTails:
        """Return the tails at ``log_ratios`` whose log-likelihood is at least ``floor``."""
        k, likelihood = self.tail.k, self._likelihood
        thetas, exposures, log_terms = (column[:, None] for column in likelihood.terms(log_ratios))
        best_rates = k / exposures
        # A rate of u times the best loses k (u - 1 - log u), which Lambert's function inverts.
        loss = np.maximum(likelihood.at_rates(best_rates, exposures, log_terms) - floor, 1e-9 * k)
        least, most = (-special.lambertw(-np.exp(-1 - loss / k), side).real for side in (0, -1))
        least, most = (np.maximum(end * best_rates, -thetas) for end in (least, most))
        rates = least + (most - least) * _ACROSS
        loglik_left = likelihood.at_rates(rates, exposures, log_terms) - floor
        inside = loglik_left >= min(-1e-6, loglik_left.max())
        shares = self._shares(np.maximum(loglik_left[inside], 0))
        return _GpdTails(self._unit / rates[inside], (thetas / rates)[inside], *shares)

    def _shares(self, loglik_left: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest tail share that cost ``loglik_left`` in likelihood."""
        k, n = self.tail.k, self.tail.n
        half_width = math.sqrt(2 * self._half_deviance * n / (k * (n - k)))
        shares = special.expit(math.log(k / (n - k)) + half_width * np.linspace(-3, 3, 301))
        losses = special.rel_entr(k, n * shares) + special.rel_entr(n - k, n * (1 - shares))
        roots = np.sign(shares - k / n) * np.sqrt(np.maximum(losses, 0))
        root = np.sqrt(loglik_left)
        return np.interp(-root, roots, shares), np.interp(root, roots, shares)
