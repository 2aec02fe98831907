"""Runs the two scripts, each in a process of its own, and reads what they recorded."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qmu_r.display import visible
from qmu_r.files.r_data import is_r_data
from qmu_r.files.source import read_source
from qmu_r.migration import streams
from qmu_r.migration.choice import Choice
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.migration.sources import Code, read_code
from qmu_r.migration.values import Items, Vector
from qmu_r.migration.workspaces import MARK, Assigned, Site, Workspace
from qmu_r.migration.written import FolderWatch, is_plot, set_aside
from qmu_r.rbase.spelling import python_name

_LINES_SHOWN = 8  # Of a failing script's errors.


@dataclass(frozen=True)
class Settings:
    """How to run the scripts. Both get the ``seed`` and the command-line ``arguments``."""

    seed: int | None = None
    arguments: Sequence[str] = ()
    rscript: Path | None = None


class ScriptError(ValueError):
    """A script did not run to its end. ``lines`` are the last of its errors."""

    def __init__(self, summary: str, lines: list[str]) -> None:
        super().__init__(summary, lines)
        self.summary, self.lines = summary, lines

    def __str__(self) -> str:
        return "\n".join([self.summary, *self.lines])


def run_both(
    r_file: Path, python_file: Path, settings: Settings, choice: Choice
) -> tuple[Workspace, Workspace]:
    """Run R and then Python. Afterwards, the files that R wrote are as R left them."""
    read_code(python_file, "python")  # A fault in the file shows before R has spent its time.
    watch = FolderWatch([Path(), r_file.parent, python_file.parent])
    with _scratch() as folder:
        r, earlier, workspaces = _r_side(r_file, settings, folder)
        found = [path for path in watch.changed() if r.is_script and path not in workspaces]
        hidden = {x: earlier[x] for x, site in r.file_sites.items() if choice.takes(x.name, site)}
        with set_aside(r.file_sites, found, hidden, folder) as r_files:
            watch = FolderWatch([*watch.folders, *(path.parent for path in r_files)], r_files)
            try:
                python = _python_side(python_file, settings)
            except ScriptError as error:
                summary = error.summary + _advice(error.lines, [*hidden])
                raise ScriptError(summary, error.lines) from None
            python_files = {path: path.read_bytes() for path in watch.changed()}
    return replace(r, files=r_files), replace(python, files=python_files)


def r_workspace(path: Path, settings: Settings) -> Workspace:
    """What an R script delivers when it is run, but for its files; or what a saved file holds."""
    with _scratch() as folder:
        return _r_side(path, settings, folder)[0]


@contextmanager
def _scratch() -> Iterator[Path]:
    # Windows cannot delete the file of output while a worker that outlives the script holds it.
    with tempfile.TemporaryDirectory(prefix="qmu-r-scratch-", ignore_cleanup_errors=True) as name:
        yield Path(name)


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


def _r_side(
    path: Path, settings: Settings, folder: Path
) -> tuple[Workspace, dict[Path, Path | None], list[Path]]:
    """R's workspace, the earlier content of its files, and the files that ``save.image`` wrote.

    The earlier content is a copy, which a file has only if the script built on it.
    """
    if (saved := _saved_workspace(path)) is not None:
        return saved, {}, []
    code = read_code(path, "r")
    rscript = find_rscript(
        settings.rscript,
        f"to run {visible(path)}. Or end the script with save.image() where there is an R, and "
        "compare with that .RData file",
    )
    (folder / "code.R").write_bytes(code.text.encode())
    command = [rscript, str(R_CODE / "record.R")]
    data, output = _run(path, command, settings, folder, {"QMU_R_HOME": str(R_CODE)})
    record = _fields(read_objects(data))
    described = [_fields(site) for site in record["sites"].values]
    sites = [_site(site, described, code) for site in described]
    lines = {what: [*map(int, x.cells)] for what, x in _fields(record["passed_over"]).items()}
    workspaces = [Path(name).resolve() for name in record["workspaces"].cells]
    files = {Path(name).resolve(): _fields(x) for name, x in _fields(record["files"]).items()}
    files = {
        x: y for x, y in files.items() if x.is_file() and not is_plot(x) and x not in workspaces
    }
    workspace = Workspace(
        [_assigned(_fields(each), sites) for each in record["values"].values],
        record["stream"],
        _fields(record["versions"]),
        is_script=True,
        output=output,
        sites=sites,
        texts=[*record["texts"].cells],
        rounds=code.rounds,
        file_sites={path: sites[int(file["site"].cells[0]) - 1] for path, file in files.items()},
        passed_over=code.passed_over | lines,
    )
    copies = {path: file["earlier"].cells[0] for path, file in files.items()}
    return workspace, {path: Path(x) if x else None for path, x in copies.items()}, workspaces


def _fields(named: Any) -> dict[str, Any]:
    """The parts of a named list or vector in R's record."""
    assert isinstance(named, Items | Vector)
    parts = named.values if isinstance(named, Items) else named.cells
    return dict(zip(named.names or (), parts, strict=True))


