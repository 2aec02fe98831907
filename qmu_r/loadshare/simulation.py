"""Simulated coverage, length and score of the prediction methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks, progress
from qmu_r.checks import Floats
from qmu_r.loadshare import intervals, model, scoring
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.grid import checked_grid
from qmu_r.loadshare.intervals import Levels, Target
from qmu_r.loadshare.joint_warnings import one_summary
from qmu_r.loadshare.model import LoadshareDesign, h_basq
from qmu_r.loadshare.sampling import Distr, Outlier, WaitSampler, checked_sampler, tenfold, to_one
from qmu_r.rbase.stream import RStream, resolve
from qmu_r.rbase.variates import rexp

SIMULATED_METHODS = ("3depth", "delta", "wald", "naive")
MOST_BLOCKS = 10_000  # A replicate with this many blocks takes seconds.
_MAX_SIMULATIONS = 10**7  # This many take days on one core.


@documented("float", K="The number of blocks.")
def alpha1_default(alpha: float, K: float) -> float:
    """The confidence set's share of ``alpha`` with ``K`` blocks of data: alpha / (2 sqrt(K)).

    See Leckey et al. (2019).

    Examples
    --------
    >>> alpha1_default(0.1, 4)
    0.025
    """
    return checks.probability("alpha", alpha) / (2 * math.sqrt(checks.number("K", K, at_least=1)))


@dataclass(frozen=True, eq=False)
class Experiment:
    """Observed systems, and a new one of which some failures are seen and one is predicted."""

    theta: Floats
    observed: LoadshareDesign
    new: LoadshareDesign
    first_unseen: int
    levels: Levels
    sampler: WaitSampler
    methods: tuple[str, ...]

    def run(self, rng: RStream | None) -> Floats:
        """Simulate once, and return a row (coverage, length, score) for each method."""
        loads = np.r_[self.observed.loads, self.new.loads]
        seen = self.observed.loads.size + self.first_unseen - 1
        rates = model.rates_at(h_basq, self.theta, loads)
        waits = self.sampler.draw(rates, np.arange(seen, loads.size), rng)
        checks.require("the result of distr", waits, waits >= 0, "free of negative waits")
        times = np.r_[0.0, np.cumsum(waits[self.observed.loads.size :])]
        target = Target(loads[seen:], np.array([loads.size - seen]), times[self.first_unseen - 1])
        known, grid = (waits[:seen], loads[:seen]), checked_grid()
        limits = [intervals.predict(*known, target, m, self.levels, grid) for m in self.methods]
        return np.array([scoring.measures(times[-1:], x, self.levels.alpha) for x in limits])


def _experiment(
    theta: ArrayLike,
    observed: LoadshareDesign,
    new: tuple[int, float, int, int],
    levels: Levels,
    sampler: WaitSampler,
    methods: Sequence[str],
) -> Experiment:
    pred_I, pred_s, pred_start, pred_pos = new
    intervals.checked_target(pred_I, pred_s, pred_start, checks.integer("pred_pos", pred_pos), 0)
    first = checks.integer("pred_start", pred_start)
    stresses, seen = np.append(observed.s, pred_s), np.append(observed.Iv, first - 1)
    model.design(stresses, seen, np.append(observed.I, pred_I)).require_two_loads()
    return Experiment(
        np.array(model.pair("theta", theta)),
        observed,
        model.design(pred_s, pred_pos, pred_I),
        first,
        levels,
        sampler,
        intervals.checked_methods(methods),
    )


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `createSimulationFunction` returns. It can be pickled if its functions can."""

    experiments: tuple[Experiment, ...]
    n_sims: int
    sets_seed: bool

    def replicate(self, rng: RStream | None = None) -> Floats:
        """Simulate once for each K, and return method by (coverage, length, score) by K.

        Each confidence set may issue its own warning, so call this inside `qmu_r.errors.collect`.
        """
        return np.stack([experiment.run(rng) for experiment in self.experiments], axis=-1)

    def __call__(self, seed: int | None = None, *, rng: RStream | None = None) -> Floats:
        if self.sets_seed and seed is not None:
            resolve(rng).set_seed(checks.integer("seed", seed))
        draws = []
        with one_summary(), progress.track("Simulating", self.n_sims) as advance:
            for _ in range(self.n_sims):
                draws.append(self.replicate(rng))
                advance(1)
        return np.mean(draws, axis=0)


