"""The comparison: relative for measurements, exact for counts, and NaN only against NaN."""

import math
from dataclasses import dataclass, field
from typing import Any

from parity.case import Case, Stops
from parity.outcome import Outcome, plain


@dataclass
class Comparison:
    """Every mismatch found, and the largest relative difference between two numbers."""

    mismatches: list[str] = field(default_factory=list)
    largest: float = 0.0

    def values(self, actual: Any, expected: Any, tolerance: float, path: str = "value") -> None:
        if isinstance(actual, dict) and isinstance(expected, dict):
            if list(actual) != list(expected):
                self.mismatches.append(f"{path}: names {list(actual)}, not {list(expected)}")
                return
            for name in expected:
                self.values(actual[name], expected[name], tolerance, f"{path}.{name}")
        elif isinstance(actual, list) and isinstance(expected, list):
            if len(actual) != len(expected):
                self.mismatches.append(f"{path}: length {len(actual)}, not {len(expected)}")
                return
            for index, pair in enumerate(zip(actual, expected, strict=True)):
                self.values(*pair, tolerance, f"{path}[{index}]")
        elif isinstance(actual, int | float) and isinstance(expected, int | float):
            is_count = isinstance(actual, int) or isinstance(expected, int)
            difference = relative_difference(actual, expected)
            self.largest = max(self.largest, difference)
            if difference > (0 if is_count else tolerance):
                self.mismatches.append(f"{path}: {actual!r}, not {expected!r} ({difference:.1e})")
        elif actual != expected:
            self.mismatches.append(f"{path}: {actual!r}, not {expected!r}")

    def outcomes(self, actual: Outcome, expected: Outcome, tolerance: float) -> None:
        if "error" in actual or "error" in expected:
            if ("error" in actual) != ("error" in expected):
                self.mismatches.append(f"only one side stops: {actual!r}, not {expected!r}")
            return
        self.values(actual["value"], expected["value"], tolerance)
        self.stream(actual, expected)

    def stream(self, actual: Outcome, expected: Outcome) -> None:
        # loadshare's recording has no next uniform.
        if "next_uniform" in expected:
            self.values(actual.get("next_uniform"), expected["next_uniform"], 0, "next uniform")

    def stated(self, actual: Outcome, value: Any, tolerance: float, side: str) -> None:
        """Hold one side of an intended difference to the value that the case states."""
        if isinstance(value, Stops) != ("error" in actual):
            self.mismatches.append(f"{side}: {actual!r}, not {value!r}")
        elif "value" in actual:
            self.values(actual["value"], plain(value), tolerance, side)


def relative_difference(actual: float, expected: float) -> float:
    if actual == expected or (math.isnan(actual) and math.isnan(expected)):
        return 0.0
    if not (math.isfinite(actual) and math.isfinite(expected)) or expected == 0:
        return math.inf
    return abs(actual - expected) / abs(expected)


def compare(case: Case, python: Outcome, r: Outcome) -> Comparison:
    """Compare the port's outcome with R's."""
    result = Comparison()
    tolerance = case.tolerance.relative
    if case.difference is None:
        result.outcomes(python, r, tolerance)
        return result
    result.stated(r, case.difference.r, tolerance, "R")
    result.stated(python, case.difference.python, tolerance, "Python")
    if "value" in python and "value" in r:
        result.stream(python, r)
    return result
