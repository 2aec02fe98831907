"""Lists the functions that an R script calls, each with its counterpart, without running it."""

import inspect
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import qmu_r
from qmu_r.display import visible
from qmu_r.migration.counterparts import counterparts
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.migration.sources import read_code
from qmu_r.rbase.spelling import python_name

PORTED, LIBRARY, NONE, NEEDLESS = "ported", "library", "none", "needless"
# The parts of this package that keep R's names, and the R packages that they port.
_PORTS: tuple[str, ...] = ("rbase", "evd", "fitting", "survival", "report", "loadshare")
_PORTS += ("plots.loadshare", "plots.steps", "studies.batch")
_PORTED_PACKAGES = ("", "base", "stats", "parallel", "evd", "MASS", "boot", "survival", "loadshare")
_OUR_OWN = ("RStream", "get_random_seed", "set_random_seed")


@dataclass
class Function:
    """A function that the script calls. ``status`` is "ported", "library", "needless" or "none".

    A line in a file that the script sources has that file's name before it.
    """

    name: str
    status: str
    python: str | None = None
    trap: str | None = None
    lines: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Scan:
    """The script's ``functions``, and the names of those that do not count."""

    functions: list[Function]
    own: list[str]
    plotting: list[str]

    @property
    def missing(self) -> list[Function]:
        return [each for each in self.functions if each.status == NONE]


def scan(path: Path, rscript: Path | None = None) -> Scan:
    functions: dict[str, Function] = {}
    apart: dict[str, dict[str, None]] = {"own": {}, "plot": {}}
    for file, line, name, package, kind, named in _calls(path, rscript):
        # A name is the script's own if it defines it, or if it is a variable and nothing else.
        found = [*_counterparts(name, package, named.split(",") if named else [])]
        kind = "own" if kind == "variable" and found[0].status == NONE else kind
        if kind == "own" or (kind == "plot" and found[0].status in (NONE, NEEDLESS)):
            apart[kind][name] = None
            continue
        place = f"{file}:{line}" if file else line
        for each in found:
            lines = functions.setdefault(each.name, each).lines
            lines += [place] * (place not in lines)
    ordered = sorted(functions.values(), key=lambda each: each.name.lower())
    return Scan(ordered, [*apart["own"]], [*apart["plot"]])


def _calls(path: Path, rscript: Path | None) -> list[list[str]]:
    code = read_code(path, "r")
    program = find_rscript(rscript, f"to parse {visible(path)}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (copy := Path(folder, "code.R")).write_bytes(code.text.encode())
        command = [program, "--vanilla", str(R_CODE / "scan.R"), str(copy), str(R_CODE)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise ValueError(f"{visible(path)} is not valid R: line {said.lstrip(':')}")
    return [line.split("\t") for line in done.stdout.decode(errors="replace").splitlines()]


def _counterparts(name: str, package: str, named: list[str]) -> Iterator[Function]:
    """The function's entry, and then one for each of the ``named`` arguments that a port lacks."""
    # R's q() quits, and the report's q has other arguments.
    is_quit = name == "q" and {*named} <= {"save", "status"}
    if package in _PORTED_PACKAGES and not is_quit and (port := _port(name)):
        python, trap = _listed().get(name, ("", ""))
        others = f"The port takes qmu-r's own fits. For others, write {python}. {trap}".strip()
        yield Function(name, PORTED, port[0], others if python else None)
        taken = inspect.signature(port[1]).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in taken.values()):
            for argument in named:  # R takes the start of a name for the whole.
                if not any(each.startswith(python_name(argument)) for each in taken):
                    yield Function(f"{name}({argument}=)", NONE)
    elif name in _listed():
        python, trap = _listed()[name]
        yield Function(name, LIBRARY if python else NEEDLESS, python or None, trap or None)
    else:
        yield Function(f"{package}::{name}" if package else name, NONE)


def _port(name: str) -> tuple[str, Callable[..., Any]] | None:
    """Python's spelling of a ported function, and the function."""
    spelt = name if name.startswith("CI.") else python_name(name)
    first, _, member = spelt.partition(".")
    if first not in dir(qmu_r) or first in _OUR_OWN:
        return None
    found = getattr(getattr(qmu_r, first), member, None) if member else getattr(qmu_r, first)
    is_port = (
        callable(found)
        and not isinstance(found, type)
        and found.__module__.removeprefix("qmu_r.").startswith(_PORTS)
    )
    return (spelt, found) if is_port and found else None


@cache
def _listed() -> dict[str, tuple[str, str]]:
    """The Python and the trap, by R's function."""
    rows = (row for title, rows in counterparts().items() if title != "Syntax" for row in rows)
    return {
        name: (row.python[at] if any(row.python) else "", row.trap)
        for row in rows
        for at, name in enumerate(row.r)
    }
