"""Independent samples of performance and threshold, which both follow the family."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.new_lot import quadrature
from qmu_r.analysis.margins.families.pivots import AS_FITTED, Draws
from qmu_r.checks import Floats

_PAIR_DRAWS = 2048  # Fewer draws than for one sample, since each costs 33 times as much.


class Interference(FamilyEstimator):
    """Independent samples of performance and threshold: stress against strength."""

    @cached_property
    def _draws(self) -> list[Draws]:
        return [fit.draws(stream)[:_PAIR_DRAWS] for stream, fit in enumerate(self._fits)]

    @property
    def _is_normal_difference(self) -> bool:
        return self._fits[0].family.is_normal and not self._fits[0].family.in_logs

    def _terms(self, limit: float, draws: Sequence[Draws], over: int, is_density: bool) -> Floats:
        """Return the quadrature terms of pi or MS, integrating over the sample at index ``over``.

        The integrand is the other sample's tail probability, or its density.
        """
        # These leave errors of about 1e-9 in an estimate, and under 1% in a draw.
        scores, shares = quadrature(
            self._fits[0].family.distribution, 161 if draws[0] is AS_FITTED else 33
        )
        side = self.data.limits.side * (1 if over else -1)
        edges = (
            self._fits[over].value((scores[:, None] - draws[over].a) / draws[over].b) + side * limit
        )
        fit, each = self._fits[1 - over], draws[1 - over]
        found = fit.density(edges, each) if is_density else fit.beyond(edges, side, each)
        return shares[:, None] * found

    def _mean(self, limit: float, draws: Sequence[Draws], is_density: bool) -> Floats:
        def smoothness(over: int) -> float:
            """Return the effective number of nodes in the density's integral. More are better."""
            terms = self._terms(limit, self._best_draws, over, True)
            return float(terms.sum() / terms.max()) if 0 < terms.max() < math.inf else 0.0

        return self._terms(limit, draws, max((0, 1), key=smoothness), is_density).sum(axis=0)

    def _exceeding(self, limit: float, draws: Sequence[Draws]) -> Floats:
        if not self._is_normal_difference:
            return np.minimum(self._mean(limit, draws, False), 1)
        return special.ndtr(-self._normal_score(limit, draws)[0])

    def _density(self, limit: float, draws: Sequence[Draws]) -> Floats:
        if not self._is_normal_difference:
            return self._mean(limit, draws, True)
        score, sd = self._normal_score(limit, draws)
        return np.exp(self._fits[0].family.distribution.log_density(score)) / sd

    def _normal_score(self, limit: float, draws: Sequence[Draws]) -> tuple[Floats, Floats]:
        """Return the limit's score and the standard deviation of the difference of two normals."""
        pairs = list(zip(self._fits, draws, strict=True))
        first, second = (fit.quantile(0.5, 1, each) for fit, each in pairs)
        sd = np.hypot(*(fit.scale / each.b for fit, each in pairs))
        return (limit - self.data.limits.side * (first - second)) / sd, sd

    @property
    def _largest_seen(self) -> float:
        if self.data.sample.covariates is not None:
            return float(self._margins[-1])
        return super()._largest_seen - float(self.data.ascending_pair()[1][0])

    @cached_property
    def _margins(self) -> Floats:
        """The differences of up to 100 even quantiles of each sample."""
        values = [np.sort(fit.value(fit.units[2])) for fit in self._fits]
        first, second = (
            x[np.linspace(0, x.size - 1, min(x.size, 100)).astype(int)] for x in values
        )
        return np.sort(self.data.limits.side * np.subtract.outer(first, second), axis=None)
