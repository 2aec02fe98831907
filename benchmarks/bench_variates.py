"""Draws from R's stream: a million at once, with numba and without, and a few at a time."""

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from timeit import Timer

import qmu_r
from benchmarks.measure import Row, best_seconds, in_new_process, r_seconds

# Each is the same call in both languages. Some samplers have a branch that costs more.
MILLIONS = (
    *("runif(1e6)", "rnorm(1e6)", "rlnorm(1e6)", "rexp(1e6)", "rweibull(1e6, 1.5)"),
    *("rlogis(1e6)", "rcauchy(1e6)", "rgamma(1e6, 0.5)", "rgamma(1e6, 2.5)", "rchisq(1e6, 3)"),
    *("rbeta(1e6, 2, 5)", "rbeta(1e6, 0.5, 0.5)", "rt(1e6, 3)", "rt(1e6, 2/3)", "rf(1e6, 3, 7)"),
    *("rbinom(1e6, 20, 0.3)", "rbinom(1e6, 1000, 0.3)", "rpois(1e6, 8)", "rpois(1e6, 50)"),
    *("rgeom(1e6, 0.2)", "rnbinom(1e6, 3, 0.2)", "rgpd(1e6, shape=0.2)", "rgev(1e6, shape=0.2)"),
    "rgumbel(1e6)",
)
# A call, and the most times R's time that it may take.
LOOPS = {"runif(1)": 4, "rnorm(10)": 4, "rt(10, 3)": 10}
PASSES = 100_000
WITH_NUMBA, WITHOUT_NUMBA = 1.5, 40


def _timer(call: str) -> Timer:
    name = call.partition("(")[0]
    return Timer(call, globals={name: getattr(qmu_r, name)})


def _without_numba(call: str) -> None:
    sys.modules["numba"] = None  # type: ignore[assignment]
    _timer(call).timeit(1)


def _row(work: str, limit: float, seconds: float, in_r: float, note: str = "") -> Row:
    target = f"at most {limit} times R's time"
    return Row(work, target, seconds <= limit * in_r, seconds, in_r, note=note)


def run(r_source: Path | None) -> Iterator[Row]:
    for call in MILLIONS:
        in_r = r_seconds("set.seed(1)", call, r_source, repeats=3)
        if find_spec("numba"):
            seconds = best_seconds(partial(_timer(call).timeit, 1), repeats=4)
            note = "The best of four runs, so without the time to load numba."
            yield _row(f"`{call}`, with `fast`", WITH_NUMBA, seconds, in_r, note)
        seconds, _ = in_new_process(partial(_without_numba, call), repeats=2)
        yield _row(f"`{call}`", WITHOUT_NUMBA, seconds, in_r)
    for call, limit in LOOPS.items():
        in_r = r_seconds("set.seed(1)", f"for (i in 1:{PASSES}) {call}", r_source, repeats=3)
        seconds = best_seconds(partial(_timer(call).timeit, PASSES))
        yield _row(f"`{call}`, {PASSES:,} times", limit, seconds, in_r)
