"""One table of a paper, with the printed figures beside a recomputation."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Section:
    """``mismatches`` counts the figures that should agree and do not. Any fails the command."""

    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    notes: Sequence[str] = ()
    mismatches: int = 0


def last_place(printed: str) -> float:
    """The size of one unit in the last printed digit."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def agrees(printed: str, value: float) -> bool:
    """Whether ``value`` rounds to the printed figure.

    Examples
    --------
    >>> agrees("0.0180", 0.01804), agrees("0.0180", 0.01806), agrees("-105", -105.2)
    (True, False, True)
    """
    return abs(value - float(printed)) <= last_place(printed) * (0.5 + 1e-9)
