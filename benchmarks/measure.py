"""Timing and memory, in Python and in R."""

import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import qmu_r
from parity import sources
from qmu_r.errors import collect


@dataclass(frozen=True)
class Row:
    """One line of the table. ``note`` says how R's time was scaled, if it was."""

    work: str
    target: str
    met: bool
    seconds: float
    r_seconds: float | None = None
    megabytes: float | None = None
    note: str = ""


def quietly(function: str, *args: object, **kwargs: object) -> None:
    with collect():
        getattr(qmu_r, function)(*args, **kwargs)


def command(*arguments: str) -> None:
    from qmu_r.cli.main import run

    with redirect_stdout(StringIO()):
        if run(arguments):
            raise RuntimeError(f"qmu-r {' '.join(arguments)} failed")


def timed(work: str, limit: float, seconds: float) -> Row:
    target = f"{limit:g} s" if limit >= 0.1 else f"{limit * 1000:g} ms"
    return Row(work, target, seconds <= limit, seconds)


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, which is the one that other processes disturbed least."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def in_new_process(work: Callable[[], object], repeats: int = 1) -> tuple[float, float]:
    """Seconds and the peak megabytes of a whole new process. ``work`` must be importable."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_seconds_and_peak, work, repeats).result()


def _seconds_and_peak(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    seconds = best_seconds(work, repeats)
    if sys.platform == "linux":
        # There, getrusage would count the parent's peak too.
        kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return seconds, int(kilobytes) * 1024 / 1e6
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def r_seconds(setup: str, work: str, r_source: Path | None, repeats: int = 1) -> float:
    """R's shortest time for the code ``work``, on the original listing or else on reference_r."""
    files = sources.original_files(r_source) if r_source else sources.reference_files()
    script = f"""
        paths <- commandArgs(TRUE)
        source(paths[1])
        local(envir = load_files(paths[-1]), {{
            {setup}
            times <- numeric({repeats})
            for (run in seq_along(times)) times[run] <- system.time({{ {work} }})[["elapsed"]]
            cat(min(times))
        }})
    """
    command = ["Rscript", "-", str(sources.BRIDGE), *map(str, files)]
    done = subprocess.run(command, input=script, text=True, stdout=subprocess.PIPE, check=True)
    return float(done.stdout.split()[-1])
