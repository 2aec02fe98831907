"""Which files are the user's data, and where a trial keeps its copies of them.

This is imported before anything else in a compared script's process, so it needs only ``os``.
"""

import os
from collections.abc import Iterable

_CODE = (".py", ".pyc", ".so", ".pyd", ".r", ".rmd", ".qmd", ".ipynb", ".rprofile", ".renviron")
_PLOTS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".svg", ".pdf", ".eps", ".ps")
_OF_THE_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr", "/var/cache", "/System", "/Library")
# Libraries keep their code, settings and caches in folders whose names begin like this.
_OF_LIBRARIES = (".", "site-packages", "dist-packages", "__pycache__", "AppData", "Caches")


def is_within(path: str, folders: Iterable[str]) -> bool:
    return any(os.path.join(path, "").startswith(os.path.join(each, "")) for each in folders)


def is_plot(path: os.PathLike[str] | str) -> bool:
    return os.fspath(path).lower().endswith(_PLOTS)


def is_code(path: os.PathLike[str] | str) -> bool:
    return os.fspath(path).lower().endswith(_CODE)


def is_the_users(path: str, roots: Iterable[str], libraries: Iterable[str]) -> bool:
    """Whether a file belongs to the user, and not to a library or the system.

    All paths must have their links resolved. The ``roots`` are the folders of the run. A file in
    one of them is the user's wherever that folder is, unless it is in one of the ``libraries``
    below it.
    """
    root = max((each for each in roots if is_within(path, [each])), key=len, default="")
    if is_within(path, (each for each in libraries if not is_within(root, [each]))):
        return False
    if not root and is_within(path, [*_OF_THE_SYSTEM, os.environ.get("WINDIR", "/dev")]):
        return False
    return not any(x.startswith(_OF_LIBRARIES) for x in path[len(root) :].split(os.sep)[:-1])


def in_mirror(mirror: str, path: str) -> str:
    """Return where a trial keeps its copy of an absolute path. A drive becomes a folder."""
    drive, rest = os.path.splitdrive(path)
    return os.path.join(mirror, drive.strip(":\\/"), rest.lstrip("\\/"))
