"""The power that makes a tail most nearly exponential (section 2.3)."""

import numpy as np

from qmu_r.checks import Floats

# Below this gamma, the score is a difference of nearly equal terms, and its tangent at 0 is more
# accurate.
_NEAR_ZERO = 1e-4
_MAX_STEPS = 100


def best_power(logs: Floats) -> Floats:
    """Return the gamma that maximises the paper's g, for each row of descending logs.

    If the paper's A is at least 2, gamma is 0, which stands for taking logs. A row's last value is
    its threshold. The values above that must not all be equal.
    """
    span = logs[:, 0] - logs[:, -1]
    log_excesses = logs[:, :-1] - logs[:, -1:]
    log_excesses /= span[:, None]
    return _solve(log_excesses) / span


def _solve(x: Floats) -> Floats:
    """Return the root of g', for log excesses ``x`` scaled to [0, 1]. ``x`` is overwritten.

    g'/(m - 1) is mean(x) less the mean of u under a density proportional to exp(gamma u) times the
    number of x above u. Its slope is minus that density's variance.
    """
    count = x.shape[1]
    work = x * x  # Reused below: fresh memory for each step would cost as much as the arithmetic.
    total = x.sum(axis=1)
    mean = total / count
    centre = work.sum(axis=1) / (2 * total)
    variance = np.vecdot(work, x) / (3 * total) - centre**2
    roots = np.maximum((mean - centre) / variance, 0)

    rows = np.flatnonzero(roots > _NEAR_ZERO)
    gamma, mean = roots[rows], mean[rows]
    low, high = np.zeros_like(gamma), np.full_like(gamma, np.inf)
    # With x measured down from the largest, exp(gamma x) is at most 1 and cannot overflow.
    x -= 1
    depths = x if rows.size == len(x) else x[rows]
    for _ in range(_MAX_STEPS):
        powers = np.multiply(gamma[:, None], depths, out=work[: rows.size])
        np.exp(powers, out=powers)
        floor = count * np.exp(-gamma)
        mass = powers.sum(axis=1) - floor
        powers *= depths
        first = (powers.sum(axis=1) + floor) / mass
        second = (np.vecdot(powers, depths) - floor) / mass
        score = mean - 1 - first + 1 / gamma
        step = score / (second - first**2 + 1 / gamma**2)
        low, high = np.where(score > 0, gamma, low), np.where(score < 0, gamma, high)
        # Newton's method squares the error, so a step this small leaves about 1e-10.
        is_unfinished = np.abs(step) > 1e-5 * gamma + 1e-7
        gamma = gamma + step
        strays = is_unfinished & ((gamma <= low) | (gamma >= high))
        gamma[strays] = np.where(np.isinf(high), 2 * low, (low + high) / 2)[strays]
        roots[rows] = gamma
        if not is_unfinished.any():
            return roots
        if not is_unfinished.all():
            rows, gamma, mean, low, high, depths = (
                each[is_unfinished] for each in (rows, gamma, mean, low, high, depths)
            )
    raise ValueError("no power fits the tail, whose values are too nearly tied; use ET or QT")


def box_cox(logs: Floats, gamma: Floats) -> Floats:
    """Return (y^gamma - 1)/gamma from log y. At a gamma of 0, that is log y itself."""
    gamma = _nonzero(gamma)
    with np.errstate(over="ignore"):
        values = gamma * logs
        np.expm1(values, out=values)
        values /= gamma
    return values


def inverse_box_cox(values: Floats, gamma: Floats) -> Floats:
    """Return y from its `box_cox`. A value below the range of the transform gives 0."""
    gamma = _nonzero(gamma)
    with np.errstate(over="ignore", divide="ignore"):
        return np.exp(np.log1p(np.maximum(gamma * values, -1)) / gamma)


def _nonzero(gamma: Floats) -> Floats:
    # So small a power gives the limit at 0 to every digit, without a second branch.
    return np.maximum(gamma, 1e-100)
