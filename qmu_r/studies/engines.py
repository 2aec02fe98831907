"""Runs tasks on local cores or on a Dask cluster, and yields their results in order."""

import logging
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from qmu_r import checks

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_SECONDS = 6
_FIRST_WORKER_SECONDS = 60
_QUEUED_PER_THREAD = 4


@dataclass(frozen=True)
class Engine:
    """Where work runs: on ``jobs`` local processes (-1 for all cores), or through the Dask
    ``scheduler``. Finished work is kept in the folder ``checkpoint``, if one is given."""

    jobs: int = 1
    scheduler: str | None = None
    checkpoint: str | Path | None = None

    def __post_init__(self) -> None:
        if checks.integer("jobs", self.jobs, at_least=-1) == 0:
            raise checks.bad("jobs", self.jobs, "a number of processes, or -1 for all cores")
        if self.scheduler is not None:
            if not isinstance(self.scheduler, str) or not self.scheduler.strip():
                raise checks.bad("scheduler", self.scheduler, "an address such as tcp://HOST:8786")
            if self.jobs != 1:
                raise ValueError("give jobs or a scheduler, not both")

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """``work`` on each task. Few tasks are started ahead, so memory does not grow with them."""
        if self.scheduler is not None:
            return _on_cluster(self.scheduler, work, tasks)
        return _on_cores(int(self.jobs), work, tasks)


def _on_cores(
    jobs: int, work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed

    with _ctrl_c_ignored() if jobs != 1 else nullcontext():
        results = Parallel(jobs, return_as="generator", batch_size=1)(map(delayed(work), tasks))
    try:
        for result in results:  # noqa: UP028 ("yield from" would close it before the filter is set)
            yield result
    except BrokenExecutor:
        raise ValueError("a worker process died, perhaps for lack of memory") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks it cancels.
            results.close()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Workers that start in here ignore Ctrl-C for good, and their parent ends them.

    A terminal signals the whole group, and an idle worker would print a traceback.
    """
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield  # Python could not set the handler, or not put it back.
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _on_cluster(
    address: str, work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise ValueError(
            f"a scheduler needs Dask: pip install 'qmu-r[cluster]' ({error})"
        ) from None

    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # Dask logs tracebacks for what is reported below in a line.
    try:
        with _connect(distributed, address) as client:
            queued: deque[Any] = deque()
            for task in tasks:
                queued.append(client.submit(_checked, work, task, version("qmu-r"), pure=False))
                while len(queued) > _QUEUED_PER_THREAD * max(1, sum(client.nthreads().values())):
                    yield queued.popleft().result()
            while queued:
                yield queued.popleft().result()
    except distributed.KilledWorker:
        raise ValueError("the same work killed several workers; see their logs") from None
    except (CancelledError, OSError) as error:
        raise ValueError(f"lost the scheduler at {address} ({type(error).__name__})") from None
    except ModuleNotFoundError as error:
        raise ValueError(f"install qmu-r on every machine of the cluster: {error}") from None
    finally:
        log.setLevel(level)


def _connect(distributed: Any, address: str) -> Any:
    # Dask's own timeout does not cover a port that accepts a connection and then stays silent.
    connected: Future[Any] = Future()

    def connect() -> None:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            connected.set_result(client)
        except Exception as error:
            connected.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        client = connected.result(_CONNECT_SECONDS + 2)
    except ValueError as error:
        raise checks.bad("scheduler", address, "an address such as tcp://HOST:8786") from error
    except Exception:
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from None
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(
            f"the scheduler at {address} has no workers; start some with `dask worker`"
        ) from None
    return client


def _checked(work: Callable[[Task], Result], task: Task, wanted: str) -> Result:
    if (found := version("qmu-r")) != wanted:
        raise ValueError(f"a worker has qmu-r {found}, but this is {wanted}; install the same")
    return work(task)