@documented()
def singleSimulation(
    theta: ArrayLike = (28, 3),
    obs_s: ArrayLike = (200, 100, 80),
    obs_Iv: ArrayLike = (6, 6, 6),
    obs_I: ArrayLike = 35,
    pred_s: float = 60,
    pred_start: int = 4,
    pred_pos: int = 6,
    pred_I: int = 35,
    alpha: float = 0.1,
    alpha1: float | None = None,
    alpha2: float | None = None,
    distr: Distr = rexp,
    withOutliers: bool = False,
    LowerOutlierChance: float = 0.1,
    LowerOutlierFunc: Outlier = to_one,
    UpperOutlierChance: float = 0.1,
    UpperOutlierFunc: Outlier = tenfold,
    methods: Sequence[str] = SIMULATED_METHODS,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Simulate observed systems and a new one, and predict the new one's failure ``pred_pos``.

    The new system's waits before ``pred_start`` join the observations, and its later ones are
    never outliers. ``alpha1`` and ``alpha2`` are each by default ``1 - sqrt(1 - alpha)``. The
    other arguments are those of `predfail` and `sample_w`. See Leckey et al. (2019), section 3.

    Returns
    -------
    numpy.ndarray
        A row (coverage, length, score) for each of ``methods``.

    Examples
    --------
    >>> singleSimulation(methods=["wald", "naive"], rng=RStream(1)).shape
    (2, 3)
    """
    levels = intervals.even_levels(alpha1, alpha2, alpha)
    outliers = LowerOutlierChance, LowerOutlierFunc, UpperOutlierChance, UpperOutlierFunc
    experiment = _experiment(
        theta,
        model.design(obs_s, obs_Iv, obs_I, "obs_"),
        (pred_I, pred_s, pred_start, pred_pos),
        levels,
        checked_sampler(distr, withOutliers, *outliers),
        methods,
    )
    with one_summary():
        return experiment.run(rng)


@documented("numpy.ndarray", "Method by (coverage, length, score) by K.")
def simulateKRepetition(
    K_range: ArrayLike = range(1, 31),
    theta: ArrayLike = (28, 3),
    block_s: ArrayLike = (200, 100, 80),
    block_Iv: ArrayLike = (6, 6, 6),
    block_I: ArrayLike = 35,
    pred_s: float = 60,
    pred_start: int = 4,
    pred_pos: int = 6,
    pred_I: int = 35,
    alpha: float = 0.1,
    alpha1Func: Callable[[float, int], float] = alpha1_default,
    distr: Distr = rexp,
    withOutliers: bool = False,
    LowerOutlierChance: float = 0.1,
    LowerOutlierFunc: Outlier = to_one,
    UpperOutlierChance: float = 0.1,
    UpperOutlierFunc: Outlier = tenfold,
    methods: Sequence[str] = SIMULATED_METHODS,
    *,
    rng: RStream | None = None,
) -> Floats:
    """`singleSimulation` for each K in turn, with the block of systems observed K times.

    ``alpha1`` is ``alpha1Func(alpha, K)``, and ``alpha2`` is ``1 - (1 - alpha) / (1 - alpha1)``.
    See Leckey et al. (2019), section 3.

    Examples
    --------
    >>> simulateKRepetition([1, 5], methods=["wald"], rng=RStream(1)).shape
    (1, 3, 2)
    """
    settings: dict[str, Any] = dict(locals())
    del settings["rng"]
    return createSimulationFunction(1, False, **settings)(rng=rng)


@documented(
    "callable",
    "A function of an optional seed, which gives method by (coverage, length, score) by K.",
    setSeeds="Whether that function seeds the stream.",
)
def createSimulationFunction(
    n_sims: int,
    setSeeds: bool = True,
    K_range: ArrayLike = range(1, 31),
    theta: ArrayLike = (28, 3),
    block_s: ArrayLike = (200, 100, 80),
    block_Iv: ArrayLike = (6, 6, 6),
    block_I: ArrayLike = 35,
    pred_s: float = 60,
    pred_start: int = 4,
    pred_pos: int = 6,
    pred_I: int = 35,
    alpha: float = 0.1,
    alpha1Func: Callable[[float, int], float] = alpha1_default,
    distr: Distr = rexp,
    withOutliers: bool = False,
    LowerOutlierChance: float = 0.1,
    LowerOutlierFunc: Outlier = to_one,
    UpperOutlierChance: float = 0.1,
    UpperOutlierFunc: Outlier = tenfold,
    methods: Sequence[str] = SIMULATED_METHODS,
) -> Simulation:
    """A function of a seed that averages ``n_sims`` results of `simulateKRepetition`.

    If ``setSeeds``, it first seeds the stream with the seed that it is given.
    See Leckey et al. (2019), section 3.

    Examples
    --------
    >>> simulate = createSimulationFunction(2, K_range=[4], methods=["wald", "naive"])
    >>> simulate(11, rng=RStream()).shape
    (2, 3, 1)
    """
    block = model.design(block_s, block_Iv, block_I, "block_")
    alpha = checks.probability("alpha", alpha)
    outliers = LowerOutlierChance, LowerOutlierFunc, UpperOutlierChance, UpperOutlierFunc
    sampler = checked_sampler(distr, withOutliers, *outliers)
    new = pred_I, pred_s, pred_start, pred_pos
    experiments = []
    sizes = model.counts("K_range", K_range, 1)
    checks.require("K_range", sizes, sizes <= MOST_BLOCKS, f"at most {MOST_BLOCKS:,}")
    for K in sizes.tolist():
        given = model.function("alpha1Func", alpha1Func)(alpha, K)
        alpha1 = checks.number("the result of alpha1Func", given, above=0, below=alpha)
        levels = Levels(alpha1, 1 - (1 - alpha) / (1 - alpha1), alpha)
        observed = LoadshareDesign(np.tile(block.s, K), np.tile(block.Iv, K), np.tile(block.I, K))
        experiments.append(_experiment(theta, observed, new, levels, sampler, methods))
    count = checks.integer("n_sims", n_sims, at_least=1, at_most=_MAX_SIMULATIONS)
    return Simulation(tuple(experiments), count, checks.flag("setSeeds", setSeeds))
