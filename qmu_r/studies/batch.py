"""`createBatch`."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import collect, warn
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.sampling import Distr, Outlier, tenfold, to_one
from qmu_r.loadshare.simulation import (
    SIMULATED_METHODS,
    Simulation,
    alpha1_default,
    createSimulationFunction,
)
from qmu_r.rbase.stream import RStream, resolve
from qmu_r.rbase.variates import rexp, runif
from qmu_r.studies.engines import Engine
from qmu_r.studies.runner import MOST_REPLICATES, run_chunks

# A user's functions may draw from the shared stream, so a process runs one job at a time.
_STREAM = Lock()

# Short names keep the signature readable in help().
Level = Callable[[float, int], float]
Names = Sequence[str]
Folder = str | Path | None


@documented(
    seedlist="A seed for each job.",
    jobs="Local processes, or -1 for all cores.",
    scheduler="The address of a Dask scheduler to use instead.",
    checkpoint="A folder that keeps finished jobs, for a rerun.",
    id="R's name for its registry of jobs. It changes nothing; see ``checkpoint``.",
    setSeeds="False draws each job's seed from the shared stream, which is otherwise left alone.",
)
def createBatch(
    n_sims: int = 50,
    seedlist: ArrayLike = range(1, 201),
    K_range: ArrayLike = range(1, 21),
    theta: ArrayLike = (28, 3),
    block_s: ArrayLike = (200, 100, 80),
    block_Iv: ArrayLike = (6, 6, 6),
    block_I: ArrayLike = 10,
    pred_s: float = 60,
    pred_start: int = 4,
    pred_pos: int = 6,
    pred_I: int = 10,
    alpha: float = 0.1,
    alpha1Func: Level = alpha1_default,
    distr: Distr = rexp,
    withOutliers: bool = False,
    LowerOutlierChance: float = 0.1,
    LowerOutlierFunc: Outlier = to_one,
    UpperOutlierChance: float = 0.1,
    UpperOutlierFunc: Outlier = tenfold,
    methods: Names = SIMULATED_METHODS,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Folder = None,
    id: str | None = None,
    setSeeds: bool = True,
) -> Floats:
    """Run `createSimulationFunction`'s function at each of ``seedlist``, as R's jobs would.

    R's first arguments are ``id``, ``seedlist``, ``setSeeds`` and ``n_sims``; give them by name.
    A job that raises ends the batch with its own error. See Leckey et al. (2019), section 3.

    Returns
    -------
    numpy.ndarray
        Seed by method by (coverage, length, score) by K. Its mean over the first axis is the
        study's result, for `plotSimResult`.

    Examples
    --------
    >>> createBatch(2, [11, 12], K_range=[4], methods=["wald", "naive"]).shape
    (2, 2, 3, 1)
    """
    settings: dict[str, Any] = dict(locals())
    for name in ("seedlist", "jobs", "scheduler", "checkpoint", "id", "setSeeds"):
        del settings[name]
    simulation = createSimulationFunction(**settings)
    most = 2**31 - 1
    seeds = [
        checks.integer("each of seedlist", seed, at_least=-most, at_most=most)
        for seed in checks.vector("seedlist", seedlist)
    ]
    checks.integer(
        "n_sims times the seeds", simulation.n_sims * len(seeds), at_most=MOST_REPLICATES
    )
    if not checks.flag("setSeeds", setSeeds):
        seeds = [int(most * u) for u in np.atleast_1d(runif(len(seeds)))]
    engine, kind = Engine(jobs, scheduler, checkpoint), resolve(None).sample_kind
    described = {"study": "createBatch", "seedlist": seeds, "sample_kind": kind, "revision": 1}
    if checkpoint is not None:
        described |= {name: _described(value) for name, value in settings.items()}
    work = partial(_job, simulation, kind)
    with closing(run_chunks(work, seeds.__getitem__, len(seeds), described, engine)) as chunks:
        done = list(chunks)
    if messages := [job["warnings"][0] for job in done if job["warnings"]]:
        warn(f"{len(messages)} of the {len(done)} jobs warned. The first: {messages[0]}")
    return np.array([job["result"] for job in done])


def _described(value: Any) -> Any:
    if not callable(value):
        return np.ravel(value).tolist()
    import cloudpickle

    name = f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', 'function')}"
    if value in (alpha1_default, rexp, to_one, tenfold):
        return name.rpartition(".")[2]
    return f"{name} {hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:12]}"


def _job(simulation: Simulation, sample_kind: str, seed: int) -> dict[str, Any]:
    shared = resolve(None)
    with _STREAM, collect() as messages:
        saved = shared.random_seed
        try:
            shared.random_seed = RStream(seed, sample_kind).random_seed
            result = simulation(seed)
        except ValueError as error:
            # A subclass that the user's function raised keeps its type.
            if type(error) is not ValueError:
                raise
            raise ValueError(f"the job with seed {seed} failed: {error}") from error
        finally:
            shared.random_seed = saved
    return {"result": result.tolist(), "warnings": messages}
