"""R's grid search for a confidence set, with warnings where the grid cuts the set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.loadshare import model
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.membership import Members, point_by_point
from qmu_r.rbase.rlist import RList

Range = tuple[float, float]

EMPTY = (
    "The confidence set is empty on the grid, so there is no interval: the set may lie beyond "
    "maxExpansion_xlim or maxExpansion_ylim or between the grid's points, or the model may not "
    "fit. predict_failures centres its search on the data."
)
CUT_RIGHT = (
    "The confidence set is cut at the grid's right edge, as in R, so an interval from it can be "
    "too short. Pass expandRight=True."
)
CUT_LEFT = (
    "The confidence set is cut at the grid's left edge, which it crosses between two rows, so an "
    "interval from it can be too short. Pass expandRight=True, which follows it there too."
)
CUT_LIMIT = (
    "The confidence set is cut by maxExpansion_xlim or maxExpansion_ylim, so an interval from it "
    "can be too short. Widen them, or use predict_failures."
)
CUT_FIXED = (
    "The confidence set is cut by the grid, so an interval from it can be too short. Pass "
    "autoExpandGrid=True and expandRight=True."
)
CUT_GAP = (
    "The confidence set is cut at an empty row, as in R, and most of it lies beyond that row. "
    "Pass checkFullGrid=True."
)

_SIDES = ("left", "right", "top", "bottom")
_CELLS = 1_000_000
_MAX_POINTS = 10_000_000


def steps(low: float, high: float, width: float) -> Floats:
    """R's ``seq(low, high, by=width)``."""
    count = (high - low) / width + 1e-10
    if not count < _MAX_POINTS:
        raise checks.bad("mesh_width", width, f"coarse enough to span {low:g} to {high:g}")
    return np.minimum(low + np.arange(int(count) + 1) * width, high)


def _range(name: str, value: ArrayLike) -> Range:
    low, high = model.pair(name, value)
    if low > high:
        raise checks.bad(name, value, "a lower and an upper limit, in that order")
    return low, high


@dataclass(frozen=True)
class ThetaGrid:
    """The checked grid arguments of `ConSet`."""

    xlim: Range
    ylim: Range
    mesh: float
    full: bool
    grows: bool
    growth: Range
    x_bounds: Range
    y_bounds: Range
    follows_cut_sides: bool


def checked_grid(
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
) -> ThetaGrid:
    return ThetaGrid(
        _range("grid_xlim", grid_xlim),
        _range("grid_ylim", grid_ylim),
        checks.number("mesh_width", mesh_width, above=0),
        checks.flag("checkFullGrid", checkFullGrid),
        checks.flag("autoExpandGrid", autoExpandGrid),
        (
            checks.number("expandX", expandX, at_least=0),
            checks.number("expandY", expandY, at_least=0),
        ),
        _range("maxExpansion_xlim", maxExpansion_xlim),
        _range("maxExpansion_ylim", maxExpansion_ylim),
        checks.flag("expandRight", expandRight),
    )


@dataclass(frozen=True, eq=False)
class _GridScan:
    """The result of searching one grid.

    ``rows`` are the rows of theta2 that meet the set and are kept. ``first`` and ``last`` are the
    set's first and last column in each. ``rows_left_out`` counts those beyond an empty row.
    """

    theta1: Floats
    theta2: Floats
    rows: Ints
    first: Ints
    last: Ints
    rows_left_out: int

    def matrix(self) -> Floats | None:
        if not self.rows.size:
            return None
        return np.array([self.theta1[self.first], self.theta1[self.last], self.theta2[self.rows]])

    def sides_for_r(self) -> set[str]:
        """Return the sides that R moves out. R tests the right side against the second column."""
        if not self.rows.size:
            return set(_SIDES)
        touches = (
            (self.first == 0).any(),
            (self.last == 1).any(),
            self.rows[-1] == self.theta2.size - 1,
            self.rows[0] == 0,
        )
        return {side for side, touched in zip(_SIDES, touches, strict=True) if touched}

    def sides_cut(self, members: Members, mesh: float) -> set[str]:
        """Return the sides that the set touches or crosses.

        The set is a slanted band, so it can leave between two rows without touching the edge.
        """
        if not self.rows.size:
            return set(_SIDES)
        sides = self.sides_for_r() - {"right"}
        near = self.theta2[max(self.rows[0] - 1, 0) : self.rows[-1] + 2]
        reach = mesh * np.arange(1, 61)
        beyond = members(np.r_[self.theta1[0] - reach[::-1], self.theta1[-1] + reach], near)
        if beyond[:, : reach.size].any():
            sides.add("left")
        if beyond[:, reach.size :].any() or (self.last == self.theta1.size - 1).any():
            sides.add("right")
        return sides


