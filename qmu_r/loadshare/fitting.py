"""Maximum likelihood, and the information matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn
from qmu_r.loadshare import model
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.model import Data, Link, h_basq
from qmu_r.loadshare.roots import find_roots
from qmu_r.rbase.rlist import RList

# An index of the waits that ended in a failure. The rest are run-outs: time survived without one.
Failed = NDArray[np.bool_] | slice
ALL_FAILED = slice(None)

OPTIM_START = (28.0, 3.0)
_MAX_RESTARTS = 50


def log_of(waits: Floats) -> Floats:
    """Return the logs of the waits, with minus infinity for a wait of 0."""
    with np.errstate(divide="ignore"):
        return np.log(waits)


def best_theta1(
    log_waits: Floats, log_loads: Floats, theta2: Floats, failed: Failed = ALL_FAILED
) -> Floats:
    """Return the most likely theta1 for each ``theta2``, by equation 1 with N failures."""
    logs = log_waits + theta2[:, None] * log_loads
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]).sum(axis=1) / log_loads[failed].size)


def fit_basquin(
    log_waits: Floats, log_loads: Floats, failed: Failed = ALL_FAILED
) -> tuple[Floats, Floats]:
    """Return the estimates of theta1 and theta2 for each row of ``log_waits``."""
    centred = log_loads - log_loads[failed].mean()

    def profile_score(theta2: Floats, rows: Ints) -> Floats:
        weights = theta2[:, None] * centred
        weights += log_waits if rows.size == len(log_waits) else log_waits[rows]
        weights -= weights.max(axis=1, keepdims=True)
        np.exp(weights, out=weights)
        return -(weights @ centred) / weights.sum(axis=1)

    theta2 = find_roots(profile_score, len(log_waits), 0.0, 10.0)
    return best_theta1(log_waits, log_loads, theta2, failed), theta2


def log_likelihood(link: Link, theta: ArrayLike, waits: Floats, loads: Floats) -> float:
    rates = model.raw_rates(link, theta, loads)
    if not model.are_rates(rates):
        return -np.inf
    with np.errstate(over="ignore"):
        return float(np.log(rates).sum() - rates @ waits)


def fit(
    link: Link,
    waits: Floats,
    loads: Floats,
    start: ArrayLike = OPTIM_START,
    failed: Failed = ALL_FAILED,
) -> Floats:
    """Return the estimate of theta, with `estML`'s defaults. Only `h_basq` takes run-outs."""
    if link is not h_basq:
        return _maximise(link, waits, loads, np.array(start, float), -np.inf, np.inf, True)
    log_loads = np.log(loads)
    informative = log_loads[waits > 0] - log_loads[failed].mean()
    if not ((informative < -model.SAME_LOAD).any() and (informative > model.SAME_LOAD).any()):
        raise ValueError(
            "the likelihood has no maximum, as too many waits are zero: it needs a positive wait "
            "at a load below the geometric mean of the loads, and one above it"
        )
    return np.concatenate(fit_basquin(log_of(waits)[None], log_loads, failed))


def _maximise(
    link: Link, waits: Floats, loads: Floats, start: Floats, lower: Any, upper: Any, restart: bool
) -> Floats:
    from scipy import optimize

    def loss(theta: Floats) -> float:
        # Far from the maximum the loss grows exponentially, and the inverse sinh flattens that.
        return float(np.arcsinh(-log_likelihood(link, theta, waits, loads)))

    best = loss(start)
    if not np.isfinite(best):
        raise checks.bad("optim_start", start, "a point at which linkfun's rates are above 0")
    bounds = optimize.Bounds(lower, upper)
    options = {"xatol": 1e-9, "fatol": 1e-14, "maxfev": 1000 * start.size}
    for _ in range(_MAX_RESTARTS):
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                loss, start, (), "Nelder-Mead", bounds=bounds, options=options
            )
        gain, best, start = best - found.fun, found.fun, found.x
        if gain < 1e-13 or (found.success and not restart):
            return start
        if not restart:
            break
    warn("The search for the likelihood's maximum did not settle. Try another optim_start.")
    return start


