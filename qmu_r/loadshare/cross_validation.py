"""Leave-one-out: cut a system's record short, and predict what was cut."""

from collections.abc import Sequence

import numpy as np

from qmu_r import checks, progress
from qmu_r.checks import Floats
from qmu_r.loadshare import intervals, model, scoring
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.grid import checked_grid
from qmu_r.loadshare.joint_warnings import one_summary
from qmu_r.loadshare.model import Data, LoadshareDesign
from qmu_r.rbase.rlist import RList


def _cut(waits: Floats, plan: LoadshareDesign, system: int, kept: int) -> RList:
    """Return `leaveOneOutData`'s result for checked arguments. ``system`` counts from 0."""
    first, count = int(plan.Iv[:system].sum()), plan.Iv[system]
    times = np.r_[0.0, np.cumsum(waits[first : first + count])]
    failures = plan.Iv.copy()
    failures[system] = kept
    stays = (np.arange(failures.size) != system) | (kept > 0)
    observations = RList(
        w=np.delete(waits, slice(first + kept, first + count)),
        Iv=failures[stays],
        s=plan.s[stays],
        I=plan.I[stays],
    )
    return RList(
        observations=observations,
        pred_initial_value=float(times[kept]),
        pred_jumps=times[kept + 1 :],
    )


@documented(num_experiment="The system to cut.", obs_in_experiment="How many of its waits to keep.")
def leaveOneOutData(data: Data, num_experiment: int, obs_in_experiment: int) -> RList:
    """``data`` with only the first ``obs_in_experiment`` waits of system ``num_experiment``.

    Systems count from 1, and one with no waits left is dropped. See Leckey et al. (2019).

    Returns
    -------
    RList
        ``observations``, the data that is left; ``pred_initial_value``, the time of the system's
        last failure in it; and ``pred_jumps``, the times of the failures that were removed.

    Examples
    --------
    >>> cut = leaveOneOutData({"w": [5, 3, 1, 9], "s": [200, 80], "Iv": [3, 1], "I": 10}, 1, 1)
    >>> cut.observations.w, cut.pred_initial_value, cut.pred_jumps
    (array([5., 9.]), 5.0, array([8., 9.]))
    """
    waits, plan = model.unpack(data)
    system = checks.integer("num_experiment", num_experiment, at_least=1, at_most=plan.s.size) - 1
    most = int(plan.Iv[system])
    kept = checks.integer("obs_in_experiment", obs_in_experiment, at_least=0, at_most=most)
    return _cut(waits, plan, system, kept)


@documented(future_steps="How many failures ahead to predict.")
def predNext_LOO(
    data: Data,
    future_steps: int = 1,
    alpha: float = 0.1,
    alpha1: float | None = None,
    alpha2: float | None = None,
    methods: Sequence[str] = intervals.METHODS,
) -> RList:
    """Predict ``future_steps`` failures ahead from every `leaveOneOutData` cut, and score it.

    ``alpha1`` and ``alpha2`` are `predfail`'s, each by default ``1 - sqrt(1 - alpha)``.

    Returns
    -------
    RList
        ``result``, with the rows score / 1e6, coverage and length / 1e6 and a column for each of
        ``methods``; and ``n_observations``, the number of cuts.

    References
    ----------
    Leckey et al. (2019).

    Examples
    --------
    >>> data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    >>> predNext_LOO(data, methods=["naive"]).n_observations
    6
    """
    waits, plan = model.unpack(data)
    plan.require_two_loads()
    ahead = checks.integer("future_steps", future_steps, at_least=1, at_most=int(plan.Iv.max()))
    levels = intervals.even_levels(alpha1, alpha2, alpha)
    names, grid = intervals.checked_methods(methods), checked_grid()
    cuts = [(j, kept) for j, count in enumerate(plan.Iv) for kept in range(count - ahead + 1)]
    times, limits = np.empty(len(cuts)), np.empty((len(names), len(cuts), 2))
    with one_summary(), progress.track("Leaving one out", len(cuts)) as advance:
        for at, (system, kept) in enumerate(cuts):
            cut = _cut(waits, plan, system, kept)
            times[at] = cut.pred_jumps[ahead - 1]
            target = intervals.checked_target(
                plan.I[system], plan.s[system], kept + 1, kept + ahead, cut.pred_initial_value
            )
            try:
                left = model.waits_and_loads(cut.observations)
                for row, method in enumerate(names):
                    limits[row, at] = intervals.predict(*left, target, method, levels, grid)[0]
            except ValueError as error:
                raise ValueError(f"with system {system + 1} cut to {kept} waits, {error}") from None
            advance(1)
    coverage, length, score = np.transpose([scoring.measures(times, x, alpha) for x in limits])
    return RList(result=np.array([score / 1e6, coverage, length / 1e6]), n_observations=len(cuts))
