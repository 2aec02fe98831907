"""Runs a script as ``python SCRIPT`` would, and writes its workspace to QMU_R_RECORD."""

import ast
import os
import pickle
import platform
import sys
from importlib import metadata
from pathlib import Path
from types import ModuleType

import numpy as np

from qmu_r.migration import streams
from qmu_r.migration.values import from_python
from qmu_r.migration.workspaces import Workspace
from qmu_r.rbase.stream import RStream, get_random_seed


def _counters(tree: ast.AST) -> frozenset[str]:
    """The names that ``for i in range(n)`` and ``for i, x in enumerate(xs)`` count with."""
    names = set()
    for node in ast.walk(tree):
        match node:
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [_] | [ast.Constant(0), _])):
                names.add(name)
            case ast.For(ast.Tuple([ast.Name(name), _]), ast.Call(ast.Name("enumerate"), [_], [])):
                names.add(name)
    return frozenset(names)


def _versions() -> dict[str, str]:
    """Of Python, and of the installed packages that were imported."""
    installed = metadata.packages_distributions()
    used = {each for name in sys.modules for each in installed.get(name, ())} | {"qmu-r"}
    versions = {name: metadata.version(name) for name in sorted(used, key=str.lower)}
    return {"Python": platform.python_version(), **versions}


def record(script: Path, target: Path) -> None:
    tree = ast.parse(script.read_bytes(), script)
    untouched, process = get_random_seed(), os.getpid()
    # Worker processes look for the script's functions in __main__.
    module = sys.modules["__main__"] = ModuleType("__main__")
    module.__file__, sys.argv = str(script), [str(script)]
    sys.path.insert(0, str(script.parent))
    try:
        exec(compile(tree, script, "exec"), vars(module))
    except SystemExit as ending:
        if ending.code or os.getpid() != process:
            raise
    public = {name: value for name, value in vars(module).items() if not name.startswith("__")}
    variables = {name: from_python(value) for name, value in public.items()}
    own_streams = [value for value in public.values() if isinstance(value, RStream)]
    if not np.array_equal(get_random_seed(), untouched):
        variables[streams.NAME] = from_python(get_random_seed())
    elif len(own_streams) == 1:  # The script passes rng= instead.
        variables[streams.NAME] = from_python(own_streams[0].random_seed)
    target.write_bytes(pickle.dumps(Workspace(variables, _versions(), counters=_counters(tree))))


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(os.environ.pop("QMU_R_RECORD")))
