"""Runs tasks through a Dask scheduler, and yields their results in order."""

import logging
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any, TypeVar

from qmu_r import checks
from qmu_r.errors import QMUWarning

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_SECONDS = 6
_NO_WORKER_SECONDS = 60
_POLL_SECONDS = 1
_QUEUED_PER_THREAD = 4


def on_cluster(
    address: str, work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """Yield the result of ``work`` on each task, in order.

    An error that ``work`` raises is raised here as itself, and never as a fault of the cluster.
    """
    try:
        import distributed
    except ImportError as error:
        raise ValueError(
            f"a scheduler needs Dask: pip install 'qmu-r[cluster]' ({error})"
        ) from None

    attempts = _attempts(distributed, address, work, tasks)
    try:
        for result, failure in attempts:
            if failure is not None:
                raise failure
            yield result
    finally:
        attempts.close()


def _attempts(
    distributed: Any, address: str, work: Callable[[Task], Any], tasks: Iterable[Task]
) -> Generator[tuple[Any, Exception | None], None, None]:
    import cloudpickle

    # Sent as bytes, the user's functions are imported by the task, and not by the scheduler.
    packed, wanted = cloudpickle.dumps(work), version("qmu-r")
    with _faults_in_a_line(distributed, address), _connect(distributed, address) as client:
        queued: deque[Any] = deque()
        for task in tasks:
            queued.append(client.submit(_attempt, packed, task, wanted, pure=False))
            while len(queued) > _QUEUED_PER_THREAD * max(1, sum(client.nthreads().values())):
                yield _awaited(queued.popleft(), client, address)
        while queued:
            yield _awaited(queued.popleft(), client, address)


@contextmanager
def _faults_in_a_line(distributed: Any, address: str) -> Iterator[None]:
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # Dask logs tracebacks for what is reported below.
    try:
        yield
    except distributed.KilledWorker:
        raise ValueError("the same work killed several workers; see their logs") from None
    except (CancelledError, OSError) as error:
        raise ValueError(f"lost the scheduler at {address} ({type(error).__name__})") from None
    except ModuleNotFoundError as error:
        raise ValueError(f"install qmu-r on every machine of the cluster: {error}") from None
    finally:
        log.setLevel(level)


def _awaited(future: Any, client: Any, address: str) -> Any:
    """Wait for the future's result, and give up if the cluster stays without workers.

    Dask itself would wait for ever.
    """
    deserted_at = None
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=_POLL_SECONDS)
        if client.nthreads():
            deserted_at = None
        elif deserted_at is None:
            deserted_at = time.monotonic()
            # This bypasses `warn`, whose messages a caller may be holding until the run has ended.
            warnings.warn(
                f"The scheduler at {address} has no workers left. The run stops unless one joins "
                f"within {_NO_WORKER_SECONDS} seconds.",
                QMUWarning,
                stacklevel=1,
            )
        elif time.monotonic() - deserted_at > _NO_WORKER_SECONDS:
            raise ValueError(
                f"the scheduler at {address} has had no workers for {_NO_WORKER_SECONDS} seconds. "
                "Start some with `dask worker`, and run this again; a checkpoint keeps what is done"
            )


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
        client.wait_for_workers(1, timeout=_NO_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(
            f"the scheduler at {address} has no workers; start some with `dask worker`"
        ) from None
    return client


def _attempt(packed: bytes, task: Any, wanted: str) -> tuple[Any, Exception | None]:
    """Run a task on a worker. Return its result, or its error with the traceback as a note."""
    import pickle
    import traceback

    import cloudpickle

    if (found := version("qmu-r")) != wanted:
        raise ValueError(f"a worker has qmu-r {found}, but this is {wanted}; install the same")
    try:
        return pickle.loads(packed)(task), None
    except Exception as error:
        try:
            sent = pickle.loads(cloudpickle.dumps(error))
        except Exception:  # The error cannot be pickled and sent back.
            sent = RuntimeError(f"{type(error).__name__}: {error}")
        sent.add_note("On a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return None, sent
