"""A script's printed output, as lines that know where they came from.

The recorders put marks in the output, which r/printing.R describes. One kind gives the site of R's
that prints next. The other stands around the text of a value that was also recorded.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from qmu_r.migration.workspaces import Site

_MARK = re.compile("\x01(\\d+)([^\x01\x02\n]*)\x02|\x03(\\d*)\x04")


@dataclass(slots=True)
class OutputLine:
    """A line of output without its marks.

    The text from the offset ``starts[k]`` onwards was printed by ``sites[k]``.
    ``value`` is the number of the printed value to which its first text belongs, or 0.
    ``values`` are the numbers of the printed values that begin on it.
    """

    text: str = ""
    starts: list[int] = field(default_factory=list)
    sites: list[Site | None] = field(default_factory=list)
    is_heading: bool = False
    value: int = 0
    values: tuple[int, ...] = ()

    @property
    def is_free_text(self) -> bool:
        return any(site and site.is_free_text for site in self.sites)


def around_value(number: int, text: str) -> str:
    return f"\x03{number}\x04{text}\x03\x04"


def without_marks(text: str) -> str:
    return _MARK.sub("", text)


def lines_of(
    text: str, sites: Sequence[Site] = (), left_out: Collection[int] = ()
) -> Iterator[OutputLine]:
    """Yield the lines, without the text of the printed values whose numbers are ``left_out``.

    With R's ``sites``, what a profile printed before or after the script is left out too.
    """
    pieces = ["0", "", None, *_MARK.split(text)]
    line, length = OutputLine(), 0
    parts: list[str] = []
    site: Site | None = None
    heading: list[str] = []
    # This is a stack, since one value may be printed in the course of printing another.
    values = [0]
    for number, names, value, piece in zip(*(pieces[at::4] for at in range(4)), strict=True):
        if number is not None:
            site = sites[int(number) - 1] if 0 < int(number) <= len(sites) else None
            heading = (names or "").split()
        elif value:
            values.append(int(value))
            line.values += (int(value),)
        elif len(values) > 1:
            values.pop()
        if (sites and not site) or any(each in left_out for each in values):
            continue
        for at, part in enumerate((piece or "").split("\n")):
            if at:
                line.text = "".join(parts)
                yield line
                line, parts, length = OutputLine(), [], 0
            if heading and part.split()[-len(heading) :] == heading:
                line.is_heading, heading = True, []
            if part:
                line.value = line.value if parts else values[:2][-1]
                line.starts.append(length)
                line.sites.append(site)
                parts.append(part)
                length += len(part)
    line.text = "".join(parts)
    yield line
