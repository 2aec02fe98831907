"""Independent samples of performance and threshold, which both follow the family."""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families.model import FamilyModel
from qmu_r.analysis.margins.families.pivots import FITTED, Draws
from qmu_r.checks import Floats
from qmu_r.survival.laws import Normal, SmallestExtreme

_PAIR_DRAWS = 2048  # Each costs as much as 33 do for one sample.


@cache
def _rule(is_normal: bool, count: int) -> tuple[Floats, Floats]:
    """A standard law's scores and their shares, by the trapezoid rule on its normal scores."""
    nodes, law = np.linspace(-10, 10, count), Normal() if is_normal else SmallestExtreme()
    tails, shares = special.ndtr(-abs(nodes)), np.exp(-(nodes**2) / 2)
    scores = np.where(nodes < 0, law.score(tails, -1), law.score(tails, 1))
    return scores[:, None], shares / shares.sum()


class Interference(FamilyModel):
    """Independent samples of performance and threshold: stress against strength."""

    @cached_property
    def _draws(self) -> list[Draws]:
        return [fit.draws(stream)[:_PAIR_DRAWS] for stream, fit in enumerate(self._fits)]

    def _terms(self, limit: float, draws: Sequence[Draws], over: int, is_density: bool) -> Floats:
        """The terms of a mean, over one sample's law, of the other's probability or density."""
        # These leave errors of about 1e-9 in an estimate, and under 1% in a draw.
        scores, shares = _rule(self._fits[0].family.is_normal, 161 if draws[0] is FITTED else 33)
        side = self.data.side * (1 if over else -1)
        edges = self._fits[over].value((scores - draws[over].a) / draws[over].b) + side * limit
        fit, each = self._fits[1 - over], draws[1 - over]
        found = fit.density(edges, each) if is_density else fit.beyond(edges, side, each)
        return shares[:, None] * found

    def _mean(self, limit: float, draws: Sequence[Draws], is_density: bool) -> Floats:
        def smoothness(over: int) -> float:
            """The number of points that matter to the density. The more, the better the rule."""
            terms = self._terms(limit, self._fitted, over, True)
            return float(terms.sum() / terms.max()) if 0 < terms.max() < math.inf else 0.0

        return self._terms(limit, draws, max((0, 1), key=smoothness), is_density).sum(axis=0)

    def _exceeding(self, limit: float, draws: Sequence[Draws]) -> Floats:
        if self._fits[0].family.name != "normal":
            return np.minimum(self._mean(limit, draws, False), 1)
        return special.ndtr(-self._normal_score(limit, draws)[0])

    def _density(self, limit: float, draws: Sequence[Draws]) -> Floats:
        if self._fits[0].family.name != "normal":
            return self._mean(limit, draws, True)
        score, sd = self._normal_score(limit, draws)
        return np.exp(self._fits[0].family.law.log_density(score)) / sd

    def _normal_score(self, limit: float, draws: Sequence[Draws]) -> tuple[Floats, Floats]:
        """The difference of two normals is normal: the limit's score, and the deviation."""
        pairs = list(zip(self._fits, draws, strict=True))
        first, second = (fit.quantile(0.5, 1, each) for fit, each in pairs)
        sd = np.hypot(*(fit.scale / each.b for fit, each in pairs))
        return (limit - self.data.side * (first - second)) / sd, sd

    @cached_property
    def _thresholds(self) -> Floats:
        """What each takes from a margin, ascending."""
        return np.sort(self.data.side * self.parts[1][0].values)

    def failures(self, limit: float) -> int:
        failing = np.searchsorted(self._thresholds, self._certain - limit, "right")
        return int(self.data.sample.weights @ failing)

    @cached_property
    def _largest_seen(self) -> float:
        if self.data.sample.covariate is not None:
            return float(self._margins[-1])
        return float(self._certain.max() - self._thresholds[0])

    @cached_property
    def _margins(self) -> Floats:
        """The differences of up to 100 even quantiles of each sample."""
        values = [np.sort(fit.value(fit.units[2])) for fit in self._fits]
        first, second = (
            x[np.linspace(0, x.size - 1, min(x.size, 100)).astype(int)] for x in values
        )
        return np.sort(self.data.side * np.subtract.outer(first, second), axis=None)
