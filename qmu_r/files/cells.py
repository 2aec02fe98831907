"""What the text of a cell is: a number, a missing value or a date."""

import re
from functools import lru_cache

MINUS_SIGNS = "\u2212\u2013\u2012\uff0d"
GROUPING = "' \u00a0\u202f\u2009\u2019"  # Thousands separators besides the point and the comma.
MISSING = frozenset(
    ["", "NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "#N/A", "#NV", "<NA>", "NULL"]
)


def number_pattern(decimal: str) -> str:
    """A number with that decimal mark. The other mark may group its thousands."""
    mark, other = ("[.]", ",") if decimal == "." else (",", ".")
    sign = f"[-+{MINUS_SIGNS}]?"
    plain = f"(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE]{sign}[0-9]+)?"
    grouped = f"[1-9][0-9]{{0,2}}(?:[{other}{GROUPING}][0-9]{{3}})+(?:{mark}[0-9]*)?"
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


def is_word(cell: str) -> bool:
    return cell not in MISSING and not is_number(cell)
