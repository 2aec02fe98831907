"""What the text of a cell is: a number, a missing value or a date."""

import re
from functools import lru_cache
from typing import NamedTuple

from qmu_r.files.units import is_unit

MINUS_SIGNS = "\u2212\u2013\u2012\uff0d"
GROUPING = "' \u00a0\u202f\u2009\u2019"  # Thousands separators besides the point and the comma.
NO_LABEL = frozenset(
    ["", "NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "#N/A", "#NV", "<NA>", "NULL"]
)
MISSING = NO_LABEL | {"MM"}  # NOAA's "missing measurement", which among labels is a label.


def number_pattern(decimal: str) -> str:
    """A number with that decimal mark. The other mark may group its thousands."""
    mark, other = ("[.]", ",") if decimal == "." else (",", ".")
    sign = f"[-+{MINUS_SIGNS}]?"
    # A number may end in a point, but a comma there is a delimiter.
    fraction = "(?:[.][0-9]*)?" if decimal == "." else "(?:,[0-9]+)?"
    plain = f"(?:[0-9]+{fraction}|{mark}[0-9]+)(?:[eE]{sign}[0-9]+)?"
    groups = "|".join(f"(?:[{marks}][0-9]{{3}})+" for marks in (other, GROUPING))
    grouped = f"[1-9][0-9]{{0,2}}(?:{groups}){fraction}"
    return f"{sign}(?:{plain}|{grouped}|[iI]nf(?:inity)?)"


NUMBER = {decimal: re.compile(number_pattern(decimal)) for decimal in ".,"}
INTEGER = re.compile("[-+]?[0-9]+")

_MONTH = r"(?:[0-9]{1,2}|[^\W\d_]{3,9}\.?)"
_DAY = (
    f"(?:[0-9]{{1,4}}[-/. ]{_MONTH}[-/. ][0-9]{{1,4}}"
    f"|[0-9]{{4}}-[0-9]{{2}}|{_MONTH} [0-9]+, [0-9]+)"
)
_TIME = "[0-9]{1,3}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AaPp][Mm])?(?:Z| ?[-+][0-9:]+| UTC)?"
DATE = re.compile(f"{_DAY}(?:[T ]{_TIME})?|{_TIME}")


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in NUMBER.values())


class Reading(NamedTuple):
    """A cell's number, parted from any unit, bound or brackets that were written with it.

    ``side`` is 1 if the real value is higher than the number, and -1 if it is lower.
    """

    number: str
    unit: str = ""
    side: int = 0
    is_bracketed: bool = False


_SIGN = f"[-+{MINUS_SIGNS}]"
_MARKED_NUMBER = re.compile(
    "(?P<bound>[<>]=?|[\u2264\u2265])? *(?P<open>\\()? *"
    f"(?P<sign>{_SIGN})? ?(?P<money>[$\u20ac\u00a3])? ?"
    f"(?P<digits>[0-9.,](?:[0-9.,]|[{GROUPING}](?=[0-9]{{3}}))*+)"
    # Fortran writes D for E, and no letter before an exponent of three digits.
    f"(?:[eEdD](?P<power>{_SIGN}?[0-9]+)|(?P<long>[-+][1-3][0-9][0-9]$))?"
    f"(?P<after>{_SIGN})?(?P<close>\\))?\\s*(?P<unit>[^()]*?)(?P<late>\\))?"
)


@lru_cache(maxsize=4096)
def reading(cell: str) -> Reading | None:
    """The number in a cell, with any unit, bound or accountant's sign; or None if it has none.

    Examples
    --------
    >>> [reading(cell).number for cell in ("(4.5)", "4.5-", "-4.5D+00", "-4.5 MPa")]
    ['-4.5', '-4.5', '-4.5e+00', '-4.5']
    >>> reading(">1000").side, reading("101B")
    (1, None)
    """
    if is_number(cell):
        return Reading(cell)
    if len(cell) > 80 or not (part := _MARKED_NUMBER.fullmatch(cell)):
        return None
    is_bracketed, unit, power = bool(part["open"]), part["unit"], part["power"] or part["long"]
    closings = [part[name] for name in ("close", "late") if part[name]]
    signs = [is_bracketed, bool(part["sign"]), part["after"] not in (None, "+")]
    if (
        len(closings) != (1 if is_bracketed else 0)
        or signs.count(True) > 1
        or (unit and (part["money"] or not is_unit(unit)))
        or (part["long"] and not re.fullmatch(r"[0-9]?\.[0-9]{4,}", part["digits"]))
        # 12D3 is more likely an identifier.
        or (power and power.isdigit() and part["digits"].isdigit() and not unit)
    ):
        return None
    sign = "-" if is_bracketed or part["after"] not in (None, "+") else part["sign"] or ""
    number = sign + part["digits"] + (f"e{power}" if power else "")
    # R prints a survivor as 1000+.
    bound = part["bound"] or (">" if part["after"] == "+" else "")
    side = 0 if not bound else 1 if bound[0] in ">\u2265" else -1
    unit = (unit or part["money"] or "").replace("\u03bc", "\u00b5")
    return Reading(number, unit, side, is_bracketed) if is_number(number) else None
