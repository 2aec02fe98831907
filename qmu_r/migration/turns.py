"""Has comparisons take turns wherever one could see the other's files.

A run locks its own folders, and shares a lock on each folder above them, so it waits only for runs
in the same folder, above it or below it. The locks are the system's, on the folders themselves.
They leave no file behind, and end with the last process of a run that is killed. A script that
writes outside its folders also needs the user's one general lock. So does every run where folders
cannot be locked, as on Windows and on some network drives.
"""

import getpass
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Set for the scripts, so that one which itself compares does not wait for its own run.
HELD = "QMU_R_HAS_TURN"
POLL_SECONDS = 0.02


class Turn:
    """The locks of one run. Its scripts inherit the ``descriptors``."""

    def __init__(self, *, is_needed: bool = True) -> None:
        self.descriptors: list[int] = []
        self._has_general_lock = not is_needed
        self._has_said_waiting = False

    def lock_folders(self, folders: Iterable[Path]) -> None:
        own = {*folders}
        try:
            # All runs lock in one order, so no two can wait for each other.
            for folder in sorted(own | {above for each in own for above in each.parents}):
                if folder in own or os.access(folder, os.R_OK):
                    self._lock(os.open(folder, os.O_RDONLY), is_shared=folder not in own)
        except OSError:
            self.lock_generally()

    def lock_generally(self, while_waiting: Callable[[], object] = lambda: None) -> None:
        """Take the user's general lock, which a run needs to write outside its folders."""
        if not self._has_general_lock:
            user = getpass.getuser() if sys.platform == "win32" else os.getuid()
            path = Path(tempfile.gettempdir(), f"qmu-r-{user}.lock")
            self._lock(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), while_waiting)
            self._has_general_lock = True

    def _lock(
        self,
        descriptor: int,
        while_waiting: Callable[[], object] = lambda: None,
        *,
        is_shared: bool = False,
    ) -> None:
        self.descriptors.append(descriptor)
        while not _try_lock(descriptor, is_shared):
            if not self._has_said_waiting:
                print("qmu-r: waiting for another comparison of these files.", file=sys.stderr)
                self._has_said_waiting = True
            while_waiting()
            time.sleep(POLL_SECONDS)

    def release(self) -> None:
        for descriptor in self.descriptors:
            _unlock(descriptor)  # Closing is not enough while a worker outlives its script.
            os.close(descriptor)


@contextmanager
def turn_in(folders: Iterable[Path], *, is_needed: bool = True) -> Iterator[Turn]:
    """Hold the locks on ``folders``, first waiting for any other comparison that uses them."""
    is_needed = is_needed and HELD not in os.environ
    turn = Turn(is_needed=is_needed)
    try:
        if is_needed:
            turn.lock_folders(folders)
        yield turn
    finally:
        turn.release()


if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int, is_shared: bool) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int, is_shared: bool) -> bool:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
