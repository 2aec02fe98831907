"""Generated calls that once failed, each shrunk, with what the original R gave for it.

They are snapshots like the others, so they are tested without R too. A call is kept as the Python
that builds it, which is also what a failure prints.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from parity.case import DEFAULT, Case, Code, Data, Function
from parity.cases import fits, optimisers
from parity.outcome import Outcome
from parity.snapshots import FOLDER

FILE = FOLDER / "found.jsonl"
# Generated calls have no tolerances of their own, only these of the suite's.
_TOLERANCES = {
    "DEFAULT": DEFAULT,
    "LAST_BIT": fits.LAST_BIT,
    "NEWTON": fits.NEWTON,
    "ON_SCIPY": optimisers.ON_SCIPY,
    "FORWARD": optimisers.FORWARD,
}


def source(value: Any) -> str:
    """The Python that builds a case or one of its arguments, to the last bit."""
    if isinstance(value, Case):
        return _case_source(value)
    if isinstance(value, Code):
        return f"Code({value.python!r}, {value.r!r}, {source(value.data)})"
    if isinstance(value, Data):
        return f"Data({value.name!r}, {source(value.value)})"
    if isinstance(value, pd.DataFrame):
        columns = {name: column.reset_index(drop=True) for name, column in value.items()}
        return f"pd.DataFrame({source(columns)}).set_axis({value.index.tolist()})"
    if isinstance(value, pd.Series):
        return _series_source(value)
    if isinstance(value, np.ndarray):
        return f"np.array({value.tolist()}, {value.dtype.name!r})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {source(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        items = ", ".join(map(source, value))
        return f"[{items}]" if isinstance(value, list) else f"({items},)" if value else "()"
    return repr(value.item() if isinstance(value, np.generic) else value)


def _series_source(series: Any) -> str:
    cells = [None if pd.isna(cell) else cell for cell in series.tolist()]
    index = None if series.index.equals(pd.RangeIndex(len(series))) else series.index.tolist()
    dtype = repr(None if series.dtype == "str" else series.dtype.name)
    if series.dtype == "category":
        dtype = f"pd.CategoricalDtype({series.cat.categories.tolist()}, {series.cat.ordered})"
    return f"pd.Series({cells}, {index}, {dtype})"


def _case_source(case: Case) -> str:
    function = case.function
    arguments = [*map(source, case.args), *(f"{x}={source(y)}" for x, y in case.kwargs.items())]
    text = f"Function({function.name!r}, {function.origin!r})({', '.join(arguments)})"
    if case.then is not None:
        text += f".then_with(*{source(case.then)})"
    if case.view is not None:
        text += f".seen_through({source(case.view)})"
    if fields := case.fields or function.fields:
        text += f".taking(*{fields})"
    if case.tolerance != DEFAULT:
        text += f".within({next(x for x, y in _TOLERANCES.items() if y == case.tolerance)})"
    if case.seed is not None:
        text += f".at_seed({case.seed}, {case.sample_kind!r}, {case.kind!r})"
    return text


def rebuilt(text: str) -> Case:
    """The case that `source` wrote as ``text``."""
    names = {"Function": Function, "Code": Code, "Data": Data, "np": np, "pd": pd}
    return eval(text, {**names, **_TOLERANCES, "nan": np.nan, "inf": np.inf})


def keep(case: Case, in_r: Outcome, file: Path = FILE) -> None:
    """Add a case to the snapshots, unless it is there."""
    if source(case) not in kept(file):
        with file.open("a", encoding="utf-8") as lines:
            lines.write(json.dumps({"call": source(case), "r": in_r}) + "\n")


def kept(file: Path = FILE) -> dict[str, Outcome]:
    """The source of each case, with R's outcome."""
    lines = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    return {entry["call"]: entry["r"] for entry in map(json.loads, lines)}
