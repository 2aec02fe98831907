"""Calls recorded from loadshare 1.2 under R 4.2.2, on simulated data and on the Dortmund beams."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import qmu_r
from parity.case import DEFAULT, Case, Data, Function, Tolerance
from parity.outcome import Outcome

RECORDING = Path(__file__).parent.parent / "recorded" / "loadshare.json"
ROOTS = Tolerance(1e-8, "The R package finds these quantiles by a root search with a tolerance.")
GRADIENT = Tolerance(2e-7, "The R package's gradient for the delta method cancels between rates.")
IN_REFERENCE = ("estML", "ConSet", "predfail")

_recording = json.loads(RECORDING.read_text(encoding="utf-8"))
DATA = {name: Data(name, value) for name, value in _recording["datasets"].items()}
DATA["dortmund"] = Data("dortmund", cache(lambda: dict(qmu_r.loadData())))

_SEARCHING = ("qhypoexp2", "predHypoexp")
# On these, the set reaches theta1 = 35, where R cuts it.
_CUT = {("small", "LR"), ("small", "3depth"), ("outliers", "3depth")}


def function(name: str) -> Function:
    return Function(name, "loadshare", tolerance=ROOTS if name in _SEARCHING else DEFAULT)


def _measured(value: Any) -> Any:
    """JSON writes 26.0 as 26, which must not pass for a count."""
    if isinstance(value, dict):
        return {name: _measured(item) for name, item in value.items()}
    return np.atleast_1d(value).astype(float).tolist()


def _case(call: dict[str, Any]) -> Case:
    given = call["args"]
    names = {key: x[1:] for key, x in given.items() if isinstance(x, str) and x[0] == "@"}
    case = function(call["fn"])(**given | {key: DATA[name] for key, name in names.items()})
    data = next(iter(names.values()), None)
    if (call["fn"], given.get("method")) == ("predfail", "delta"):
        case = case.within(GRADIENT)
    if "seed" in call:
        case = case.at_seed(call["seed"])
    if "then_call_with" in call:
        case = case.then_with(call["then_call_with"]).warns("cut at the grid's right edge")
    if (data, given.get("method")) in _CUT or (data, call["fn"]) == ("small", "predNext_LOO"):
        case = case.warns("cut at the grid's right edge")
    if "value_ends_kept" in call:
        why = "rounding can drop the ends of R's Wald set"
        case = case.differs(r=call["value"], python=call["value_ends_kept"], why=why)
    return case


def needs_dortmund(case: Case) -> bool:
    return any(value is DATA["dortmund"] for value in case.kwargs.values())


OUTCOMES = {_case(call): Outcome(value=_measured(call["value"])) for call in _recording["cases"]}
CASES = list(OUTCOMES)
