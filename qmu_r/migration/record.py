"""Runs a script as ``python SCRIPT`` would, and records what it delivers.

The settings come in variables of the environment, which `processes` sets. The folder QMU_R_FOLDER
receives the file ``record``, or ``error.txt``.
"""

import ast
import builtins
import linecache
import os
import pickle
import platform
import re
import sys
import traceback
from collections.abc import Iterator
from functools import partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from qmu_r.migration import models
from qmu_r.migration.own_output import OwnOutput
from qmu_r.migration.paths import is_the_users
from qmu_r.migration.sources import ScriptCode, read_code
from qmu_r.migration.values import Value, as_result, from_python
from qmu_r.migration.workspaces import Assigned, Printed, Workspace
from qmu_r.rbase.stream import RStream, get_random_seed, set_seed

_KEEP = "__qmu_r_keep__"
_OWN_SCOPE = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.comprehension)
_DELETING = re.compile(r"\b(rmtree|unlink|os\.remove)\b")
_MOST_PRINTED = 99_999  # As R's option max.print.


class _History:
    """The values that the script's top-level names had before they were assigned again."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self.variables = variables
        self.earlier: list[Assigned] = []
        self.counters: set[str] = set()

    def keep(self, replaced: list[str], assigned: list[str], counters: list[str]) -> None:
        """Save the values about to be ``replaced``. This runs before each assignment."""
        for name in replaced:
            if name in self.variables and name not in self.counters:
                self.earlier.append(Assigned(name, from_python(self.variables[name]), False))
        self.counters = (self.counters - {*assigned}) | {*counters}

    def values(self) -> list[Assigned]:
        final = [
            Assigned(name, from_python(value), is_counter=name in self.counters)
            for name, value in self.variables.items()
            if not (name.startswith("__") or isinstance(value, ModuleType) or _is_code(value))
        ]
        return self.earlier + final


def _is_code(value: Any) -> bool:
    """Whether the value is a function or a class, and so is not a variable to compare.

    ``from qmu_r import *`` brings in functions with names such as df, q and sd.
    """
    return callable(value) and hasattr(value, "__name__")


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not isinstance(node, _OWN_SCOPE):
        for child in ast.iter_child_nodes(node):
            yield from _nodes(child)


def _names(nodes: list[ast.AST], *contexts: type) -> set[str]:
    return {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, contexts)}


def _with_history(statements: list[ast.stmt]) -> list[ast.stmt]:
    """Return the statements, with a call of `_History.keep` before each assignment."""
    block = []
    for statement in statements:
        nodes = [*_nodes(statement)]
        if isinstance(statement, ast.If | ast.With | ast.Try):  # Their bodies are top level too.
            statement.body = _with_history(statement.body)
            if not isinstance(statement, ast.With):
                statement.orelse = _with_history(statement.orelse)
        elif assigned := _names(nodes, ast.Store, ast.Del):
            # Keeping every stage of x = x + 1 would take much memory, and serve nothing.
            stages = _names(nodes, ast.Load) if isinstance(statement, ast.Assign) else set()
            replaced = set() if isinstance(statement, ast.AugAssign) else assigned - stages
            targets = [
                x for loop in nodes if isinstance(loop, ast.For) for x in _nodes(loop.target)
            ]
            lists = (sorted(names) for names in (replaced, assigned, _names(targets, ast.Store)))
            block += ast.parse(f"{_KEEP}{tuple(lists)}").body
        block.append(statement)
    return block


def _show_cell_values(tree: ast.Module, code: ScriptCode) -> None:
    """Have each cell's last value displayed, as a notebook does unless a semicolon follows it."""
    for end in code.cell_ends:
        last = next((each for each in reversed(tree.body) if each.lineno <= end), None)
        if isinstance(last, ast.Expr) and not code.lines[last.lineno - 1].rstrip().endswith(";"):
            last.value = ast.Call(ast.Name("display", ast.Load()), [last.value], [])


def _display(output: OwnOutput, *values: Any) -> None:
    for value in values:
        if value is not None:
            print(output.marked(value, repr))


def _constants(tree: ast.AST) -> list[Any]:
    """Return the code's numbers and strings, except docstrings, which are not printed."""
    unprinted = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    return [x.value for x in ast.walk(tree) if isinstance(x, ast.Constant) and x not in unprinted]


def _own_modules(script: Path) -> dict[Path, bytes]:
    """Return the source of each of the user's own modules that the script imported, by path."""
    roots = [os.getcwd(), str(script.parent)]
    libraries = [sys.prefix, sys.base_prefix, str(Path(__file__).parent.parent)]
    files = {getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]}
    sources = (Path(x).absolute() for x in files if isinstance(x, str) and x.endswith(".py"))
    return {
        path: path.read_bytes()
        for path in sources
        if path != script and is_the_users(str(path), roots, libraries) and path.is_file()
    }


