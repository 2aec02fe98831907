"""Confidence sets for theta, as matrices whose columns are (lowest theta1, highest, theta2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.loadshare import fitting, membership, model
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.grid import ThetaGrid, checked_grid, search, steps
from qmu_r.loadshare.joint_warnings import one_warning
from qmu_r.loadshare.model import Data, Link

SET_METHODS = ("3depth", "wald", "LR")
COARSE = (
    "The confidence set spans fewer than 3 rows of the mesh, so an interval from it can be too "
    "short. Pass a smaller mesh_width."
)


@dataclass(frozen=True)
class Ellipse:
    """Wald's confidence set, where ``size * (d1 - slope * d2)**2 + spread * d2**2 <= radius``.

    (d1, d2) is theta - centre. Unlike the information matrix, this form does not cancel when the
    log loads are far from 0.
    """

    centre: Floats
    size: float
    slope: float
    spread: float
    radius: float

    @classmethod
    def around(cls, centre: Floats, gradients: Floats, alpha: float) -> Ellipse:
        first, second = gradients
        size = first @ first
        slope = -(first @ second) / size if size else 0.0
        spread = ((second + slope * first) ** 2).sum()
        if not (size > 0 and spread > 1e-28 * (second @ second)):
            raise ValueError("the information matrix is singular: the data cannot identify theta")
        return cls(centre, size, slope, spread, membership.chi_squared(alpha))

    def theta2_range(self) -> tuple[float, float]:
        reach = np.sqrt(self.radius / self.spread)
        return self.centre[1] - reach, self.centre[1] + reach

    def columns(self, theta2: Floats) -> Floats:
        low, high = self.theta2_range()
        half = np.sqrt(self.spread / self.size * (theta2 - low) * (high - theta2))
        middle = self.centre[0] + self.slope * (theta2 - self.centre[1])
        return np.array([middle - half, middle + half, theta2])


def _wald(
    link: Link, gradient: Link | None, theta: Floats, loads: Floats, alpha: float, mesh: float
) -> Floats:
    ellipse = Ellipse.around(theta, fitting.log_rate_gradients(link, gradient, theta, loads), alpha)
    columns = ellipse.columns(steps(*ellipse.theta2_range(), mesh))
    if columns.shape[1] < 3:
        warn(COARSE)
    return columns


def confidence_set(
    waits: Floats,
    loads: Floats,
    method: str,
    alpha: float,
    link: Link,
    gradient: Link | None,
    grid: ThetaGrid,
) -> Floats | None:
    """Return `ConSet`'s result for checked arguments. Warnings are issued one by one."""
    if method == "wald":
        return _wald(link, gradient, fitting.fit(link, waits, loads), loads, alpha, grid.mesh)
    test = membership.sign_depth if method == "3depth" else membership.likelihood_ratio
    columns, warnings = search(test(link, waits, loads, alpha), grid)
    if columns is not None and columns.shape[1] < 3 and not warnings:
        warnings = [COARSE]
    for message in warnings:
        warn(message)
    return columns


def ConSet(
    data: Data,
    method: str = "3depth",
    alpha: float = 0.05,
    BasquinModel: bool = True,
    linkfun: Link | None = None,
    gradlinkfun: Link | None = None,
    grid_xlim: ArrayLike = (20, 35),
    grid_ylim: ArrayLike = (0, 5),
    mesh_width: float = 0.05,
    checkFullGrid: bool = False,
    autoExpandGrid: bool = True,
    expandX: float = 5,
    expandY: float = 5,
    maxExpansion_xlim: ArrayLike = (0, 100),
    maxExpansion_ylim: ArrayLike = (0, 50),
    expandRight: bool = False,
) -> Floats | None:
    """A confidence set for theta at level ``1 - alpha``.

    Parameters
    ----------
    data
        ``w``, ``s``, ``Iv`` and ``I``, as `DataSanityCheck` describes them.
    method
        "3depth" tests the signs of the residuals, and resists outliers. "LR" is the likelihood
        ratio. "wald" is an ellipse, for which only ``mesh_width`` of the grid matters.
    alpha
        The set's error rate.
    BasquinModel, linkfun, gradlinkfun
        For another link than `h_basq`; see `estML` and `predImat`.
    grid_xlim, grid_ylim, mesh_width
        The first grid of theta1 and theta2.
    checkFullGrid
        Whether to go on past the first empty row of theta2 above the set.
    autoExpandGrid, expandX, expandY, maxExpansion_xlim, maxExpansion_ylim
        Whether a side that the set touches moves out, by how much, and how far at most.
    expandRight
        R does not grow the grid when the set reaches its right edge, or crosses an edge between
        two rows. True grows it in both cases. False gives R's cut set, with a warning.

    Returns
    -------
    numpy.ndarray or None
        A column (lowest theta1, highest theta1, theta2) for each row of the grid that meets the
        set, or None if none does.

    References
    ----------
    Leckey et al. (2019), section 2.

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> ConSet(data, "LR", mesh_width=1, expandRight=True)
    array([[18., 23., 28., 33.],
           [19., 24., 29., 33.],
           [ 1.,  2.,  3.,  4.]])
    """
    waits, loads = model.waits_and_loads(data)
    method = checks.choice_in_any_case("method", method, SET_METHODS)
    alpha = checks.probability("alpha", alpha)
    grid = checked_grid(
        grid_xlim,
        grid_ylim,
        mesh_width,
        checkFullGrid,
        autoExpandGrid,
        expandX,
        expandY,
        maxExpansion_xlim,
        maxExpansion_ylim,
        expandRight,
    )
    with one_warning():
        link = model.chosen_link(BasquinModel, linkfun)
        return confidence_set(waits, loads, method, alpha, link, gradlinkfun, grid)


@documented(
    "numpy.ndarray",
    "A column (lowest theta1, highest theta1, theta2) for each step.",
    precision="The step in theta2.",
)
def ConSet2d_wald(
    data: Data,
    alpha: float = 0.05,
    BasquinModel: bool = True,
    linkfun: Link | None = None,
    gradlinkfun: Link | None = None,
    precision: float = 0.05,
    thetahat: ArrayLike | None = None,
) -> Floats:
    """Wald's ellipse as `ConSet` gives it, with theta2 in steps of ``precision``.

    Its centre is ``thetahat``, by default the estimate. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> ConSet2d_wald(data).shape
    (3, 86)
    """
    waits, loads = model.waits_and_loads(data)
    alpha = checks.probability("alpha", alpha)
    mesh = checks.number("precision", precision, above=0)
    with one_warning():
        link = model.chosen_link(BasquinModel, linkfun)
        if thetahat is None:
            thetahat = fitting.fit(link, waits, loads)
        theta = np.array(model.pair("thetahat", thetahat))
        return _wald(link, gradlinkfun, theta, loads, alpha, mesh)
