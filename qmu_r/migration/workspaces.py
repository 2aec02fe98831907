"""What a run of a script delivers: its values, its printed output and its files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from qmu_r.migration.values import Value

# In R's output, a site's number and any names of what it prints next. r/printing.R writes these.
MARK = re.compile("\x01(\\d+)([^\x01\x02\n]*)\x02")


@dataclass(frozen=True, eq=False)
class Site:
    """A place in an R script: a top-level statement, or a call that prints.

    Attributes
    ----------
    lines, code
        Its lines, and the text of the first.
    step, statement_line
        The top-level statement that was running: its rank in time, and its first line.
    mentions
        The variables that it names.
    shown, is_display
        The global variables that it shows as they are, and whether it shows nothing else.
    uses
        Every name and quoted text in it, and in the script's own functions that it calls.
    is_free_text
        Whether the script words the output itself, as with ``cat``.
    """

    lines: range
    code: str
    step: int
    statement_line: int
    mentions: frozenset[str]
    shown: frozenset[str]
    is_display: bool
    uses: frozenset[str]
    is_free_text: bool


@dataclass(frozen=True, eq=False)
class Assigned:
    """A value that a top-level variable has had. ``is_final`` if it had it when the script ended.

    Only for an R script is the ``site`` known, and whether anything read the value later.
    """

    name: str
    value: Value
    is_final: bool = True
    is_counter: bool = False
    site: Site | None = None
    is_read: bool = True


@dataclass(frozen=True)
class Workspace:
    """All that one side delivers.

    Attributes
    ----------
    values
        In the order in which they were assigned, if the side is a script.
    stream
        The final ``.Random.seed``, or None if nothing seeded the stream or drew from it.
    is_one_value
        Whether the side is an .rds file, whose one value stands under the file's name.
    output, sites
        What the script printed. R's output has marks that give the numbers of the sites.
    texts, rounds
        What stands between quotes in the script, and whether it ever rounds or formats a number.
    files, file_sites
        The content of each file of data that the script wrote, and where R last opened it.
    passed_over
        The lines that were not run as they stand, by their kind.
    """

    values: list[Assigned]
    stream: Value = None
    versions: dict[str, str] = field(default_factory=dict)
    is_script: bool = False
    is_one_value: bool = False
    output: str = ""
    sites: list[Site] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    rounds: bool = True
    files: dict[Path, bytes] = field(default_factory=dict)
    file_sites: dict[Path, Site] = field(default_factory=dict)
    passed_over: dict[str, list[int]] = field(default_factory=dict)

    @property
    def variables(self) -> dict[str, Value]:
        """The final values, by name."""
        return {each.name: each.value for each in self.values if each.is_final}
