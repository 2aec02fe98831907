"""The manual's account of the cases.

``python -m parity.document`` writes the results into docs/parity.md. As a hook of mkdocs, this
module adds the list of all cases to the site.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from parity import snapshots
from parity.case import DEFAULT, Case
from parity.cases import BY_FUNCTION, CASES
from parity.compare import compare
from parity.python_side import run_python

PAGE = Path(__file__).parent.parent / "docs" / "parity.md"
RESULTS = re.compile(r"(?<=parity.document. -->\n).*?(?=<!-- End)", re.DOTALL)

# For each origin, the R that the live tests run.
ORIGINS = {
    "report": ("The report's listing", "That, or else `reference_r/`"),
    "loadshare": ("loadshare 1.2", "That, or else `reference_r/` for its three main functions"),
    "evd": ("evd", "The same"),
    "MASS": ("MASS", "The same"),
    "boot": ("boot", "The same"),
    "survival": ("survival", "The same"),
    "base": ("Base R", "The same"),
}


def _largest(cases: list[Case]) -> float:
    """The largest relative difference from the snapshots, where none is intended."""
    ordinary = [case for case in cases if case.difference is None]
    found = [compare(case, run_python(case), snapshots.recorded(case)) for case in ordinary]
    if any(comparison.mismatches for comparison in found):
        raise SystemExit(
            f"A case of {cases[0].function.origin} differs from its snapshots: run the tests"
        )
    return max((comparison.largest for comparison in found), default=0)


def _line(case: Case) -> str:
    call = re.sub(r"\[((?:[^][,]+,){3})(?:[^][,]+,){5,}[^][,]+\]", r"[\1 ...]", repr(case))
    if case.difference is not None:
        return f"{call}  # differs: {case.difference.why}"
    return call + (
        "  # stops" if case.error else "  # warns" if case.warning and case.must_warn else ""
    )


def results() -> Iterator[str]:
    versions = snapshots.versions_of(CASES[0].function)
    yield f"\nThe snapshots are from R {versions['R']} and evd {versions['evd']}.\n"
    yield "| Snapshots of | Live | Functions | Cases | Largest relative difference |"
    yield "|---|---|--:|--:|--:|"
    for origin, (source, live) in ORIGINS.items():
        cases = [case for case in CASES if case.function.origin == origin]
        functions = len({case.function.name for case in cases})
        yield f"| {source} | {live} | {functions} | {len(cases)} | {_largest(cases):.0e} |"

    yield "\nTolerances are relative. Counts and ranks are exact, and NaN matches only NaN.\n"
    yield "| Tolerance | For | Reason |\n|--:|---|---|"
    for tolerance in sorted({c.tolerance for c in CASES}, key=lambda t: (t.relative, t.reason)):
        names = dict.fromkeys(f"`{c.function.name}`" for c in CASES if c.tolerance == tolerance)
        users = "All other cases" if tolerance == DEFAULT else f"Cases of {', '.join(names)}"
        yield f"| {tolerance.relative:.0e} | {users} | {tolerance.reason} |"


def listing() -> Iterator[str]:
    yield "# Parity cases\n\nEvery call that the [parity suite](parity.md) makes in both languages."
    for function, cases in BY_FUNCTION.items():
        yield f"\n### {function.name}\n\n```text"
        yield from map(_line, cases)
        yield "```"


def on_files(files: Any, config: Any) -> None:
    from mkdocs.structure.files import File

    files.append(File.generated(config, "parity-cases.md", content="\n".join(listing())))


if __name__ == "__main__":
    text = "\n".join(results()) + "\n\n"
    PAGE.write_text(RESULTS.sub(lambda _: text, PAGE.read_text("utf-8")), encoding="utf-8")
