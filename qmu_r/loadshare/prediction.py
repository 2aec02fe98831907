"""R's prediction intervals for the failure times of a load-sharing system."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.loadshare import intervals, model
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.grid import checked_grid
from qmu_r.loadshare.joint_warnings import one_warning
from qmu_r.loadshare.model import Data, Link, h_basq


def predfail(
    pred_I: int,
    pred_s: float,
    pred_start: int = 1,
    pred_pos: ArrayLike | None = None,
    pred_initial_value: float = 0,
    alpha1: float = 0.05,
    alpha2: float = 0.05,
    alpha: float | None = None,
    auto_matrix_rep_hypoexp: bool = False,
    obs_data: Data | None = None,
    BasquinModel: bool = True,
    linkfun: Link | None = None,
    gradlinkfun: Link | None = None,
    method: str = "3depth",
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
) -> Floats:
    """Prediction intervals for the times of a system's failures.

    Parameters
    ----------
    pred_I, pred_s
        The system's number of components, and its stress.
    pred_start, pred_initial_value
        The number of its next failure, from 1, and the time of the one before that.
    pred_pos
        The numbers of the failures to predict. Required.
    alpha1, alpha2
        The error rates of the confidence set for theta, and of the interval given theta.
    alpha
        The error rate of the naive interval, by default ``alpha1 + alpha2``.
    auto_matrix_rep_hypoexp
        Accepted for R's sake; see `predHypoexp`.
    obs_data
        ``w``, ``s``, ``Iv`` and ``I``, as `DataSanityCheck` describes them. Required.
    method
        "3depth", "wald" and "LR" unite the intervals over that `ConSet`. "delta" is `pred_delta`.
        "naive" takes the estimate for the truth, so it covers too seldom.
    BasquinModel, linkfun, gradlinkfun
        For another link than `h_basq`; see `estML` and `predImat`.
    grid_xlim, grid_ylim, mesh_width, checkFullGrid
        The grid, as for `ConSet`. The default suits stresses in MPa and times in cycles;
        `predict_failures` suits any units.
    autoExpandGrid, expandX, expandY, maxExpansion_xlim, maxExpansion_ylim, expandRight
        How the grid grows, as for `ConSet`.

    Returns
    -------
    numpy.ndarray
        A row (lower, upper) for each of ``pred_pos``. It is NaN if the set is empty.

    References
    ----------
    Leckey et al. (2019), section 2.

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> (predfail(10, 100, pred_pos=[3, 5], obs_data=data, method="wald") / 1e6).round(2)
    array([[ 0.18, 21.5 ],
           [ 0.39, 23.59]])
    """
    target = intervals.checked_target(pred_I, pred_s, pred_start, pred_pos, pred_initial_value)
    method = checks.choice_in_any_case("method", method, intervals.METHODS)
    total = checks.probability("alpha1", alpha1) + checks.probability("alpha2", alpha2)
    default = total if method == "naive" else alpha2
    levels = intervals.checked_levels(alpha1, alpha2, default if alpha is None else alpha)
    checks.flag("auto_matrix_rep_hypoexp", auto_matrix_rep_hypoexp)
    if obs_data is None:
        raise checks.bad("obs_data", None, "a mapping with w, s, Iv and I")
    waits, loads = model.waits_and_loads(obs_data, "obs_data")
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
        error_rate = 1 - (1 - levels.alpha1) * (1 - levels.alpha2)
        if method != "naive" and alpha is not None and levels.alpha < 0.99 * error_rate:
            warn(
                f"alpha is used by method 'naive' only. Method {method!r} takes its level from "
                f"alpha1 = {levels.alpha1:g} and alpha2 = {levels.alpha2:g}; set those."
            )
        link = model.chosen_link(BasquinModel, linkfun)
        return intervals.predict(waits, loads, target, method, levels, grid, link, gradlinkfun)


@documented(
    "numpy.ndarray",
    "A row (lower, upper) for each of ``pred_pos``.",
    ConSet="The confidence set.",
    approx="How many of its columns to use.",
)
def predUnionConSet(
    pred_I: int,
    pred_s: float,
    pred_start: int = 1,
    pred_pos: ArrayLike | None = None,
    pred_initial_value: float = 0,
    alpha: float = 0.05,
    ConSet: ArrayLike | None = None,
    linkfun: Link = h_basq,
    approx: int | None = None,
    auto_matrix_rep: bool = False,
) -> Floats:
    """The union of the intervals at level ``1 - alpha`` over the border of a confidence set.

    ``ConSet`` is the result of `ConSet`; an empty one gives NaN and a warning. Of its m columns,
    ``approx`` are used, every floor(m / approx)-th one, and by default all. The rest is as for
    `predfail`. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> predUnionConSet(10, 1, pred_pos=1, alpha=0.1, ConSet=[[0], [1], [3]]).round(3)
    array([[0.051, 8.143]])
    """
    target = intervals.checked_target(pred_I, pred_s, pred_start, pred_pos, pred_initial_value)
    alpha = checks.probability("alpha", alpha)
    link = model.function("linkfun", linkfun)
    checks.flag("auto_matrix_rep", auto_matrix_rep)
    columns = np.empty(0) if ConSet is None else checks.array("ConSet", ConSet)
    if not columns.size:
        warn("The confidence set is empty, so there is no interval. Try predict_failures.")
        return intervals.union(target, None, alpha)
    if columns.ndim not in (1, 2) or len(columns) != 3 or not np.isfinite(columns).all():
        raise checks.bad("ConSet", ConSet, "a matrix of finite numbers with 3 rows")
    columns = columns.reshape(3, -1)
    if approx is not None:
        count = min(checks.integer("approx", approx, at_least=1), columns.shape[1])
        columns = columns[:, columns.shape[1] // count * np.arange(1, count + 1) - 1]
    ordered = np.vstack([np.sort(columns[:2], axis=0), columns[2]])
    return intervals.union(target, ordered, alpha, link)


@documented("numpy.ndarray", "A row (lower, upper) for each of ``pred_pos``.")
def pred_delta(
    pred_I: int,
    pred_s: float,
    pred_start: int = 1,
    pred_pos: ArrayLike | None = None,
    pred_initial_value: float = 0,
    alpha1: float = 0.05,
    alpha2: float = 0.05,
    obs_data: Data | None = None,
    BasquinModel: bool = True,
    linkfun: Link | None = None,
    gradlinkfun: Link | None = None,
    auto_matrix_rep: bool = False,
) -> Floats:
    """The plug-in interval at ``alpha2``, each end moved out by its margin of error at ``alpha1``.

    As in R, the lower end can fall below ``pred_initial_value``. It is for Basquin's model only.
    The arguments are those of `predfail`. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> (pred_delta(10, 100, pred_pos=5, obs_data=data) / 1e6).round(2)
    array([[ 0.19, 14.56]])
    """
    return predfail(
        pred_I,
        pred_s,
        pred_start,
        pred_pos,
        pred_initial_value,
        alpha1,
        alpha2,
        auto_matrix_rep_hypoexp=checks.flag("auto_matrix_rep", auto_matrix_rep),
        obs_data=obs_data,
        BasquinModel=BasquinModel,
        linkfun=linkfun,
        gradlinkfun=gradlinkfun,
        method="delta",
    )
