"""Runs the two scripts, R first, and returns what each delivered."""

import re
from pathlib import Path

from qmu_r.display import visible
from qmu_r.files.r_data import is_r_data
from qmu_r.files.source import read_source
from qmu_r.migration import streams
from qmu_r.migration.choice import Choice
from qmu_r.migration.processes import Run, RunSettings, ScriptError, scratch
from qmu_r.migration.python_run import run_python
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.r_run import RFiles, run_r
from qmu_r.migration.sources import read_code
from qmu_r.migration.turns import turn_in
from qmu_r.migration.workspaces import Assigned, Workspace
from qmu_r.rbase.spelling import python_name


def roots_of(settings: RunSettings, *scripts: Path) -> list[Path]:
    """Return the folders of a run: the working folder, and those of its scripts."""
    return [*dict.fromkeys([settings.start, *(x.absolute().parent.resolve() for x in scripts)])]


def run_both(
    r_file: Path, python_file: Path, settings: RunSettings, choice: Choice
) -> tuple[Workspace, Workspace]:
    """Run R and then Python. Afterwards, the files that R wrote are as R left them."""
    read_code(python_file, "python")  # A fault in the file shows before R has spent its time.
    roots, saved = roots_of(settings, r_file, python_file), _saved_workspace(r_file)
    with turn_in(roots, is_needed=not settings.mirror) as turn, scratch() as folder:
        for language in ("R", "Python"):
            (folder / language).mkdir()
        if saved is None:
            r, r_files = run_r(Run(r_file, "R", settings, roots, folder / "R", turn))
        else:
            r, r_files = saved, RFiles({}, {}, [])
        hidden = [path for path in r.files if choice.takes(path.name, r.file_sites.get(path))]
        # Like knitr, Jupyter and Quarto run a document in its own folder.
        is_own_folder = r.is_knitted and python_file.suffix.lower() != ".py"
        start = python_file.absolute().parent if is_own_folder else settings.start
        run = Run(python_file, "Python", settings, roots, folder / "Python", turn)
        try:
            return r, run_python(run, start, r, r_files, hidden)
        except ScriptError as error:
            summary = error.summary + _advice(error.lines, hidden)
            raise ScriptError(summary, error.lines, error.language) from None


def r_workspace(path: Path, settings: RunSettings) -> Workspace:
    """Return what an R script delivers when it is run, or what a saved file holds."""
    if (saved := _saved_workspace(path)) is not None:
        return saved
    roots = roots_of(settings, path)
    with turn_in(roots) as turn, scratch() as folder:
        return run_r(Run(path, "R", settings, roots, folder, turn))[0]


def _saved_workspace(path: Path) -> Workspace | None:
    try:
        data = read_source(path).data
        if not is_r_data(data):
            if path.suffix.lower() in (".rds", ".rdata", ".rda"):
                raise ValueError("this is not a file that R saved")
            return None
        objects = read_objects(data)
    except ValueError as error:
        raise ValueError(f"{visible(path)}: {error}") from None
    if not isinstance(objects, dict):
        return Workspace([Assigned(path.stem, objects)], is_one_value=True)
    stream = objects.pop(streams.NAME, None)
    return Workspace([Assigned(name, value) for name, value in objects.items()], stream)


def _advice(lines: list[str], r_files: list[Path]) -> str:
    """Return a sentence on why a Python script failed, if its error hides the cause, or ""."""
    last = lines[-1] if lines else ""
    # A call such as f(conf.level=0.9) fails before the function can explain it.
    if last.startswith("SyntaxError"):
        argument = re.search(r"[(,\s](\w+(?:\.\w+)+|lambda|from)\s*=(?!=)", "\n".join(lines[-3:-1]))
        if argument:
            return f" Python spells R's {argument[1]} as {python_name(argument[1])}."
    if named := [path for path in r_files if path.name in last]:
        name = visible(named[0].name)
        return (
            f" R wrote {name}, so Python was not shown it. If it is meant as Python's "
            f"input, give --ignore {name}."
        )
    return ""