@documented("numpy.ndarray or RList", "theta, or else ``par`` and ``value``.")
def estML(
    data: Data,
    BasquinModel: bool = True,
    linkfun: Link | None = None,
    optim_start: ArrayLike = OPTIM_START,
    thetaLower: ArrayLike = -np.inf,
    thetaUpper: ArrayLike = np.inf,
    iterateOptim: bool = True,
    returnMLEonly: bool = True,
    na_rm: bool = True,
) -> Any:
    """The maximum likelihood estimate of theta.

    Parameters
    ----------
    data
        ``w``, ``s``, ``Iv`` and ``I``, as `DataSanityCheck` describes them.
    BasquinModel, linkfun
        For another link than `h_basq`, pass False and a function of theta and the loads.
    optim_start, thetaLower, thetaUpper, iterateOptim
        For another link: where the search starts, its bounds, and whether it restarts from its
        result until that stops improving.
    returnMLEonly
        False gives ``par``, the estimate, and ``value``, its log-likelihood.
    na_rm
        Accepted for R's sake. A missing wait is always an error.

    References
    ----------
    Leckey et al. (2019), section 2. As in R, Basquin's theta2 is found to about 1e-4.

    Examples
    --------
    >>> estML({"w": [8, 1], "s": [1, 2], "Iv": [1, 1], "I": 5}).round(3)
    array([2.079, 3.   ])
    """
    waits, loads = model.waits_and_loads(data)
    link = model.chosen_link(BasquinModel, linkfun)
    restart = checks.flag("iterateOptim", iterateOptim)
    only_estimate = checks.flag("returnMLEonly", returnMLEonly)
    checks.flag("na_rm", na_rm)
    start = checks.vector("optim_start", optim_start)
    lower, upper = _bound("thetaLower", thetaLower, start), _bound("thetaUpper", thetaUpper, start)
    if BasquinModel:
        theta = fit(link, waits, loads)
        if start.size == 2 and ((theta < lower) | (theta > upper)).any():
            warn(
                "The estimate is outside thetaLower and thetaUpper, which BasquinModel=True "
                "ignores. Pass BasquinModel=False and linkfun=h_basq to keep to them."
            )
    else:
        within = (lower <= start) & (start <= upper)
        checks.require("optim_start", start, within, "between thetaLower and thetaUpper")
        theta = _maximise(link, waits, loads, start, lower, upper, restart)
    if only_estimate:
        return theta
    return RList(par=theta, value=log_likelihood(link, theta, waits, loads))


def _bound(name: str, value: ArrayLike, start: Floats) -> Floats:
    bound = checks.vector(name, value, infinite=True)
    if bound.size not in (1, start.size):
        raise checks.bad(name, value, f"one number, or {start.size} as optim_start has")
    return np.resize(bound, start.size)


def log_rate_gradients(link: Link, gradient: Link | None, theta: Floats, loads: Floats) -> Floats:
    """Return the partial derivatives of each log rate, with a row for each parameter."""
    if link is h_basq:
        return np.array([np.full(loads.size, -1.0), np.log(loads)])  # Equation 2.
    rates = model.rates_at(link, theta, loads)
    if gradient is None:
        sizes = 1e-6 * np.where(theta == 0, 1, abs(theta))
        ratios = [
            model.rates_at(link, theta + step, loads) / model.rates_at(link, theta - step, loads)
            for step in np.diag(sizes)
        ]
        return np.log(ratios) / (2 * sizes[:, None])
    given = model.function("gradlinkfun", gradient)(theta.copy(), loads.copy())
    partials = checks.vector("the result of gradlinkfun", given)
    if partials.size != theta.size * loads.size:
        raise ValueError(
            f"gradlinkfun must return {theta.size * loads.size} values, the partials by theta1 at "
            f"every load and then those by theta2; got {partials.size}"
        )
    return partials.reshape(theta.size, -1) / rates


@documented(
    "numpy.ndarray",
    "A square matrix, with a row for each parameter.",
    gradlinkfun="The partials of ``linkfun``, as above.",
)
def predImat(
    thetahat: ArrayLike,
    s: ArrayLike,
    Iv: ArrayLike,
    I: ArrayLike,
    linkfun: Link | None = None,
    gradlinkfun: Link | None = None,
    BasquinModel: bool | None = None,
) -> Floats:
    """The information matrix at ``thetahat``. See Leckey et al. (2019), section 2.

    The model is Basquin's unless ``linkfun`` is given. ``gradlinkfun`` returns one vector: the
    partials by theta1 at every load, then those by theta2. Without it they are found numerically.

    Examples
    --------
    >>> predImat([28, 3], s=[200, 100], Iv=[7, 3], I=35).round(2)
    array([[ 10.  , -51.63],
           [-51.63, 267.82]])
    """
    link = model.chosen_link(linkfun is None if BasquinModel is None else BasquinModel, linkfun)
    theta = checks.vector("thetahat", thetahat)
    gradients = log_rate_gradients(link, gradlinkfun, theta, model.design(s, Iv, I).loads)
    return gradients @ gradients.T


@documented("numpy.ndarray", "A square matrix, with a row for each parameter.")
def predImat_basq(s: ArrayLike, Iv: ArrayLike, I: ArrayLike) -> Floats:
    """Basquin's information matrix, which is free of theta. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> predImat_basq(s=[200, 100], Iv=[7, 3], I=35)[0].round(2)
    array([ 10.  , -51.63])
    """
    return predImat(OPTIM_START, s, Iv, I)


@documented("numpy.ndarray or None", A="The matrix.")
def inv_cramer(A: ArrayLike) -> Floats | None:
    """The inverse of a 2 x 2 matrix by Cramer's rule, or None and a warning if it is singular.

    See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> inv_cramer([[4, 2], [1, 3]])
    array([[ 0.3, -0.2],
           [-0.1,  0.4]])
    """
    matrix = checks.array("A", A)
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        raise checks.bad("A", A, "a 2 x 2 matrix of finite numbers")
    # Scaling by a power of 2 is exact, and keeps the determinant from overflowing.
    unit = 2.0 ** (np.frexp(abs(matrix).max())[1] - 1)
    (a, b), (c, d) = matrix / unit
    determinant = a * d - b * c
    if abs(determinant) <= 2 * np.finfo(float).eps * abs(a * d):
        warn("The matrix is singular, so it has no inverse.")
        return None
    return np.array([[d, -b], [-c, a]]) / determinant / unit
