"""The outcome of ``qmu-r compare``: for a terminal, as JSON, and as a page to file."""

import platform
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from qmu_r.display import command_line, plural, visible
from qmu_r.files.source import read_source
from qmu_r.migration import streams
from qmu_r.migration.choice import Choice
from qmu_r.migration.findings import RComparison, Trial
from qmu_r.migration.processes import RunSettings
from qmu_r.migration.trials import DEFAULT_COUNT
from qmu_r.migration.unchecked import NotChecked, not_checked
from qmu_r.migration.workspaces import Workspace
from qmu_r.output import json_text, terminal
from qmu_r.output.pages import fill

_MOST_LISTED = 10  # Further differences in a terminal.
_MOST_ROWS = 200  # Of the table in a terminal.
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
class ComparisonRecord:
    """A comparison, and what it takes to repeat it. ``files`` has the keys "r" and "python"."""

    result: RComparison
    r: Workspace
    python: Workspace
    files: dict[str, dict[str, str]]
    choice: Choice
    settings: RunSettings
    trials_asked: range

    @cached_property
    def not_checked(self) -> NotChecked:
        return not_checked(self.result, self.r, self.python, self.choice)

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
        said += [f"--ignore {entry} matches nothing." for entry in self.result.ignored_nothing]
        if self.choice.is_strict:
            said += [self._strictness()]
        return " ".join(said)

    def _strictness(self) -> str:
        result = self.result
        if result.trials:
            passed = sum(each.outcome == "pass" for each in result.trials)
            return f"The proof is strict, and {passed} of {len(result.trials)} trials passed."
        if not self.trials_asked:
            return "The proof is strict, but without trials, as you asked."
        if result.ok:
            return "The proof is strict. It has no trials, as there is no seed or table to vary."
        return "The proof is strict. No trial was made."

    def trial_findings(self) -> list[str]:
        """What came of each trial that did not pass, or whose files were kept."""
        said = [text for each in self.result.trials for text in _account_of(each)]
        return said + ([self.result.without_trials] if self.result.without_trials else [])

    def verdict(self) -> str:
        counts = self.coverage()
        said = f"{counts['agree']:,} of {counts['total']:,} results agree"
        if not counts["total"]:
            said = "no result of R's was compared"
        if differ := counts["differ"]:
            said += f", and {differ:,} {'differs' if differ == 1 else 'differ'}"
        elif self.result.mismatches:
            is_stream = self.result.mismatches[0].variable == streams.NAME
            said += f", but {'the random stream' if is_stream else 'a working variable'} differs"
        elif failed := [x.number for x in self.result.trials if x.outcome in ("fail", "not shown")]:
            said += f", but not in trial {failed[0]}"
        elif self.result.without_trials:
            said += ", but no trial could be made"
        if "left out" in self.result.not_compared.values():
            said += "; others were left out as you asked"
        verdict = f"{self.result.verdict.capitalize()}: {said}."
        sentences = [verdict, *([self.not_checked.sentences()] if self.result.ok else [])]
        if names := ", ".join(self.python.ran_in_r):
            sentences.append(f"Python still ran these in R, so R cannot be switched off: {names}.")
        return " ".join(sentences)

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
            f"{what} ({side}, {plural('line', len(lines))} {', '.join(map(str, lines))})"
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
        words += ["--strict"] if choice.is_strict else []
        if choice.is_strict and self.trials_asked != range(1, DEFAULT_COUNT + 1):
            first, count = self.trials_asked.start, len(self.trials_asked)
            words += ["--trials", str(count)] if first == 1 else ["--repeat-trial", str(first)]
        return command_line([*words, *(["--", *settings.arguments] if settings.arguments else [])])

    def show(self, page: Path | None) -> None:
        if rows := [(line, _shortened(code), *rest) for line, code, *rest in self.rows()]:
            terminal.table(COLUMNS, rows[:_MOST_ROWS])
            terminal.say(*_and_more(len(rows) - _MOST_ROWS))
        terminal.bullets("Not compared", self.notes())
        mismatches = self.result.mismatches
        terminal.bullets("The first difference", map(str, mismatches[:1]))
        terminal.bullets("Later differences", _first_few(mismatches[1:]))
        advice = [_ADVICE] if self.result.unmatched else []
        terminal.bullets("Not shown", _first_few(self.result.unmatched) + advice)
        terminal.bullets("Trials", self.trial_findings())
        terminal.say("", *([f"Wrote {page}."] if page else []), self.basis())
        print(visible(self.verdict()))  # Never wrapped, so that the last line has it all.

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
                "not_checked": self.not_checked,
                "ran_in_r": self.python.ran_in_r,
                "ignored_nothing": result.ignored_nothing,
                "strict": self.choice.is_strict,
                "trials": result.trials,
                "without_trials": result.without_trials,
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


def _account_of(trial: Trial) -> Iterator[str]:
    if trial.outcome == "pass" and not trial.folder:
        return
    changes = f"adds {trial.seed_shift:,} to each seed"
    if trial.tables:
        changes += f", and shuffles {', '.join(trial.tables)} with a tenth of the rows left out"
    yield f"Trial {trial.number} {changes}. Its outcome: {trial.outcome}."
    yield from _first_few(trial.findings)
    if trial.folder:
        yield f"Its files are in {trial.folder}."
    else:
        yield f"To repeat it and keep its files, add --repeat-trial {trial.number}."


def _shortened(code: str) -> str:
    return code if len(code) <= _WIDEST_CODE else f"{code[: _WIDEST_CODE - 3]}..."


def _first_few(items: Sequence[object]) -> list[str]:
    return [*map(str, items[:_MOST_LISTED]), *_and_more(len(items) - _MOST_LISTED)]


def _and_more(count: int) -> list[str]:
    return [f"And {count:,} more, which --json and --html give."] if count > 0 else []
