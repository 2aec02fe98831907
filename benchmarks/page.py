"""Writes docs/performance.md."""

import os
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import Row

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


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


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists() and "model name" in (text := info.read_text()):
        return text.split("model name")[1].splitlines()[0].strip("\t :")
    return platform.machine()


def write(rows: list[Row], *, against_original: bool) -> None:
    r_version = subprocess.check_output(["Rscript", "-e", "cat(format(getRversion()))"], text=True)
    r_code = "the report's original listing" if against_original else "`reference_r/`"
    table = "\n".join(map(line, rows))
    PAGE.write_text(
        f"""# Performance

`make bench` measures these figures and writes this page. Add `R_SOURCE=DIR` to time the original
listing. Short work is timed at the best of several runs. Memory is the peak of a whole new process.

Measured on {os.cpu_count()} cores ({_processor()}), with Python {platform.python_version()}, \
numpy {version("numpy")} and R {r_version} running {r_code}.

| Work | Python | R | R / Python | Memory | Target | Met | Note |
|---|--:|--:|--:|--:|---|---|---|
{table}
""",
        encoding="utf-8",
    )
