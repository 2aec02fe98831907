"""The generalised Pareto likelihood, profiled along theta = shape / scale.

With theta fixed and the rate r = 1 / scale, the log-likelihood is

    events log(r) - r exposure - log_terms,

where ``log_terms`` sums log(1 + theta x) over the excesses x, and ``exposure`` is the same sum,
with the censored ones too, over theta. The best scale is the exposure per event, so one dimension
is left to search (Grimshaw 1993, Technometrics 35, 185-191).

Excesses are in units of the largest, or of the point of censoring. A search runs over
``log_ratio`` = log(1 + theta), which covers the real line. It is the log of the ratio of the
hazards at the excesses 0 and 1.
"""

from collections.abc import Callable

import numpy as np

from qmu_r.checks import Floats

_EXPONENTIAL = 1e-100  # Stands in for theta = 0, where the formulas have only a limit.
_NEAR_ZERO = 1e-8  # Within this of theta = 0, the slope's limit is more accurate than its formula.
_CELLS = 2**16  # The most terms held at once, unless the sample itself is larger.


class GpdLikelihood:
    """The likelihood of ``excesses``, which lie from 0 to 1 and may have ``weights``.

    ``censored`` is the total weight of the excesses that are known only to be above 1.
    """

    def __init__(self, excesses: Floats, weights: Floats | None = None, censored: float = 0.0):
        self.excesses, self.censored = excesses, censored
        self.weights = np.ones(excesses.size) if weights is None else weights
        self.events = float(self.weights.sum())

    def _sums(self, term: Callable[[Floats], Floats], thetas: Floats) -> Floats:
        """Return the weighted sum of term(theta x) over the excesses x, for each theta."""
        rows = max(1, _CELLS // self.excesses.size)
        blocks = (thetas[i : i + rows, None] for i in range(0, thetas.size, rows))
        return np.concatenate([term(block * self.excesses) @ self.weights for block in blocks])

    def terms(self, log_ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """Return theta, the exposure and the log terms at each of ``log_ratios``."""
        thetas = np.where(log_ratios == 0, _EXPONENTIAL, np.expm1(log_ratios))
        log_terms = self._sums(np.log1p, thetas)
        beyond = self.censored * np.log1p(thetas) if self.censored else 0
        return thetas, (log_terms + beyond) / thetas, log_terms

    def at_rates(self, rates: Floats, exposures: Floats, log_terms: Floats) -> Floats:
        """Return the log-likelihood at the given rates, from the results of `terms`."""
        return self.events * np.log(rates) - rates * exposures - log_terms

    def profile(self, log_ratios: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the best scale and shape at each of ``log_ratios``, and their log-likelihood.

        Without censoring, shapes stay at -1 or above, since below it the likelihood has no bound.
        """
        thetas, exposures, log_terms = self.terms(log_ratios)
        rates = np.maximum(self.events / exposures, 0 if self.censored else -thetas)
        shapes = np.where(log_ratios == 0, 0, thetas / rates)
        return 1 / rates, shapes, self.at_rates(rates, exposures, log_terms)

    def slopes(self, log_ratios: Floats) -> Floats:
        """Return the profile's derivative per event, for a sample without censoring."""
        thetas = np.expm1(log_ratios)
        near_zero = np.abs(thetas) < _NEAR_ZERO
        thetas[near_zero] = 1.0
        shapes = self._sums(np.log1p, thetas) / self.events
        growth = self._sums(lambda product: product / (1 + product), thetas) / self.events
        slopes = ((shapes - growth) / shapes - growth) * (1 + 1 / thetas)
        if near_zero.any():
            shares = self.weights / self.events
            mean = self.excesses @ shares
            slopes[near_zero] = self.excesses**2 @ shares / (2 * mean) - mean
        return slopes
