"""A tolerance bound, in a terminal and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.display import visible
from qmu_r.output import terminal
from qmu_r.output.pages import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ToleranceReport:
    """One column's bound, or one for each label of the column ``group``.

    ``notes`` say what the reader passed over, and ``input_warnings`` what it had to guess.
    """

    column: str
    results: Mapping[str, ToleranceBound]
    group: str | None = None
    notes: Sequence[str] = ()
    input_warnings: Sequence[str] = ()
    extrapolate: bool = True
    rows_left_out: int = 0

    @property
    def passes(self) -> bool:
        return all(each.verdict(self.extrapolate) == "met" for each in self.results.values())

    def draw(self, figure: "Figure") -> None:
        panels = figure.subplots(len(self.results), squeeze=False)[:, 0]
        for ax, (name, result) in zip(panels, self.results.items(), strict=True):
            result.plot(ax)
            if self.group is not None:
                ax.set_title(visible(f"{self.group} {name}"), parse_math=False)


def sheets(found: ToleranceReport) -> list[Sheet]:
    return [_sheet(found, name, result) for name, result in found.results.items()]


def _sheet(found: ToleranceReport, name: str, result: ToleranceBound) -> Sheet:
    whose = found.column if found.group is None else f"{found.column}, {found.group} {name}"
    lots = f" in {result.lots:,} lots" if result.lots else ""
    ends = result.lower, result.upper, result.estimate, result.threshold
    digits = max(terminal.digits_for(x, abs(x - y), 5) for x in ends if x for y in ends if y)
    figures = result.figures().items()
    failed = [each.detail for each in result.assumptions if each.status == "failed"]
    return Sheet(
        f"{whose}: {result.n:,} values{lots}, {result.method}",
        [*result.outcome(found.extrapolate), result.claim(), *result.facts()],
        ("", "Value"),
        [(label, terminal.number(x, digits if x in ends else 4)) for label, x in figures],
        result.plot,
        [(x.status, x.name, "" if x.status == "failed" else x.detail) for x in result.assumptions],
        [*failed, *found.input_warnings, *result.warnings[len(failed) :]],
        found.notes,
        result.threshold is not None and result.verdict(found.extrapolate) != "met",
    )


def show(found: ToleranceReport) -> None:
    for sheet, result in zip(sheets(found), found.results.values(), strict=True):
        outcome = result.outcome(found.extrapolate)
        failed = sum(each.status == "failed" for each in result.assumptions)
        terminal.heading(sheet.title)
        terminal.table(sheet.columns, sheet.rows)
        terminal.say("", *sheet.finding[len(outcome) :])
        terminal.bullets("Failed assumptions", sheet.warnings[:failed])
        terminal.say("")
        terminal.table(("Status", "Assumption", "Why"), sheet.assumptions)
        terminal.bullets("Warnings", sheet.warnings[failed:])
        terminal.bullets("Notes", sheet.notes)
        for sentence in outcome:
            terminal.say("", sentence)
        if found.group is not None:
            terminal.say("")


def as_json(found: ToleranceReport) -> dict[str, Any]:
    own = {name: _figures(found, result) for name, result in found.results.items()}
    shared = {"column": found.column, "notes": found.notes, "rows_left_out": found.rows_left_out}
    if found.group is None:
        return shared | next(iter(own.values()))
    is_judged = all(each.threshold is not None for each in found.results.values())
    return shared | {"groups": own, "passes": found.passes if is_judged else None}


def _figures(found: ToleranceReport, result: ToleranceBound) -> dict[str, Any]:
    verdict = None if result.threshold is None else result.verdict(found.extrapolate)
    return {
        "basis": result.basis,
        **{x.name: getattr(result, x.name) for x in fields(result) if x.name[0] != "_"},
        "passes": verdict and verdict == "met",
        "verdict": verdict,
        "conditions": result.conditions() if verdict else [],
        "warnings": [*result.warnings, *found.input_warnings],
    }