def _held_summaries(variables: dict[str, Any]) -> list[Printed]:
    summaries = filter(None, map(models.summary_in_r, variables.values()))
    return [Printed(0, as_result(fields)) for fields in summaries]


def _prepare_libraries(code: ScriptCode, script: Path) -> None:
    """Have tables printed whole, plots not saved, and a missing folder not entered, as in R."""

    def pass_over(what: str) -> None:
        frames = traceback.extract_stack()
        line = next((x.lineno for x in reversed(frames) if x.filename == str(script)), None)
        if line not in (lines := code.passed_over.setdefault(what, [])):
            lines.append(line or 1)

    def chdir(path: Any, change: Any = os.chdir) -> None:
        if os.path.isdir(path):
            change(path)
        else:
            pass_over("chdir to a folder that is not there")

    os.chdir = chdir
    np.set_printoptions(threshold=_MOST_PRINTED, linewidth=sys.maxsize)
    # These take long to import, so only a script that names them pays for it.
    if "pandas" in code.text:
        import pandas

        pandas.options.display.max_rows = pandas.options.display.max_columns = _MOST_PRINTED
        pandas.options.display.expand_frame_repr = False
    if "savefig" in code.text:
        from matplotlib.figure import Figure

        def savefig(
            figure: Any, target: Any, *, save: Any = Figure.savefig, **options: Any
        ) -> None:
            is_buffer = hasattr(target, "write") and not hasattr(target, "name")
            is_path = isinstance(target, str | os.PathLike)
            # A script that clears out its old figures must not be left without them.
            if is_buffer or (
                is_path and _DELETING.search(code.text) and not os.path.exists(target)
            ):
                save(figure, target, **options)
            else:
                pass_over("plots")

        Figure.savefig = savefig  # type: ignore[method-assign, assignment]


def _versions() -> dict[str, str]:
    """Return the versions of Python and of the installed packages that were imported."""
    installed = metadata.packages_distributions()
    used = {each for name in sys.modules for each in installed.get(name, ())} | {"qmu-r"}
    versions = {name: metadata.version(name) for name in sorted(used, key=str.lower)}
    return {"Python": platform.python_version(), **versions}


def _stream(variables: dict[str, Any], untouched: Any) -> Value:
    """Return the final state of the stream that the script used, or None if that is unknown."""
    own_streams = [value for value in variables.values() if isinstance(value, RStream)]
    if not np.array_equal(get_random_seed(), untouched):
        return from_python(get_random_seed())
    # The script may pass rng= instead.
    return from_python(own_streams[0].random_seed) if len(own_streams) == 1 else None


def record(script: Path, seed: str, folder: Path, *, is_strict: bool) -> None:
    code = read_code(script, "python")
    # A traceback then quotes a notebook's code, and not its JSON.
    linecache.cache[str(script)] = (0, None, code.text.splitlines(keepends=True), str(script))
    tree = ast.parse(code.text, script)
    constants, output = _constants(tree), OwnOutput(str(script.parent), is_strict=is_strict)
    output.install()
    if code.cell_ends:
        _show_cell_values(tree, code)
        vars(builtins)["display"] = partial(_display, output)
    tree.body = _with_history(tree.body)
    _prepare_libraries(code, script)
    if seed:
        set_seed(int(seed))
    untouched, process = get_random_seed(), os.getpid()
    # Worker processes look for the script's functions in __main__.
    module = sys.modules["__main__"] = ModuleType("__main__")
    history = _History(vars(module))
    vars(module).update({"__file__": str(script), _KEEP: history.keep})
    sys.argv[0] = str(script)
    sys.path.insert(0, str(script.parent))
    try:
        exec(compile(ast.fix_missing_locations(tree), script, "exec"), vars(module))
    except SystemExit as ending:
        if ending.code or os.getpid() != process:
            raise
    modules = _own_modules(script)
    constants += [each for source in modules.values() for each in _constants(ast.parse(source))]
    workspace = Workspace(
        history.values(),
        _stream(vars(module), untouched),
        _versions(),
        is_script=True,
        printed=output.printed + _held_summaries(vars(module)),
        warnings=output.warnings,
        texts=[each for each in constants if isinstance(each, str)],
        numbers=[float(x) for x in constants if type(x) in (int, float) and abs(x) < 1e308],
        other_needs=modules,
        rounds=code.rounds,
        passed_over=code.passed_over,
    )
    (folder / "record").write_bytes(pickle.dumps(workspace))


if __name__ == "__main__":
    names = "SCRIPT", "SEED", "FOLDER", "STRICT"
    script, seed, folder, strict = (os.environ.pop(f"QMU_R_{name}", "") for name in names)
    try:
        record(Path(script), seed, Path(folder), is_strict=bool(strict))
    except Exception:
        Path(folder, "error.txt").write_text(traceback.format_exc(), "utf-8", "backslashreplace")
        sys.exit(1)