def _site(site: dict[str, Any], sites: list[dict[str, Any]], code: Code) -> Site:
    first, last = map(int, site["lines"].cells)
    step = int(site["within"].cells[0])
    shown = frozenset(site["shown"].cells)
    return Site(
        range(first, last + 1),
        code.lines[first - 1].strip() + " ..." * (last > first),
        step,
        int(sites[step - 1]["lines"].cells[0]),
        frozenset(site["mentions"].cells),
        shown - {""},
        bool(shown) and "" not in shown,
        frozenset(site["uses"].cells),
        bool(site["is_free_text"].cells[0]),
    )


def _assigned(entry: dict[str, Any], sites: list[Site]) -> Assigned:
    value = entry.pop("value")
    facts = {name: each.cells[0] for name, each in entry.items()}
    site = sites[int(facts["site"]) - 1] if facts["site"] else None
    is_final, is_counter, is_read = (bool(facts[f"is_{x}"]) for x in ("final", "counter", "read"))
    return Assigned(facts["name"], value, is_final, is_counter, site, is_read)


def _python_side(script: Path, settings: Settings) -> Workspace:
    command = [sys.executable, "-P", "-u", "-m", "qmu_r.migration.record"]
    # Without a window, a plot cannot hold the script up.
    environment = {"MPLBACKEND": "Agg", "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"}
    with _scratch() as folder:
        data, output = _run(script, command, settings, folder, environment)
    workspace: Workspace = pickle.loads(data)
    return replace(workspace, output=output)


def _run(
    script: Path, command: list[str], settings: Settings, folder: Path, environment: dict[str, str]
) -> tuple[bytes, str]:
    """The record that the script's process writes when it ends well, and all that it printed."""
    record, error, output = folder / "record", folder / "error.txt", folder / "output.txt"
    own = {"FOLDER": folder, "SCRIPT": script.absolute(), "SEED": settings.seed}
    environment |= {f"QMU_R_{name}": "" if x is None else str(x) for name, x in own.items()}
    # A file and no pipe, which a worker that outlives the script would hold open.
    with output.open("ab") as file:
        status = subprocess.run(
            [*command, *settings.arguments],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
        ).returncode
    said = (error if error.exists() else output).read_text("utf-8", errors="replace")
    if status == 0 and record.exists():
        return record.read_bytes(), said
    how = f"failed with status {status}" if status else "ended before its variables could be read"
    lines = MARK.sub("", said).strip().splitlines()[-_LINES_SHOWN:]
    raise ScriptError(f"{visible(script)} {how}.", lines)


def _advice(lines: list[str], r_files: list[Path]) -> str:
    """A sentence on the errors of a Python script, if they have a cause that they do not name."""
    last = lines[-1] if lines else ""
    if last.startswith("SyntaxError"):  # No function ever sees f(conf.level=0.9).
        argument = re.search(r"[(,\s](\w+(?:\.\w+)+|lambda|from)\s*=(?!=)", "\n".join(lines[-3:-1]))
        if argument:
            return f" Python spells R's {argument[1]} as {python_name(argument[1])}."
    for name in (visible(path.name) for path in r_files if path.name in last):
        return (
            f" R wrote {name}, so it was put aside while Python ran. If it is meant as Python's "
            f"input, give --ignore {name}."
        )
    return ""
