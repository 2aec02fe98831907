"""The reader: a large file, a small one, and the refusal of those beyond the limits."""

import gzip
import resource
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_seconds, timed

_MEMORY_CAP = 4 * 10**9


def _python(*arguments: str | Path, status: int = 0) -> None:
    """A new process, under the cap on memory."""
    done = subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        preexec_fn=partial(resource.setrlimit, resource.RLIMIT_AS, (_MEMORY_CAP, _MEMORY_CAP)),
    )
    if done.returncode != status or (status and "limit" not in done.stderr):
        raise RuntimeError(done.stderr)


_analyze = partial(_python, "-m", "qmu_r.cli", "analyze")


def _sequences(count: int, length: float) -> bytes:
    """What R saves for a list of ``count`` sequences 1:length."""

    def whole(*numbers: int) -> bytes:
        return struct.pack(f">{len(numbers)}i", *numbers)

    def named(symbol: bytes) -> bytes:
        return whole(2, 1, 9, len(symbol)) + symbol

    kind = named(b"compact_intseq") + named(b"base") + whole(2, 13, 1, 13, 254)
    one = whole(238) + kind + whole(14, 3) + struct.pack(">3d", length, 1, 1) + whole(254)
    return b"X\n" + whole(3, 0x40000, 0x30500, 5) + b"UTF-8" + whole(19, count) + one * count


def run(r_source: Path | None) -> Iterator[Row]:
    values = np.random.RandomState(1).normal(-3, 1, (10**6, 3)).tolist()
    lines = ["a;b;c", *(f"{a:.17g};{b:.17g};{c:.17g}".replace(".", ",") for a, b, c in values)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table")
        file.write_text("\n".join(lines))
        work = "`qmu-r analyze`, a million rows of three 17-digit columns with decimal commas"
        yield timed(work, 4, best_seconds(partial(_analyze, file), 2))

        quoted = (",".join(f'"{x:.4f} MPa"' for x in row) for row in values)
        file.write_text("\n".join(["a,b,c", *quoted]))
        work = "`qmu-r analyze`, a million rows of three columns with quotes and units"
        yield timed(work, 6, best_seconds(partial(_analyze, file), 2))

        file.write_text("\n".join(lines[:51]))
        imports = partial(_python, "-c", "import pandas, scipy.special")
        pairs = [[best_seconds(x, 1) for x in (partial(_analyze, file), imports)] for _ in range(5)]
        seconds, baseline = np.min(pairs, axis=0)
        work = (
            f"`qmu-r analyze`, 50 rows: {seconds / baseline:.2f} times pandas' and scipy's import"
        )
        yield Row(work, "1.4 times", seconds <= 1.4 * baseline, seconds)

        for what, data in {
            "twenty sequences 1:4e7 in an .rds": _sequences(20, 4e7),
            "390 MB of gzipped blank lines": gzip.compress(b"\n" * 390_000_000, 1),
            "390 MB of gzipped commas": gzip.compress(b"," * 390_000_000, 1),
            "a header below row 300": ("some words\n" * 301 + "\n".join(lines)).encode(),
        }.items():
            file.write_bytes(data)
            yield timed(f"Refusing {what}", 5, best_seconds(partial(_analyze, file, status=2), 1))
