"""Basquin's confidence sets without a fixed grid, so that no edge can cut them.

The rows of theta2 are placed by the data, and each row's ends in theta1 are solved for. The
columns are those of `ConSet`. Pass waits and loads in units that make them about 1.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from qmu_r.checks import Floats, Ints
from qmu_r.loadshare import depth, fitting, membership
from qmu_r.loadshare.inversion import Mask
from qmu_r.loadshare.model import h_basq
from qmu_r.loadshare.sets import Ellipse

_ROWS = 201
# Distances of rows from the estimate, in standard errors. They are a tenth apart near it, and ever
# further apart out to 500,000.
_OUTWARD = np.sinh(np.linspace(-13.8, 13.8, 277))
_MAX_CUTS = 128


def whole_set(
    waits: Floats, loads: Floats, failed: Mask, theta: Floats, method: str, alpha: float
) -> Floats:
    """Return the set around the estimate ``theta``. Only 3depth's can be empty or unbounded.

    Waits that have not ``failed`` are run-outs. The information is summed over the failures.
    """
    gradients = fitting.log_rate_gradients(h_basq, None, theta, loads[failed])
    ellipse = Ellipse.around(theta, gradients, alpha)
    if method == "wald":
        return ellipse.columns(_rows_between(*ellipse.theta2_range()))
    search = _likelihood_ratio if method == "LR" else _sign_depth
    return search(waits, loads, failed, theta[1], 1 / math.sqrt(ellipse.spread), alpha)


def is_unbounded(columns: Floats, loads: Floats) -> bool:
    """Return whether a set has an infinite end, or reaches about as far as was searched."""
    error = 1 / math.sqrt(loads.size * np.log(loads).var())
    return bool(np.isinf(columns).any() or np.ptp(columns[2]) > 0.9 * _OUTWARD[-1] * error)


def _rows_between(low: float, high: float) -> Floats:
    """Return values of theta2 that crowd toward the ends, where a rounded set narrows fast."""
    return np.clip(low + (high - low) * np.sin(np.linspace(0, np.pi / 2, _ROWS)) ** 2, low, high)


def _likelihood_ratio(
    waits: Floats, loads: Floats, failed: Mask, centre: float, error: float, alpha: float
) -> Floats:
    log_waits, log_loads = fitting.log_of(waits), np.log(loads)

    def best(theta2: float) -> float:
        return fitting.best_theta1(log_waits, log_loads, np.array([theta2]), failed).item()

    at_centre = best(centre)

    def room(theta2: float) -> float:
        """How far the profile log-likelihood lies above the set's border, for each failure."""
        drop = best(theta2) - at_centre - (theta2 - centre) * log_loads[failed].mean()
        return membership.chi_squared(alpha) / 2 / int(failed.sum()) - drop

    def end(step: float) -> float:
        while room(centre + step) > 0:
            step *= 2
        return optimize.brentq(room, centre, centre + step)

    theta2 = _rows_between(end(-error), end(error))
    middle, spare = np.transpose([(best(row), max(room(row), 1e-14)) for row in theta2])
    # At a distance d from the best theta1, the drop is d + exp(-d) - 1.
    low, high = (1 + spare + special.lambertw(-np.exp(-1 - spare), k).real for k in (-1, 0))
    return np.array([middle + low, middle + high, theta2])


def _sign_depth(
    waits: Floats, loads: Floats, failed: Mask, centre: float, error: float, alpha: float
) -> Floats:
    order = np.argsort(loads, kind="stable")
    medians, log_loads = membership.log_medians(waits[order]), np.log(loads[order])
    count = waits.size
    max_imbalance = depth.largest_imbalance(alpha, count)
    # The candidates are the numbers of negative residuals that could pass. If there are many, only
    # every stride-th is tried, and the set's ends move out to the next one that was rejected.
    candidates = np.flatnonzero(depth.could_pass(max_imbalance, count))
    run_outs = np.flatnonzero(~failed[order])
    if candidates.size:  # A run-out's sign falls to 0 and not to -1, so more cuts may be passed.
        candidates = np.arange(candidates[0], min(candidates[-1] + run_outs.size, count) + 1)
    stride = -(-candidates.size // _MAX_CUTS)
    tried = candidates[::stride]

    def ends(theta2: float) -> tuple[float, float, float]:
        # A residual turns negative as theta1 passes its cut.
        cuts = medians + theta2 * log_loads
        edges = np.r_[-np.inf, np.sort(cuts), np.inf]
        signs = depth.signs_of(cuts > edges[tried, None])
        if run_outs.size:  # Their signs change between cuts too, so either end may pass.
            at_ends = (_with_run_outs(signs, run_outs, cuts, edges[tried + x]) for x in (0, 1))
            passed = tried[np.minimum(*map(depth.imbalance, at_ends)) <= max_imbalance]
        else:
            passed = tried[depth.imbalance(signs) <= max_imbalance]
        if not passed.size:
            return math.nan, math.nan, theta2
        first, last = max(passed[0] - stride + 1, 0), min(passed[-1] + stride, count + 1)
        return edges[first], edges[last], theta2

    coarse = np.transpose([ends(row) for row in centre + error * _OUTWARD])
    inside = np.flatnonzero(~np.isnan(coarse[0]))
    low, high = -4.0, 4.0  # A small set can lie between the first rows.
    if inside.size:
        low, high = np.arcsinh(_OUTWARD.take([inside[0] - 2, inside[-1] + 2], mode="clip"))
    rows = centre + error * np.sinh(np.linspace(low, high, 2 * _ROWS))
    columns = np.hstack([coarse, np.transpose([ends(row) for row in rows])])
    columns = columns[:, ~np.isnan(columns[0])]
    return columns[:, np.argsort(columns[2])]


def _with_run_outs(signs: NDArray[np.int8], run_outs: Ints, cuts: Floats, theta1: Floats) -> Floats:
    """Return ``signs``, a row for each ``theta1``, with each run-out's expected sign in it.

    A wait that has lasted a share c < 1 of its median passes it with the chance 2^(c - 1), so its
    sign has the mean 2^c - 1. The imbalance is convex in the signs, so a mean can only lower it on
    average, and the test stays cautious. Leaving run-outs out would favour short waits.
    """
    with np.errstate(invalid="ignore"):  # A run-out of length 0 gives NaN at theta1 = -inf.
        log_shares = np.nan_to_num(cuts[run_outs] - theta1[:, None], nan=-np.inf)
    expected = signs.astype(float)
    expected[:, run_outs] = np.exp2(np.exp(np.clip(log_shares, -40, 0))) - 1
    return expected
