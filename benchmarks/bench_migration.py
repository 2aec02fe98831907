"""What ``qmu-r compare`` adds to the scripts' own time, ``scan``, and a call of R from Python."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_seconds
from qmu_r import r_package

_EXAMPLES = Path(__file__).parent.parent / "examples"
_DRAWS = "from qmu_r import *\nset_seed(1)\nx = runif({n})\n"
# What each pair of scripts does, its size, the scripts, and the status that it must end with.
_LARGE = [
    (
        "printed lines",
        100_000,
        "set.seed(1); x <- runif({n}); for (i in seq_along(x)) cat('Unit', i, 2 * x[i], '\\n')",
        _DRAWS + "for i, v in enumerate(x): print(f'Unit {{i + 1}}: {{2 * v:.6g}}')",
        0,
    ),
    (
        "printed lines, all wrong",
        100_000,
        "set.seed(1); x <- runif({n}); for (v in x) print(2 * v)",
        _DRAWS + "print(0)\nfor v in x: print(3 * v)",
        1,
    ),
    ("numbers", 10**7, "set.seed(1); x <- runif({n}); y <- 2 * x", _DRAWS + "z = 2 * x", 0),
]
_RESULTS, _SCANNED = 2000, 16_000
# A line of each script for each result, and the status.
_LONG = {
    "under the same names": ("r{i} <- sqrt({i} + 0.5)", "r{i} = ({i} + 0.5) ** 0.5", 0),
    "under other names": ("r{i} <- sqrt({i} + 0.5)", "own{i} = ({i} + 0.5) ** 0.5", 0),
    "that are printed": ("cat('At', sqrt({i} + 0.5), '\\n')", "print('At', ({i} + 0.5) ** 0.5)", 0),
    "that are all wrong": ("r{i} <- sqrt({i} + 0.5)", "r{i} = ({i} + 0.4) ** 0.5", 1),
}


def _run(folder: Path, *command: str, status: int = 0) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != status:
        raise RuntimeError(done.stdout[-2000:] + done.stderr)


def _times(folder: Path, name: str, repeats: int, status: int = 0) -> tuple[float, float]:
    """The seconds that the comparison takes, and those that the two scripts take alone."""
    scripts = f"{name}.R", f"{name}.py"
    command = sys.executable, "-m", "qmu_r.cli", "compare", *scripts
    alone = [
        partial(_run, folder, *pair)
        for pair in zip(("Rscript", sys.executable), scripts, strict=True)
    ]
    own = sum(best_seconds(each, repeats) for each in alone)
    return best_seconds(partial(_run, folder, *command, status=status), repeats), own


def run(r_source: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(_EXAMPLES, Path(name, "examples")))
        for example in ("bearings", "pumps"):
            seconds, own = _times(folder, example, 5)
            work = f"`qmu-r compare` on `examples/{example}`, beyond the scripts' own time"
            yield Row(work, "2 s", seconds - own <= 2, seconds - own, note=f"They take {own:.2g} s")
        for what, size, r, python, status in _LARGE:
            times = []
            for n in (size // 10, size):
                (folder / "large.R").write_text(r.format(n=n))
                (folder / "large.py").write_text(python.format(n=n))
                times.append(_times(folder, "large", 2, status)[0])
            growth = times[1] / times[0]
            note = f"{growth:.1f} times the time of a tenth as many"
            yield Row(
                f"`qmu-r compare`, {size:,} {what}", "linear", growth <= 10, times[1], note=note
            )
        yield from _long_scripts(folder)
        yield _long_scan(folder)
    yield from _calls_of_r()


def _long_scan(folder: Path) -> Row:
    lines = (folder / "bearings.R").read_text().splitlines()
    (folder / "long.R").write_text("\n".join(lines * (_SCANNED // len(lines) + 1)))
    seconds = best_seconds(
        partial(_run, folder, sys.executable, "-m", "qmu_r", "scan", "long.R"), 2
    )
    return Row(f"`qmu-r scan`, {_SCANNED:,} lines", "10 s", seconds <= 10, seconds)


def _calls_of_r() -> Iterator[Row]:
    """R's own time is next to nothing in each of these."""
    base, numbers = r_package("base"), np.random.default_rng(1).random(10**6)
    seconds = best_seconds(lambda: base.sample(9, 2), 200)
    yield Row("A call through `r_package`, with its draws", "2 ms", seconds <= 2e-3, seconds)
    seconds = best_seconds(lambda: base.identity(numbers), 10)
    yield Row("A million numbers to R and back", "50 ms", seconds <= 0.05, seconds)


def _long_scripts(folder: Path) -> Iterator[Row]:
    for what, (r, python, status) in _LONG.items():
        times = []
        for count in (_RESULTS // 4, _RESULTS):
            for suffix, line in ((".R", r), (".py", python)):
                lines = (line.format(i=i) for i in range(1, count + 1))
                (folder / f"long{suffix}").write_text("\n".join(lines))
            times.append(_times(folder, "long", 1, status)[0])
        note = f"{times[1] / times[0]:.1f} times the time of a quarter as many"
        work = f"`qmu-r compare`, {_RESULTS:,} results {what}"
        yield Row(work, "10 s", times[1] <= 10, times[1], note=note)
