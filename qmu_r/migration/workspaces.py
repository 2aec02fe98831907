"""What a script leaves behind. Each script runs in a process of its own."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from qmu_r.display import visible
from qmu_r.files.r_data import is_r_data
from qmu_r.files.source import read_source
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.values import Items, Value, Vector
from qmu_r.rbase.spelling import python_name

_LINES_SHOWN = 8  # Of a failing script's errors.


@dataclass(frozen=True)
class Workspace:
    """Variables by name, and the ``versions`` of what made them."""

    variables: dict[str, Value]
    versions: dict[str, str] = field(default_factory=dict)
    is_in_order: bool = True  # As a script made them, unlike those of a file.
    is_one_value: bool = False  # An .rds file's, under the file's name.
    counters: frozenset[str] = frozenset()  # Of loops that count from 0.


def r_workspace(path: Path) -> Workspace:
    """The variables of an R script, which is run, or of an .RData or .rds file."""
    try:
        data = read_source(path).data
        if is_r_data(data):
            objects = read_objects(data)
            if isinstance(objects, dict):
                return Workspace(objects, is_in_order=False)
            return Workspace({path.stem: objects}, is_in_order=False, is_one_value=True)
        if path.suffix.lower() in (".rds", ".rdata", ".rda"):
            raise ValueError("this is not a file that R saved")
    except ValueError as error:
        raise ValueError(f"{visible(path)}: {error}") from None
    return _run_r(path)


def _run_r(script: Path) -> Workspace:
    if not (rscript := shutil.which("Rscript")):
        raise ValueError(
            f"Rscript is needed to run {visible(script)}, and is not on the PATH. Where there is "
            "an R, end the script with save.image(), and compare with that .RData file"
        )
    environment = {
        "R_PROFILE_USER": str(Path(__file__).with_name("record.R")),
        "QMU_R_OWN_PROFILE": os.environ.get("R_PROFILE_USER", ""),
    }
    record = read_objects(_run(script, [rscript], environment))
    assert isinstance(record, Items)
    variables, versions = record.values
    assert isinstance(variables, Items)
    assert isinstance(versions, Vector)
    return Workspace(
        dict(zip(variables.names or (), variables.values, strict=True)),
        dict(zip(versions.names or (), versions.cells, strict=True)),
    )


def python_workspace(script: Path) -> Workspace:
    """The variables of a Python script, which is run."""
    command = [sys.executable, "-P", "-m", "qmu_r.migration.record"]
    # Without a window, a plot cannot hold the script up.
    workspace: Workspace = pickle.loads(_run(script, command, {"MPLBACKEND": "Agg"}))
    return workspace


def _run(script: Path, command: list[str], environment: dict[str, str]) -> bytes:
    """The record that the script's process writes when it ends well."""
    with tempfile.TemporaryDirectory() as folder:
        record, errors = Path(folder, "record"), Path(folder, "errors")
        # A file and no pipe, which a worker that outlives the script would hold open.
        with errors.open("wb") as file:
            status = subprocess.run(
                [*command, str(script.absolute())],
                env=os.environ | environment | {"QMU_R_RECORD": str(record)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=file,
            ).returncode
        if status == 0 and record.exists():
            return record.read_bytes()
        said = errors.read_text(errors="replace").strip().splitlines()[-_LINES_SHOWN:]
    how = f"failed with status {status}" if status else "ended before its variables could be read"
    raise ScriptError(f"{visible(script)} {how}.{_spelling_advice(said)}", said)


class ScriptError(ValueError):
    """A script did not run to its end. ``lines`` are the last of its errors."""

    def __init__(self, summary: str, lines: list[str]) -> None:
        super().__init__(summary, lines)
        self.summary, self.lines = summary, lines

    def __str__(self) -> str:
        return "\n".join([self.summary, *self.lines])


def _spelling_advice(lines: list[str]) -> str:
    """``f(conf.level=0.9)`` is no Python, so no function ever sees that mistake."""
    if lines and lines[-1].startswith("SyntaxError"):
        argument = re.search(r"[(,\s](\w+(?:\.\w+)+|lambda|from)\s*=(?!=)", "\n".join(lines[-3:-1]))
        if argument:
            return f" Python spells R's {argument[1]} as {python_name(argument[1])}."
    return ""
