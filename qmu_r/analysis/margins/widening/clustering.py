"""Units that are alike, in lots or in sequence, described on the scale of their normal scores.

The scores are taken as jointly normal (a Gaussian copula), whatever the margins' own distribution.
The error of a share of failures then splits in two. One part comes from the errors of the scores'
mean and variance, and has a generalised pivot, which allows for their few degrees of freedom. The
rest is like the error of a count, and has Jeffreys's interval at an effective sample size.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.searches import edge
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import Autocorrelation, normal_scores, sums_by

# Normal scores of a limit. Beyond 38 a probability underflows.
SCORES = np.r_[-38, -20, -12, np.arange(-8, 8.1, 0.5), 12, 20, 38]
_MOST_CORRELATIONS = 40  # More are merged in bins 0.05 wide, to save time.
# The clustering of failures is measured on the worst twentieth, or on this many if that is more.
_WORST_SHARE, _FEWEST_WORST = 0.05, 25
# A batch has this many times the square root of the rows. The root is the usual length for batch
# means. The factor is ours, and the coverage study's group "serial" is its evidence.
_BATCH_FACTOR = 1.5
# The candidate origins of a lognormal, as distances below the least margin, in units of the
# distance from that margin to the median. The last gives very nearly a normal distribution.
_ORIGINS = np.geomspace(0.03, 100, 12)


@dataclass(frozen=True)
class Lognormal:
    """Margins whose log distance from ``origin`` is normal.

    A few low lots show little skewness of their own, but their scatter grows with their level. The
    fit takes its skewness from that growth, and so predicts how far out a high lot would lie.
    """

    origin: float
    mean: float
    sd: float

    @classmethod
    def fit(
        cls, margins: Floats, weights: Floats, log_variance: Callable[[Floats], float]
    ) -> "Lognormal":
        """Fit by maximum likelihood over a grid of origins.

        ``log_variance`` gives the log of the variance that is left in a set of values, once their
        clustering is allowed for.
        """
        least, shares = margins.min(), weights / weights.sum()
        median = np.quantile(margins, 0.5, weights=weights, method="inverted_cdf")
        unit = median - least or np.ptp(margins)
        fits = []
        with np.errstate(all="ignore"):
            for distance in _ORIGINS:
                logs = np.log((margins - least) / unit + distance)
                mean = shares @ logs
                lognormal = cls(
                    least - distance * unit,
                    mean + np.log(unit),
                    np.sqrt(shares @ (logs - mean) ** 2),
                )
                fits.append((np.nan_to_num(log_variance(logs) / 2 + mean, nan=np.inf), lognormal))
        loss, lognormal = min(fits, key=lambda fit: fit[0])
        # A gain of 2 in log-likelihood is significant at 5%. Less could be a normal distribution's
        # noise.
        return lognormal if loss < fits[-1][0] - 2 / weights.sum() else fits[-1][1]

    def margins(self, scores: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.fmin(self.origin + np.exp(self.mean + self.sd * scores), 1.5e308)


@dataclass(frozen=True, eq=False)
class Clustering:
    """How the normal scores of ``n`` units depend on each other.

    Attributes
    ----------
    reason
        The words for it in an estimate's method.
    correlations, neighbours
        A unit has each correlation with so many other units, on average.
    between, within
        Two independent mean squares, whose sum is the scores' variance.
    of_mean
        The variance of the scores' mean. Each of these three has its degrees of freedom.
    excess
        The factor by which failures cluster more than the copula says.
    icc
        The intraclass correlation, which is that of two units of one lot.
    lognormal
        A skewed distribution that continues the margins beyond the data.
    """

    reason: str
    n: float
    correlations: Floats
    neighbours: Floats
    between: float
    between_dof: float
    of_mean: float
    of_mean_dof: float
    within: float = 0.0
    within_dof: float = math.inf
    excess: float = 1.0
    icc: float = 0.0
    lognormal: Lognormal | None = None

    def design_effect(self, scores: Floats) -> Floats:
        """Return the factor on the variance of the share of units beyond each of ``scores``."""
        z, rho = np.abs(scores)[:, None], self.correlations
        share = special.ndtr(-z)
        both_fail = share - 2 * special.owens_t(z, np.sqrt((1 - rho) / (1 + rho)))
        correlations = (both_fail - share**2) / (share * (1 - share))
        return np.maximum(1 + correlations @ self.neighbours, 1) * self.excess

    def count_size(self, scores: Floats) -> Floats:
        """Return the effective sample size for the error that the mean and the variance leave."""
        # They are the first two terms of a failure's expansion in Hermite polynomials.
        first, second = (1 + self.neighbours @ self.correlations**power for power in (1, 2))
        share = special.ndtr(-np.abs(scores))
        explained = np.exp(-(scores**2)) / (2 * np.pi) * (first + scores**2 / 2 * second)
        left = self.design_effect(scores) - explained / (share * (1 - share))
        # For independent units, the least that is left is 1 - 2 / pi, at the median.
        return self.n / np.maximum(left, 1 - 2 / np.pi)

    def pivot_bound(self, conf_level: float) -> Floats:
        """Return the lower confidence bound on the true score of a limit at each of `SCORES`."""
        outer, inner = np.linspace(-4.5, 4.5, 31)[:, None], np.array([-(3**0.5), 0, 3**0.5])
        weights = (np.exp(-(outer**2) / 2) * [1, 4, 1]).ravel()  # Gauss-Hermite's three points.
        sd = np.sqrt(
            self.between * _pivot(outer, self.between_dof)
            + self.within * _pivot(inner, self.within_dof)
        ).ravel()
        error = np.sqrt(self.of_mean * _pivot(outer, self.of_mean_dof)).repeat(inner.size)
        target = (1 - conf_level) / 2 * weights.sum()

        def is_short(asinh: Floats) -> NDArray[np.bool_]:
            below = special.ndtr((np.sinh(asinh)[:, None] * sd - SCORES[:, None]) / error)
            return below @ weights < target

        # Bisect in asinh(score), which is finest near 0. This covers scores of -200 to 200, to
        # 5e-5.
        reach = np.full(SCORES.size, 6.0)
        return np.sinh(np.mean(edge(is_short, -reach, reach, halvings=18), axis=0))


def _pivot(nodes: Floats, dof: float) -> Floats:
    """Return a variance over its mean square, at its pivot's quantiles for normal ``nodes``."""
    if math.isinf(dof):
        return np.ones(nodes.shape)
    return dof / special.chdtri(dof, special.ndtr(nodes))


