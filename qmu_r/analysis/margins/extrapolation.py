"""Figures beyond the data, from a generalised Pareto tail with profile-likelihood intervals.

A profile interval is the range of a figure over the parameters whose deviance is within the
chi-squared quantile. So that region is mapped once, and serves every figure and every limit.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from qmu_r.analysis.margins.model import Tail
from qmu_r.checks import Floats
from qmu_r.evd import gpd
from qmu_r.evd.profile import fit_gpd

Triple = tuple[float, float, float]  # An estimate, and its lower and upper ends.

# A "reach" is log(1 + shape / scale), with the largest excess as the unit.
_REACHES = np.sinh(np.linspace(-4.2, 6.5, 48))
_ACROSS = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2


def tail_size(n: int) -> int:
    """The tail grows more slowly than the sample, so that the law fits it ever better."""
    return min(n // 2, math.ceil(n ** (2 / 3)))


@dataclass(frozen=True)
class _Laws:
    """Tails as parallel arrays. Each has a range of shares within the region."""

    scale: Floats
    shape: Floats
    least_share: Floats
    most_share: Floats


class TailRegion:
    """The tails that the largest of some ``ascending`` margins allow at ``conf_level``."""

    def __init__(self, ascending: Floats, conf_level: float) -> None:
        n = ascending.size
        threshold = ascending[n - tail_size(n) - 1]
        if threshold == ascending[-1]:
            threshold = ascending[np.searchsorted(ascending, threshold) - 1]
        excesses = ascending[np.searchsorted(ascending, threshold, "right") :] - threshold
        self._unit = float(excesses[-1])
        self._excesses = np.maximum(excesses / self._unit, 1e-100)
        fit = fit_gpd(self._excesses)
        self.tail = Tail(excesses.size, n, float(threshold), fit.scale * self._unit, fit.shape)
        self._slack = special.ndtri((1 + conf_level) / 2) ** 2 / 2
        self._floor = fit.log_likelihood - self._slack

        peak = math.log(max(1 + fit.shape / fit.scale, 1e-14))
        self._laws = self._laws_at(self._reaches_within(peak), self._floor)
        # A tail that merely thins out, as the normal's does, is often fitted with an end point.
        # So no upper end is below an exponential tail's.
        exponential = np.zeros(1)
        self._exponentials = self._laws_at(exponential, self._heights(exponential)[0] - self._slack)

    def survival(self, limit: float) -> Triple:
        """The probability of exceeding ``limit``."""
        return self._at(limit, density=False)

    def density(self, limit: float) -> Triple:
        """The density at ``limit``."""
        return self._at(limit, density=True)

    def quantile(self, phi: float) -> Triple:
        """The margin that is exceeded with probability ``phi``."""
        tail, laws = self.tail, self._laws
        best = tail.scale * gpd.excess_at(math.log(phi * tail.n / tail.k), tail.shape)
        with np.errstate(over="ignore"):
            lower = laws.scale * gpd.excess_at(np.log(phi / laws.least_share), laws.shape)
            upper = max(
                (each.scale * gpd.excess_at(np.log(phi / each.most_share), each.shape)).max()
                for each in (laws, self._exponentials)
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

        lower = (figure(self._laws.scale, self._laws.shape) * self._laws.least_share).min()
        upper = max(
            (figure(laws.scale, laws.shape) * laws.most_share).max()
            for laws in (self._laws, self._exponentials)
        )
        return float(figure(tail.scale, tail.shape)) * tail.k / tail.n, lower, upper

    def _sums(self, reaches: Floats) -> tuple[Floats, Floats, Floats]:
        """For each theta = shape / scale, the log-likelihood is k log(r) - r exposure - bend,
        where the rate r is 1 / scale."""
        thetas = np.where(reaches == 0, 1e-30, np.expm1(reaches))
        bends = np.array([np.log1p(theta * self._excesses).sum() for theta in thetas])
        return thetas, bends / thetas, bends

    def _heights(self, reaches: Floats) -> Floats:
        """The highest log-likelihood at each reach, over shapes of at least -1."""
        thetas, exposures, bends = self._sums(reaches)
        rates = np.maximum(self.tail.k / exposures, -thetas)
        return self.tail.k * np.log(rates) - rates * exposures - bends

    def _reaches_within(self, peak: float) -> Floats:
        """A grid across the region, found by closing in on its edges."""
        grid = _REACHES
        for _ in range(3):
            grid = np.union1d(grid, min(peak, _REACHES[-1]))
            heights = self._heights(grid)
            inside = np.flatnonzero(heights >= min(self._floor, heights.max()))
            left, right = grid[[max(inside[0] - 1, 0), min(inside[-1] + 1, grid.size - 1)]]
            grid = np.sinh(np.linspace(math.asinh(left), math.asinh(right), 64))
        return np.union1d(grid, min(peak, _REACHES[-1]))

    def _laws_at(self, reaches: Floats, floor: float) -> _Laws:
        """The tails at ``reaches`` whose log-likelihood is at least ``floor``."""
        k = self.tail.k
        thetas, exposures, bends = (column[:, None] for column in self._sums(reaches))
        best_rates = k / exposures
        # A rate of u times the best loses k (u - 1 - log u), which Lambert's function inverts.
        room = np.maximum(k * np.log(best_rates) - k - bends - floor, 1e-9 * k)
        least, most = (-special.lambertw(-np.exp(-1 - room / k), side).real for side in (0, -1))
        least, most = (np.maximum(end * best_rates, -thetas) for end in (least, most))
        rates = least + (most - least) * _ACROSS
        spare = k * np.log(rates) - rates * exposures - bends - floor
        inside = spare >= min(-1e-6, spare.max())
        shares = self._shares(np.maximum(spare[inside], 0))
        return _Laws(self._unit / rates[inside], (thetas / rates)[inside], *shares)

    def _shares(self, spare: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest share of the tail that cost ``spare`` log-likelihood."""
        k, n = self.tail.k, self.tail.n
        spread = math.sqrt(2 * self._slack * n / (k * (n - k)))
        shares = special.expit(math.log(k / (n - k)) + spread * np.linspace(-3, 3, 301))
        losses = special.rel_entr(k, n * shares) + special.rel_entr(n - k, n * (1 - shares))
        roots = np.sign(shares - k / n) * np.sqrt(np.maximum(losses, 0))
        return np.interp(-np.sqrt(spare), roots, shares), np.interp(np.sqrt(spare), roots, shares)
