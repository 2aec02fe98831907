"""Has R parse some scripts, and reads the calls that they make and what its packages export."""

import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from qmu_r.display import visible
from qmu_r.migration.r_objects import fields_of, read_objects
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.migration.sources import ScriptCode


class RCall(NamedTuple):
    """One call of a function in an R script. Every field is text, as r/scan.R writes it.

    ``file`` is set if the call is in a sourced file, and ``package`` if the script writes
    ``package::name``. ``role`` is "used" if the call's value is used, "passed" if the function is
    only named as an argument, and otherwise "call". ``within`` is the number, from 1, of the call
    that has this one as an argument. ``attached`` counts the packages attached before the call.
    ``literals`` holds the arguments of a ported function, written as Python.
    """

    file: str
    line: str
    name: str
    package: str
    role: str
    within: str
    attached: str
    literals: str


@dataclass(frozen=True)
class Script:
    """A script's calls, its ``own`` functions and other ``variables``, and what it attaches."""

    calls: list[RCall]
    own: set[str]
    variables: set[str]
    attached: list[str]


class Package(NamedTuple):
    """What an installed package exports, of the names that the scripts call."""

    defines: set[str]
    passes_on: set[str]
    attaches: list[str]


def parse_scripts(
    codes: Mapping[Path, ScriptCode], ported: Iterable[str], rscript: Path | None
) -> tuple[dict[Path, Script | str], dict[str, Package]]:
    """Return each parsed script, or why it is not valid R, and the installed packages."""
    program = find_rscript(rscript, f"to parse {visible(next(iter(codes)))}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for number, code in enumerate(codes.values(), 1):
            (folder / f"{number}.R").write_bytes(code.text.encode())
        lists = {"folders": [x.absolute().parent.as_posix() for x in codes], "ported": ported}
        for title, lines in lists.items():
            (folder / f"{title}.txt").write_bytes("\n".join(lines).encode(errors="replace"))
        # The user's .Renviron may say where packages are, but no profile may run.
        command = [program, "--no-site-file", "--no-init-file", str(R_CODE / "scan.R")]
        done = subprocess.run(
            [*command, name, str(R_CODE)], stdin=subprocess.DEVNULL, capture_output=True
        )
        if done.returncode:
            raise ValueError(f"R failed: {done.stderr.decode(errors='replace').strip()}")
        found = fields_of(read_objects((folder / "found.rds").read_bytes()))
    scripts = dict(zip(codes, map(_script, found["scripts"].values), strict=True))
    return scripts, {x: _package(y) for x, y in fields_of(found["packages"]).items()}


def _script(described: Any) -> Script | str:
    parts = {name: value.cells.tolist() for name, value in fields_of(described).items()}
    if "error" in parts:
        place, _, _ = parts["error"][0].strip().partition("\n")
        return f"line {place}" if place[:1].isdigit() else place
    cells, size = parts["calls"], len(RCall._fields)
    calls = [RCall(*cells[at : at + size]) for at in range(0, len(cells), size)]
    return Script(calls, {*parts["own"]}, {*parts["variables"]}, parts["attached"])


def _package(described: Any) -> Package:
    defines, passes_on, attaches = (x.cells.tolist() for x in fields_of(described).values())
    return Package({*defines}, {*passes_on}, attaches)
