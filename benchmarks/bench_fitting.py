"""What a migrated script spends its time on: small calls of d, p, q and r functions, and fits."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from timeit import Timer
from typing import Any

import numpy as np

import qmu_r
from benchmarks.measure import Row, in_new_process
from qmu_r.rbase.samplers.running import has_compiler

# Each family's parameters, and the name of points in its support. k are counts.
FAMILIES = {
    **{"norm": ("1, 2", "x"), "lnorm": ("1, 2", "x"), "unif": ("0, 4", "x"), "exp": ("2", "x")},
    **{"weibull": ("1.5, 2", "x"), "logis": ("1, 2", "x"), "cauchy": ("1, 2", "x")},
    **{"gamma": ("2.5, 2", "x"), "chisq": ("3", "x"), "beta": ("2, 3", "p"), "t": ("4", "x")},
    **{"f": ("3, 7", "x"), "binom": ("20, 0.3", "k"), "pois": ("4", "k"), "geom": ("0.2", "k")},
    **{"nbinom": ("3, 0.4", "k"), "gev": ("1, 2, 0.2", "x"), "gpd": ("0, 2, 0.2", "x")},
}
_POINTS = "p = runif(50); x = 3 * p; k = 1.0 * rpois(50, 4); p1 = 0.3; x1 = 1.5; k1 = 3"
# The work, the target, and then the setups and the calls, in Python and in R.
_FITS = [
    (
        "A bootstrap of 500 Nelder-Mead fits of a likelihood written with `dlnorm`, n=50",
        3,
        (
            "x = rlnorm(50, 3, 0.5)\n"
            "def loss(p, x): return -dlnorm(x, p[0], p[1], log=True).sum()\n"
            "def fit(x, i): return optim([2, 1], loss, x=x[i]).par",
            "x <- rlnorm(50, 3, 0.5)\n"
            "loss <- function(p, x) -sum(dlnorm(x, p[1], p[2], log = TRUE))\n"
            "fit <- function(x, i) optim(c(2, 1), loss, x = x[i])$par; library(boot)",
        ),
        ("boot(x, fit, 500)", "boot(x, fit, 500)"),
    ),
    (
        "`survreg`, 100,000 rows with two covariates and run-outs",
        0.5,
        (
            "import pandas; v = runif(10**5, 20, 40); w = runif(10**5, 1, 4)\n"
            "t = rweibull(10**5, 2, 900 * np.exp(-0.06 * v) / w)\n"
            "d = pandas.DataFrame(dict(hours=np.minimum(t, 100), failed=t < 100, v=v, w=w))",
            "library(survival); v <- runif(1e5, 20, 40); w <- runif(1e5, 1, 4)\n"
            "t <- rweibull(1e5, 2, 900 * exp(-0.06 * v) / w)\n"
            "d <- data.frame(hours = pmin(t, 100), failed = t < 100, v, w)",
        ),
        (
            "survreg('Surv(hours, failed) ~ v + log(w)', d)",
            "survreg(Surv(hours, failed) ~ v + log(w), d)",
        ),
    ),
]
_ROUNDS = 5  # The two languages take turns, so that a busy spell slows both.


def _r_times(setup: str, calls: list[str], number: int) -> list[float]:
    script = f"""suppressMessages(library(evd)); set.seed(1); {setup}
    for (call in expression({", ".join(calls)})) {{
      work <- compiler::cmpfun(eval(bquote(function() for (i in 1:{number}) .(call))))
      if ({number} == 1) work() # Its first run loads code.
      started <- Sys.time(); work(); cat(as.numeric(Sys.time() - started, "secs") / {number}, "")
    }}"""
    done = subprocess.run(
        ["Rscript", "-"], input=script, text=True, capture_output=True, check=True
    )
    return [*map(float, done.stdout.split())]


def side_by_side(
    setups: tuple[str, str], calls: list[tuple[str, str]], number: int, rounds: int = _ROUNDS
) -> Any:
    """The best seconds of each call. The setups, the calls and the columns are Python's and R's."""
    names = {"np": np, **{name: getattr(qmu_r, name) for name in dir(qmu_r)}}
    qmu_r.set_seed(1)
    exec(setups[0], names)
    times = []
    for _ in range(rounds):
        ours = [Timer(call, globals=names).timeit(number) / number for call, _ in calls]
        times.append([ours, _r_times(setups[1], [call for _, call in calls], number)])
    return np.min(times, axis=0).T


def _group(work: str, limit: float, calls: list[str], number: int) -> Row:
    """One row for many calls: the median of their ratios to R's time, and those over the limit."""
    times = side_by_side((_POINTS, _POINTS), [(call, call) for call in calls], number)
    ratios = dict(
        zip((call.partition("(")[0] for call in calls), times[:, 0] / times[:, 1], strict=True)
    )
    middle = np.argsort([*ratios.values()])[len(calls) // 2]
    over = ", ".join(f"`{name}` {ratio:.1f}" for name, ratio in ratios.items() if ratio > limit)
    note = f"The median of {len(calls)} functions. They take {min(ratios.values()):.1f} to "
    note += f"{max(ratios.values()):.1f} times R's time" + f"; over the target: {over}" * bool(over)
    ours, theirs = times[middle]
    return Row(work, f"at most {limit:g} times R's time", not over, ours, theirs, note=note)


def _small_calls() -> Iterator[Row]:
    for suffix, work, limit, number in (("", "50 values", 5, 1000), ("1", "one number", 8, 4000)):
        calls = [
            f"{kind}{name}({'p' if kind == 'q' else points}{suffix}, {parameters})"
            for name, (parameters, points) in FAMILIES.items()
            for kind in "dpq"
        ]
        yield _group(f"`d`, `p` or `q` of {work}", limit, calls, number)
    qmu_r.rgamma(500_000, 2)  # A script that draws much has loaded numba by then.
    draws = [f"r{name}(50, {parameters})" for name, (parameters, _) in FAMILIES.items()]
    work = "50 draws, or `sd` of 50 values" + ", with `fast`" * has_compiler()
    yield _group(work, 4, [*draws, "sd(x)"], 1000)


def _large_bootstrap() -> None:
    qmu_r.boot(np.arange(1e5), lambda x, i: x[i].mean(), 2000)


def _bootstrap_memory() -> Row:
    script = """x <- as.numeric(1:1e5); mean_of <- function(x, i) mean(x[i])
    cat(system.time(boot::boot(x, mean_of, 2000))[["elapsed"]], "")
    cat(gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))"""
    done = subprocess.run(
        ["Rscript", "-"], input=script, text=True, capture_output=True, check=True
    )
    r_seconds, kilobytes = map(float, done.stdout.split())
    seconds, megabytes = in_new_process(_large_bootstrap)
    theirs = kilobytes * 1024 / 1e6
    work, target = "`boot` of a mean, 100,000 rows and R = 2,000", "at most 1.3 times R's memory"
    note = f"R needs {theirs:.0f} MB"
    return Row(work, target, megabytes <= 1.3 * theirs, seconds, r_seconds, megabytes, note)


def run(r_source: Path | None) -> Iterator[Row]:
    yield from _small_calls()
    for work, limit, setups, calls in _FITS:
        ((ours, theirs),) = side_by_side(setups, [calls], 1)
        yield Row(work, f"at most {limit:g} times R's time", ours <= limit * theirs, ours, theirs)
    if sys.platform == "linux":  # R's peak memory is read from /proc.
        yield _bootstrap_memory()
