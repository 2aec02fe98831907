"""The runner, and the commands that rerun the papers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, best_seconds, command, in_new_process, quietly, timed


def run(r_source: Path | None) -> Iterator[Row]:
    study = partial(quietly, "run_study", "loadshare", outliers="symmetric")
    each = best_seconds(partial(study, 10)) / 10
    yield timed("One `loadshare` replicate, K = 1 to 20", 1, each)

    one, two = (best_seconds(partial(study, round(60 / each), jobs=jobs), 1) for jobs in (1, 2))
    note = f"{one / two:.2f} times as fast as one, which took {one:.0f} s."
    yield Row(
        "The same study on two workers", "1.7 times as fast", one >= 1.7 * two, two, note=note
    )

    study = partial(quietly, "run_study", "tailbounds", n=50, methods="ET")
    (_, few), (seconds, many) = (in_new_process(partial(study, reps)) for reps in (2000, 20_000))
    work, note = "A `tailbounds` study, 20,000 replicates", f"{few:.0f} MB for 2,000."
    yield Row(work, "flat memory, within 10%", many < 1.1 * few, seconds, None, many, note)

    for paper, limit in (("report", 30), ("tailbounds", 120), ("binary", 180), ("all", 300)):
        seconds = best_seconds(partial(command, "reproduce", paper), 1)
        yield timed(f"`qmu-r reproduce {paper}`", limit, seconds)
