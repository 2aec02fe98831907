"""Runs the cases of counterpart_cases.toml in R and in Python, and compares their values."""

import importlib
import json
import math
import os
import subprocess
import tomllib
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import qmu_r
from qmu_r.migration.counterparts import counterparts
from tests.migration.counterpart_inputs import INPUTS, Draw

HERE = Path(__file__).parent
# The number of draws for each case. Set the variable for a longer run.
DRAWS = int(os.environ.get("QMU_R_COUNTERPART_DRAWS", "28"))
ROUNDING = 1e-13  # What is left of a 0 after arithmetic on numbers of the inputs' size.
ROWS = {name: row for rows in counterparts().values() for row in rows for name in row.r}


def snippet(name):
    return ROWS[name].python[ROWS[name].r.index(name)]


@dataclass(frozen=True)
class Case:
    """One function's case. The head of counterpart_cases.toml explains the fields."""

    inputs: str
    name: str
    r: str
    view: str = "_"
    advice: str = ""
    r_first: str = ""
    first: str = ""
    without: tuple[str, ...] = ()
    says: str = ""
    rtol: str = "1e-9"
    atol: str = ""
    slow: bool = False
    arrays: bool = False

    @property
    def r_code(self):
        function = self.name if "::" in self.name else f"`{self.name}`"
        function = function.replace("::%>%", "::`%>%`")
        return f"{self.r_first}\n{self.r.replace('FUN', function)}"

    @property
    def draws_key(self):
        return " ".join([self.inputs, *self.without])

    @property
    def draws(self):
        return _draws(self.inputs, self.without, DRAWS // 2 if self.slow else DRAWS)


def read_cases():
    text = (HERE / "counterpart_cases.toml").read_text(encoding="utf-8")
    for inputs, table in tomllib.loads(text).items():
        for case in table.pop("cases"):
            fields = table | case | {"without": tuple(case.get("without", ()))}
            for name in fields.pop("names").split("; "):
                yield Case(inputs, name, **fields)


@cache
def _draws(inputs, without, count):
    """The variables of each draw. The seeds depend on nothing but the name of the inputs."""
    sources = [Draw([zlib.crc32(inputs.encode()), at], without) for at in range(count)]
    found = [INPUTS[inputs](source) for source in sources]
    assert {*without} <= {kind for source in sources for kind in source.asked}
    return found


def values_of_r(cases, rscript, folder):
    """For each case, R's value on each draw, from one run of R."""
    job = {
        "cases": [{"code": case.r_code, "draws": case.draws_key} for case in cases],
        "draws": {case.draws_key: case.draws for case in cases},
    }
    qmu_r.write_rds(job, given := folder / "cases.rds")
    command = [rscript, "--vanilla", HERE / "counterpart_values.R", given, folder / "values"]
    settings = os.environ | {"TZ": "UTC", "LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, capture_output=True, text=True, env=settings)
    assert done.returncode == 0, done.stderr
    lines = (folder / "values").read_text(encoding="utf-8").splitlines()
    return dict(zip(cases, map(json.loads, lines), strict=True))


@cache
def libraries():
    """The names that the table's Python may use, and the functions that the cases may use."""
    modules = (
        "contextlib functools io itertools joblib math os re shutil sys tempfile time warnings"
    )
    names = {name: importlib.import_module(name) for name in modules.split()}
    for name in ("integrate", "interpolate", "optimize", "signal", "spatial", "special", "stats"):
        names[name] = importlib.import_module(f"scipy.{name}")
    sm = importlib.import_module("statsmodels.api")
    smf = importlib.import_module("statsmodels.formula.api")
    ours = ("optim", "read_table", "sample", "set_seed", "tolerance_bound", "write_rds")

    def fitted_model(frame, family):
        if family == "lm":
            return smf.ols("y ~ x", frame).fit()
        model = smf.glm("y ~ x", frame, family=getattr(sm.families, family.capitalize())())
        return model.fit(start_params=model.fit(tol=1e-12).params)

    return names | {
        **{name: getattr(qmu_r, name) for name in ours},
        **{
            "np": np,
            "pd": pd,
            "sm": sm,
            "smf": smf,
            "Path": Path,
            "qmu_r": qmu_r,
            "fitted_model": fitted_model,
        },
        **{"urllib": __import__("urllib.request"), "f": lambda v: v * 2 + 1},
        "g": lambda v, w: v - 2 * w,
    }


def _as_columns(variables):
    """As after a selection of rows: x and y are columns, and labels are no longer positions."""
    found = dict(variables)
    for name, value in variables.items():
        if name in ("x", "y") and isinstance(value, np.ndarray) and value.ndim == 1:
            value = pd.Series(value)
        if isinstance(value, pd.Series | pd.DataFrame):
            found[name] = value.set_axis(np.arange(len(value))[::-1] * 2)
    return found


def values_of_python(case, folder):
    """The case's value on each draw. Every other draw has pandas columns for its arrays."""

    def saved(lines):
        (path := folder / "data.txt").write_text("\n".join([*lines, ""]), encoding="utf-8")
        return path

    code = f"{case.first}\n_ = {case.advice or snippet(case.name)}\n_ = {case.view}"
    compiled = compile(code, case.name, "exec")
    for at, variables in enumerate(case.draws):
        given = _as_columns(variables) if at % 2 and not case.arrays else variables
        exec(compiled, names := libraries() | given | {"saved": saved})
        yield names["_"]


def plain(value):
    """Nested lists and dicts, with None for what is missing. A list of one is that one."""
    if isinstance(value, pd.DataFrame):
        return {name: plain(column) for name, column in value.items()}
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | pd.Series) and value.dtype.kind == "c":
        return plain([np.real(value), np.imag(value)])
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value.item())
    if pd.api.types.is_list_like(value):
        parts = [plain(part) for part in value]
        return parts[0] if len(parts) == 1 else parts
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.timestamp()
    return str(value) if isinstance(value, str) else float(value)


def agree(ours, theirs, rtol, atol):
    if type(ours) is not type(theirs):
        return False
    if isinstance(ours, dict):
        return [*ours] == [*theirs] and agree([*ours.values()], [*theirs.values()], rtol, atol)
    if isinstance(ours, list):
        pairs = zip(ours, theirs, strict=False)
        return len(ours) == len(theirs) and all(agree(*pair, rtol, atol) for pair in pairs)
    if isinstance(ours, float):
        return math.isclose(ours, theirs, rel_tol=rtol, abs_tol=atol)
    return ours == theirs


def fault(case, values, folder):
    """The first draw on which Python does not give R's value, in words, or else None."""
    title = f"{case.name}, as {case.r} on {case.inputs}"
    try:
        found = [plain(value) for value in values_of_python(case, folder)]
    except Exception as error:
        return f"{title}: {error!r}"
    if all(value is None for value in plain(values)):
        return f"{title}: R gives nothing but NA"
    for at, (ours, theirs) in enumerate(zip(found, plain(values), strict=True)):
        if not agree(ours, theirs, float(case.rtol), float(case.atol or ROUNDING)):
            return f"{title}, draw {at}\n  R:      {theirs}\n  Python: {ours}"
    return None
