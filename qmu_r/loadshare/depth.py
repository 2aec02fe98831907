"""The sign depth of residuals, and its distribution.

With S the running sum of N signs, the depth falls as the *imbalance* grows: the sum over k of
(2 S_k - S_N)^2. That is a whole number, so the searches compare it and not the depth.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.loadshare.docstrings import documented

# R's simulated quantiles of the limit, at the levels in common use.
_R_QUANTILES = {
    0.001: -3.714030166,
    0.005: -2.654321645,
    0.01: -2.240395598,
    0.025: -1.679172672,
    0.05: -1.25454111,
    1 - math.sqrt(0.9): -1.238114955,
    0.1: -0.827090755,
    0.2: -0.403207571,
    0.5: 0.154609951,
}
_LARGEST_EXACT = 100
_ODD = 2 * np.arange(12) + 1.0
_SIGNS = (-1.0) ** np.arange(12)


def imbalance(signs: NDArray[Any]) -> Floats:
    """The imbalance of each row of ``signs``."""
    walk = np.cumsum(signs, axis=-1, dtype=np.promote_types(signs.dtype, np.int32))
    centred = (2 * walk - walk[..., -1:]).astype(float)
    return np.einsum("...k,...k->...", centred, centred)


def signs_of(positive: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Return 1 where ``positive`` holds, and -1 elsewhere."""
    return 2 * positive.view(np.int8) - 1


def _depth(imbalances: Any, count: int) -> Any:
    return 3 * (count**2 - imbalances) / (4 * (count - 1) * (count - 2))


def largest_imbalance(alpha: float, count: int) -> float:
    """Return the largest imbalance of ``count`` residuals that the level ``alpha`` accepts."""
    if count < 3:
        raise ValueError(f"method '3depth' needs at least 3 waits; got {count}")
    return count**2 - _limit_as_r(alpha) * 4 * (count - 1) * (count - 2) / 3


def could_pass(max_imbalance: float, count: int) -> NDArray[np.bool_]:
    """For 0 to ``count`` negative residuals, return whether any order of them could pass."""
    # A walk from -S to S in steps of 2 has an imbalance of at least |S|^3 / 3.
    return abs(count - 2.0 * np.arange(count + 1)) ** 3 / 3 <= max_imbalance


@documented("float", residuals="At least 3, in the order of their loads.")
def normed3depth(residuals: ArrayLike) -> float:
    """N (d - 1/4), where d is the share of triples of residuals whose signs alternate.

    It takes O(N) steps. As in R, a residual of 0 has sign 0, and with one the result is not
    a count of triples. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> normed3depth([1, -2, 3]), normed3depth([1, 2, 3])
    (2.25, -0.75)
    """
    values = checks.vector("residuals", residuals, min_size=3, infinite=True)
    return float(_depth(imbalance(np.sign(values).astype(np.int8)), values.size))


@documented("float or numpy.ndarray", "A quantile for each of ``p``.")
def q3depth(
    p: ArrayLike, N: int = 101, useAsymptotic: bool | None = None, exact: bool = False
) -> Any:
    """Quantiles of `normed3depth` when the signs are those of a fair coin.

    Parameters
    ----------
    p
        Probabilities between 0 and 1.
    N
        The number of residuals.
    useAsymptotic
        Whether to use the limit as N grows. The default is ``N > 100``. Otherwise the quantile is
        that of the exact distribution, which is not R's simulated figure.
    exact
        R's table of the limit is simulated, and lies about 0.03 too low. By default the result
        equals R's at the usual levels, and is near it between them. True gives the limit itself.

    References
    ----------
    Leckey et al. (2019), section 2.

    Examples
    --------
    >>> print(f"{q3depth(0.05):.4f} {q3depth(0.05, exact=True):.4f}")
    -1.2545 -1.2180
    """
    levels = checks.array("p", p)
    checks.require("p", levels, (levels > 0) & (levels < 1), "above 0 and below 1")
    count = checks.integer("N", N, at_least=3)
    limit = _limit_quantile if checks.flag("exact", exact) else _limit_as_r
    if useAsymptotic is None:
        useAsymptotic = count > _LARGEST_EXACT
    if checks.flag("useAsymptotic", useAsymptotic):
        found = [limit(level) for level in levels.ravel().tolist()]
    else:
        checks.integer("N, without useAsymptotic,", count, at_most=_LARGEST_EXACT)
        checks.require("p", levels, levels >= 1e-6, "at least 1e-6 without useAsymptotic")
        found = [_exact_quantile(level, count) for level in levels.ravel().tolist()]
    return np.reshape(found, levels.shape)[()]


@lru_cache(maxsize=1024)
def _limit_quantile(p: float) -> float:
    """Return a quantile of the depth's limit, 3/4 - 3 W, by a fast series for each tail of W."""

    def excess(w: float) -> float:
        if p < 0.5:
            return 4 / np.pi * (_SIGNS / _ODD) @ np.exp(-((_ODD * np.pi) ** 2) * w / 2) - p
        return 1 - p - 2 * _SIGNS @ special.erfc(_ODD / math.sqrt(8 * w))

    ends = (0.05, 160.0) if p < 0.5 else (1e-3, 0.3)
    return 0.75 - 3 * optimize.brentq(excess, *ends, xtol=1e-14)


@lru_cache(maxsize=1024)
def _limit_as_r(p: float) -> float:
    """Return the limit's quantile, shifted to agree with R's table at the levels in it."""
    offsets = [figure - _limit_quantile(level) for level, figure in _R_QUANTILES.items()]
    return _limit_quantile(p) + float(np.interp(p, list(_R_QUANTILES), offsets))


def _exact_quantile(p: float, count: int) -> float:
    """Return the least depth that has probability ``p`` at or below it, for ``count`` signs."""
    # The imbalance tends to 4 N^2 W. Only the distribution up to its quantile is needed.
    size = 2 ** math.ceil(math.log2(count**2 * (0.75 - _limit_quantile(p)) / 3 + 2))
    while True:
        beyond = 1 - np.cumsum(_probabilities(count, size)) < p * (1 - 1e-9)
        if beyond.any():
            break
        size *= 2
    # For an odd count each V_k is odd, so floor(V_k^2 / 4) dropped 1 from each square.
    return _depth(4 * int(np.argmax(beyond)) + count * (count % 2), count)


@lru_cache(maxsize=16)
def _probabilities(count: int, size: int) -> Floats:
    """Return the probabilities of the first ``size`` values of the sum of floor(V_k^2 / 4).

    V_k = 2 S_k - S_N walks from -S_N to S_N in steps of 2, and has the parity of N.
    """
    total = np.zeros(size)
    for end in range(count % 2, count + 1, 2):
        # paths maps each position of the walk to the least sum so far, and the number of paths with
        # each sum from that one on.
        paths = {-end: (0, np.ones(1))}
        for left in reversed(range(count)):
            arrived: dict[int, tuple[int, Floats]] = {}
            for place in {old + step for old in paths for step in (-2, 2)}:
                sources = [paths[old] for old in (place - 2, place + 2) if old in paths]
                least, cost = min(first for first, _ in sources), place**2 // 4
                if abs(place - end) > 2 * left or least + cost >= size:
                    continue
                merged = np.zeros(max(first + ways.size for first, ways in sources) - least)
                for first, ways in sources:
                    merged[first - least :][: ways.size] += ways
                arrived[place] = (least + cost, merged[: size - least - cost])
            paths = arrived
        for first, ways in paths.values():
            # The walks that end at -end mirror these.
            total[first:][: ways.size] += ways * (2 if end else 1)
    return total / 2.0**count
