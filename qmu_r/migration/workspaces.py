"""What a run of a script delivers: its values, its printed output and its files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qmu_r.migration.values import Value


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
        Whether the script writes the text of the output itself, as with ``cat``.
    picks
        For a statement that picks by a computed index, the lists of texts that are written in it.
        For any other site, None.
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
    picks: list[list[str]] | None = None


@dataclass(frozen=True, eq=False)
class Assigned:
    """A value that a top-level variable has had.

    ``is_final`` says that the variable still had it when the script ended. The ``site``, and
    whether anything read the value later, are known only for an R script. ``is_position`` says that
    it comes straight from a function such as ``which``.
    """

    name: str
    value: Value
    is_final: bool = True
    is_counter: bool = False
    site: Site | None = None
    is_read: bool = True
    is_position: bool = False


@dataclass(frozen=True, eq=False)
class Printed:
    """A value that a script printed as it stands. Its text in the output has its ``number``.

    A ``number`` of 0 is for another form of a value that Python holds, such as a fit's summary.
    """

    number: int
    value: Value
    site: Site | None = None


class OwnWarning(NamedTuple):
    """A warning that the script's own code gave."""

    text: str
    site: Site | None = None


class Branches(NamedTuple):
    """The ``texts`` of each branch of an ``if`` or its like, whose condition rests on the data."""

    line: int
    texts: list[list[str]]


class Unrun(NamedTuple):
    """Code that never ran."""

    lines: range
    code: str


class InputFile(NamedTuple):
    """A file of data as the script found it, and the paths by which the script reached it."""

    content: bytes
    spellings: list[Path]
    site: Site | None = None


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
    printed, warnings
        The values that it printed as they stand, and its own warnings.
    texts, numbers
        The string literals and the numbers in the code. R's numbers include those of the packages'
        data sets that it names.
    rounds
        Whether the code ever rounds or formats a number.
    choices
        The branches of R's code whose conditions depend on the data.
    unrun, follows_functions
        R's code that never ran, and whether such code was also looked for inside functions.
    files, file_sites
        The content of each file of data that the script wrote, and where R last opened it.
    unseen_files
        The files of R's that compiled code or another program wrote.
    works_unseen
        Whether compiled code or another program ran, whose use of files the recorder cannot see.
    ran_programs
        Whether the script's own code started a program.
    folders
        The folders in which the script wrote, as it named them, which may be through a link.
    inputs, other_needs
        The files of data that it read, and the content of other files that a trial must copy.
    changed_by_others
        The files that changed while it ran, which it is not thought to have written.
    passed_over
        The lines that were not run as they stand, by their kind.
    ran_in_r
        The functions that a Python script still ran in R.
    is_knitted
        Whether knitr ran it, in the document's own folder.
    """

    values: list[Assigned]
    stream: Value = None
    versions: dict[str, str] = field(default_factory=dict)
    is_script: bool = False
    is_one_value: bool = False
    output: str = ""
    sites: list[Site] = field(default_factory=list)
    printed: list[Printed] = field(default_factory=list)
    warnings: list[OwnWarning] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    rounds: bool = True
    choices: list[Branches] = field(default_factory=list)
    unrun: list[Unrun] = field(default_factory=list)
    follows_functions: bool = True
    files: dict[Path, bytes] = field(default_factory=dict)
    file_sites: dict[Path, Site] = field(default_factory=dict)
    unseen_files: list[Path] = field(default_factory=list)
    works_unseen: bool = False
    ran_programs: bool = False
    folders: list[Path] = field(default_factory=list)
    inputs: dict[Path, InputFile] = field(default_factory=dict)
    other_needs: dict[Path, bytes] = field(default_factory=dict)
    changed_by_others: list[Path] = field(default_factory=list)
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    ran_in_r: list[str] = field(default_factory=list)
    is_knitted: bool = False

    @property
    def variables(self) -> dict[str, Value]:
        """The final values, by name."""
        return {each.name: each.value for each in self.values if each.is_final}
