"""Runs tasks on local cores or on a Dask cluster, and yields their results in order."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from qmu_r import checks
from qmu_r.progress import Advance
from qmu_r.studies.cluster import Result, Task, on_cluster

_PARENT_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Engine:
    """Where work runs, and where it is saved.

    It runs on ``jobs`` local processes (-1 for all cores), or through the Dask ``scheduler``.
    Finished work is kept in the folder ``checkpoint``, if one is given.

    Where one progress bar spans several runs, ``advance`` is told each share of a run as it is
    done.
    """

    jobs: int = 1
    scheduler: str | None = None
    checkpoint: str | Path | None = None
    advance: Advance = lambda share: None

    def __post_init__(self) -> None:
        if checks.integer("jobs", self.jobs, at_least=-1) == 0:
            raise checks.bad("jobs", self.jobs, "a number of processes, or -1 for all cores")
        if self.scheduler is not None:
            if not isinstance(self.scheduler, str) or not self.scheduler.strip():
                raise checks.bad("scheduler", self.scheduler, "an address such as tcp://HOST:8786")
            if self.jobs != 1:
                raise ValueError("give jobs or a scheduler, not both")

    def part(self, share: float) -> Self:
        """Return the engine for a run that is this ``share`` of the work."""
        return replace(self, advance=lambda done: self.advance(share * done))

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """Yield ``work`` of each task. Few are started ahead, so memory does not grow with them."""
        if self.scheduler is not None:
            return on_cluster(self.scheduler, work, tasks)
        return _on_cores(int(self.jobs), work, tasks)


def _on_cores(
    jobs: int, work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed, parallel_config

    with (
        _ctrl_c_ignored() if jobs != 1 else nullcontext(),
        parallel_config("loky", initializer=_end_with_parent, initargs=(os.getpid(),)),
    ):
        results = Parallel(jobs, return_as="generator", batch_size=1)(map(delayed(work), tasks))
    try:
        for result in results:  # noqa: UP028 ("yield from" would close it before the filter is set)
            yield result
    except BrokenExecutor:
        raise ValueError("a worker process died, perhaps for lack of memory") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks it cancels.
            results.close()


def _end_with_parent(parent: int) -> None:
    """Make this worker exit when its parent is gone. A killed parent cannot end it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        os._exit(1)

    if os.name == "posix":  # Elsewhere, an orphan keeps its parent's id.
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Make workers that start in this block ignore Ctrl-C for good. Their parent ends them.

    A terminal signals the whole group, and an idle worker would print a traceback.
    """
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield  # Python could not set the handler, or could not restore it.
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
