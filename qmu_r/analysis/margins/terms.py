"""The terms of a trend, such as ``log(volts)``: how they are written, and what each computes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r.frames import Label

FUNCTIONS = ("log", "sqrt", "inverse", "arrhenius")
_CALL = re.compile(rf"\s*({'|'.join(FUNCTIONS)}|quadratic)\s*\(\s*(.*\S)\s*\)\s*", re.I | re.S)
_KELVIN_PER_EV = 11604.518  # One over Boltzmann's constant, in the SI of 2019.
# For each scale of temperature: its reading at absolute zero, its degree in kelvin, and its names.
_TEMPERATURES = {
    "degrees Celsius": (-273.15, 1.0, "c|\u2103|celsius|centigrade"),
    "kelvin": (0.0, 1.0, "k|\u212a|kelvins?"),
    "degrees Fahrenheit": (-459.67, 5 / 9, "f|\u2109|fahrenheit"),
    "degrees Rankine": (0.0, 5 / 9, "rankine"),
}
_DEGREES = "[\u00b0\u00ba]|deg(?:rees?)?"
_COLDEST_IN_KELVIN = 200  # Life tests in kelvin lie above this, and most in Celsius below it.
_TINY = 1e-300


@dataclass(frozen=True)
class StatedTerm:
    """A term as the user wrote it. ``column`` is a column's name, or its values.

    Values that were taken from a mapping have their key there as ``name``.
    """

    column: Any
    function: str = ""
    is_quadratic: bool = False
    name: str = ""


def readings_of(text: str) -> list[StatedTerm]:
    """Return each way to read ``text`` as a term, starting with the whole as a column's name.

    Examples
    --------
    >>> [each.column for each in readings_of("quadratic(log(stress))")]
    ['quadratic(log(stress))', 'log(stress)', 'stress']
    """
    readings, is_quadratic = [StatedTerm(text)], False
    if (call := _CALL.fullmatch(text)) and call[1].lower() == "quadratic":
        readings.append(StatedTerm(call[2], is_quadratic=True))
        call, is_quadratic = _CALL.fullmatch(call[2]), True
    if call and call[1].lower() in FUNCTIONS:
        readings.append(StatedTerm(call[2], call[1].lower(), is_quadratic))
    return readings


def parse(text: str, is_column: Callable[[str], object], columns: str) -> StatedTerm:
    """Return the first reading of ``text`` that names a column. ``columns`` is for the error."""
    for reading in readings_of(text):
        if is_column(reading.column):
            return reading
    raise ValueError(
        f"there is no column {readings_of(text)[-1].column!r}; the columns are {columns}. A "
        f"covariate must be a column, or {', '.join(FUNCTIONS[:-1])} or {FUNCTIONS[-1]} of one, or "
        "quadratic of either"
    )


def temperature_scale(label: Label) -> str:
    """Return the scale named by a column's unit, or else by a word of its name, or else Celsius."""
    # As in "temp_K", "TempK", "TEMPF", "T [degF]" and "kelvin".
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=^t)|(?<=^temp))(?=[KF]$)", " ", label.name)
    said = (
        [label.unit.strip()] if label.unit else re.findall(r"[^\W\d_]+|[\u2103\u2109]", name)[::-1]
    )
    for place, word in enumerate(said):
        for scale, (_, _, names) in _TEMPERATURES.items():
            is_match = re.fullmatch(f"(?:{_DEGREES})? ?(?:{names})", word, re.IGNORECASE)
            if is_match and (place == 0 or len(word) > 1):  # A lone letter must come last.
                return scale
    if label.unit and not re.fullmatch(_DEGREES, label.unit, re.IGNORECASE):
        raise ValueError(
            f"arrhenius needs a temperature in Celsius, kelvin or Fahrenheit; {label.name} is in "
            f"{label.unit}"
        )
    return "degrees Celsius"


def scale_warnings(label: Label, scale: str, values: Any) -> list[str]:
    """Return a warning if no unit states the temperature's ``scale``, and it may be another."""
    is_hot = scale == "degrees Celsius" and not (values < _COLDEST_IN_KELVIN).any()
    is_unnamed = not re.search("(?i)celsius|centigrade|c$", label.name)
    is_a_subscript = scale != "degrees Celsius" and re.search("(?<![a-z])[kf]$", label.name)
    if label.unit or not ((is_hot and is_unnamed) or is_a_subscript):
        return []
    name = label.name or "T"
    return [
        f"Arrhenius's term takes {name} in {scale}, which is a guess. State the scale in the "
        f"column's name, as in {name}_celsius or {name}_kelvin."
    ]


@dataclass(frozen=True)
class Term:
    """One column of the linear predictor: a ``power`` of a ``function`` of one covariate.

    ``covariate`` is that one's position. ``temperature`` is its scale, for Arrhenius's term.
    """

    covariate: int
    function: str = ""
    power: int = 1
    temperature: str = ""

    def name(self, column: str) -> str:
        inner = f"{self.function}({column})" if self.function else column
        return inner if self.power == 1 else f"{inner}^{self.power}"

    @property
    def least(self) -> float:
        """Values must be above this. For a square root, they may equal it."""
        if self.function == "arrhenius":
            return _TEMPERATURES[self.temperature][0]
        return 0.0 if self.function else -np.inf

    def allows(self, values: Any) -> Any:
        return values >= self.least if self.function == "sqrt" else values > self.least

    @property
    def allowed(self) -> str:
        """The values that `allows` takes, in words."""
        if self.function == "arrhenius":
            return f"above absolute zero, which is {self.least:g} {self.temperature}"
        return f"{'0 or more' if self.function == 'sqrt' else 'positive'} for {self.function}"

    @property
    def direction(self) -> int:
        """1 if the function rises with the covariate, and -1 if it falls."""
        return -1 if self.function in ("inverse", "arrhenius") else 1

    @np.errstate(all="ignore")
    def on_axis(self, values: Any) -> Any:
        """Apply the term's function, without its power. On this axis, a trend is straight."""
        if self.function == "arrhenius":
            zero, degree, _ = _TEMPERATURES[self.temperature]
            return _KELVIN_PER_EV / (np.subtract(values, zero) * degree)
        functions = {"": np.positive, "log": np.log, "sqrt": np.sqrt, "inverse": np.reciprocal}
        return functions[self.function](np.asarray(values, float))

    @np.errstate(all="ignore")
    def from_axis(self, places: Any) -> Any:
        """Invert `on_axis`. A place outside the function's range gives the nearest value."""
        if self.function == "arrhenius":
            zero, degree, _ = _TEMPERATURES[self.temperature]
            return zero + _KELVIN_PER_EV / np.maximum(places, _TINY) / degree
        if self.function == "log":
            return np.exp(np.clip(places, np.log(_TINY), -np.log(_TINY)))
        if self.function == "sqrt":
            return np.maximum(places, 0) ** 2
        return 1 / np.maximum(places, _TINY) if self.function == "inverse" else places
