"""The simulation study of Leckey et al. (2019): their published arrays beside a rerun."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from qmu_r.checks import Floats
from qmu_r.loadshare.dortmund import OUTLIERS, study_results
from qmu_r.loadshare.simulation import SIMULATED_METHODS
from qmu_r.plots import canvas
from qmu_r.plots.loadshare import plotSimResult
from qmu_r.published import chance
from qmu_r.published.chance import FALSE_ALARM, FEWEST_REPS, MAX_Z, Slack, only
from qmu_r.published.section import Check, CheckOutcome, Picture, Section
from qmu_r.studies.engines import Engine
from qmu_r.studies.loadshare import MEASURES
from qmu_r.studies.result import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZES = (1, 5, 10, 20)

_PUBLISHED_REPS = 10_000
_FIGURES = ("upper", "lower", "symmetric")  # In the supplement's order.
_RULE = (
    f"A coverage agrees unless Fisher's exact test tells it from theirs at {FALSE_ALARM:.0e}. A "
    f"length or score agrees within {MAX_Z} standard errors of the log of the ratio. With under "
    f"{FEWEST_REPS} replicates, only that exact test can decide, and only against."
)


def rerun_study(
    folder: Path, reps: int, engine: Engine, sizes: Sequence[int] = SIZES
) -> tuple[list[Section], list[Picture]]:
    arrays = {outliers: study_results(outliers, folder) for outliers in OUTLIERS}
    rows = chance.rerun("loadshare", reps, engine, k=sizes)
    sections = [
        Section(
            f"The simulation study, with {outliers.replace('none', 'no')} outliers",
            _RULE,
            [
                check
                for row in only(rows, outliers=outliers)
                for check in judge(
                    array[SIMULATED_METHODS.index(row["method"]), :, row["k"] - 1], row, reps
                )
            ],
            [
                f"The printed figures are the R package's, of {_PUBLISHED_REPS:,} replicates; ours "
                f"have {reps:,}. Lengths and scores are in millions of cycles."
            ],
        )
        for outliers, array in arrays.items()
    ]
    pictures = [
        Picture(
            f"Figure {number}: {outliers} outliers",
            "Coverage rates and interval scores of the four methods. The lines are the authors' "
            "results. The points are our rerun, with two standard errors each way.",
            partial(_draw, arrays[outliers], only(rows, outliers=outliers)),
        )
        for number, outliers in enumerate(_FIGURES, 1)
    ]
    claims = [*_claims(only(rows, k=max(sizes)), reps)] if max(sizes) >= max(SIZES) else []
    return [*sections, Section("Section 3: the text's claims", chance.CLAIM_RULE, claims)], pictures


def _score_error(published: Floats, row: Row, reps: int) -> float:
    """Return the standard error of our score, taking the published figures as the truth.

    A run with few misses understates its own error. So this counts penalties as frequent as theirs
    and of their mean size, taken as exponential.
    """
    misses, penalty = 1 - published[0], published[2] - published[1]
    return math.hypot(row["length_se"], penalty * math.sqrt((2 / misses - 1) / reps))


def judge(published: Floats, row: Row, reps: int) -> Iterator[Check]:
    """Compare a row of our study with the ``published`` coverage, length and score."""
    label = f"K = {row['k']}, {row['method']}"
    counts = [
        (round(share * count), count - round(share * count))
        for share, count in ((published[0], _PUBLISHED_REPS), (row["coverage"], reps))
    ]
    differs = stats.fisher_exact(counts).pvalue < FALSE_ALARM
    verdict = (CheckOutcome.MISMATCH, "") if differs else chance.decided(True, False, reps)
    yield Check(label, f"{published[0]:.3f}", f"{row['coverage']:.3f}", *verdict, "Coverage")
    for name, printed in zip(MEASURES[1:], published[1:], strict=True):
        error = row[f"{name}_se"] / row[name]
        if name == "score":
            error = max(error, _score_error(published, row, reps) / printed)
        allowed = MAX_Z * error * math.sqrt(1 + reps / _PUBLISHED_REPS)
        is_near = abs(math.log(row[name] / printed)) <= allowed
        shown = f"{printed / 1e6:.3g}", f"{row[name] / 1e6:.3g}"
        yield Check(label, *shown, *chance.decided(is_near, not is_near, reps), name.title())


def _claims(rows: list[Row], reps: int) -> Iterator[Check]:
    lower = only(rows, outliers="lower")
    scores = [row["score"] / 1e6 for row in lower]
    yield chance.claim(
        "With lower outliers, scores stay within 10 to 15 million at large K",
        f"{min(scores):.1f} to {max(scores):.1f} at K = {rows[0]['k']}",
        reps,
        # A run without a miss understates a score's error, so its lower end is taken more widely.
        *(Slack(x["score"] - 10e6, max(x["score_se"], 10e6 / math.sqrt(reps))) for x in lower),
        *(Slack(15e6 - x["score"], x["score_se"]) for x in lower),
    )
    upper = only(rows, outliers="upper")
    yield chance.claim(
        "Upper outliers drastically affect all methods but 3depth, read as covering under 90%",
        ", ".join(f"{row['method']} {row['coverage']:.0%}" for row in upper),
        reps,
        *(
            Slack(
                (row["coverage"] - 0.9) * (1 if row["method"] == "3depth" else -1), 0.5 / reps**0.5
            )
            for row in upper
        ),
    )


def _draw(array: Floats, rows: list[Row], figure: "Figure") -> None:
    panels = figure.subplots(1, 2)
    plotSimResult(array, alpha=0.1, ax=panels, type=(1, 3), cex=0)
    for ax, measure, unit in zip(panels, ("coverage", "score"), (1, 1e6), strict=True):
        for at, (method, colour) in enumerate(zip(SIMULATED_METHODS, canvas.SERIES, strict=False)):
            own = only(rows, method=method)
            K, y, error = np.transpose([(x["k"], x[measure], x[f"{measure}_se"]) for x in own])
            side_by_side = K + 0.3 * (at - 1.5)
            ax.errorbar(side_by_side, y / unit, 2 * error / unit, fmt="o", ms=3, lw=0.8, c=colour)
