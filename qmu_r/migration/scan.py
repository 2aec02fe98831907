"""Lists the functions that R scripts call, each with its counterpart, without running them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from qmu_r.display import visible
from qmu_r.migration import ports
from qmu_r.migration.calls import Package, RCall, Script, parse_scripts
from qmu_r.migration.counterparts import counterparts
from qmu_r.migration.origins import DEFAULT_PACKAGES, NameOrigin, origin_of
from qmu_r.migration.sources import NoCodeError, ScriptCode, read_code
from qmu_r.rbase.spelling import python_name

PORTED, LIBRARY, NONE, NEEDLESS = "ported", "library", "none", "needless"
_PLOT = "plot"
_SUFFIXES = (".r", ".rmd", ".qmd", ".ipynb")
_NOT_THE_USERS = (".", "renv", "packrat", "site-packages")
_PLOTTING_PACKAGES = ("graphics", "grDevices", "ggplot2", "grid", "lattice")
_PLOTTING_NAMES = re.compile(
    r"(geom|stat|scale|theme|facet|coord|element|guide|position)_|plot[.]|gg[a-z]+$"
    r"|(aes|annotate|autoplot|guides|labs|qplot|theme|windows|[xy]lab|[xy]lim)$"
)


@dataclass
class Function:
    """A function that the script calls. ``status`` is "ported", "library", "needless" or "none".

    A line in a file that the script sources has that file's name before it. ``package`` is where
    the function comes from, if that is known. For one without a counterpart, ``through_r`` is the
    Python that calls it in R.
    """

    name: str
    status: str
    python: str | None = None
    trap: str | None = None
    lines: list[str] = field(default_factory=list)
    package: str | None = None
    through_r: str | None = None


@dataclass(frozen=True)
class ScriptScan:
    """The ``functions`` that a script calls, apart from its ``own`` and those for ``plotting``."""

    functions: list[Function]
    own: list[str]
    plotting: list[str]

    @property
    def missing(self) -> list[Function]:
        return [each for each in self.functions if each.status == NONE]


@dataclass(frozen=True)
class MissingFunction:
    """A function without a counterpart, and the ``scripts`` that call it."""

    name: str
    package: str | None
    scripts: list[str]


def scan_all(paths: Sequence[Path], rscript: Path | None = None) -> dict[Path, ScriptScan | str]:
    """Scan each file, and each script in a folder. A file that cannot be read gets the reason."""
    codes: dict[Path, ScriptCode] = {}
    found: dict[Path, ScriptScan | str] = {}
    for path, is_named in _files(paths).items():
        try:
            codes[path], found[path] = read_code(path, "r"), ""
        except ValueError as error:
            if is_named or not isinstance(error, NoCodeError):
                found[path] = str(error)
    if not found:
        raise ValueError(f"there is no R script in {', '.join(map(visible, paths))}")
    if codes:
        scripts, installed = parse_scripts(codes, ports.possible_names(), rscript)
        for path, script in scripts.items():
            found[path] = (
                _Scanner(script, installed).scan()
                if isinstance(script, Script)
                else f"{visible(path)} is not valid R: {script}"
            )
    return found


def _files(paths: Sequence[Path]) -> dict[Path, bool]:
    """Map each file to whether the user named it, as opposed to its folder."""
    files: dict[Path, bool] = {}
    for path in paths:
        if not path.is_dir():
            files[path] = True
            continue
        for file in sorted(path.rglob("*")):
            is_hidden = any(x.startswith(_NOT_THE_USERS) for x in file.relative_to(path).parts[:-1])
            if file.suffix.lower() in _SUFFIXES and file.is_file() and not is_hidden:
                files.setdefault(file, False)
    return files


def ranked_missing(scans: Mapping[Path, ScriptScan | str]) -> list[MissingFunction]:
    """Return the functions without a counterpart, those that most scripts need first."""
    needing: dict[tuple[str, str | None], dict[str, None]] = defaultdict(dict)
    for path, scan in scans.items():
        for each in scan.missing if isinstance(scan, ScriptScan) else ():
            needing[each.name.rpartition("::")[2], each.package][str(path)] = None
    missing = [
        MissingFunction(name, package, [*scripts]) for (name, package), scripts in needing.items()
    ]
    return sorted(missing, key=lambda each: (-len(each.scripts), each.name.lower()))


class _Scanner:
    def __init__(self, script: Script, installed: Mapping[str, Package]) -> None:
        self.script, self.installed = script, installed
        self.has_regression = any(call.name == "survreg" for call in script.calls)
        self.origin = cache(self._origin)

    def scan(self) -> ScriptScan:
        functions: dict[tuple[str, str | None], Function] = {}
        places: dict[tuple[str, str | None], dict[str, None]] = defaultdict(dict)
        own, plotting = dict[str, None](), dict[str, None]()
        # This says for each call, by its number from 1, whether it draws or is inside one that
        # does.
        is_for_plot = [False]
        for call in self.script.calls:
            found = [*self._entries(call)]
            is_for_plot.append(found[0].status == _PLOT or is_for_plot[int(call.within)])
            if self._is_own(call, found[0]):
                own[call.name] = None
                is_for_plot[-1] = is_for_plot[int(call.within)]
            elif is_for_plot[-1] and found[0].status in (_PLOT, NONE, NEEDLESS):
                plotting[call.name] = None
            else:
                for each in found:
                    functions.setdefault(key := (each.name, each.package), each)
                    places[key][f"{call.file}:{call.line}" if call.file else call.line] = None
        for key, each in functions.items():
            each.lines = [*places[key]]
        ordered = sorted(functions.values(), key=lambda each: each.name.lower())
        return ScriptScan(ordered, [*own], [*plotting])

    def _is_own(self, call: RCall, entry: Function) -> bool:
        """Whether the script defines the name itself, or uses it only as a variable."""
        if call.package:
            return False
        is_unknown = not self.origin(call.name, "", int(call.attached)).is_certain
        is_variable = call.name in self.script.variables
        if call.role == "passed" and (is_variable or (is_unknown and not entry.package)):
            return True
        # R skips a variable called step when it looks for the function step. T and F are never
        # functions.
        is_only_variable = (
            is_variable and entry.status == NONE and (is_unknown or call.name in ("T", "F"))
        )
        return call.name in self.script.own or is_only_variable

    def _origin(self, name: str, written: str, attached: int) -> NameOrigin:
        if written:
            return NameOrigin("base" if written in DEFAULT_PACKAGES else written)
        so_far = origin_of(name, self.script.attached[:attached], self.installed)
        # A function's body runs only when it is called, perhaps after further packages are
        # attached.
        is_found = so_far.is_certain and so_far.package in (
            "base",
            *self.script.attached[:attached],
        )
        return so_far if is_found else origin_of(name, self.script.attached, self.installed)

    def _entries(self, call: RCall) -> Iterator[Function]:
        """Yield the function's entry, and then one for each argument that the port refuses."""
        name, origin = call.name, self.origin(call.name, call.package, int(call.attached))
        port, package = ports.port_of(name), origin.package
        # R's q() quits, and the report's q has other arguments.
        is_quit = name == "q" and not re.search(r'\("(?!save|status)\w', call.literals)
        is_ours = port is not None and origin.is_certain and port.package == package
        is_ported = not is_quit if name == "q" else is_ours
        row = _listed().get(name if package == "base" else f"{package}::{name}")
        exports = self.installed.get(package or "")
        if row is None and exports and name in exports.passes_on:
            row = next((y for x, y in _listed().items() if x.rpartition("::")[2] == name), None)
        if port and is_ported:
            yield Function(name, PORTED, port.python, _trap_of_port(row, origin), package=package)
        elif self._draws(call, package, row):
            yield Function(name, _PLOT)
        elif row:
            status = LIBRARY if row.python else NEEDLESS
            yield Function(name, status, row.python or None, row.trap or None, package=package)
        else:
            yield self._without_counterpart(call, origin)
        if is_ported or (name == "RNGkind" and package == "base"):
            yield from self._refused(call, has_other_uses=bool(is_ported and row))

    def _draws(self, call: RCall, package: str | None, row: "_Row | None") -> bool:
        """Whether the call only draws.

        A function such as ``hist`` has a counterpart, which matters if the script uses its value.
        """
        if row and row.python and call.role == "used":
            return False
        is_of_plots = package in _PLOTTING_PACKAGES or (
            package == "base" and self._default_package(call.name) in _PLOTTING_PACKAGES
        )
        return is_of_plots or (row.is_plot if row else bool(_PLOTTING_NAMES.match(call.name)))

    def _default_package(self, name: str) -> str:
        having = (
            x for x in DEFAULT_PACKAGES if x in self.installed and name in self.installed[x].defines
        )
        return "graphics" if name == "plot" else next(having, "base")

    def _without_counterpart(self, call: RCall, origin: NameOrigin) -> Function:
        name, package = call.name, origin.package
        package = self._default_package(name) if package == "base" else package
        traps = []
        if ports.port_of(name):
            traps.append(f"It is not qmu-r's {name}, whose arguments or meaning may differ.")
        if package and not origin.is_certain:
            traps.append(f"That it is from {package} is a guess.")
        shown = f"{call.package}::{name}" if call.package else name
        trap = " ".join(traps) or None
        return Function(
            shown, NONE, None, trap, package=package, through_r=_through_r(package, name)
        )

    def _refused(self, call: RCall, *, has_other_uses: bool) -> Iterator[Function]:
        """Yield an entry for each argument of the call that the port refuses.

        A generic such as ``predict`` counts as the port's only in a script that fits by survreg.
        """
        if call.role == "passed" or (has_other_uses and not self.has_regression):
            return
        port = ports.port_of(call.name)
        package = (port.package or None) if port else "base"
        if package == "base":
            package = self._default_package(call.name)
        for argument, reason in ports.refusals(call.name, call.literals):
            if not any(f"calls {name}()" in reason for name in self.script.own):
                line = _through_r(package, call.name) if port else None
                yield Function(f"{call.name}({argument})", NONE, None, reason, [], package, line)


def _through_r(package: str | None, name: str) -> str | None:
    """Return the Python expression that reaches the function in R, if its package is known."""
    if package is None:
        return None
    spelt = python_name(name)
    access = f".{spelt}" if spelt.isidentifier() and not name.startswith(".") else f'["{name}"]'
    return f'r_package("{package}"){access}'


def _trap_of_port(row: "_Row | None", origin: NameOrigin) -> str | None:
    traps = []
    if row and row.python:
        traps += [f"The port takes qmu-r's own fits. For others, write {row.python}.", row.trap]
    if origin.may_hide and origin.package != "base":
        later = ", ".join(origin.may_hide)
        traps.append(f"A function of this name in {later}, which is not installed, would hide it.")
    return " ".join(traps).strip() or None


@dataclass(frozen=True)
class _Row:
    python: str
    trap: str
    is_plot: bool


@cache
def _listed() -> dict[str, _Row]:
    """The table of counterparts, by R's function."""
    return {
        name: _Row(row.python[at] if any(row.python) else "", row.trap, title == "Plotting")
        for title, rows in counterparts().items()
        for row in rows
        for at, name in enumerate(row.r)
        if title != "Syntax"
    }
