"""Bounds for an extreme quantile, in a terminal and as JSON."""

import math
from dataclasses import dataclass
from typing import Any

from qmu_r.display import percent
from qmu_r.output import terminal
from qmu_r.output.pages import Sheet
from qmu_r.tailbounds.result import RETURN_PERIOD, QuantileBound, plot_bounds


@dataclass(frozen=True)
class BoundsReport:
    """One column's bounds. ``refused`` says why a method gave none."""

    column: str
    largest: float
    results: list[QuantileBound]
    refused: dict[str, str]
    notes: list[str]
    input_warnings: list[str]
    rows_left_out: int = 0

    def plot(self, ax: Any) -> object:
        return plot_bounds(self.results, ax, self.column)

    @property
    def warnings(self) -> list[str]:
        """Each warning once, however many methods gave it."""
        own = [message for result in self.results for message in result.warnings]
        refusals = [f"No bound from {method}: {why}." for method, why in self.refused.items()]
        return list(dict.fromkeys([*self.input_warnings, *refusals, *own]))


def sheet(bounds: BoundsReport) -> Sheet:
    first = bounds.results[0]
    digits = max(
        terminal.digits_for(x.estimate, abs(x.upper - x.estimate), 4) for x in bounds.results
    )
    dropped = f" ({first.missing:,} missing dropped)" if first.missing else ""
    period = float(f"{1 / first.p:.6g}")
    title = f"{bounds.column}: the level exceeded once in {period:,.10g} values (p = {first.p:.4g})"
    largest = terminal.number(bounds.largest, digits)
    level = percent(first.conf_level or math.nan)
    return Sheet(
        title,
        [f"From {first.n:,} values{dropped}, of which the largest is {largest}."],
        ("Method", "Estimate", f"{level} upper bound", "t", "Tail size", "Power"),
        [
            (
                result.method,
                terminal.number(result.estimate, digits),
                terminal.number(result.upper, digits),
                terminal.number(result.t, 3),
                result.m,
                _power(result),
            )
            for result in bounds.results
        ],
        bounds.plot,
        warnings=bounds.warnings,
        notes=[RETURN_PERIOD, *bounds.notes],
    )


def show(bounds: BoundsReport) -> None:
    found = sheet(bounds)
    terminal.heading(found.title)
    terminal.say(*found.finding, "")
    terminal.table(found.columns, found.rows)
    terminal.bullets("Warnings", found.warnings)
    terminal.bullets("Notes", found.notes)


def _power(result: QuantileBound) -> str:
    if result.gamma is None:
        return "none"
    power = terminal.number(result.gamma, 3) if result.gamma else "logs"
    return f"{power}, from {result.m1} values"


def as_json(bounds: BoundsReport) -> dict[str, Any]:
    first = bounds.results[0]
    shown = "estimate", "upper", "t", "gamma", "m", "m1", "warnings"
    return {
        "column": bounds.column,
        **{key: getattr(first, key) for key in ("n", "missing", "p", "conf_level")},
        "return_period": 1 / first.p,
        "bounds": {
            result.method: {key: getattr(result, key) for key in shown} for result in bounds.results
        },
        "refused": bounds.refused,
        "rows_left_out": bounds.rows_left_out,
        "warnings": bounds.warnings,
        "notes": [*bounds.notes, RETURN_PERIOD],
    }
