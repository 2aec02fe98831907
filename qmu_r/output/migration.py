"""The outcome of ``qmu-r compare``: for a terminal, as JSON, and as a page to file."""

import platform
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from qmu_r.display import command_line, visible
from qmu_r.files.source import read_source
from qmu_r.migration import streams
from qmu_r.migration.choice import Choice
from qmu_r.migration.findings import RComparison
from qmu_r.migration.running import Settings
from qmu_r.migration.workspaces import Workspace
from qmu_r.output import json_text, terminal
from qmu_r.output.pages import fill

_MOST_LISTED = 10  # Further differences in a terminal.
_WIDEST_CODE = 24  # So that the table fits 80 columns. The line's number leads to the rest.
COLUMNS = ("Line", "In R", "In Python", "Values", "Within", "Outcome")
_ADVICE = "Have Python deliver each of these too, or leave it out with --ignore LINE."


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
    """A comparison, and what it takes to repeat it. ``files`` has the keys "r" and "python"."""

    result: RComparison
    r: Workspace
    python: Workspace
    files: dict[str, dict[str, str]]
    choice: Choice
    settings: Settings

    @property
    def versions(self) -> dict[str, dict[str, str]]:
        return {"r": self.r.versions, "python": self.python.versions}

    def coverage(self) -> dict[str, int]:
        """How many of R's results there are, and how they fared. Those left out do not count."""
        compared = sum(each.results for each in self.result.pairings)
        agree = sum(each.agreeing for each in self.result.pairings)
        not_shown = sum(each.count for each in self.result.unmatched)
        fates = {"agree": agree, "differ": compared - agree, "not_shown": not_shown}
        return {"total": compared + not_shown, **fates}

    def basis(self) -> str:
        """The sentences that go before the verdict."""
        variables = [each for each in self.result.variables.values() if not each.results]
        differing = sum(not each.ok for each in variables)
        said = []
        if variables:
            said += [f"Working variables: {len(variables) - differing} of {len(variables)} agree."]
        stream = self.result.stream
        ending = f"end {'together' if stream.ok else 'apart'}" if stream else "were not compared"
        said += [f"The random streams {ending}."]
        if not self.r.is_script:
            said += ["R's side is a saved file, so what its script printed was not checked."]
        looser = ", ".join(self.choice.looser_tolerances())
        said += [
            f"Looser than the default: {looser}." if looser else f"rtol is {self.result.rtol:g}."
        ]
        return " ".join(said)

    def verdict(self) -> str:
        counts = self.coverage()
        said = f"{counts['agree']:,} of {counts['total']:,} results agree"
        if not counts["total"]:
            said = "no result of R's was compared"
        if differ := counts["differ"]:
            said += f", and {differ:,} differ{'s' * (differ == 1)}"
        elif self.result.mismatches:
            is_stream = self.result.mismatches[0].variable == streams.NAME
            said += f", but {'the random stream' if is_stream else 'a working variable'} differs"
        if "left out" in self.result.not_compared.values():
            said += "; others were left out as you asked"
        return f"{self.result.verdict.capitalize()}: {said}."

    def rows(self) -> Iterator[tuple[str, ...]]:
        for each in self.result.pairings:
            how = " (by value)" if each.paired_by == "value" else ""
            largest = each.largest_relative_difference
            closeness = "" if largest is None else f"{largest:.2g}"
            yield (
                str(each.line or ""),
                each.r_name,
                each.python_name + how,
                "" if each is self.result.stream else f"{each.values:,}",
                f"{each.digits} digits" if each.digits else closeness,
                "agrees" if each.ok else "DIFFERS",
            )

    def passed_over(self) -> list[str]:
        """The calls that were not run as they stand."""
        return [
            f"{what} ({side}, line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))})"
            for side, workspace in (("R", self.r), ("Python", self.python))
            for what, lines in workspace.passed_over.items()
        ]

    def notes(self) -> list[str]:
        """All that was not compared."""
        result = self.result
        groups = {"Only in R": result.only_in_r, "Only in Python": result.only_in_python}
        for name, reason in result.not_compared.items():
            groups.setdefault(reason[0].upper() + reason[1:], []).append(name)
        parts = [part for each in result.pairings for part in each.passed_over]
        groups["Parts that one side lacks, or that are not data"] = parts
        groups["Passed over"] = self.passed_over()
        return [f"{title}: {', '.join(names)}" for title, names in groups.items() if names]

    def options(self) -> str:
        choice, settings = self.choice, self.settings
        words = []
        for option, general, own in (
            ("--rtol", choice.rtol, choice.rtols),
            ("--atol", choice.atol, choice.atols),
        ):
            words += [option, ",".join([f"{general:g}", *(f"{x}={y:g}" for x, y in own.items())])]
        for option, names in (("--only", choice.only), ("--ignore", choice.ignore)):
            words += [option, ",".join(names)] if names else []
        words += [] if settings.seed is None else ["--seed", str(settings.seed)]
        return command_line([*words, *(["--", *settings.arguments] if settings.arguments else [])])

    def show(self, page: Path | None) -> None:
        if rows := [(line, _shortened(code), *rest) for line, code, *rest in self.rows()]:
            terminal.table(COLUMNS, rows)
        terminal.bullets("Not compared", self.notes())
        mismatches = self.result.mismatches
        terminal.bullets("The first difference", map(str, mismatches[:1]))
        terminal.bullets("Later differences", _first_few(mismatches[1:]))
        advice = [_ADVICE] if self.result.unmatched else []
        terminal.bullets("Not shown", _first_few(self.result.unmatched) + advice)
        terminal.say("", *([f"Wrote {page}."] if page else []), self.basis())
        print(self.verdict())  # Never wrapped, so that the last line has it all.

    def emit(self) -> None:
        result = self.result
        json_text.emit(
            {
                "ok": result.ok,
                "verdict": result.verdict,
                "results": self.coverage(),
                "rtol": result.rtol,
                "atol": self.choice.atol,
                "looser_tolerances": self.choice.looser_tolerances(),
                "seed": self.settings.seed,
                "arguments": self.settings.arguments,
                "variables": result.variables,
                "printed": result.printed,
                "printed_checked": self.r.is_script,
                "written": result.written,
                "stream": result.stream,
                "first_difference": next(iter(result.mismatches), None),
                "unmatched": result.unmatched,
                "only_in_r": result.only_in_r,
                "only_in_python": result.only_in_python,
                "not_compared": result.not_compared,
                "passed_over": self.passed_over(),
                "files": self.files,
                "versions": self.versions,
            }
        )

    def page(self) -> str:
        now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
        return fill(
            "migration.html", record=self, columns=COLUMNS, now=now, platform=platform.platform()
        )


def _shortened(code: str) -> str:
    return code if len(code) <= _WIDEST_CODE else f"{code[: _WIDEST_CODE - 3]}..."


def _first_few(items: Sequence[object]) -> list[str]:
    unlisted = len(items) - _MOST_LISTED
    more = [f"And {unlisted:,} more, which --json and --html give."] if unlisted > 0 else []
    return [*map(str, items[:_MOST_LISTED]), *more]
