"""Runs the benchmarks: ``python -m benchmarks [NAME ...] [--r-source DIR]``.

Each module ``bench_NAME`` has a function ``run(r_source)`` that yields rows.
"""

import argparse
import importlib
from pathlib import Path

from benchmarks import table

NAMES = sorted(
    file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--r-source", type=Path, metavar="DIR", help="the original listing")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark named {min(unknown)}; choose from {', '.join(NAMES)}")
    print(table.HEADING)
    for name in options.names or NAMES:
        for row in importlib.import_module(f"benchmarks.bench_{name}").run(options.r_source):
            print(table.line(row), flush=True)


if __name__ == "__main__":
    main()
