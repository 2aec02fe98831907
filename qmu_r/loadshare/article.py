"""The predictions behind the figures of the article, Leckey et al. (2019)."""

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files.source import FilePath
from qmu_r.loadshare import fitting, intervals, model
from qmu_r.loadshare.cross_validation import leaveOneOutData
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.dortmund import WIRES, loadData
from qmu_r.loadshare.grid import checked_grid
from qmu_r.loadshare.intervals import Levels, Target
from qmu_r.loadshare.joint_warnings import one_summary, one_warning
from qmu_r.loadshare.model import Data, h_basq
from qmu_r.loadshare.sets import confidence_set
from qmu_r.rbase.rlist import RList

SB04 = 9  # The position of beam SB04 among the beams, from 1.


def _levels(alpha: float, alpha1: float | None, alpha2: float | None) -> Levels:
    return intervals.even_levels(alpha1, alpha1 if alpha2 is None else alpha2, alpha)


def by_both_methods(data: Data, target: Target, levels: Levels) -> RList:
    """Return the intervals of the methods delta and 3depth, as ``delta`` and ``depth``."""
    known, grid = model.waits_and_loads(data), checked_grid()
    return RList(
        delta=intervals.predict(*known, target, "delta", levels, grid),
        depth=intervals.predict(*known, target, "3depth", levels, grid),
    )


@documented()
def getPred19SB04(
    data: Data | None = None,
    alpha: float = 0.1,
    alpha1: float | None = None,
    alpha2: float | None = None,
    *,
    path: FilePath | None = None,
) -> RList:
    """Predict the last failure of the ninth system, beam SB04, as more of its own are seen.

    It is taken to have 35 components. See Leckey et al. (2019), Figure A1.

    Parameters
    ----------
    data
        ``w``, ``s``, ``Iv`` and ``I``; by default `loadData`'s.
    alpha, alpha1, alpha2
        As for `predfail`. ``alpha1`` is by default ``1 - sqrt(1 - alpha)``, and ``alpha2`` is
        ``alpha1``.

    Returns
    -------
    RList
        The matrices ``delta`` and ``depth``, which is 3depth. Row i, counted from 0, is (lower,
        upper) from the other systems and this one's first i failures.
    """
    if data is None:
        data = loadData(path=path)
    levels = _levels(alpha, alpha1, alpha2)
    plan = model.unpack(data)[1]
    if plan.s.size < SB04 or not plan.Iv[SB04 - 1]:
        raise ValueError(f"data must have a ninth system with failures; got {plan.s.size} systems")
    stress, last, rows = plan.s[SB04 - 1], plan.Iv[SB04 - 1], []
    with one_summary():
        for seen in range(last):
            cut = leaveOneOutData(data, SB04, seen)
            target = intervals.checked_target(WIRES, stress, seen + 1, last, cut.pred_initial_value)
            rows.append(by_both_methods(cut.observations, target, levels))
    return RList({name: np.vstack([row[name] for row in rows]) for name in rows[0]})


@documented()
def get_log_wij_preds(
    data: Data | None = None,
    alpha: float = 0.1,
    alpha1: float | None = None,
    alpha2: float | None = None,
    precision: float = 0.01,
    *,
    path: FilePath | None = None,
) -> RList:
    """The prediction interval for one wait, at each load in the data.

    See Leckey et al. (2019), Figure 1.

    Parameters
    ----------
    data
        ``w``, ``s``, ``Iv`` and ``I``; by default `loadData`'s.
    alpha, alpha1, alpha2
        As for `getPred19SB04`.
    precision
        The mesh width of the 3depth set.

    Returns
    -------
    RList
        The matrices ``delta`` and ``depth``, which is 3depth. Each distinct load has a column, in
        ascending order: the load, and log10 of both limits. A negative limit gives NaN.
    """
    waits, loads = model.waits_and_loads(loadData(path=path) if data is None else data)
    levels = _levels(alpha, alpha1, alpha2)
    grid = checked_grid(mesh_width=checks.number("precision", precision, above=0))
    with one_warning():
        columns = confidence_set(waits, loads, "3depth", levels.alpha1, h_basq, None, grid)
    theta, distinct = fitting.fit(h_basq, waits, loads), np.unique(loads)
    targets = [Target(np.array([load]), np.array([1]), 0.0) for load in distinct]

    def matrix(limits: list[Floats]) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.vstack([distinct, np.log10(np.vstack(limits).T)])

    return RList(
        delta=matrix([intervals.delta(target, theta, loads, levels) for target in targets]),
        depth=matrix([intervals.union(target, columns, levels.alpha2) for target in targets]),
    )
