"""Tolerance factors and ranks, which depend on the data's size and not on their level."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.searches import edge, root

_NODES = 200  # Quadrature nodes, which are enough for full precision on a smooth function.
_MOST_NONCENTRALITY = 1e4  # Beyond it, scipy's noncentral t is slow or gives NaN.


def normal_factor(size: float, score: float, level: float) -> float:
    """Return the one-sided tolerance factor for the quantile with the normal ``score``."""
    dof, noncentrality = size - 1, score * math.sqrt(size)
    if abs(noncentrality) <= _MOST_NONCENTRALITY and size <= _MOST_NONCENTRALITY**2:
        return special.nctdtrit(dof, noncentrality, level) / math.sqrt(size)  # That is, nct.ppf.
    # The errors of the mean and of the deviation add in quadrature, if either is normal or slight.
    of_sd = score * (math.sqrt(dof / special.chdtri(dof, level if score > 0 else 1 - level)) - 1)
    of_mean = special.ndtri(level) / math.sqrt(size)
    return score + math.copysign(math.hypot(of_sd, of_mean), of_sd + of_mean)


def two_sided_factor(n: int, content: float, conf_level: float) -> float:
    """Return the exact two-sided normal factor, by integrating over the error of the mean."""
    nodes = np.linspace(-8, 8, _NODES)
    shares, errors = np.exp(-(nodes**2) / 2), abs(nodes) / math.sqrt(n)
    # The half-width that holds the content, about a centre that is off by each error.
    high = edge(
        lambda half: special.ndtr(errors - half) + special.ndtr(-errors - half) > 1 - content,
        np.zeros(_NODES),
        errors - special.ndtri((1 - content) / 2),
        rtol=1e-15,
    )[1]

    def excess(log_factor: float) -> float:
        holds = special.chdtrc(n - 1, (n - 1) * high**2 * math.exp(-2 * log_factor))
        return float(shares @ holds / shares.sum()) - conf_level

    return math.exp(root(excess, math.log(high.min()), 1 / math.sqrt(n), 1e-12))


@dataclass(frozen=True)
class Spread:
    """The ``mean`` and ``sd`` of ``n`` units. With ``lots``, as CMH-17's ANOVA method has them.

    ``per_lot`` is the lots' effective size. ``ratio`` is the mean square between lots over that
    within them, and is at least 1.
    """

    n: int
    mean: float
    sd: float
    lots: int = 0
    per_lot: float = 1.0
    ratio: float = 1.0

    @classmethod
    def of(cls, table: OneWay) -> "Spread":
        n, lots = round(table.sizes.sum()), table.sizes.size
        mean = float(np.average(table.scores, weights=table.counts))
        if lots in (1, n):
            return cls(n, mean, math.sqrt(table.counts @ (table.scores - mean) ** 2 / (n - 1)))
        between = float(table.sizes @ (table.means - mean) ** 2) / (lots - 1)
        per_lot = float(n - table.sizes @ table.sizes / n) / (lots - 1)
        sd = math.sqrt((between + (per_lot - 1) * table.within) / per_lot)
        ratio = max(between / table.within, 1) if table.within else math.inf
        return cls(n, mean, sd, lots, per_lot, ratio)

    def factor(self, score: float, conf_level: float) -> float:
        """Return the tolerance factor.

        With lots, it is Vangel's blend of the factors for all units and for one unit in each lot.
        """
        pooled = normal_factor(self.n, score, conf_level)
        if not self.lots:
            return pooled
        apart, least = normal_factor(self.lots, score, conf_level), self.per_lot**-0.5
        weight = (1 + (self.per_lot - 1) / self.ratio) ** -0.5
        return pooled + (apart - pooled) * (weight - least) / (1 - least)

    def least_score(self, k_factor: float, conf_level: float) -> float:
        """Return a k-factor's lower bound: the score whose tolerance factor is ``k_factor``."""
        step = math.hypot(1, k_factor) / math.sqrt(self.lots or self.n)
        return root(lambda score: self.factor(score, conf_level) - k_factor, k_factor, step, 1e-9)


def outer_values(n: int, content: float, conf_level: float) -> int:
    """Return Wilks's count: the most order statistics that may be cut off or be the bounds."""

    def is_too_many(count: int) -> bool:
        return special.betainc(count, n - count + 1, 1 - content) < conf_level

    return bisect_left(range(n + 1), True, 1, key=is_too_many) - 1


def hanson_koopmans_factor(n: int, content: float, conf_level: float) -> float:
    """Return the z for which ``greatest * (least / greatest) ** z`` is a lower bound.

    The uniform distribution is the worst case. There the greatest value v is distributed as a
    uniform's n-th root, and the least over v as the least of n - 1 uniforms.
    """
    # Gauss and Legendre's rule in t = -n log v, up to where v is 1 - content.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    end = min(-n * math.log1p(-content), 50)
    t = end * (nodes + 1) / 2

    def excess(log_z: float) -> float:
        needed = np.exp((math.log1p(-content) + t / n) * math.exp(-log_z))
        with np.errstate(divide="ignore"):
            misses = np.exp((n - 1) * np.log1p(-needed) - t)
        return 1 - conf_level - float(weights @ misses) * end / 2

    return math.exp(root(excess, 0, 1, 1e-12))
