"""The outcome of ``qmu-r compare``: for a terminal, as JSON, and as a page to file."""

import platform
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from qmu_r.display import visible
from qmu_r.files.source import read_source
from qmu_r.migration.comparison import Choice, RComparison, Variable
from qmu_r.output import json_text, terminal

_MOST_LISTED = 10  # Further differences in a terminal.
COLUMNS = ("Variable", "Values", "Largest relative difference", "Result")


def identify(path: Path) -> dict[str, str]:
    """A file's name and checksum, taken before any script can change it."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise ValueError("it must be a file, and not a pipe or a device")
        return {"path": str(path), "sha256": read_source(path).sha256}
    except ValueError as error:
        raise ValueError(f"{visible(path)}: {error}") from None


def quote_errors(lines: list[str]) -> None:
    for line in lines:
        print(f"| {visible(line)}", file=sys.stderr)


@dataclass(frozen=True)
class Record:
    """A comparison, and what it takes to repeat it. The dicts have the keys "r" and "python"."""

    result: RComparison
    files: dict[str, dict[str, str]]
    versions: dict[str, dict[str, str]]
    choice: Choice

    def verdict(self) -> str:
        result = self.result
        count = len(result.variables)
        differing = sum(not variable.ok for variable in result.variables.values())
        said = f"{count} variables agree" if count > 1 else "1 variable agrees"
        if differing:
            said = f"{differing} of {count} variables differ{'s' * (differing == 1)}"
        stream = "The random streams were not compared."
        if result.stream:
            stream = f"The random streams end {'together' if result.stream.ok else 'apart'}."
        return f"{'Pass' if result.ok else 'Fail'}: {said}, at rtol {result.rtol:g}. {stream}"

    def rows(self) -> Iterator[tuple[str, str, str, str]]:
        for name, variable in self.result.variables.items():
            yield name, f"{variable.values:,}", _largest(variable), _outcome(variable)
        if stream := self.result.stream:
            yield stream.r_name, "", "", _outcome(stream)

    def notes(self) -> list[str]:
        """All that was not compared."""
        result = self.result
        groups = {"Only in R": result.only_in_r, "Only in Python": result.only_in_python}
        for name, reason in result.not_compared.items():
            groups.setdefault(reason[0].upper() + reason[1:], []).append(name)
        parts = [part for variable in result.variables.values() for part in variable.passed_over]
        groups["Parts that one side lacks, or that are not data"] = parts
        return [f"{title}: {', '.join(names)}" for title, names in groups.items() if names]

    def show(self) -> None:
        terminal.table(COLUMNS, self.rows())
        terminal.bullets("Not compared", self.notes())
        mismatches = [*map(str, self.result.mismatches)]
        terminal.bullets("The first difference", mismatches[:1])
        unlisted = len(mismatches) - 1 - _MOST_LISTED
        more = [f"And {unlisted:,} more, which --json and --html give."] if unlisted > 0 else []
        terminal.bullets("Later differences", mismatches[1 : 1 + _MOST_LISTED] + more)
        terminal.say("", self.verdict())

    def emit(self) -> None:
        result = self.result
        json_text.emit(
            {
                "ok": result.ok,
                "rtol": result.rtol,
                "variables": result.variables,
                "stream": result.stream,
                "first_difference": next(iter(result.mismatches), None),
                "only_in_r": result.only_in_r,
                "only_in_python": result.only_in_python,
                "not_compared": result.not_compared,
                "files": self.files,
                "versions": self.versions,
            }
        )

    def page(self) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        loader = PackageLoader("qmu_r.output", ".")
        pages = Environment(
            loader=loader, autoescape=True, undefined=StrictUndefined, finalize=visible
        )
        now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
        return pages.get_template("migration.html").render(
            record=self, columns=COLUMNS, now=now, platform=platform.platform()
        )


def _largest(variable: Variable) -> str:
    largest = variable.largest_relative_difference
    return "" if largest is None else f"{largest:.2g}"


def _outcome(variable: Variable) -> str:
    return "agrees" if variable.ok else "DIFFERS"
