"""A table whose cells are not yet interpreted. Every format is first read into one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from qmu_r.checks import Floats

# No text file holds this, and a column joined by it takes a tenth of the memory of a list.
JOINT = "\0"


@dataclass(frozen=True)
class Labels:
    """Cells that their format marks as no data, such as a factor's. ``role`` says what they are."""

    cells: list[str]
    role: str = "labels"


# Text to interpret, joined by JOINT; numbers; or labels.
Cells = str | Floats | Labels


def joined(cells: Iterable[str]) -> str:
    return JOINT.join(map(str.strip, cells))


@dataclass
class Grid:
    """Columns under their names. ``place`` says where a row, counted from 0, is in the file."""

    names: list[str]
    columns: list[Cells]
    place: Callable[[int], str]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    has_every_row: bool = False  # Whether a blank row is missing values, and not mere spacing.
