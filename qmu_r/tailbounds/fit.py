"""The fitted tails of many samples at once."""

from dataclasses import dataclass

import numpy as np

from qmu_r.checks import Floats
from qmu_r.tailbounds import quadratic
from qmu_r.tailbounds.power import best_power, box_cox, inverse_box_cox
from qmu_r.tailbounds.sizes import TailSizes


@dataclass(frozen=True, eq=False)
class TailBoundFit:
    """A fitted tail for each sample, on a working scale that is free of the data's units.

    For a method with a power, that scale is the `box_cox` of y/unit. Otherwise it is (y -
    largest)/unit. ``threshold`` is the m-th largest value on that scale.
    """

    design: TailSizes
    largest: Floats
    unit: Floats
    gamma: Floats | None
    threshold: Floats
    alpha: Floats
    beta: Floats

    def bound(self, p: float, t: float = 0.0) -> Floats:
        """Return the estimated quantile plus ``t`` standard errors, in the data's units."""
        with np.errstate(over="ignore"):
            value = self._estimate(p) + (t * self._error(p) if t else 0)
            if self.gamma is None:
                return self.largest + self.unit * value
            return self.unit * inverse_box_cox(value, self.gamma)

    def t_to_reach(self, p: float, quantile: float) -> Floats:
        """Return the least t at which the bound covers ``quantile``."""
        if self.gamma is None:
            target = (quantile - self.largest) / self.unit
        else:
            target = box_cox(np.log(quantile / self.unit), self.gamma)
        with np.errstate(over="ignore"):
            return (target - self._estimate(p)) / self._error(p)

    def _estimate(self, p: float) -> Floats:
        L, M = quadratic.reach(self.design.n, self.design.m, p)
        return self.threshold + L * self.alpha + M * self.beta  # (2.3) and (2.10)

    def _error(self, p: float) -> Floats:
        if not self.design.is_quadratic:
            return self.alpha
        C1, C2, C3 = quadratic.variance_terms(self.design.n, self.design.m, p)
        return np.sqrt(C1 * self.alpha**2 + C2 * self.alpha * self.beta + C3 * self.beta**2)


def fit_tails(top: Floats, design: TailSizes) -> TailBoundFit:
    """Fit each row of ``top``, which has at least ``design.depth`` columns."""
    m, largest = design.m, top[:, 0]
    if design.m1 is None:
        gamma = None
        unit = largest - top[:, m - 1]
        working = (top[:, :m] - top[:, :1]) / unit[:, None]
    else:
        unit = largest
        logs = top[:, : design.depth] / top[:, :1]
        np.log(logs, out=logs)
        gamma = best_power(logs[:, : design.m1])
        working = box_cox(logs[:, :m], gamma[:, None])
    spacings = working[:, :-1] - working[:, 1:]
    spacings *= np.arange(1.0, m)
    if design.is_quadratic:
        alpha, beta = (np.vecdot(spacings, v) for v in quadratic.weights(design.n, m))
    else:
        alpha, beta = spacings.mean(axis=1), np.zeros(len(top))  # (2.2)
    return TailBoundFit(design, largest, unit, gamma, working[:, -1], alpha, beta)