def in_sequence(serial: Autocorrelation, margins: Floats | None) -> Clustering:
    """Return the clustering of rows with the autocorrelation ``serial``.

    If their ``margins`` are given, in order, it also allows for how the worst of them cluster.
    """
    correlations, neighbours, n = serial.correlations, serial.neighbours, serial.n
    if correlations.size > _MOST_CORRELATIONS:
        bins = np.floor(correlations * _MOST_CORRELATIONS / 2).astype(int) + _MOST_CORRELATIONS
        sums, totals = sums_by(bins, neighbours * correlations), sums_by(bins, neighbours)
        correlations, neighbours = sums[totals > 0] / totals[totals > 0], totals[totals > 0]
    # A run with few independent stretches understates the variance, as any small sample does.
    of_mean = min(serial.design_effect() / n, 0.5)
    variance = 1 / (1 - of_mean)
    found = Clustering(
        reason="widened for serial correlation",
        n=n,
        correlations=correlations.clip(-0.999, 1),
        neighbours=neighbours,
        between=variance,
        between_dof=max(n / serial.design_effect(2) - 1, 1),
        of_mean=of_mean * variance,
        of_mean_dof=serial.dof,
    )
    if margins is None:
        return found

    def log_variance(values: Floats) -> float:
        return np.log(np.var(values[1:] - serial.correlations[0] * values[:-1]))

    lognormal = Lognormal.fit(margins, np.ones(n), log_variance)
    return replace(found, excess=_excess(found, margins), lognormal=lognormal)


def _excess(copula: Clustering, margins: Floats) -> float:
    """Return how much more the worst margins cluster than ``copula`` says, by batch means.

    The batches overlap.
    """
    n = margins.size
    rank = n - min(max(round(_WORST_SHARE * n), _FEWEST_WORST), n // 2)
    is_worst = margins >= np.partition(margins, rank)[rank]
    share = is_worst.mean()
    if share == 1:
        return 1.0
    length = math.ceil(_BATCH_FACTOR * math.sqrt(n))
    sums = np.r_[0, np.cumsum(is_worst - share)]
    batches = sums[length:] - sums[:-length]
    seen = np.mean(batches**2) / (length * (1 - length / n) * share * (1 - share))
    return max(1.0, float(seen / copula.design_effect(special.ndtri([share]))[0]))


def in_lots(
    margins: Floats, lots: Ints, counts: Floats, used_dof: float = 0.0
) -> tuple[Clustering, Floats]:
    """Return the clustering of units in lots, and each row's weight for a new lot's unit."""
    weights = OneWay(normal_scores(margins, counts), lots, counts, used_dof).row_weights
    scores = normal_scores(margins, weights)
    scores -= weights @ scores
    table = OneWay(scores / math.sqrt(weights @ scores**2), lots, counts, used_dof)
    shares, sizes = table.shares, table.sizes
    between, n = table.of_means(shares), 1 / float(shares**2 @ (1 / sizes))

    def log_variance(values: Floats) -> float:
        of = OneWay(values, lots, counts)
        by_lot = sizes.size * np.log(of.of_means(shares))
        return (by_lot + of.within_dof * np.log(of.within or 1)) / sizes.sum()

    clustering = Clustering(
        reason="for a new lot",
        n=n,
        correlations=np.array([table.icc]),
        neighbours=np.array([n * shares @ shares - 1]),
        between=between,
        between_dof=table.between_dof,
        of_mean=max(between / sizes.size, 1e-12),
        of_mean_dof=table.between_dof,
        within=table.within * float(1 - shares @ (1 / sizes)),
        within_dof=max(table.within_dof, 1),
        icc=table.icc,
        lognormal=Lognormal.fit(margins, counts, log_variance),
    )
    return clustering, weights


def with_uneven_lots(
    copula: Clustering, margins: Floats, lots: Ints, weights: Floats, conf_level: float
) -> Clustering:
    """Return the clustering of lots whose scatter differs, which no Gaussian copula describes.

    The design effect is then at least the one that the lots' own shares of the worst margins show,
    times the square of Student's quantile over the normal's (Korn and Graubard, 1998).
    """
    wanted = min(max(_WORST_SHARE, _FEWEST_WORST / copula.n), 0.5)
    is_worst = margins >= np.quantile(margins, 1 - wanted, weights=weights, method="inverted_cdf")
    if not (share := float(weights @ is_worst)) < 1 - 1e-9:
        return copula
    by_lot, dof = sums_by(lots, weights * (is_worst - share)), copula.between_dof
    seen = by_lot @ by_lot * by_lot.size / dof * copula.n / (share * (1 - share))
    level = (1 + conf_level) / 2
    seen = max(seen, 1) * (special.stdtrit(dof, level) / special.ndtri(level)) ** 2
    excess = max(1.0, float(seen / copula.design_effect(special.ndtri([share]))[0]))
    return replace(copula, excess=excess, reason="for a new lot, widened for uneven scatter")
