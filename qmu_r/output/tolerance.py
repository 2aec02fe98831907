"""A tolerance bound, in a terminal and as JSON."""

from dataclasses import dataclass, fields
from typing import Any

from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.output import terminal


@dataclass(frozen=True)
class Tolerance:
    """One column's bound. ``notes`` say what the reader passed over, and ``doubts`` its guesses."""

    column: str
    result: ToleranceBound
    notes: list[str]
    doubts: list[str]
    extrapolate: bool = True


def show(found: Tolerance) -> None:
    result = found.result
    lots = f" in {result.lots:,} lots" if result.lots else ""
    terminal.heading(f"{found.column}: {result.n:,} values{lots}, {result.method}")
    ends = result.lower, result.upper, result.estimate, result.threshold
    digits = max(terminal.digits_for(x, abs(x - y), 5) for x in ends if x for y in ends if y)
    terminal.table(
        ("", "Value"),
        [
            (name, terminal.number(value, digits if value in ends else 4))
            for name, value in result.figures().items()
        ],
    )
    terminal.say("", result.claim(), *result.facts())
    failed = [each.detail for each in result.assumptions if each.status == "failed"]
    terminal.bullets("Failed assumptions", failed)
    terminal.say("")
    terminal.table(
        ("Status", "Assumption", "Why"),
        [(x.status, x.name, "" if x.status == "failed" else x.detail) for x in result.assumptions],
    )
    terminal.bullets("Warnings", [*found.doubts, *result.warnings[len(failed) :]])
    terminal.bullets("Notes", found.notes)
    for outcome in result.outcome(found.extrapolate):
        terminal.say("", outcome)


def as_json(found: Tolerance) -> dict[str, Any]:
    result = found.result
    verdict = None if result.threshold is None else result.verdict(found.extrapolate)
    return {
        "column": found.column,
        "basis": result.basis,
        **{x.name: getattr(result, x.name) for x in fields(result) if x.name[0] != "_"},
        "passes": verdict and verdict == "met",
        "verdict": verdict,
        "conditions": result.conditions() if verdict else [],
        "warnings": [*result.warnings, *found.doubts],
        "notes": found.notes,
    }
