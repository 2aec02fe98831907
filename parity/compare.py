"""Judges a case's two outcomes. The values go through the comparison of ``qmu-r compare``."""

from dataclasses import dataclass, field
from typing import Any

from parity.case import Case, Stops
from parity.outcome import NEVER_EXPECTED, Outcome, plain
from qmu_r.migration.differences import ValueComparison
from qmu_r.migration.values import from_python


@dataclass
class Comparison:
    """Every mismatch found, and the largest relative difference between two numbers."""

    mismatches: list[str] = field(default_factory=list)
    largest: float = 0.0

    def values(self, actual: Any, expected: Any, tolerance: float, path: str = "value") -> None:
        walk = ValueComparison(tolerance, is_strict=True)
        walk.compare(from_python(actual), from_python(expected))
        self.largest = max(self.largest, walk.largest)
        for found in walk.differences:
            where = path + "".join(map(_step, found.path))
            size = "" if found.relative is None else f" ({found.relative:.1e})"
            self.mismatches.append(f"{where}: {found.python}, not {found.r}{size}")

    def outcomes(
        self, actual: Outcome, expected: Outcome, tolerance: float, *, stops: bool = False
    ) -> None:
        """Errors agree only if the case says that it ``stops``, and then both sides must."""
        if stops or "error" in actual or "error" in expected:
            if not (stops and _stopped(actual) and _stopped(expected)):
                wanted = "both sides should stop" if stops else "the case expects no error"
                self.mismatches.append(f"{wanted}: {actual!r}, and {expected!r}")
            return
        self.values(actual["value"], expected["value"], tolerance)
        self.stream(actual, expected)

    def stream(self, actual: Outcome, expected: Outcome) -> None:
        # loadshare's recording has no next uniform.
        if (wanted := expected.get("next_uniform")) not in (None, actual.get("next_uniform")):
            self.mismatches.append(f"next uniform: {actual.get('next_uniform')}, not {wanted}")

    def stated(self, actual: Outcome, value: Any, tolerance: float, side: str) -> None:
        """Hold one side of an intended difference to the value that the case states."""
        if not (_stopped(actual) if isinstance(value, Stops) else "value" in actual):
            self.mismatches.append(f"{side}: {actual!r}, not {value!r}")
        elif "value" in actual:
            self.values(actual["value"], plain(value), tolerance, side)


def _step(step: str | int | tuple[int, ...]) -> str:
    if isinstance(step, str):
        return f".{step}"
    return str(list(step) if isinstance(step, tuple) else [step])


def _stopped(outcome: Outcome) -> bool:
    """Whether the function itself gave an error."""
    return "error" in outcome and not NEVER_EXPECTED.search(outcome["error"])


def compare(case: Case, python: Outcome, r: Outcome) -> Comparison:
    """Compare the port's outcome with R's."""
    result = Comparison()
    tolerance = case.tolerance.relative
    if case.difference is None:
        result.outcomes(python, r, tolerance, stops=case.stops_in_r)
        return result
    result.stated(r, case.difference.r, tolerance, "R")
    result.stated(python, case.difference.python, tolerance, "Python")
    if "value" in python and "value" in r:
        result.stream(python, r)
    return result
