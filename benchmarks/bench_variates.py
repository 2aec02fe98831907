"""A million draws from R's stream."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, best_seconds, r_seconds
from qmu_r import RStream, rexp, rnorm, rt

DRAWS = 1_000_000
# The call in R, the same in Python, and the most times R's time that it may take.
WORK: list[tuple[str, Callable[..., object], int]] = [
    ("rnorm(1e6)", rnorm, 3),
    ("rexp(1e6)", rexp, 10),
    ("rt(1e6, df=3)", partial(rt, df=3), 50),
    ("rt(1e6, df=2/3)", partial(rt, df=2 / 3), 50),
]


def run(r_source: Path | None) -> Iterator[Row]:
    for call, draw, limit in WORK:
        seconds = best_seconds(partial(draw, DRAWS, rng=RStream(1)))
        in_r = r_seconds("set.seed(1)", call, r_source, repeats=3)
        target = f"at most {limit} times R's time"
        yield Row(f"`{call}`", target, seconds <= limit * in_r, seconds, in_r)
