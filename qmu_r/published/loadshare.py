"""The tables of Leckey et al. (2019), from the Dortmund data, and their simulation study."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from qmu_r.checks import Floats
from qmu_r.errors import collect
from qmu_r.files.r_data import read_r_objects
from qmu_r.loadshare.cross_validation import predNext_LOO
from qmu_r.loadshare.dortmund import loadData
from qmu_r.loadshare.intervals import METHODS
from qmu_r.loadshare.simulation import SIMULATED_METHODS
from qmu_r.published.section import Section, agrees
from qmu_r.rbase.rlist import RList
from qmu_r.studies.catalog import run_study
from qmu_r.studies.loadshare import MEASURES
from qmu_r.studies.result import Row

# The beam, its stress, its breaks, and the millions of cycles until the last of them.
TABLE_1 = (
    ("TR01", 200, 15, "3.39"),
    ("TR02", 455, 9, "0.21"),
    ("TR03", 200, 12, "3.47"),
    ("TR04", 150, 6, "5.21"),
    ("TR05", 98, 3, "7.38"),
    ("SB01", 200, 17, "5.66"),
    ("SB02", 100, 18, "16.19"),
    ("SB03", 60, 18, "85.16"),
    ("SB04", 80, 19, "21.63"),
    ("SB05", 80, 19, "66.47"),
    ("SB06", 50, 1, "28.62"),
)
_CORRECTED = {"SB04": "21.62"}
# From loadshare 1.2, by steps ahead: each method's score, coverage and length.
LEAVE_ONE_OUT = {
    1: (
        ("11.2385", "0.8905", "9.7367"),
        ("11.1006", "0.8832", "8.3983"),
        ("11.7070", "0.8832", "9.3586"),
        ("11.7052", "0.8832", "9.4570"),
        ("9.6241", "0.8321", "5.2853"),
    ),
    5: (
        ("25.7762", "0.9794", "25.4215"),
        ("24.2911", "0.9072", "20.4361"),
        ("25.1368", "0.9175", "22.9060"),
        ("25.2555", "0.9175", "23.1526"),
        ("26.9927", "0.7423", "12.4519"),
    ),
}
ARRAYS = {"none": "No", "lower": "Low", "upper": "Up", "symmetric": "Sym"}
SIZES = (1, 5, 10, 20)
_PUBLISHED_REPS = 10_000
# There are 192 comparisons, and scores are skewed.
_CHANCE = 4


def sections(path: Path | None) -> Iterator[Section]:
    data = loadData(path=path)
    yield Section("Leckey, Müller, Szugat and Maurer (2019), prediction for load-sharing systems")
    yield _experiments(data)
    for steps in LEAVE_ONE_OUT:
        yield _leave_one_out(data, steps)


def _experiments(data: RList) -> Section:
    cycles = np.add.reduceat(data.w, np.cumsum(data.Iv) - data.Iv) / 1e6
    rows = []
    for (beam, *printed, last), *found, ours in zip(TABLE_1, data.s, data.Iv, cycles, strict=True):
        holds = printed == found and agrees(_CORRECTED.get(beam, last), ours)
        verdict = "MISMATCH" if not holds else "misprint" if beam in _CORRECTED else ""
        counts = printed[0], found[0], printed[1], found[1]
        rows.append((beam, *counts, last, f"{ours:.4f}", verdict))
    return Section(
        "Table 1: the experiments",
        ("Beam", "Stress", "Ours", "Breaks", "Ours", "Million cycles", "Ours", ""),
        rows,
        ["SB04 is printed with 21.63, but the authors' own data ends at 21,621,101 cycles."],
        sum(row[-1] == "MISMATCH" for row in rows),
    )


def _leave_one_out(data: RList, steps: int) -> Section:
    with collect() as doubts:
        found = predNext_LOO(data, steps)
    rows = []
    for method, in_r, ours in zip(METHODS, LEAVE_ONE_OUT[steps], found.result.T, strict=True):
        pairs = list(zip(in_r, ours, strict=True))
        cells = [cell for printed, value in pairs for cell in (printed, f"{value:.4f}")]
        rows.append((method, *cells, "" if all(agrees(*pair) for pair in pairs) else "MISMATCH"))
    return Section(
        f"Leave one out, {steps} ahead: {found.n_observations} predictions at 90%",
        ("Method", "R score", "Ours", "R coverage", "Ours", "R length", "Ours", ""),
        rows,
        ["Scores and lengths are in millions of cycles.", *doubts],
        sum(bool(row[-1]) for row in rows),
    )


def published_array(folder: Path, outliers: str) -> Floats:
    """Method by measure by K, from the user's copy of the R package's results."""
    path = folder / f"SimCov{ARRAYS[outliers]}.RData"
    shape = len(SIMULATED_METHODS), len(MEASURES), 50
    for value in read_r_objects(path).values():
        if isinstance(value, np.ndarray) and value.shape == shape:
            return value
    raise ValueError(f"{path} holds no array of 4 methods, 3 measures and 50 sizes")


def _errors(theirs: Floats, row: Row, reps: int) -> Floats:
    """The standard errors of our figures, if theirs are the truth.

    A run with few misses understates its own error. So the coverage's comes from their share of
    misses, and the score's counts penalties of their mean size, taken as exponential.
    """
    misses, penalty = 1 - theirs[0], theirs[2] - theirs[1]
    of_score = math.hypot(row["length_se"], penalty * math.sqrt((2 / misses - 1) / reps))
    of_coverage = math.sqrt(misses * (1 - misses) / reps)
    return np.array([of_coverage, row["length_se"], max(of_score, row["score_se"])])


def study_sections(
    folder: Path, reps: int, sizes: Sequence[int] = SIZES, jobs: int = 1
) -> Iterator[Section]:
    arrays = {outliers: published_array(folder, outliers) for outliers in ARRAYS}
    for outliers, array in arrays.items():
        study = run_study("loadshare", reps, jobs=jobs, outliers=outliers, k=sizes)
        rows = []
        for row in study.results:
            theirs = array[SIMULATED_METHODS.index(row["method"]), :, row["k"] - 1]
            errors = _errors(theirs, row, reps)
            ours = np.array([row[name] for name in MEASURES])
            apart = (ours - theirs) / errors / math.sqrt(1 + reps / _PUBLISHED_REPS)
            shown = np.transpose([theirs, ours]) / [[1], [1e6], [1e6]]
            worst = float(apart[np.argmax(abs(apart))])
            verdict = f"{worst:.1f}" + ("" if abs(worst) <= _CHANCE else " MISMATCH")
            rows.append((row["k"], row["method"], *(f"{x:.3g}" for x in shown.flat), verdict))
        yield Section(
            f"The simulation study, with {outliers.replace('none', 'no')} outliers",
            ("K", "Method", "Coverage", "Ours", "Length", "Ours", "Score", "Ours", "Apart"),
            rows,
            [
                f"Ours has {reps:,} replicates. Apart is the row's largest difference, in Monte "
                f"Carlo standard errors; beyond {_CHANCE} is a mismatch.",
                *study.failure_messages(),
            ],
            sum("MISMATCH" in row[-1] for row in rows),
        )
