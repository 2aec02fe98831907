"""Runs the Python script beside the files that R has written, and finds which files it used.

R's files are never moved or deleted: `file_hooks` gives the script stand-ins for them. Only
compiled code or another program gets past those, and then R's content is put back afterwards.
"""

import json
import os
import pickle
import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from qmu_r.display import visible
from qmu_r.files import saving
from qmu_r.migration.folder_watch import FolderWatch, quoted_files
from qmu_r.migration.paths import is_code, is_plot
from qmu_r.migration.processes import Run, ScriptError
from qmu_r.migration.r_run import RFiles
from qmu_r.migration.sources import read_code
from qmu_r.migration.workspaces import InputFile, Workspace

_STARTUP = Path(__file__).with_name("startup")
# These libraries open files from compiled code, where Python does not see it.
_COMPILED_FILES = re.compile(
    r"\b(polars|pyarrow|duckdb|h5py|to_hdf|read_hdf|netCDF4|xarray|pyreadr|calamine|sqlite3|ctypes"
    r"|rpy2)\b"
)


@dataclass
class _Journal:
    """What the hooks saw of the script's files and programs.

    ``read`` maps each file to the paths by which it was reached. ``passed`` are R's files that were
    named to another program. ``works_unseen`` says that compiled code or another program may have
    used files without the hooks seeing it.
    """

    read: dict[Path, list[Path]] = field(default_factory=dict)
    written: dict[Path, None] = field(default_factory=dict)
    passed: set[Path] = field(default_factory=set)
    ran_programs: bool = False
    ran_in_r: dict[str, None] = field(default_factory=dict)
    sourced: list[Path] = field(default_factory=list)
    works_unseen: bool = False

    def may_have_written(self, path: Path, stand_ins: Mapping[Path, Path]) -> bool:
        """Whether the script may have changed the real file, as opposed to its stand-in."""
        is_unseen = self.works_unseen and stand_ins.get(path) not in self.written
        return path in self.written or is_unseen


def run_python(
    run: Run, start: Path, r: Workspace, r_files: RFiles, hidden: Collection[Path]
) -> Workspace:
    """Run the script in the folder ``start``. It does not find R's ``hidden`` files there."""
    stand_ins = _stand_ins(run.folder, r.files, r_files.earlier, hidden)
    code = read_code(run.script, "python")
    watch = FolderWatch([*run.roots, *(path.parent for path in r.files)], [*r.files])
    command = [sys.executable, "-P", "-u", "-m", "qmu_r.migration.record"]
    environment = {
        "MPLBACKEND": "Agg",  # Without a window, a plot cannot hold the script up.
        "PYTHONUTF8": 1,
        "PYTHONIOENCODING": "utf-8",
        "PYTHONPATH": os.pathsep.join(filter(None, [str(_STARTUP), os.environ.get("PYTHONPATH")])),
        "QMU_R_HOOKS": _hook_settings(run, stand_ins, r_files, hidden),
    }
    try:
        data, output = run.execute(command, environment, start)
    finally:
        journal = _read_journal(run)
        journal.works_unseen = journal.ran_programs or bool(_COMPILED_FILES.search(code.text))
        changed = {path: path.read_bytes() for path in watch.changed()}
        by_python = {x: y for x, y in changed.items() if journal.may_have_written(x, stand_ins)}
        # What neither script was seen to write may be the user's own work, and is left alone.
        seen = {x: y for x, y in r.files.items() if x not in r.unseen_files or x in journal.written}
        _put_back(seen, by_python)
    # An R that runs within Python has no stand-ins, and so can read the hidden files.
    if read_though_hidden := journal.read.keys() & {*hidden}:
        path = next(iter(read_though_hidden))
        raise ScriptError(f"{visible(run.script)} read R's {visible(path.name)}.", [], run.language)
    python: Workspace = pickle.loads(data)
    real = {stand_in: path for path, stand_in in stand_ins.items()}
    inputs = {
        real.get(path, path): InputFile(_as_found(path, real, r_files), spellings)
        for path, spellings in journal.read.items()
        if path.is_file() and path != run.script.resolve()
    }
    files = _written(journal, by_python, real, r)
    if journal.works_unseen:
        quoted = quoted_files([*python.texts, *run.settings.arguments], [start, *run.roots])
        inputs = {x: InputFile(x.read_bytes(), [x]) for x in quoted - {*files, *r.files}} | inputs
    return replace(
        python,
        output=output,
        files=files,
        works_unseen=journal.works_unseen,
        ran_programs=journal.ran_programs,
        inputs=inputs,
        other_needs=python.other_needs | {path: path.read_bytes() for path in journal.sourced},
        ran_in_r=_ran_in_r(journal, code.text),
        changed_by_others=[path for path in changed if path not in by_python],
    )


