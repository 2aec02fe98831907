"""The one runner of simulations.

Its figures depend on the plan, the number of replicates and the seed, and on nothing else.
"""

import hashlib
import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from qmu_r import checks
from qmu_r.errors import discard_warnings
from qmu_r.progress import track
from qmu_r.studies.checkpoint import Checkpoint
from qmu_r.studies.engines import Engine
from qmu_r.studies.summary import Summary

Setting = Mapping[str, Any]
Replicate = Callable[[Setting, np.random.Generator], Mapping[str, float]]
Task = TypeVar("Task")

# Replicates take 1 to 30 ms, so this many take days on one core, or hours on a small cluster. They
# leave an error of 0.002 points in a coverage.
MOST_REPLICATES = 10**8
_MOST_MESSAGES = 5


@dataclass(frozen=True)
class StudyPlan:
    """What to simulate.

    ``replicate`` is an importable function of one of ``settings`` and a generator, and returns its
    figures by name. The settings, and the ``options`` that they were made from, are plain JSON.
    ``chunk`` replicates make one task, which should take about a second. Raise ``revision`` when
    a change alters the figures, so that older chunks are not mixed in. They can still be read.
    """

    name: str
    options: Mapping[str, Any]
    settings: Sequence[Setting]
    replicate: Replicate
    chunk: int
    revision: int = 1


@dataclass
class SettingOutcome:
    """One setting's ``figures``. ``failed`` replicates raised, and ``errors`` counts the kinds.

    ``reps`` replicates were run, by that ``revision`` of the study. They are fewer than were asked
    for only if a checkpoint of another revision was unfinished.
    """

    setting: Setting
    figures: dict[str, Summary] = field(default_factory=lambda: defaultdict(Summary))
    failed: int = 0
    errors: Counter[str] = field(default_factory=Counter)
    reps: int = 0
    revision: int = 1


def run(
    plan: StudyPlan, reps: int, seed: int, engine: Engine | None = None
) -> list[SettingOutcome]:
    """Simulate each setting ``reps`` times."""
    most = MOST_REPLICATES // len(plan.settings)
    if (reps := checks.integer("reps", reps, at_least=1)) > most:
        allowed = f"at most {most:,}, as a run has at most {MOST_REPLICATES:,} replicates in all"
        raise checks.bad("reps", reps, allowed)
    seed = checks.integer("seed", seed, at_least=0)
    outcomes = [SettingOutcome(setting) for setting in plan.settings]

    # Settings take turns, so that the time left is judged from all of them.
    def task(index: int) -> tuple[Setting, range]:
        turn, which = divmod(index, len(outcomes))
        return plan.settings[which], range(reps)[turn * plan.chunk :][: plan.chunk]

    described = {"study": plan.name, **plan.options, "reps": reps, "seed": seed}
    described |= {"chunk": plan.chunk, "revision": plan.revision}
    count = len(outcomes) * math.ceil(reps / plan.chunk)
    work = partial(_simulate, plan.replicate, seed)
    saved = Checkpoint(engine.checkpoint, described) if engine and engine.checkpoint else None
    if saved is not None and saved.revision != plan.revision:
        source = (saved.load(index) for index in range(count))
    else:
        source = run_chunks(work, task, count, described, engine)
    with closing(source) as chunks:
        for index, chunk in enumerate(chunks):
            outcome = outcomes[index % len(outcomes)]
            outcome.revision = saved.revision if saved else plan.revision
            if chunk is None:
                continue
            outcome.reps += len(task(index)[1])
            for name, values in chunk["figures"].items():
                outcome.figures[name].add(np.array(values, dtype=float))
            outcome.failed += len(chunk["errors"])
            for message in chunk["errors"]:
                is_listed = message in outcome.errors or len(outcome.errors) < _MOST_MESSAGES
                outcome.errors[message if is_listed else "other errors"] += 1
    return outcomes


def run_chunks(
    work: Callable[[Task], Any],
    task: Callable[[int], Task],
    count: int,
    described: dict[str, Any],
    engine: Engine | None = None,
) -> Generator[Any, None, None]:
    """Yield ``work(task(index))``, which is plain JSON, for each index in order.

    ``described`` names the study and all that its results depend on, for the checkpoint.
    """
    engine = engine or Engine()
    saved = None if engine.checkpoint is None else Checkpoint(engine.checkpoint, described)
    is_done = bytes(saved is not None and saved.load(i) is not None for i in range(count))
    missing = count - sum(is_done)
    tasks = (task(index) for index in range(count) if not is_done[index])
    with (
        track(f"Simulating {described['study']}", missing) as advance,
        closing(
            (engine if missing else Engine()).map(partial(_on_one_thread, work), tasks)
        ) as fresh,
    ):
        for index in range(count):
            if saved is not None and is_done[index]:
                yield saved.load(index)
                continue
            content = next(fresh)
            if saved is not None:
                saved.store(index, content)
            advance(1)
            engine.advance(1 / missing)
            yield content


def _on_one_thread(work: Callable[[Task], Any], task: Task) -> Any:
    from threadpoolctl import threadpool_limits

    # A sum that BLAS splits over threads would depend on their number in its last digits.
    with threadpool_limits(1):
        return work(task)


def _simulate(replicate: Replicate, seed: int, task: tuple[Setting, range]) -> dict[str, Any]:
    setting, indices = task
    # Each replicate has its own stream, which no other setting or replicate affects.
    key = int(hashlib.sha256(json.dumps(setting, sort_keys=True).encode()).hexdigest()[:16], 16)
    figures: dict[str, list[float]] = defaultdict(list)
    errors = []
    for index in indices:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, index)))
        try:
            with discard_warnings(because="only figures are wanted of simulated data"):
                found = {name: float(value) for name, value in replicate(setting, rng).items()}
        except Exception as error:
            errors.append(f"{type(error).__name__}: {error}"[:200])
            continue
        for name, value in found.items():
            figures[name].append(value)
    return {"figures": dict(figures), "errors": errors}
