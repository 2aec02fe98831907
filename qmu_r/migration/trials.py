"""For --strict, runs both scripts again on other seeds and other data, in a scratch copy.

A migration can be right by chance for one seed or one file. Trial k adds k times `_SEED_STEP` to
each seed, and has its own order and choice of each table's rows, so it is the same on any day.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from qmu_r.display import visible
from qmu_r.migration import comparison, paths, running
from qmu_r.migration.choice import Choice
from qmu_r.migration.file_hooks import OUTSIDE_THE_COPY
from qmu_r.migration.findings import RComparison, Trial
from qmu_r.migration.processes import Mirror, RunSettings, ScriptError, scratch
from qmu_r.migration.shuffling import shuffled
from qmu_r.migration.workspaces import Workspace

DEFAULT_COUNT = 3
_SEED_STEP = 100_003  # Far beyond the seeds of a loop that sets one for each turn.


@dataclass(frozen=True)
class FirstRun:
    """The two scripts, how they were run, and what they delivered."""

    r_file: Path
    python_file: Path
    settings: RunSettings
    choice: Choice
    r: Workspace
    python: Workspace

    @property
    def roots(self) -> list[Path]:
        return running.roots_of(self.settings, self.r_file, self.python_file)


def with_trials(
    found: RComparison, first: FirstRun, numbers: Iterable[int], *, keeps_files: bool = False
) -> RComparison:
    """Run the trials with these ``numbers``, until one fails, and add them to the comparison.

    There are none if the first run has not passed, or has no seed and no table to vary.
    """
    numbers = [*numbers]
    if not numbers or not found.ok or (first.r.stream is None and not _tables(first, 1)):
        return found
    if refusal := _refusal(first):
        advice = "--trials 0 does without them, and says so in the record"
        return replace(found, without_trials=f"Trials were refused, as {refusal}. {advice}.")
    trials = []
    for number in numbers:
        with _folder(keeps_files) as folder:
            trials.append(_run(first, number, folder))
        if keeps_files:
            trials[-1] = replace(trials[-1], folder=paths.in_mirror(str(folder), str(Path.cwd())))
        if trials[-1].outcome in ("fail", "not shown"):
            break
    why_no_evidence = None
    if all(each.outcome == "no evidence" for each in trials):
        why_no_evidence = "No trial ran to its end. --ignore FILE leaves a table whole."
    return replace(found, trials=trials, without_trials=why_no_evidence)


def _refusal(first: FirstRun) -> str | None:
    """Return the reason that a trial might touch a real file, or None if it cannot."""
    roots = [*map(str, first.roots)]
    for language, side in (("R", first.r), ("Python", first.python)):
        for path in side.files:
            if not paths.is_within(str(path), roots):
                return f"{language} wrote {visible(path)}, outside its folder"
        # Neither another program nor compiled code is sent to the copies.
        if side.ran_programs:
            return f"{language} starts other programs, which could write to the real files"
        in_full = [x for x in [*side.texts, *first.settings.arguments] if _is_a_full_path(x)]
        if in_full and side.works_unseen:
            return f"{language} may write {visible(in_full[0])} from compiled code"
    return None


def _is_a_full_path(text: str) -> bool:
    """Whether the text names a place in a folder that exists, apart from the disk's root."""
    path = os.path.expanduser(text.removeprefix("sqlite:///"))
    folder = os.path.dirname(path.rstrip("/\\"))
    return os.path.isabs(path) and os.path.isdir(folder) and folder != os.path.dirname(folder)


@contextmanager
def _folder(is_kept: bool) -> Iterator[Path]:
    if is_kept:
        yield Path(tempfile.mkdtemp(prefix="qmu-r-scratch-trial-")).resolve()
    else:
        with scratch() as folder:
            yield folder


def _tables(first: FirstRun, number: int) -> dict[Path, bytes]:
    """Return this trial's version of each text table that either script read."""
    inputs = first.python.inputs | first.r.inputs
    chosen = {x: y for x, y in inputs.items() if first.choice.takes(x.name, y.site)}
    tables = {path: shuffled(path, each.content, number) for path, each in chosen.items()}
    return {path: content for path, content in tables.items() if content is not None}


def _copy_files(first: FirstRun, tables: dict[Path, bytes], mirror: Path) -> None:
    r, python = first.r, first.python
    files = {x.absolute(): x.read_bytes() for x in (first.r_file, first.python_file)}
    files |= python.other_needs | r.other_needs
    for path, each in [*python.inputs.items(), *r.inputs.items()]:
        if path not in r.files or path in r.inputs:  # Else Python reads what R's trial writes.
            files |= dict.fromkeys([path, *each.spellings], tables.get(path, each.content))
    for folder in [
        *first.roots,
        *r.folders,
        *(path.parent for path in [*files, *r.files, *python.files]),
    ]:
        _in_mirror(mirror, folder).mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        _in_mirror(mirror, path).write_bytes(content)


def _in_mirror(mirror: Path, path: Path) -> Path:
    return Path(paths.in_mirror(str(mirror), os.path.abspath(path)))


def _run(first: FirstRun, number: int, folder: Path) -> Trial:
    tables, shift = _tables(first, number), number * _SEED_STEP
    _copy_files(first, tables, folder)
    mirror = Mirror(folder, first.roots, _in_mirror(folder, first.settings.start), shift)
    settings, choice = replace(first.settings, mirror=mirror), first.choice
    scripts = _in_mirror(folder, first.r_file), _in_mirror(folder, first.python_file)
    try:
        r, python = running.run_both(*scripts, settings, choice)
        found = comparison.compare(r, python, choice, is_seeded=True, is_trial=True)
        outcome, findings = found.verdict, [*map(str, [*found.mismatches, *found.unmatched])]
    except ScriptError as error:
        was_stopped = any(OUTSIDE_THE_COPY in line for line in error.lines[-1:])
        outcome = "no evidence" if error.language == "R" or was_stopped else "fail"
        findings = [f"{error.language} stopped: {' '.join(error.lines[-1:])}"]
    return Trial(number, shift, [path.name for path in tables], outcome, findings)
