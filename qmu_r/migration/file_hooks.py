"""Within a compared Python script's process, notes its files and keeps it away from R's.

Each file that R wrote has a stand-in in a scratch folder, and the script's ``open``, ``os.stat``
and so on get that in its place. So R's file is neither read by Python nor replaced, whenever the
run is killed. The settings are in the JSON file that QMU_R_HOOKS names: see `python_run`.
"""

import builtins
import errno
import io
import json
import os
import re
import shutil
import stat
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from qmu_r.migration.paths import in_mirror, is_code, is_the_users, is_within

OUTSIDE_THE_COPY = "A trial may not write outside its copy"

_WRITING_FLAGS = os.O_WRONLY | os.O_RDWR
_STARTING_PROGRAMS = frozenset(["subprocess.Popen", "os.system", "os.exec", "os.posix_spawn"])
_CHANGING = ("chdir", "chmod", "mkdir", "remove", "rmdir", "truncate", "unlink", "utime")
_STALE_SECONDS = 10  # A waiting parent keeps a request fresher than this.
_os_open, _stat = os.open, os.stat


def install() -> None:
    if settings := os.environ.get("QMU_R_HOOKS"):
        with open(settings, encoding="utf-8") as file:
            _Hooks(**json.load(file)).install()


class _Hooks:
    def __init__(
        self,
        folder: str,
        roots: list[str],
        stand_ins: dict[str, str],
        hidden: list[str],
        made_folders: list[str],
        mirror: str | None,
        real_roots: list[str],
    ) -> None:
        self.folder, self.roots, self.stand_ins, self.hidden = folder, roots, stand_ins, hidden
        self.made_folders, self.mirror, self.real_roots = {*made_folders}, mirror, real_roots
        self.names = {*map(os.path.basename, stand_ins)}
        package = os.path.dirname(os.path.dirname(__file__))
        self.libraries = [*map(os.path.realpath, (sys.prefix, sys.base_prefix, package))]
        self.noted: set[tuple[str, str]] = set()
        self.has_turn_outside = bool(mirror)

    def install(self) -> None:
        sys.addaudithook(self._audit)
        if not (self.stand_ins or self.made_folders or self.mirror):
            return
        os.mkdir = self._allowing_rs_folders(os.mkdir)
        builtins.open = io.open = self._redirected(
            io.open, lambda mode="r", *_, **__: bool({*mode} & {*"wax+"})
        )
        os.open = self._redirected(os.open, lambda flags, *_, **__: bool(flags & _WRITING_FLAGS))
        for name in ("stat", "lstat", "access", *_CHANGING):
            setattr(os, name, self._redirected(getattr(os, name), name in _CHANGING))
        for name in ("rename", "replace", "link", "symlink"):
            setattr(os, name, self._moving(getattr(os, name), name in ("rename", "replace")))
        self._hide_from_listings()

    def _target(self, given: Any, is_writing: bool) -> Any:
        """Return the path to use in place of ``given``: a trial's copy, a stand-in, or itself."""
        if not isinstance(given, str | os.PathLike) or not isinstance(os.fspath(given), str):
            return given
        path = os.fspath(given)
        if self.mirror and os.path.isabs(path) and not is_within(path, [self.mirror, self.folder]):
            copy = in_mirror(self.mirror, path)
            is_own = is_writing or is_within(path, self.real_roots) or _is_file(copy)
            if is_own and is_the_users(path, self.real_roots, self.libraries):
                given = path = copy
        if os.path.basename(path) not in self.names:
            return given
        folder, name = os.path.split(path)
        return self.stand_ins.get(os.path.join(os.path.realpath(folder), name), given)

    def _redirected(self, function: Any, writes: Callable[..., bool] | bool) -> Any:
        @wraps(function)
        def redirected(*given: Any, **named: Any) -> Any:
            key = next((x for x in ("file", "path") if x in named), None)
            path, rest = (named.pop(key), given) if key else (given[0], given[1:])
            if named.get("dir_fd") is None:
                path = self._target(path, writes(*rest, **named) if callable(writes) else writes)
            return function(path, *rest, **named)

        return redirected

    def _allowing_rs_folders(self, mkdir: Any) -> Any:
        """Wrap ``mkdir`` to accept a folder that R, having run first, has made already."""

        @wraps(mkdir)
        def make(path: Any, *given: Any, **named: Any) -> None:
            if not (os.path.realpath(path) in self.made_folders and os.path.isdir(path)):
                mkdir(path, *given, **named)

        return make

    def _moving(self, function: Any, is_move: bool) -> Any:
        @wraps(function)
        def moving(src: Any, dst: Any, *given: Any, **named: Any) -> Any:
            source, target = self._target(src, is_move), self._target(dst, True)
            try:
                return function(source, target, *given, **named)
            except OSError as error:
                if error.errno != errno.EXDEV or (source is src and target is dst):
                    raise
            shutil.copyfile(source, target)  # The scratch folder is on another disk.
            return os.remove(source) if is_move else None

        return moving

    def _hide_from_listings(self) -> None:
        """Hide R's results from a script that reads every table in a folder."""
        listdir, scandir = os.listdir, os.scandir

        def is_shown(folder: Any, name: Any) -> bool:
            is_known = name in self.names and not isinstance(folder, int)
            return not is_known or os.path.exists(os.path.join(folder or ".", name))

        def listed(path: Any = None) -> list[Any]:
            return [name for name in listdir(self._target(path, False)) if is_shown(path, name)]

        class Scanned:
            def __init__(self, path: Any = None) -> None:
                with scandir(target(path, False)) as entries:
                    self._entries = iter([x for x in entries if is_shown(path, x.name)])

            def __iter__(self) -> Iterator[Any]:
                return self

            def __next__(self) -> Any:
                return next(self._entries)

            def __enter__(self) -> Any:
                return self

            def close(self, *exception: object) -> None:
                pass

            __exit__ = close

        target = self._target
        os.listdir, os.scandir = listed, Scanned  # type: ignore[assignment]

    def _audit(self, event: str, given: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(given[0], int):
            self._opened(os.fsdecode(given[0]), bool(given[2] & _WRITING_FLAGS))
        elif event in ("os.rename", "os.link"):
            self._opened(os.fsdecode(given[0]), False)
            self._opened(os.fsdecode(given[1]), True)
        elif event == "sqlite3.connect" and os.path.isabs(path := os.fsdecode(given[0])):
            self._keep_inside(path)
        elif event == "qmu_r.call_in_r":
            self._note("call_in_r", given[0])
        elif event in _STARTING_PROGRAMS and self._is_the_scripts_own():
            self._note("program", "")
            if re.search(r"\b(Rscript|R CMD)\b|['/\\]R(\.exe)?'", str(given[:2])):
                self._note("call_in_r", "a program of R's")
            for path in self.hidden:  # Another program has no stand-ins, and would read R's file.
                if os.path.basename(path) in str(given[:2]):
                    self._note("passed", path)

    def _opened(self, given: str, is_writing: bool) -> None:
        if is_code(given) or "site-packages" in given:
            return
        spelt = os.path.abspath(given)
        if not is_writing and not _is_file(spelt):
            return
        path = os.path.realpath(spelt) if spelt not in self.stand_ins.values() else spelt
        if path in self.hidden and not is_writing and ("write", path) not in self.noted:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), given)
        is_users = not is_within(path, [self.folder]) and is_the_users(
            path, self.roots, self.libraries
        )
        if is_users and is_writing and not is_within(path, self.roots):
            self._keep_inside(path)
            self._await_turn_outside()
        if is_users or path in self.stand_ins.values():
            self._note("write" if is_writing else "read", spelt)

    def _keep_inside(self, path: str) -> None:
        if self.mirror and not is_within(path, [self.mirror, self.folder]):
            raise PermissionError(errno.EACCES, OUTSIDE_THE_COPY, path)

    def _is_the_scripts_own(self) -> bool:
        """Whether the user's code, and not a library, is starting the program.

        Libraries start programs to ask about the machine, or as workers that have these hooks too.
        """
        files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
        standard = os.path.dirname(os.__file__)
        for file in files:
            is_standard = is_within(file, [standard]) and "-packages" not in file
            if not (is_standard or file == __file__ or file.startswith("<frozen")):
                return file.startswith("<") or is_the_users(file, self.roots, self.libraries)
        return False

    def _await_turn_outside(self) -> None:
        """Wait for the lock on writing outside the run's folders, as r/files.R does for R."""
        if self.has_turn_outside:
            return
        self.has_turn_outside, request = True, os.path.join(self.folder, "outside")
        os.close(_os_open(request, os.O_WRONLY | os.O_CREAT))
        try:
            while time.time() - _stat(request).st_mtime < _STALE_SECONDS:
                time.sleep(0.01)
        except FileNotFoundError:
            pass

    def _note(self, what: str, path: str) -> None:
        """Add a line to the journal, which outlasts a crash and is shared with workers."""
        if (what, path) not in self.noted:
            self.noted.add((what, path))
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
            try:
                journal = _os_open(os.path.join(self.folder, "journal"), flags)
            except FileNotFoundError:  # This is a worker that has outlived the run.
                return
            os.write(journal, json.dumps([what, path]).encode() + b"\n")
            os.close(journal)


def _is_file(path: str) -> bool:
    """Whether the path itself, and not its stand-in, is a regular file."""
    try:
        return stat.S_ISREG(_stat(path).st_mode)
    except (OSError, ValueError):
        return False
