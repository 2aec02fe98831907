"""A programme of fifty components, each with a thousand rows, through the whole command."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Row, best_seconds, timed

_KINDS = (
    "",
    'method = "normal"\ncovariate = "age"\nat = 10',
    'lot = "lot"',
    'method = "weibull"\ncensored = "running"',
    'covariate = "age"\nat = 10',
)


def _programme(folder: Path) -> Path:
    rng, names = np.random.default_rng(1), [f"part{number}" for number in range(50)]
    lines = ["format = 1", f'system = "series({", ".join(names)})"', "require_pi = 0.2"]
    lines += ["[defaults]", 'performance = "x"', "threshold = 40", 'fail_when = "below"']
    for name, kind in zip(names, _KINDS * 10, strict=True):
        values, age = 100 * rng.weibull(8, 1000), rng.uniform(0, 10, 1000)
        table = {"x": values - age if "age" in kind else values, "age": age}
        if "weibull" in kind:
            table |= {"x": values.clip(max=100), "running": (values > 100).astype(int)}
        pd.DataFrame(table | {"lot": np.arange(1000) // 50}).to_csv(
            folder / f"{name}.csv", index=False
        )
        lines += [f"[components.{name}]", f'file = "{name}.csv"', "require_pi = 0.02", kind]
    (path := folder / "programme.toml").write_text("\n".join(lines))
    return path


def _assess(*arguments: object) -> None:
    command = [sys.executable, "-m", "qmu_r", "assess", *map(str, arguments)]
    if (
        done := subprocess.run(command, capture_output=True, text=True, check=False)
    ).returncode > 1:
        raise RuntimeError(done.stderr)


def run(r_source: Path | None) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        path, work = _programme(Path(folder)), "`qmu-r assess`, 50 components of 1,000 rows"
        yield timed(work, 10, best_seconds(partial(_assess, path), 1))
        with_page = partial(_assess, path, "--html", Path(folder, "dossier.html"))
        yield timed(f"{work}, with the page", 60, best_seconds(with_page, 1))