def _scan(members: Members, xlim: Range, ylim: Range, mesh: float, full: bool) -> _GridScan:
    theta1, theta2 = steps(*xlim, mesh), steps(*ylim, mesh)
    step = max(1, _CELLS // theta1.size)
    parts = []
    for at in range(0, theta2.size, step):
        inside = members(theta1, theta2[at : at + step])
        rows = np.flatnonzero(inside.any(axis=1))
        last = theta1.size - 1 - inside[rows, ::-1].argmax(axis=1)
        parts.append(np.array([at + rows, inside[rows].argmax(axis=1), last]))
    rows, first, last = np.concatenate(parts, axis=1)
    gaps = np.flatnonzero(np.diff(rows) > 1)
    kept = rows.size if full or not gaps.size else int(gaps[0]) + 1
    return _GridScan(theta1, theta2, rows[:kept], first[:kept], last[:kept], rows.size - kept)


def _widened(now: Range, down: bool, up: bool, growth: float, bounds: Range) -> Range:
    """Return a range with the chosen ends moved out by ``growth``, but not past ``bounds``."""
    low, high = now
    return (
        min(low, max(low - growth, bounds[0])) if down else low,
        max(high, min(high + growth, bounds[1])) if up else high,
    )


def search(members: Members, grid: ThetaGrid) -> tuple[Floats | None, list[str]]:
    """Return the set as `ConSet` gives it, and a warning for each way the grid has cut it."""
    x, y = grid.xlim, grid.ylim
    while True:
        scan = _scan(members, x, y, grid.mesh, grid.full)
        sides = scan.sides_for_r()
        if grid.follows_cut_sides:
            sides |= scan.sides_cut(members, grid.mesh)
        wider = (
            _widened(x, "left" in sides, "right" in sides, grid.growth[0], grid.x_bounds),
            _widened(y, "bottom" in sides, "top" in sides, grid.growth[1], grid.y_bounds),
        )
        if not grid.grows or wider == (x, y):
            break
        x, y = wider
    if not scan.rows.size:
        return None, [EMPTY]
    cut = scan.sides_cut(members, grid.mesh)
    warnings = [CUT_GAP] if scan.rows_left_out > scan.rows.size else []
    if not (grid.grows and all(grid.growth)):
        if cut:
            warnings.append(CUT_FIXED)
        return scan.matrix(), warnings
    if "right" in cut and x[1] < grid.x_bounds[1]:
        cut.remove("right")
        warnings.append(CUT_RIGHT)
    if "left" in cut and x[0] > grid.x_bounds[0]:
        cut.remove("left")
        warnings.append(CUT_LEFT)
    if cut:  # The sides that remain are at their limits.
        warnings.append(CUT_LIMIT)
    return scan.matrix(), warnings


@documented(
    InSetFun="Says whether a theta is in the set.",
    grid_xlim="The ends of theta1.",
    grid_ylim="The ends of theta2.",
    mesh_width="The step in both.",
    checkFullGrid="Whether to go on past the first empty row above the set.",
)
def GridSearch(
    InSetFun: Callable[[Floats], object],
    grid_xlim: ArrayLike = (20, 35),
    grid_ylim: ArrayLike = (0, 5),
    mesh_width: float = 0.05,
    checkFullGrid: bool = False,
) -> RList:
    """Search one grid for the points theta at which ``InSetFun(theta)`` is true.

    Returns
    -------
    RList
        ``result``, as `ConSet` returns it, and ``expansionRequirements``: whether R would move
        the ``left``, ``right``, ``top`` and ``bottom`` side. As in R, ``right`` says that a row
        ends in the grid's second column, and not in its last.

    References
    ----------
    Leckey et al. (2019), section 2.

    Examples
    --------
    >>> GridSearch(lambda t: abs(t[0] - 3) + abs(t[1] - 2) <= 1, (0, 6), (0, 4), 1).result
    array([[3., 2., 3.],
           [3., 4., 3.],
           [1., 2., 3.]])
    """
    grid = checked_grid(grid_xlim, grid_ylim, mesh_width, checkFullGrid)
    members = point_by_point(model.function("InSetFun", InSetFun))
    scan = _scan(members, grid.xlim, grid.ylim, grid.mesh, grid.full)
    sides = scan.sides_for_r()
    needs = RList({side: side in sides for side in _SIDES})
    return RList(result=scan.matrix(), expansionRequirements=needs)
