"""Tables and sentences for a terminal or a pipe. No text is ever read as markup."""

import math
import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from qmu_r.display import visible
from qmu_r.estimate import Estimate

_WIDEST = 110


def width() -> int:
    return min(Console().width, _WIDEST) if sys.stdout.isatty() else 80


def _print(item: Text | Table | Padding) -> None:
    console = Console(highlight=False, width=width())
    with console.capture() as captured:
        console.print(item)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def say(*paragraphs: str) -> None:
    """Print each paragraph, wrapped. An empty one is a blank line."""
    for paragraph in paragraphs:
        _print(Text(visible(paragraph)))


def heading(text: str) -> None:
    _print(Text(visible(text), style="bold"))


def bullets(title: str, items: Iterable[str]) -> None:
    """A list under its title, or nothing if it is empty."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for item in items:
        grid.add_row("-", Text(visible(item)))
    if grid.row_count:
        say("")
        heading(title)
        _print(grid)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """An indented table. Long cells wrap, and are never cut."""
    grid = Table(box=None, pad_edge=False, header_style="underline")
    for name in columns:
        grid.add_column(Text(visible(name)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(number(c) if isinstance(c, float) else visible(c)) for c in row))
    _print(Padding(grid, (0, 0, 0, 2), expand=False))


def number(value: float, digits: int = 4) -> str:
    if 1e3 <= abs(float(f"{value:.{digits}g}")) < 1e9:
        return f"{value:,.{max(0, digits - len(str(int(abs(value)))))}f}"
    return f"{value:.{digits}g}"


def digits_for(value: float, gap: float, least: int = 3) -> int:
    """Enough digits to tell ``value`` from one that is ``gap`` away."""
    if 0 < gap < abs(value) < math.inf:
        return min(15, max(least, 2 + math.ceil(math.log10(abs(value)) - math.log10(gap))))
    return least


def figures(estimate: Estimate) -> tuple[str, str, str]:
    """The estimate and its ends, with enough digits to tell the ends apart."""
    digits = digits_for(estimate.estimate, estimate.upper - estimate.lower)
    value, lower, upper = (
        number(x, digits) for x in (estimate.estimate, estimate.lower, estimate.upper)
    )
    return value, lower, upper


def interval(estimate: Estimate) -> str:
    return " to ".join(figures(estimate)[1:])
