"""Notices the files of data that change in some folders, whatever program writes them."""

import os
from collections import deque
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from qmu_r.migration.paths import is_code, is_plot

_DATA = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".gz", ".xlsx", ".parquet", ".feather"),
    *(".rds", ".rdata", ".rda", ".npy", ".npz", ".pkl", ".pickle"),
)
# The names of hidden files, libraries and the scripts' temporary folders begin with these.
_NOT_THE_USERS = (".", "site-packages", "node_modules", "renv", "qmu-r-scratch-", "Rtmp")
# Listing this many takes about 0.05 s, so a script that stands in a home folder is not held up.
_MOST_ENTRIES = 20_000


class FolderWatch:
    """Notices which files of data change in some folders and below, whatever program writes them.

    The ``paths`` are watched too, whatever their suffix.
    """

    def __init__(self, folders: Iterable[Path], paths: Collection[Path] = ()) -> None:
        self.folders = [*dict.fromkeys(folder.resolve() for folder in folders)]
        self._paths = paths
        self._before, self._unvisited = self._survey()

    def changed(self) -> list[Path]:
        """Return the files that are new or different since the watch began."""
        return [
            path
            for path, stamp in self._survey()[0].items()
            if self._before.get(path) != stamp
            and (path in self._paths or self._unvisited.isdisjoint(path.parents))
        ]

    def _survey(self) -> tuple[dict[Path, tuple[int, int]], set[Path]]:
        """Return each file's time and size, and the folders left unvisited at the limit."""
        paths, waiting, count = [*self._paths], deque(self.folders), 0
        while waiting and count < _MOST_ENTRIES:
            with suppress(OSError), os.scandir(waiting.popleft()) as entries:
                for entry in entries:
                    count += 1
                    if entry.name.startswith(_NOT_THE_USERS):
                        continue
                    if entry.is_dir(follow_symlinks=False) and Path(entry) not in self.folders:
                        waiting.append(Path(entry))
                    elif entry.name.lower().endswith(_DATA) and entry.is_file():
                        paths.append(Path(entry))
        stamps = {}
        for path in paths:
            with suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size
        return stamps, {*waiting}


def quoted_files(texts: Iterable[str], folders: Iterable[Path]) -> set[Path]:
    """Return the existing data files that the ``texts`` name, relative to any of ``folders``."""
    names = {text for text in texts if "." in text and not is_code(text) and not is_plot(text)}
    # Unlike Path.is_file, os.path.isfile accepts a name that is too long or has a null in it.
    return {(x / name).resolve() for x in folders for name in names if os.path.isfile(x / name)}
