"""Names of columns and sheets."""

import unicodedata
from collections.abc import Iterable


def _key(name: object) -> str:
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The name that is ``wanted``, or else those that differ only in case or outer spaces."""
    names = list(names)
    for exact in (wanted, str(wanted).strip()):
        if exact in names:
            return [name for name in names if name == exact]
    return [name for name in names if _key(name) == _key(wanted)]


def find_name(wanted: str, names: Iterable[str], what: str = "column") -> str:
    """The one of ``names`` that ``wanted`` stands for.

    Examples
    --------
    >>> find_name(" STRESS", ["Time", "Stress"])
    'Stress'
    """
    names = list(names)
    found = matching(wanted, names)
    if len(found) > 1:
        raise ValueError(f"{what} {wanted!r} could be {found[0]!r} or {found[1]!r}")
    if not found:
        raise ValueError(f"there is no {what} {wanted!r}; the {what}s are {listed(names)}")
    return found[0]


def listed(names: list[str], most: int = 8) -> str:
    shown = [repr(name if len(str(name)) <= 40 else f"{name[:37]}...") for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def distinct(names: list[str]) -> list[str]:
    """``names``, with .1, .2 and so on added to repeats, as R adds them."""
    taken, repeats, result = set(names), dict.fromkeys(names, -1), []
    for name in names:
        repeats[name] += 1
        while repeats[name] and f"{name}.{repeats[name]}" in taken:
            repeats[name] += 1
        result.append(f"{name}.{repeats[name]}" if repeats[name] else name)
        taken.add(result[-1])
    return result
