"""An update of a splitting campaign."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.measure import Row, best_seconds, timed
from qmu_r import SplittingDesign
from qmu_r.errors import collect

# New levels for each run, so that none finds the fit of the one before.
_RUNS = count(1)


def update(model: str) -> None:
    unit = next(_RUNS)
    design = SplittingDesign(1e-3, 400 * unit, model)
    for level, failures in ((400, 13), (200, 10), (130, 14), (100, 12)):
        design.record(failures, 50, level * unit)
    design.next_level()
    with collect():
        design.result()


def run(r_source: Path | None) -> Iterator[Row]:
    for model in SplittingDesign.models:
        seconds = best_seconds(partial(update, model), 20)
        yield timed(f"`SplittingDesign`, {model}: record, next level and result", 0.02, seconds)
