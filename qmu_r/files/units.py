"""The units that may follow a number, or fill a line under the names."""

import re

_PREFIXED = (
    "[pnu\u00b5\u03bcmcdhkMG]?"
    "(?:m|s|g|N|Nm|Pa|V|A|W|Wh|Ah|J|Hz|bar|[lL]|F|H|T|S|K|[Oo]hms?|\u03a9|\u2126|mol|rad|eV|Gy|Sv)"
)
_OTHERS = (
    "%|\u2030|pp[mb]|dB[mA]?|[\u00b0\u00ba] ?[CFK]?|\u2103|deg ?[CFKT]?|degrees?|C|[$\u20ac\u00a3]"
    "|(?i:psi[ag]?|ksi|msi|mpa|kpa|gpa|kn|kgf?|lbf|lbs?|kips?|rpm|mph|cfs|torr|atm|mmhg)"
    "|oz|t|in|inch(?:es)?|mils?|thou|ft|feet|yd|mi|nmi|kts?|knots|gal|microns?|HV|HB|HR[BC]"
    "|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|yrs?|years?"
    "|cycles?|revs?|counts|[Vv]olts?|[Aa]mps?|(?:micro|[u\u00b5\u03bc])?strain|[u\u00b5\u03bc][e\u03b5]"
)
_FACTOR = f"(?:{_PREFIXED}|{_OTHERS})(?:\\^?-?[23]|\\^?-1|\\^0?\\.5|[\u00b2\u00b3])?"
_UNIT = re.compile(f"(?:1/)?{_FACTOR}(?:[-/*.\u00b7\u221a ]{_FACTOR}){{0,3}}")

FRACTION = "fractions shown as %"  # A sheet shows 1.72% for the value 0.0172.
_SECONDS = {
    "s|secs?|seconds?": 1,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86_400,
    "weeks?": 604_800,
}


def as_hours(seconds: float) -> str:
    """A duration as the text of a cell, with every digit and its unit."""
    return f"{seconds / 3600:.16e} hours"


def ratio(unit: str, other: str) -> float | None:
    """How many of the ``other`` unit make one ``unit``, if they are the same or are both times."""
    first, second = (
        [n for x, n in _SECONDS.items() if re.fullmatch(x, each)] for each in (unit, other)
    )
    return first[0] / second[0] if first and second else 1.0 if unit == other else None


def is_unit(text: str) -> bool:
    """Whether ``text`` is a unit of measurement.

    Examples
    --------
    >>> [is_unit(text) for text in ("MPa", "kgf/mm2", "%", "B", "bolts")]
    [True, True, True, False, False]
    """
    return len(text) < 30 and bool(_UNIT.fullmatch(text))
