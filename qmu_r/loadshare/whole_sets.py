"""Basquin's confidence sets without a fixed grid, so that no edge can cut them.

The rows of theta2 are placed by the data, and each row's ends in theta1 are solved for. The
columns are those of `ConSet`. Pass waits and loads in units that make them about 1.
"""

import math

import numpy as np
from scipy import optimize, special

from qmu_r.checks import Floats
from qmu_r.loadshare import depth, fitting, membership
from qmu_r.loadshare.model import h_basq
from qmu_r.loadshare.sets import Ellipse

_ROWS = 201
# Standard errors from the estimate: a tenth apart near it, and ever further, up to 500,000.
_OUTWARD = np.sinh(np.linspace(-13.8, 13.8, 277))
_MOST_CUTS = 128


def whole_set(waits: Floats, loads: Floats, theta: Floats, method: str, alpha: float) -> Floats:
    """The set around the estimate ``theta``. Only that of "3depth" can be empty or unbounded."""
    ellipse = Ellipse.around(theta, fitting.log_rate_gradients(h_basq, None, theta, loads), alpha)
    if method == "wald":
        return ellipse.columns(_across(*ellipse.theta2_range()))
    error = 1 / math.sqrt(ellipse.spread)
    if method == "LR":
        return _likelihood_ratio(waits, loads, theta[1], error, alpha)
    return _sign_depth(waits, loads, theta[1], error, alpha)


def is_unbounded(columns: Floats, loads: Floats) -> bool:
    error = 1 / math.sqrt(loads.size * np.log(loads).var())
    return bool(np.isinf(columns).any() or np.ptp(columns[2]) > 0.9 * _OUTWARD[-1] * error)


def _across(low: float, high: float) -> Floats:
    """Rows that crowd toward the ends, where a rounded set narrows fast."""
    return np.clip(low + (high - low) * np.sin(np.linspace(0, np.pi / 2, _ROWS)) ** 2, low, high)


def _likelihood_ratio(
    waits: Floats, loads: Floats, centre: float, error: float, alpha: float
) -> Floats:
    log_waits, log_loads = fitting.log_of(waits), np.log(loads)

    def best(theta2: float) -> float:
        return fitting.best_theta1(log_waits, log_loads, np.array([theta2])).item()

    at_centre = best(centre)

    def room(theta2: float) -> float:
        """How far the profile log-likelihood lies above the set's border, for each wait."""
        drop = best(theta2) - at_centre - (theta2 - centre) * log_loads.mean()
        return membership.chi_squared(alpha) / 2 / waits.size - drop

    def end(step: float) -> float:
        while room(centre + step) > 0:
            step *= 2
        return optimize.brentq(room, centre, centre + step)

    theta2 = _across(end(-error), end(error))
    middle, spare = np.transpose([(best(row), max(room(row), 1e-14)) for row in theta2])
    # At a distance d from the best theta1, the drop is d + exp(-d) - 1.
    low, high = (1 + spare + special.lambertw(-np.exp(-1 - spare), k).real for k in (-1, 0))
    return np.array([middle + low, middle + high, theta2])


def _sign_depth(waits: Floats, loads: Floats, centre: float, error: float, alpha: float) -> Floats:
    order = np.argsort(loads, kind="stable")
    medians, log_loads = membership.log_medians(waits[order]), np.log(loads[order])
    count = waits.size
    most = depth.largest_imbalance(alpha, count)
    # Each is a number of negative residuals. In much data a sample of them is tried, and the
    # ends move out to the next one that was rejected.
    hopeful = np.flatnonzero(depth.could_pass(most, count))
    stride = -(-hopeful.size // _MOST_CUTS)
    tried = hopeful[::stride]

    def ends(theta2: float) -> tuple[float, float, float]:
        # A residual turns negative as theta1 passes its cut.
        cuts = medians + theta2 * log_loads
        edges = np.r_[-np.inf, np.sort(cuts), np.inf]
        positive = cuts > edges[tried, None]
        passed = tried[depth.imbalance(depth.signs_of(positive)) <= most]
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
