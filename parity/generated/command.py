"""Makes many generated calls in both languages: ``python -m parity.generated --help``."""

import argparse
import multiprocessing
import os
import re
import secrets
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from parity import sources
from parity.document import ORIGINS, PAGE
from parity.generated import found, run
from parity.generated.calls import GENERATORS
from parity.generated.judge import Result, in_r, judge

if TYPE_CHECKING:
    from parity.r_side import RSession

_COUNTS_IN_PAGE = re.compile(r"(?<=parity.generated. -->\n).*?(?=<!-- End)", re.DOTALL)
_MOST_REFUSED = 0.03  # Of all calls, by the port alone.


@cache
def _session(r_source: Path | None) -> "RSession":
    os.environ["MPLBACKEND"] = "Agg"
    from parity.r_side import RSession

    return RSession(sources.original_files(r_source) if r_source else ())


def _calls_of(name: str, options: argparse.Namespace) -> tuple[Counter[Result], list[str]]:
    """One generator's counts, and an account of its simplest failure if it has any."""
    generator, session = GENERATORS[name], _session(options.r_source)
    count = run.share_of(generator, options.calls)
    results = run.tally(generator, count, options.seed, session).results
    if not results[Result.FAILURE]:
        return results, []
    case = run.shrunk(generator, count, options.seed, session)
    if options.keep:
        found.keep(case, in_r(case, session))
    heading = f"{name} fails in {results[Result.FAILURE]} of {results.total()} calls, such as:"
    return results, [heading, f"  {found.source(case)}", f"  {judge(case, session).detail}"]


def _table(by_package: dict[str, Counter[Result]], seed: int) -> str:
    rows = {ORIGINS[name][0]: by_package[name] for name in ORIGINS if name in by_package}
    rows["All"] = sum(by_package.values(), Counter())
    lines = [
        f"The run had the seed {seed}.\n",
        f"| Package | Calls | {' | '.join(result.value for result in Result)} |",
        "|---|--:|" + "--:|" * len(Result),
    ]
    for name, counts in rows.items():
        cells = (f"{count:,}" for count in (counts.total(), *(counts[each] for each in Result)))
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join(lines)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m parity.generated")
    parser.add_argument("names", nargs="*", metavar="FUNCTION", help="by default, all")
    parser.add_argument("--calls", type=int, default=100_000, help="of all functions together")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="or a new one")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many processes")
    parser.add_argument("--r-source", type=Path, metavar="DIR", help="the report's listing")
    parser.add_argument("--keep", action="store_true", help="add each failure to the snapshots")
    parser.add_argument("--write", action="store_true", help="put the counts in docs/parity.md")
    options = parser.parse_args()
    if unknown := set(options.names) - set(GENERATORS):
        parser.error(f"{min(unknown)} has no generator")
    return options


def main() -> int:
    options = _options()
    names = options.names or [*GENERATORS]
    if options.r_source is None:
        print("Without --r-source, the functions of the report's listing are left out.")
        names = [name for name in names if GENERATORS[name].package != "report"]
    names.sort(key=lambda name: -GENERATORS[name].weight)
    by_package: dict[str, Counter[Result]] = {}
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for name, (counts, failure) in zip(
            names, pool.map(partial(_calls_of, options=options), names), strict=True
        ):
            by_package.setdefault(GENERATORS[name].package, Counter()).update(counts)
            print(*failure, sep="\n", end="\n" if failure else "", flush=True)
    print(table := _table(by_package, options.seed))
    if options.write:
        page = PAGE.read_text(encoding="utf-8")
        text = _COUNTS_IN_PAGE.sub(lambda _: f"\n{table}\n\n", page, count=1)
        PAGE.write_text(text, encoding="utf-8")
    total = sum(by_package.values(), Counter[Result]())
    refuses_too_many = (
        not options.names and total[Result.WE_REFUSE] >= _MOST_REFUSED * total.total()
    )
    return int(total[Result.FAILURE] > 0 or refuses_too_many)
