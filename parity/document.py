"""Writes docs/parity.md from the cases and the snapshots: ``python -m parity.document``."""

import re
from collections.abc import Iterator
from pathlib import Path

from parity import snapshots
from parity.case import DEFAULT, Case, Function
from parity.cases import BY_FUNCTION, CASES
from parity.cases.loadshare import IN_REFERENCE
from parity.compare import compare
from parity.python_side import run_python

PAGE = Path(__file__).parent.parent / "docs" / "parity.md"

# For each origin, the R that wrote its snapshots and the R that the live tests run.
COMPARED_WITH = {
    "report": "The report's listing; live, that or `reference_r/`",
    "loadshare": "loadshare 1.2; live, that if R has it",
    "evd": "evd",
    "base": "Base R",
}

INTRODUCTION = """# Parity with R

`python -m parity.document` writes this page. Each case is one call, with a seed if it is random.
A seeded case also compares the next uniform, so the stream must stand where R's does.

| To | Run |
|---|---|
| Check the snapshots, without R | `pytest parity -m "not r"` |
| Also compare with a running R, on our own `reference_r/` | `make test` |
| Compare with your copy of the report's listing | `make test R_SOURCE=DIR` |
| Write the snapshots again, which only the original can do | `make snapshots R_SOURCE=DIR` |

`DIR` holds the listing's functions as `metrics.R` (appendices A.1 and A.2) and `func.R` (A.4). A
copy from the PDF needs its scan damage mended: `%%` for `%*%` and stray braces in `Q5`, `dgp(` for
`dgpd(`, and `khath` for `khat`. To add a case, add a line in `parity/cases/` and write the
snapshots again.

The cases of `loadshare` are calls recorded from version 1.2 under R 4.2.2, kept with their results
in `parity/recorded/loadshare.json`. Those on the Dortmund beams run if `QMU_R_LOADSHARE_DATA` names
your copy of `data.RData`, which writing this page needs too. `LOADSHARE_SOURCE=DIR` names a folder
that holds it, the `SimCov*.RData` arrays and the recording. The route to an installed `loadshare`
is tested on a stand-in package only.
"""


def _largest(cases: list[Case]) -> float:
    """The largest relative difference from the snapshots, where none is intended."""
    ordinary = [case for case in cases if case.difference is None]
    found = [compare(case, run_python(case), snapshots.recorded(case)) for case in ordinary]
    if any(comparison.mismatches for comparison in found):
        raise SystemExit(f"{cases[0].function.name} differs from its snapshots: run the tests")
    return max((comparison.largest for comparison in found), default=0)


def _row(function: Function, cases: list[Case]) -> str:
    largest = _largest(cases)
    cells = [
        f"[`{function.name}`](#{function.name.lower().replace('.', '')})",
        COMPARED_WITH[function.origin]
        + ", or else `reference_r/`" * (function.name in IN_REFERENCE),
        str(len(cases)),
        f"{largest:.0e}" if largest else "0",
    ]
    return f"| {' | '.join(cells)} |"


def _line(case: Case) -> str:
    call = re.sub(r"\[((?:[^][,]+,){3})(?:[^][,]+,){5,}[^][,]+\]", r"[\1 ...]", repr(case))
    if case.difference is not None:
        return f"{call}  # differs: {case.difference.why}"
    return call + ("  # stops" if case.error else "  # warns" if case.warning else "")


def lines() -> Iterator[str]:
    versions = snapshots.versions_of(CASES[0].function)
    yield INTRODUCTION
    yield f"## Results\n\nThere are {len(CASES):,} cases. The snapshots of the report, evd and"
    yield f"base R are from R {versions['R']} and evd {versions['evd']}.\n"
    yield "| Function | Compared with | Cases | Largest relative difference |\n|---|---|--:|--:|"
    yield from (_row(function, cases) for function, cases in BY_FUNCTION.items())

    yield "\n## Tolerances\n"
    yield "All are relative. Counts and ranks are exact, and NaN matches only NaN.\n"
    yield "| Tolerance | For | Reason |\n|--:|---|---|"
    for tolerance in sorted(
        {case.tolerance for case in CASES}, key=lambda t: (t.relative, t.reason)
    ):
        names = dict.fromkeys(f"`{c.function.name}`" for c in CASES if c.tolerance == tolerance)
        users = "All other cases" if tolerance == DEFAULT else f"Cases of {', '.join(names)}"
        yield f"| {tolerance.relative:.0e} | {users} | {tolerance.reason} |"

    yield "\n## Cases"
    for function, cases in BY_FUNCTION.items():
        yield f"\n### {function.name}\n\n```text"
        yield from map(_line, cases)
        yield "```"


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()) + "\n", encoding="utf-8")
