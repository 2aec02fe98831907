"""Reruns the coverage study, and writes its figures into the tables of docs/accuracy.md.

Name the margins or the groups to rerun, as in ``python scripts/accuracy_tables.py lots covariate``.
Each gets its row, by its name in the first cell, in any table that has a column "pi".
"""

import sys
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qmu_r import run_study

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
USUAL: dict[str, Any] = {"reps": 2000, "seed": 1, "methods": "auto", "jobs": -1}
# The page names these exceptions.
OWN: dict[str, dict[str, Any]] = {"undeclared": {"reps": 500}, "beyond": {"phi": 0.001}}
COLUMNS = {"pi": "pi", "mtf": "MTF", "ms": "MS", "alarm": "MTF"}


def cells_of(rows: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Return one margin's cells by their column, from the study's row for each metric."""
    cells = {}
    for metric, row in rows.items():
        width = f"{row['width']:.0f}" if 100 <= row["width"] < 1e4 else f"{row['width']:.2g}"
        prefix = "alarm: " if metric == "alarm" else ""
        cells[COLUMNS[metric]] = f"{prefix}{100 * row['coverage']:.1f} ({width})"
        cells["Flagged"] = f"{100 * row['flagged']:.1f}"
    unsafe = max(row["unsafe"] for metric, row in rows.items() if metric != "ms")
    return cells | {"Unsafe": f"{100 * unsafe:.1f}"}


def rewritten(page: str, margins: Mapping[str, Mapping[str, str]]) -> str:
    lines: list[str] = []
    header: list[str] = []
    for line in page.split("\n"):
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        header = (header or cells) if cells else []
        if "pi" in header and (new := margins.get(cells[0].strip("`"))):
            cells = [new.get(column, old) for column, old in zip(header, cells, strict=True)]
            line = f"| {' | '.join(cells)} |"
        lines.append(line)
    return "\n".join(lines)


def main(names: list[str]) -> None:
    for name in names:
        rows: dict[str, dict[str, Any]] = defaultdict(dict)
        for row in run_study("coverage", margins=name, **USUAL | OWN.get(name, {})).results:
            rows[row["margin"]][row["metric"]] = row
        margins = {margin: cells_of(own) for margin, own in rows.items()}
        PAGE.write_text(rewritten(PAGE.read_text("utf-8"), margins), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
