"""Which points of a grid each test accepts."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats
from qmu_r.loadshare import depth, fitting, model
from qmu_r.loadshare.model import Link, h_basq

# A function of ascending theta1 and theta2 values. It says which pairs are in a set, as a matrix
# with a row for each theta2.
Members = Callable[[Floats, Floats], NDArray[np.bool_]]

_CELLS = 500_000


def chi_squared(alpha: float) -> float:
    """Return the 1 - alpha quantile of chi-squared on 2 degrees of freedom."""
    return -2 * math.log(alpha)


def log_medians(waits: Floats) -> Floats:
    """Return log(wait / log 2).

    Adding theta2 * log(load) to it gives the theta1 at which the wait is its own median.
    """
    return fitting.log_of(waits) - math.log(math.log(2))


def point_by_point(accepts: Callable[[Floats], object]) -> Members:
    """Turn a test of one theta into a test of a whole grid."""

    def members(theta1: Floats, theta2: Floats) -> NDArray[np.bool_]:
        answers = [bool(accepts(np.array([x, y]))) for y in theta2 for x in theta1]
        return np.array(answers, bool).reshape(theta2.size, theta1.size)

    return members


def _in_blocks(members: Members, count: int) -> Members:
    """Wrap ``members`` to work on blocks of rows, so no large matrix of rows by waits is held."""

    def blockwise(theta1: Floats, theta2: Floats) -> NDArray[np.bool_]:
        step = max(1, _CELLS // count)
        blocks = [members(theta1, theta2[at : at + step]) for at in range(0, theta2.size, step)]
        return np.concatenate(blocks)

    return blockwise


def likelihood_ratio(link: Link, waits: Floats, loads: Floats, alpha: float) -> Members:
    """Return the likelihood ratio test of a grid, at the level ``alpha``."""
    estimate = fitting.fit(link, waits, loads)
    min_loglik = fitting.log_likelihood(link, estimate, waits, loads) - chi_squared(alpha) / 2
    if link is not h_basq:
        return point_by_point(
            lambda at: fitting.log_likelihood(link, at, waits, loads) >= min_loglik
        )
    log_waits, log_loads = fitting.log_of(waits), np.log(loads)

    def members(theta1: Floats, theta2: Floats) -> NDArray[np.bool_]:
        best = fitting.best_theta1(log_waits, log_loads, theta2)[:, None]
        exposure = np.exp(np.minimum(best - theta1, 700))
        return theta2[:, None] * log_loads.mean() - theta1 - exposure >= min_loglik / waits.size

    return _in_blocks(members, waits.size)


def sign_depth(link: Link, waits: Floats, loads: Floats, alpha: float) -> Members:
    """Return the 3-sign depth test of a grid, at the level ``alpha``."""
    order = np.argsort(loads, kind="stable")
    waits, loads, count = waits[order], loads[order], waits.size
    max_imbalance = depth.largest_imbalance(alpha, count)

    def accepts(theta: Floats) -> bool:
        rates = model.raw_rates(link, theta, loads)
        with np.errstate(all="ignore"):
            residuals = waits - math.log(2) / rates
        return model.are_rates(rates) and bool(depth.imbalance(np.sign(residuals)) <= max_imbalance)

    if link is not h_basq:
        return point_by_point(accepts)
    medians, log_loads = log_medians(waits), np.log(loads)
    could_pass_with = depth.could_pass(max_imbalance, count)

    def members(theta1: Floats, theta2: Floats) -> NDArray[np.bool_]:
        # A residual is positive until theta1 passes the value at which its wait is the median. So
        # in each row, its sign flips at one column.
        flips = np.searchsorted(theta1, medians + theta2[:, None] * log_loads).astype(np.int32)
        width = theta1.size + 1
        cells = flips + width * np.arange(theta2.size)[:, None]
        flipped = np.bincount(cells.ravel(), minlength=theta2.size * width)
        flipped = flipped.reshape(-1, width)[:, :-1]
        candidates = could_pass_with[flipped.cumsum(axis=1)]
        # A column in which nothing flips has the verdict of the one before it.
        has_flip = flipped > 0
        has_flip[:, 0] = True
        rows, columns = np.nonzero(has_flip & candidates)
        verdicts = np.empty(rows.size, bool)
        step = max(1, _CELLS // 8 // count)
        for at in range(0, rows.size, step):
            part = slice(at, at + step)
            positive = flips[rows[part]] > columns[part, None].astype(np.int32)
            verdicts[part] = depth.imbalance(depth.signs_of(positive)) <= max_imbalance
        candidates[candidates] = verdicts[np.cumsum(has_flip[candidates]) - 1]
        return candidates

    return _in_blocks(members, count)
