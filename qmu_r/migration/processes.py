"""Runs one script under its recorder, in a process of its own."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qmu_r.display import visible
from qmu_r.migration.paths import is_plot, is_the_users
from qmu_r.migration.rscript import R_CODE
from qmu_r.migration.transcript import without_marks
from qmu_r.migration.turns import HELD, POLL_SECONDS, Turn

_LINES_SHOWN = 8  # This many of a failing script's last lines are shown.
_SECONDS_TO_END = 5  # A script that is asked to end has this long before it is killed.


@dataclass(frozen=True)
class Mirror:
    """Where a trial runs: the user's files are at the same paths below ``folder``.

    ``real_roots`` are the first run's folders, and ``start`` is the copy of the working folder.
    """

    folder: Path
    real_roots: list[Path]
    start: Path
    seed_shift: int


@dataclass(frozen=True)
class RunSettings:
    """How to run the scripts. Both get the ``seed`` and the command-line ``arguments``.

    If ``is_strict``, each value that they print is recorded, and not only objects such as fits.
    """

    seed: int | None = None
    arguments: Sequence[str] = ()
    rscript: Path | None = None
    is_strict: bool = False
    mirror: Mirror | None = None

    @property
    def start(self) -> Path:
        return self.mirror.start if self.mirror else Path.cwd().resolve()


class ScriptError(ValueError):
    """A script in this ``language`` did not run to its end. ``lines`` are its last errors."""

    def __init__(self, summary: str, lines: list[str], language: str) -> None:
        super().__init__(summary, lines, language)
        self.summary, self.lines, self.language = summary, lines, language

    def __str__(self) -> str:
        return "\n".join([self.summary, *self.lines])


@dataclass(frozen=True)
class Run:
    """One script's run. ``roots`` are the comparison's folders, and ``folder`` is for scratch."""

    script: Path
    language: str
    settings: RunSettings
    roots: list[Path]
    folder: Path
    turn: Turn

    def execute(
        self, command: list[str], environment: Mapping[str, object], start: Path | None = None
    ) -> tuple[bytes, str]:
        """Run the script. Return the record that it writes on success, and all that it printed."""
        record, error, output = (self.folder / x for x in ("record", "error.txt", "output.txt"))
        # The output goes to a file, since a worker that outlives the script would hold a pipe open.
        with output.open("ab") as file, _ending_on_sigterm():
            process = subprocess.Popen(
                [*command, *self.settings.arguments],
                cwd=start,
                env=os.environ | self._environment(environment),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                pass_fds=() if sys.platform == "win32" else self.turn.descriptors,
            )
            status = self._wait(process)
        text = (error if error.exists() else output).read_text("utf-8", errors="replace")
        if status == 0 and record.exists():
            return record.read_bytes(), text
        how = (
            f"failed with status {status}" if status else "ended before its variables could be read"
        )
        lines = without_marks(text).strip().splitlines()[-_LINES_SHOWN:]
        raise ScriptError(f"{visible(self.script)} {how}.", lines, self.language)

    def _environment(self, own: Mapping[str, object]) -> dict[str, str]:
        # The script gets its own temporary folder, so that its temporary files can be recognised.
        (temporary := self.folder / "temporary").mkdir()
        settings, mirror = self.settings, self.settings.mirror
        given = {
            "QMU_R_FOLDER": self.folder,
            "QMU_R_SCRIPT": self.script.absolute(),
            "QMU_R_SEED": settings.seed,
            "QMU_R_SEED_SHIFT": mirror and mirror.seed_shift,
            "QMU_R_STRICT": settings.is_strict or None,
            # Any R that the script starts reads these too.
            "R_TESTS": R_CODE / "start.R",
            "QMU_R_HOME": R_CODE,
            "QMU_R_JOURNAL_FOLDER": self.folder,
            "QMU_R_ROOTS": _lines([mirror.folder] if mirror else self.roots),
            "QMU_R_MIRROR": mirror and mirror.folder.as_posix(),
            "QMU_R_REAL_ROOTS": mirror and _lines(mirror.real_roots),
            "TMPDIR": temporary,
            HELD: True,
            **own,
        }
        return {name: "" if value is None else str(value) for name, value in given.items()}

    def files_of_r_workers(self) -> tuple[list[Path], list[Path]]:
        """Return the files read, and the files written, by any R that the script started."""
        journal, first_seen, may_write = self.folder / "workers", dict[Path, float](), set()
        lines = journal.read_text("utf-8", "replace").splitlines() if journal.exists() else []
        for flag, changed_at, name in (line.split("\t", 2) for line in lines):
            if (path := Path(name).resolve()).is_file() and not is_plot(path):
                first_seen.setdefault(path, float(changed_at))
                if flag == "TRUE":
                    may_write.add(path)
        roots, package = [*map(str, self.roots)], str(R_CODE.resolve().parents[1])
        files = [path for path in first_seen if is_the_users(str(path), roots, [package])]
        # R gives the time to a microsecond.
        written = [
            x for x in files if x in may_write and abs(x.stat().st_mtime - first_seen[x]) > 2e-6
        ]
        return [path for path in files if path not in written], written

    def _wait(self, process: subprocess.Popen[bytes]) -> int:
        """Wait for the process to end, and return its exit status.

        Meanwhile it may ask to write outside its folders, by creating the file "outside". That file
        is removed once the general lock is held.
        """
        request = self.folder / "outside"
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(POLL_SECONDS)
                if request.exists():
                    self.turn.lock_generally(while_waiting=request.touch)
                    request.unlink()
        finally:
            process.terminate()
            try:
                process.wait(_SECONDS_TO_END)
            except subprocess.TimeoutExpired:
                process.kill()


def _lines(folders: list[Path]) -> str:
    return "\n".join(folder.as_posix() for folder in folders)


@contextmanager
def scratch() -> Iterator[Path]:
    # Windows cannot delete the file of output while a worker that outlives the script holds it.
    with tempfile.TemporaryDirectory(prefix="qmu-r-scratch-", ignore_cleanup_errors=True) as name:
        yield Path(name).resolve()


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """Have SIGTERM end the script and tidy up, as an interrupt from the keyboard does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
