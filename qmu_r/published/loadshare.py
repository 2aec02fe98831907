"""The tables of Leckey et al. (2019), from the Dortmund data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qmu_r.errors import collect
from qmu_r.loadshare.cross_validation import predNext_LOO
from qmu_r.loadshare.dortmund import OUTLIERS, data_file, loadData, study_file
from qmu_r.loadshare.intervals import METHODS
from qmu_r.published.chance import SEED
from qmu_r.published.loadshare_study import rerun_study
from qmu_r.published.section import LAST_DIGIT, Paper, Section, checksums, figure
from qmu_r.rbase.rlist import RList
from qmu_r.studies.engines import Engine

CITATION = "Leckey, Müller, Szugat and Maurer (2019), prediction for load-sharing systems"
NO_DATA = Paper(
    "loadshare",
    CITATION,
    not_run=["All of it. It needs the R package's data.RData: give --data."],
)
# The beam, its stress, its breaks, and the millions of cycles until the last of them.
TABLE_1 = """
TR01 200 15 3.39
TR02 455 9 0.21
TR03 200 12 3.47
TR04 150 6 5.21
TR05 98 3 7.38
SB01 200 17 5.66
SB02 100 18 16.19
SB03 60 18 85.16
SB04 80 19 21.63
SB05 80 19 66.47
SB06 50 1 28.62
"""
_MISPRINTS = {"21.63": ("21.62", "A misprint: the authors' own data ends at 21,621,101 cycles.")}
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


def reproduce(path: Path | None, simulations: Path | None, reps: int, engine: Engine) -> Paper:
    """Recompute the paper's tables.

    ``path`` is as for `loadData`, and the folder ``simulations`` has the study's published results.
    """
    data = loadData(path=path)
    tables = [_experiments(data), *(_leave_one_out(data, steps) for steps in LEAVE_ONE_OUT)]
    paper = Paper("loadshare", CITATION, tables, checksums=checksums([data_file(path)]))
    if simulations is None:
        missing = "The simulation study and Figures 1 to 3, which need --simulations."
        return replace(paper, not_run=[missing])
    sections, pictures = rerun_study(simulations, reps, engine)
    return replace(
        paper,
        sections=[*tables, *sections],
        pictures=pictures,
        seeds={"The simulation study": SEED},
        checksums={**paper.checksums, **checksums(study_file(x, simulations) for x in OUTLIERS)},
        reps=reps,
    )


def _experiments(data: RList) -> Section:
    cycles = np.add.reduceat(data.w, np.cumsum(data.Iv) - data.Iv) / 1e6
    lines = map(str.split, TABLE_1.strip().splitlines())
    columns = "Stress", "Breaks", "Million cycles"
    checks = [
        figure(beam, column, text, value, _MISPRINTS.get(text))
        for (beam, *texts), *values in zip(lines, data.s, data.Iv, cycles, strict=True)
        for column, text, value in zip(columns, texts, values, strict=True)
    ]
    return Section("Table 1: the experiments", LAST_DIGIT, checks)


def _leave_one_out(data: RList, steps: int) -> Section:
    with collect() as messages:
        found = predNext_LOO(data, steps)
    checks = [
        figure(method, *cell)
        for method, in_r, ours in zip(METHODS, LEAVE_ONE_OUT[steps], found.result.T, strict=True)
        for cell in zip(("Score", "Coverage", "Length"), in_r, ours, strict=True)
    ]
    note = (
        "The printed figures are those of the R package's getTable1. Scores and lengths are in "
        "millions of cycles."
    )
    title = f"Leave one out, {steps} ahead: {found.n_observations} predictions at 90%"
    return Section(title, LAST_DIGIT, checks, [note, *messages])
