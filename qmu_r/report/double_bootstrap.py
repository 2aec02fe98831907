"""The double bootstrap, which chooses how many values form the tail (section 3.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd.hill import hill, log_excesses
from qmu_r.progress import Advance, track
from qmu_r.rbase.indices import Indices, draw_indices
from qmu_r.rbase.stream import RStream, resolve
from qmu_r.rbase.sums import r_means
from qmu_r.report import ordered, rounding
from qmu_r.report.tail_index import TailIndex, moment_contrast

# This is a thousand times the report's B, and takes most of an hour at n = 1,000.
MOST_RESAMPLES = 10**6

_BLOCK = 2**16  # Draws handled at once: few enough to stay in the processor's cache.
# With this few resamples of tied data, two k can be equally good in exact arithmetic. Rounding then
# picks one, so it must be R's rounding.
_FEW_RESAMPLES = 16


@dataclass
class rc:
    """The holder in which the report's listing passes a sample to `bmHat`.

    Examples
    --------
    >>> rc(x=[1, 2, 4]).x
    [1, 2, 4]
    """

    x: ArrayLike


_Holder = rc  # In bmHat, R's argument name hides the class.


def bmHat(n: int, m: int, k: int, rc: rc | ArrayLike, *, rng: RStream | None = None) -> float:
    """The square of `mHat` on the tail of one resample.

    Parameters
    ----------
    n
        The size of the sample. Only its first ``n`` values are drawn.
    m
        The size of the resample.
    k
        The size of the tail. As in R, more than ``m - 1`` counts as ``m - 1``.
    rc
        The ascending sample, as ``rc(x=x)`` or as a plain vector.
    rng
        The stream to draw from, if not the shared one.

    Returns
    -------
    float
        One draw of the criterion whose mean `Q2` minimises.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(bmHat(10, 5, 2, rc(x=np.arange(1, 11)), rng=RStream(1)), 4)
    0.2059
    """
    stream = resolve(rng)
    values = ordered.ascending("rc", rc.x if isinstance(rc, _Holder) else rc, min_size=1)
    n = checks.integer("n", n, at_least=1, at_most=values.size)
    m = checks.integer("m", m, at_least=2)
    k = min(checks.integer("k", k, at_least=1), m - 1)
    drawn = np.sort(draw_indices(stream, n, m))
    ordered.require_logs("rc", values, values.size - int(drawn[-k - 1]))
    return float(moment_contrast(log_excesses(values[drawn], k)) ** 2)


def Q2(x: ArrayLike, eps: float, B: int, *, rng: RStream | None = None) -> TailIndex:
    """Choose the size of the tail by the double bootstrap, and give Hill's estimate there.

    Each candidate size gets ``B`` fresh resamples, as in R, so the time grows as
    ``B * n ** (2 - 2 * eps)``.

    Parameters
    ----------
    x
        The sample, positive and ascending.
    eps
        Between 0 and 1/2. The first resamples have ``floor(n ** (1 - eps))`` values.
    B
        The number of resamples for each candidate size.
    rng
        The stream to draw from, if not the shared one.

    Returns
    -------
    TailIndex
        ``khat``, the number of values above the threshold, and ``xihat``, the tail index. Where
        no tail is found, ``khat`` is 0 or NaN and ``xihat`` is NaN, with a warning.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, section 3.1 and appendix A.4.

    Examples
    --------
    >>> from qmu_r import rgpd, set_seed
    >>> set_seed(1)
    >>> x = np.sort(rgpd(200, 1, 3, 1))
    >>> fit = Q2(x, 0.1, 50)
    >>> fit.khat, round(fit.xihat, 4)
    (13, 0.7582)
    """
    stream = resolve(rng)
    values = ordered.ascending("x", x, min_size=3)
    ordered.require_logs("x", values, values.size)
    eps = checks.number("eps", eps, above=0, below=0.5)
    B = checks.integer("B", B, at_least=1, at_most=MOST_RESAMPLES)

    n = values.size
    khat = choose_tail_size(values, eps, B, stream)
    instead = "Use Metrics1, which needs no tail, or choose k yourself for xiHat or Q4."
    if khat == 0:
        warn(f"Q2 found no tail in these {n} values: khat is 0 and xihat is NaN. {instead}")
        return TailIndex(khat=0, xihat=math.nan)
    if khat >= n - 1:
        warn(f"Q2 chose a tail of {khat} from only {n} values: khat and xihat are NaN. {instead}")
        return TailIndex(khat=math.nan, xihat=math.nan)
    xihat = hill(values, khat)
    if xihat == 0:
        warn(f"xihat is 0 because the {khat + 1} largest values of x are tied. {instead}")
    return TailIndex(khat=khat, xihat=xihat)


def choose_tail_size(values: Floats, eps: float, B: int, stream: RStream) -> int:
    """Return `Q2`'s raw khat for checked arguments. It may be 0, or n and above."""
    m1, m2 = resample_sizes(values.size, eps)
    logs = rounding.log(values)
    draws = m1 * (m1 - 1) + m2 * (m2 - 1)
    # The Mersenne Twister takes half of the time, and is the only part that can run in parallel.
    ahead = stream.reading_ahead() if B * draws > 2**22 else nullcontext()
    with track("Choosing the tail", draws) as advance, ahead:
        r1 = last_minimum(criterion_curve(logs, m1, B, stream, advance))
        if m2 == 1:
            # One value has no tail, but R's loop over 1:0 still draws for two sizes.
            draw_indices(stream, values.size, 2 * B)
            return 0
        r2 = last_minimum(criterion_curve(logs, m2, B, stream, advance))
    return tail_size_from_minima(r1, r2, m1)