def _written(
    journal: _Journal, in_place: Mapping[Path, bytes], real: Mapping[Path, Path], r: Workspace
) -> dict[Path, bytes]:
    """Return the content of each file that Python wrote.

    ``in_place`` has the content of those that it wrote directly, read before R's were restored.
    """
    unseen = {path: content for path, content in in_place.items() if path not in journal.written}
    # Another program that was given R's file may have copied it, so its work shows nothing.
    if any(r.files[path] in unseen.values() for path in journal.passed):
        unseen = {}
    seen = (path for path in journal.written if path.is_file() and not is_plot(path))
    return unseen | {real.get(x, x): in_place[x] if x in in_place else x.read_bytes() for x in seen}


def _ran_in_r(journal: _Journal, code: str) -> list[str]:
    """Return the names of what the Python script ran in R.

    Sourcing a file may compute a result too, so the file is named if none of its functions is.
    """
    names = [*journal.ran_in_r]
    names += [
        x.name for x in journal.sourced if not any(y.startswith(f"{x.name}::") for y in names)
    ]
    return names + (["code given to rpy2"] if re.search(r"(from|import) +rpy2", code) else [])


def _as_found(path: Path, real: Mapping[Path, Path], r_files: RFiles) -> bytes:
    """Return the content that a file had when the Python script first read it."""
    is_built_on = real.get(path) in r_files.earlier
    return r_files.earlier[real[path]] if is_built_on else path.read_bytes()


def _stand_ins(
    folder: Path,
    files: Mapping[Path, bytes],
    earlier: Mapping[Path, bytes],
    hidden: Collection[Path],
) -> dict[Path, Path]:
    """Create a stand-in for each of R's files, and return their paths.

    The stand-in of a hidden file has the content that R found, if R added to an existing file.
    Otherwise it does not exist.
    """
    stand_ins = {}
    for at, (path, content) in enumerate(files.items()):
        (own := folder / f"stand-in-{at}").mkdir()
        stand_ins[path] = own / path.name
        if path in earlier or path not in hidden:
            stand_ins[path].write_bytes(earlier[path] if path in hidden else content)
    return stand_ins


def _hook_settings(
    run: Run, stand_ins: Mapping[Path, Path], r_files: RFiles, hidden: Collection[Path]
) -> Path:
    """Write the arguments of the hooks, and return their file."""
    mirror = run.settings.mirror
    by_any_path = {
        **stand_ins,
        **{link: stand_ins[path] for link, path in r_files.spellings.items()},
    }
    settings = {
        "folder": run.folder,
        "roots": run.roots,
        "stand_ins": {str(path): stand_in for path, stand_in in by_any_path.items()},
        "hidden": [*hidden],
        "made_folders": r_files.made_folders,
        "mirror": mirror and mirror.folder,
        "real_roots": mirror.real_roots if mirror else [],
    }
    (file := run.folder / "hooks.json").write_text(json.dumps(settings, default=str), "utf-8")
    return file


def _read_journal(run: Run) -> _Journal:
    file, (read_in_r, written_in_r) = run.folder / "journal", run.files_of_r_workers()
    journal = _Journal(
        read={path: [path] for path in read_in_r if not is_code(path)},
        written=dict.fromkeys(written_in_r),
        sourced=[*filter(is_code, read_in_r)],
    )
    for line in file.read_text("utf-8").splitlines() if file.exists() else ():
        what, spelt = json.loads(line)
        path = Path(spelt).resolve()
        if what == "write":
            journal.written[path] = None
        elif what == "read" and path not in journal.written:
            journal.read.setdefault(path, []).append(Path(spelt))
        elif what == "passed":
            journal.passed.add(path)
        elif what == "call_in_r":
            journal.ran_in_r[spelt] = None
        journal.ran_programs |= what == "program"
    return journal


def _put_back(r_files: Mapping[Path, bytes], by_python: Mapping[Path, bytes]) -> None:
    """Restore atomically each file of R's that is gone or still holds what Python wrote."""
    for path, content in r_files.items():
        if not path.exists() or (path in by_python and path.read_bytes() == by_python[path]):
            path.parent.mkdir(parents=True, exist_ok=True)
            saving.save(path, content)
