"""The command as a process, and a real Dask cluster that the tests start on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import psutil
import pytest

from qmu_r import createBatch, run_study
from qmu_r.studies import cluster as on_dask

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and groups"),
]

REPS = 1000
COMMAND = [sys.executable, "-m", "qmu_r.cli", "study", "coverage", "--json", "--reps", str(REPS)]
COMMAND += ["--margins", "normal1", "--methods", "auto"]
DASK = [sys.executable, "-m", "dask"]


@pytest.fixture(scope="module")
def expected():
    return run_study("coverage", REPS, margins="normal1", methods="auto").results


@contextlib.contextmanager
def started(*command):
    """A process in a group of its own, which is ended with all that it started."""
    pipe = subprocess.PIPE if "qmu_r.cli" in command else subprocess.DEVNULL
    with subprocess.Popen(
        map(str, command), stdout=pipe, stderr=pipe, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def chunks(folder):
    return len(list(folder.glob("chunk-*")))


def results_of(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return json.loads(out)["results"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and its two workers."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", folder / "scheduler.json"]
    worker = [*DASK, "worker", *local, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
    with (
        started(*DASK, "scheduler", *local, "--port", 0),
        started(*worker) as first,
        started(*worker) as second,
    ):
        wait_for(lambda: list(folder.glob("scheduler.json")))
        with Client(scheduler_file=folder / "scheduler.json") as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield address, [first, second]


def test_killing_the_command_loses_nothing(cluster, expected, tmp_path):
    command = [*COMMAND, "--scheduler", cluster[0], "--checkpoint", tmp_path]
    with started(*command) as process:
        wait_for(lambda: chunks(tmp_path) >= 2)
        process.kill()
    assert chunks(tmp_path) < REPS / 50
    with started(*command) as process:
        assert results_of(process) == expected


@pytest.mark.parametrize("kind", [OSError, ModuleNotFoundError, TimeoutError, KeyError])
def test_an_error_in_the_users_function_comes_through(cluster, kind):
    def distr(n, rates):
        raise kind("my own fault")

    with pytest.raises(kind, match="my own fault"):
        createBatch(1, [1], K_range=1, distr=distr, scheduler=cluster[0])


def test_killing_a_worker_loses_nothing(cluster, expected, tmp_path):
    address, workers = cluster
    with started(*COMMAND, "--scheduler", address, "--checkpoint", tmp_path) as process:
        wait_for(lambda: chunks(tmp_path) >= 2)
        workers[0].kill()
        assert chunks(tmp_path) < REPS / 50
        assert results_of(process) == expected


@pytest.mark.filterwarnings("default::qmu_r.errors.QMUWarning")
def test_losing_the_last_worker_warns_and_stops(cluster, expected, tmp_path, monkeypatch, qmu):
    """It ends the cluster's workers, so it is the last to use them."""

    def end_workers():
        wait_for(lambda: chunks(tmp_path) >= 2)
        for worker in cluster[1]:
            worker.kill()

    monkeypatch.setattr(on_dask, "_NO_WORKER_SECONDS", 2)
    threading.Thread(target=end_workers, daemon=True).start()
    done = qmu(*COMMAND[3:], "--scheduler", cluster[0], "--checkpoint", tmp_path)
    warning, error = done.err.splitlines()
    assert (done.status, done.out) == (2, "")
    assert warning.startswith("qmu-r: warning: The scheduler at")
    assert "has had no workers for 2 seconds" in error
    assert 2 <= chunks(tmp_path) < REPS / 50
    assert qmu(*COMMAND[3:], "--checkpoint", tmp_path).json["results"] == expected


def test_local_workers_end_with_a_command_that_is_killed(tmp_path):
    def is_running(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    with started(*COMMAND, "--jobs", 2, "--checkpoint", tmp_path) as process:
        wait_for(lambda: chunks(tmp_path) >= 2)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert len(children) >= 2
        wait_for(lambda: not any(map(is_running, children)), 10)


def test_ctrl_c_keeps_the_checkpoint(expected, tmp_path):
    with started(*COMMAND, "--jobs", 2, "--checkpoint", tmp_path) as process:
        wait_for(lambda: chunks(tmp_path) >= 2)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=30)
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    assert 2 <= chunks(tmp_path) < REPS / 50
    resumed = run_study("coverage", REPS, checkpoint=tmp_path, margins="normal1", methods="auto")
    assert resumed.results == expected


def test_a_scheduler_that_does_not_answer_is_a_clear_error():
    with socket.socket() as silent, socket.socket() as refusing:
        for held in (silent, refusing):
            held.bind(("127.0.0.1", 0))
        silent.listen()
        addresses = [f"tcp://127.0.0.1:{held.getsockname()[1]}" for held in (silent, refusing)]
        with (
            started(*COMMAND, "--scheduler", addresses[0]) as first,
            started(*COMMAND, "--scheduler", addresses[1]) as second,
        ):
            for process, address in zip((first, second), addresses, strict=True):
                (line,) = process.communicate(timeout=60)[1].splitlines()
                assert process.returncode == 2
                assert f"no Dask scheduler answers at {address}" in line