def resample_sizes(n: int, eps: float) -> tuple[int, int]:
    """Return m1 and m2, the sizes of the first and the second resamples."""
    m1 = math.floor(n ** (1 - eps))
    if m1 * m1 < n:
        raise checks.bad("eps", eps, f"small enough that floor(n^(1-eps))^2 is at least n={n}")
    return m1, m1 * m1 // n


def criterion_curve(
    logs: Floats, m: int, B: int, stream: RStream, advance: Advance = lambda amount: None
) -> Floats:
    """Return the mean of `bmHat` over ``B`` resamples of size ``m``, for k = 1 to m - 1.

    ``logs`` are the ascending logarithms of the sample. ``advance`` is given ``m`` after each k.
    """
    mean_square = _mean_square_as_r if B <= _FEW_RESAMPLES else _mean_square
    curve = np.zeros(m - 1)
    for k in range(1, m):
        cut = m - k - 1
        for drawn in resamples(stream, logs.size, m, B):
            # Positions are in the order of their values, and much quicker to partition.
            drawn.partition(cut, axis=1)
            tails = logs.take(drawn[:, cut + 1 :], mode="clip")
            curve[k - 1] += mean_square(tails, logs[drawn[:, cut]]) * (len(drawn) / B)
        advance(m)
    return curve


def _mean_square(tails: Floats, thresholds: Floats) -> float:
    """Return the mean square of `mHat` over rows of logarithms. ``tails`` is overwritten."""
    tails -= thresholds[:, None]
    contrasts = moment_contrast(tails)
    return float(contrasts @ contrasts) / contrasts.size


def _mean_square_as_r(tails: Floats, thresholds: Floats) -> float:
    """Return the same as `_mean_square`, more slowly, with R's rounding."""
    first = r_means(tails) - thresholds
    second = r_means((tails - thresholds[:, None]) ** 2)
    return float(r_means((second - 2 * first**2) ** 2))


def resamples(stream: RStream, n: int, m: int, B: int) -> Iterator[Indices]:
    """Yield ``B`` rows of ``m`` positions below ``n``, in blocks of whole rows."""
    rows = math.ceil(B / math.ceil(B * m / _BLOCK))
    for done in range(0, B, rows):
        yield draw_indices(stream, n, min(rows, B - done) * m).reshape(-1, m)


def last_minimum(curve: Floats) -> int:
    """Return the last k, counted from 1, at which ``curve`` is least."""
    return curve.size - int(np.argmin(curve[::-1]))


def tail_size_from_minima(r1: int, r2: int, m1: int) -> int:
    """Return the tail size for the whole sample, from the best sizes in the two resamples."""
    if r1 == 1:
        return 0  # The limit as rho rises to 0.
    rho = math.log(r1) / (2 * math.log(r1) - 2 * math.log(m1))
    return math.floor(r1**2 * (1 - 1 / rho) ** (1 / (2 * rho - 1)) / r2)
