"""The table that the benchmarks print. docs/performance.md has the summary for a reader."""

from benchmarks.measure import Row

HEADING = (
    "| Work | Python | R | R / Python | Memory | Target | Met | Note |\n"
    "|---|--:|--:|--:|--:|---|---|---|"
)


def _duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def line(row: Row) -> str:
    cells = [
        row.work,
        _duration(row.seconds),
        "" if row.r_seconds is None else _duration(row.r_seconds),
        "" if row.r_seconds is None else f"{row.r_seconds / row.seconds:.3g}",
        "" if row.megabytes is None else f"{row.megabytes:.0f} MB",
        row.target,
        "yes" if row.met else "**no**",
        row.note,
    ]
    return f"| {' | '.join(cells)} |"
