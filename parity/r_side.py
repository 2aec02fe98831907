"""Runs a case in R, through rpy2."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case, Code, Data
from parity.outcome import Outcome, compared_part
from parity.sources import BRIDGE, has_r_package, reference_files

# rpy2 leaves R's library path in the environment, where a child process would find the system's
# libpython before its own.
_library_path = os.environ.get("LD_LIBRARY_PATH")
try:
    from rpy2 import rinterface as ri
    from rpy2 import robjects
    from rpy2.rinterface_lib import callbacks
    from rpy2.rinterface_lib.embedded import RRuntimeError
finally:
    os.environ.pop("LD_LIBRARY_PATH", None)
    if _library_path is not None:
        os.environ["LD_LIBRARY_PATH"] = _library_path

# R's errors reach the caller as outcomes, and nothing that it prints is compared.
callbacks.consolewrite_warnerror = callbacks.consolewrite_print = lambda text: None


class RSession:
    """One implementation of the R API, loaded from ``files`` on top of base R and evd, or
    the installed ``package``."""

    def __init__(self, files: Iterable[Path] = (), package: str | None = None) -> None:
        self._bridge = ri.baseenv["new.env"]()
        ri.baseenv["sys.source"](str(BRIDGE), self._bridge)
        self._home = self._bridge["load_files"](ri.StrSexpVector([str(f) for f in files]))
        if package is not None:
            self._home = ri.baseenv["asNamespace"](package)

    def versions(self) -> dict[str, str]:
        return {name: str(value[0]) for name, value in from_r(self._bridge["versions"]()).items()}

    @property
    def is_after_4_2(self) -> bool:
        """Whether this R is later than the one that the port follows."""
        return bool(self.evaluate('getRversion() >= "4.3"')[0])

    def evaluate(self, code: str, **variables: Any) -> Any:
        """The value of R ``code``, which sees the implementation and ``variables``."""
        return from_r(self._evaluated(code, variables))

    def _evaluated(self, code: str, variables: Mapping[str, Any]) -> Any:
        scope = ri.baseenv["new.env"](parent=self._home)
        for name, value in variables.items():
            scope[name] = self._to_r(value)
        return ri.baseenv["eval"](ri.parse(code), scope)

    def limit_seconds(self, seconds: float) -> None:
        """Stop any later call that takes longer, with an error."""
        self._bridge["seconds_allowed"] = ri.FloatSexpVector([seconds])

    def take_warnings(self) -> list[str]:
        """What R has warned of since this was last asked."""
        return [*map(str, self._bridge["take_warnings"]())]

    def run(self, case: Case) -> Outcome:
        if case.seed is not None:
            self._bridge["seed_stream"](case.seed, case.kind, case.sample_kind)
        try:
            outcome = Outcome(value=compared_part(case, from_r(self._call(case))))
        except RRuntimeError as error:
            # The message can quote the whole of the data.
            return Outcome(error=" ".join(str(error).rpartition(" : ")[2].split())[:200])
        finally:
            if case.seed is not None:
                following = float(robjects.r("stats::runif(1)")[0])
                robjects.r('RNGkind("default", "default", "default")')
        if case.seed is not None:
            outcome["next_uniform"] = following
        return outcome

    def _call(self, case: Case) -> Any:
        arguments = self._list([*(("", value) for value in case.args), *case.kwargs.items()])
        found = self._bridge["call_ported"](self._home, case.function.name, arguments)
        if case.then is not None:
            found = found(*map(self._to_r, case.then))
        return found if case.view is None else self._to_r(case.view)(found)

    def _list(self, items: list[tuple[str, Any]]) -> Any:
        result = ri.ListSexpVector([self._to_r(value) for _, value in items])
        if items:
            result.names = ri.StrSexpVector([name for name, _ in items])
        return result

    def _to_r(self, value: Any) -> Any:
        if isinstance(value, Case):
            return self._call(value)
        if isinstance(value, Data):
            return self._to_r(value.value)
        if isinstance(value, Code):
            return self._evaluated(value.r, {each.name: each for each in value.data})
        if isinstance(value, Mapping):
            return self._list(list(value.items()))
        return to_r(value)


class Native:
    """An argument that Python can use as it is, and that stands for the object ``in_r``."""

    in_r: Any


def to_r(value: Any) -> Any:
    """A vector, a matrix, a data frame or None, as R holds it."""
    if isinstance(value, Native):
        return value.in_r
    if isinstance(value, pd.DataFrame):
        columns = {name: _column(column) for name, column in value.items()}
        return ri.baseenv["list2DF"](ri.baseenv["list"].rcall(tuple(columns.items())))
    if value is None:
        return ri.NULL
    return _column(value) if isinstance(value, pd.Series) else _array(value)


def _array(value: Any) -> Any:
    """Python's own integers become doubles, as R's literals are. numpy's become R's integers."""
    values = np.asarray(value)
    cells = values.ravel(order="F").tolist()
    if values.dtype.kind == "U":
        vector = ri.StrSexpVector(cells)
    elif values.dtype.kind == "b":
        vector = ri.BoolSexpVector(cells)
    elif values is value and values.dtype.kind == "i" and all(abs(x) < 2**31 for x in cells):
        vector = ri.IntSexpVector(cells)
    else:
        vector = ri.FloatSexpVector([ri.NA_Real if c != c else float(c) for c in cells])
    if values.ndim > 1:
        vector.do_slot_assign("dim", ri.IntSexpVector(values.shape))
    return vector


def _column(series: Any) -> Any:
    """A Series as the vector or factor of its type, without its index."""
    if series.dtype == "category":
        text = [_column(pd.Series(x).astype("string")) for x in (series, series.cat.categories)]
        return ri.baseenv["factor"](*text, ordered=bool(series.cat.ordered))
    kinds = {
        "boolean": (ri.BoolSexpVector, ri.NA_Logical),
        "integer": (ri.IntSexpVector, ri.NA_Integer),
        "string": (ri.StrSexpVector, ri.NA_Character),
    }
    # Only None is left of a column of logicals with gaps. R's own bare NA is a logical too.
    is_bare = series.dtype == object and series.isna().all()
    kind = "boolean" if is_bare else pd.api.types.infer_dtype(series)
    vector, na = kinds.get(kind, (ri.FloatSexpVector, ri.NA_Real))
    return vector([na if pd.isna(cell) else cell for cell in series.tolist()])


def loadshare_session() -> RSession:
    """The real package if R has it, and otherwise our own R."""
    if has_r_package("loadshare"):
        return RSession(package="loadshare")
    return RSession(reference_files())


def from_r(value: Any) -> Any:
    """An R vector, array or named list as numpy arrays and dicts. Anything else is None."""
    if value.typeof == ri.RTYPES.VECSXP:
        names = ri.baseenv["names"](value)
        return {} if names is ri.NULL else dict(zip(names, map(from_r, value), strict=True))
    if value.typeof == ri.RTYPES.STRSXP:
        return np.array([str(cell) for cell in value])
    if value.typeof not in (ri.RTYPES.REALSXP, ri.RTYPES.INTSXP, ri.RTYPES.LGLSXP):
        return None
    # Each call of rpy2's memoryview() loses a reference to None, which in the end aborts Python.
    cells = np.array(ri.baseenv["as.double"](value) if len(value) else [], dtype=float)
    if value.typeof != ri.RTYPES.REALSXP and not np.isnan(cells).any():
        cells = cells.astype(int if value.typeof == ri.RTYPES.INTSXP else bool)
    shape = ri.baseenv["dim"](value)
    return cells if shape is ri.NULL else cells.reshape(tuple(shape), order="F")
