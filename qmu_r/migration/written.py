"""Finds the files that a script writes, and keeps R's apart from Python's."""

import os
import shutil
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_DATA = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".gz", ".xlsx", ".parquet", ".feather"),
    *(".rds", ".rdata", ".rda", ".npy", ".npz", ".pkl", ".pickle"),
)
_PLOTS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".svg", ".pdf", ".eps", ".ps")
# How the names of hidden files, libraries and the scripts' temporary folders begin.
_NOT_THE_USERS = (".", "site-packages", "node_modules", "renv", "qmu-r-scratch-", "Rtmp")
# Listing this many takes about 0.05 s, so a script that stands in a home folder is not held up.
_MOST_ENTRIES = 20_000


def is_plot(path: Path) -> bool:
    return path.suffix.lower() in _PLOTS


class FolderWatch:
    """Notices which files of data change in some folders and below, whatever program writes them.

    The ``paths`` are watched too, whatever their suffix.
    """

    def __init__(self, folders: Iterable[Path], paths: Collection[Path] = ()) -> None:
        self.folders = [*dict.fromkeys(folder.resolve() for folder in folders)]
        self._paths = paths
        self._before, self._unvisited = self._survey()

    def changed(self) -> list[Path]:
        """The files that are new or different since the watch began."""
        return [
            path
            for path, stamp in self._survey()[0].items()
            if self._before.get(path) != stamp
            and (path in self._paths or self._unvisited.isdisjoint(path.parents))
        ]

    def _survey(self) -> tuple[dict[Path, tuple[int, int]], set[Path]]:
        """Each file's time and size, and the folders that there was no time to look into."""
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


@contextmanager
def set_aside(
    opened: Collection[Path],
    found: Iterable[Path],
    hidden: Mapping[Path, Path | None],
    folder: Path,
) -> Iterator[dict[Path, bytes]]:
    """Yield the content of R's files, and put that content back when the block ends.

    R is known to have ``opened`` some. Others were only ``found`` changed, so another program may
    be writing them. The ``hidden`` ones are removed meanwhile, or get their earlier content, so
    that Python can neither read R's result nor pass it off as its own. Copies wait in ``folder``.
    """
    paths = [*dict.fromkeys([*opened, *(path.resolve() for path in found)])]
    contents = {path: path.read_bytes() for path in paths}
    copies = {path: shutil.copy2(path, folder / f"copy-{at}") for at, path in enumerate(paths)}
    try:
        for path, earlier in hidden.items():
            path.unlink()
            if earlier:
                shutil.copyfile(earlier, path)
        yield contents
    finally:
        for path, content in contents.items():
            now = path.read_bytes() if path.is_file() else None
            is_growing = path not in opened and now is not None and now.startswith(content)
            if now != content and not is_growing:
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(copies[path], path)
