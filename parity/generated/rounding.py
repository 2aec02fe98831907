"""Whether a difference is within R's own rounding.

Some of R's figures are noise: a covariance that is 0 on paper, or the end of a search that
magnifies the last bit. No port can be held to those digits, or know when to warn of them. So R is
run again with its data moved in the last bits, and a figure is excused only if R itself then moves
about as far. Ranks, draws and the report's closed formulas get no such excuse, since there a last
bit can change the right answer.
"""

import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from parity.case import Case, Code, Data
from parity.compare import compare
from parity.outcome import Outcome

if TYPE_CHECKING:
    from parity.r_side import RSession

_TRIALS = 12
# The largest of so few moves is a rough measure of the noise, so this much room is left around it.
_ROOM = 10
# A log density near 0 is a difference of logs of up to about 100, and keeps their rounding.
_ROUNDING_OF_A_LOG = 1e-13
# Up to this condition number, an excused covariance is still right to 2e-9 of its scale, which is
# closer than any fit's tolerance asks of the others.
_WORST_CONDITION = 1e6
# These can end in an error or not by their last bits, as when a Hessian is singular or nearly so.
_SEARCHES = "optim|nlm|fitdistr|fgev|fpot|mlgev|Q3|tcplot|profile|survreg"
_MAY_BE_NOISE = re.compile(
    f"{_SEARCHES}|optimHess|integrate|boot|density|mrlplot|var|sd|CI.kde0|.?m.?Hat|ks"
    "|[dpq](?!uantile|binom|pois|geom|nbinom).+|[dp](binom|pois|geom|nbinom)"
)


def explains(case: Case, ours: Outcome, theirs: Outcome, session: "RSession") -> bool:
    names = case.function_names()
    if not any(map(_MAY_BE_NOISE.fullmatch, names)):
        return False
    trials = [session.run(_Nudge(trial).of_case(case)) for trial in range(_TRIALS)]
    is_search = any(re.fullmatch(_SEARCHES, name) for name in names)
    if is_search and any(("error" in trial) != ("error" in theirs) for trial in trials):
        return True  # Its last bits decide whether R gives a result at all.
    if "error" in ours or "error" in theirs:
        return False
    is_residual = case.function.name == "residuals"
    if (is_residual or case.kwargs.get("log")) and np.shape(ours["value"]) == np.shape(
        theirs["value"]
    ):
        # The residual of a group with one row is 0 on paper, and has the rounding of the others.
        size = np.nanmax(np.abs(theirs["value"]), initial=0) if is_residual else 1
        is_near = (
            _gaps(np.array(ours["value"]), np.array(theirs["value"])) <= size * _ROUNDING_OF_A_LOG
        )
        ours = ours | Outcome(value=np.where(is_near, theirs["value"], ours["value"]).tolist())
    values = [trial["value"] for trial in trials if "value" in trial]
    excused = ours | Outcome(value=_excused(ours["value"], theirs["value"], values))
    return not compare(case, excused, theirs).mismatches


class _Nudge:
    """Moves numbers at random in their last 2, 5 or 8 bits, of 53. Equal numbers stay equal."""

    def __init__(self, trial: int) -> None:
        self._draws, self._most = np.random.RandomState(trial), 2 * 8 ** (trial % 3)

    def of_case(self, case: Case) -> Case:
        defaults = {"conf": 0.95} if case.function.name == "boot_ci" else {}
        args = [self._of(each, is_data=at == 0) for at, each in enumerate(case.args)]
        if case.function.name == "optimHess":  # At 0, the last bits are those of the objective.
            shift = 2.0**-52 * self._draws.randint(1, self._most + 1, np.shape(args[0]))
            args[0] = np.where(np.equal(args[0], 0), shift, args[0])
        kwargs = {
            x: self._of(y, x in ("start", "x")) for x, y in (defaults | dict(case.kwargs)).items()
        }
        if case.function.name == "fitdistr" and args[1] == "t":
            # The degrees of freedom do not follow the data's last bits, and nor does the rounding
            # of the density's constant. A step that is longer in its tenth digit moves just that.
            count = len(kwargs["start"]) if "start" in kwargs else 3 - ("df" in kwargs)
            steps = 1e-3 * (1 + 1e-10 * self._draws.randint(1, 10, count))
            kwargs["control"] = {"ndeps": steps} | kwargs.get("control", {})
        return replace(case, args=tuple(args), kwargs=kwargs)

    @np.errstate(invalid="ignore")  # R's NA is a signalling NaN.
    def _of(self, value: Any, is_data: bool = False) -> Any:
        """Whole numbers move only if they are data or a start. Others may be codes or counts."""
        if isinstance(value, Case):
            return self.of_case(value)
        if isinstance(value, Code):
            return replace(value, data=tuple(Data(x.name, self._of(x.value)) for x in value.data))
        if isinstance(value, pd.DataFrame):
            return pd.DataFrame({name: self._of(column) for name, column in value.items()})
        if isinstance(value, Mapping):
            return {key: self._of(item, is_data) for key, item in value.items()}
        if isinstance(value, pd.Series):
            if value.dtype.kind not in "fi":
                return value
            return pd.Series(self._of(value.to_numpy(float, na_value=np.nan), is_data), value.index)
        if (cells := np.asarray(value)).dtype.kind not in "fi":
            return value
        distinct, places = np.unique(cells, return_inverse=True)
        are_whole = np.array_equal(distinct, np.round(distinct), equal_nan=True)
        if are_whole and not is_data and np.isfinite(distinct).sum() <= 4:
            return value
        factors = 1 + 2.0**-52 * self._draws.randint(-self._most, self._most + 1, distinct.size)
        factors = 1 + np.abs(factors - 1) if are_whole else factors  # So that x < 5 stays false.
        return (distinct * factors)[places].reshape(cells.shape)


def _excused(ours: Any, theirs: Any, trials: list[Any], is_density: bool = False) -> Any:
    """Our value, with R's in place of each cell that is within R's noise."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return {
            key: _excused(item, theirs.get(key), [trial.get(key) for trial in trials], key == "y")
            for key, item in ours.items()
        }
    own, wanted = np.asarray(ours), np.asarray(theirs)
    if own.dtype.kind not in "fi" or wanted.dtype.kind not in "fi":
        return theirs if any(trial != theirs for trial in trials) else ours
    if any(np.shape(trial) != wanted.shape for trial in trials):  # Not even R's shape is settled.
        return theirs
    if own.shape != wanted.shape or not trials:
        return ours
    is_noise = _gaps(own, wanted) <= _ROOM * _gaps(np.array(trials), wanted).max(axis=0)
    # Below the least normal double, a number has few digits or none.
    is_noise |= np.maximum(np.abs(own), np.abs(wanted)) <= _ROOM * sys.float_info.min
    if is_density:  # Its Fourier transform spreads the rounding of its peak, alike in all trials.
        is_noise |= _gaps(own, wanted) <= _ROOM * np.spacing(np.abs(wanted).max(initial=0))
    if wanted.ndim == 2 and wanted.shape[0] == wanted.shape[1]:  # A covariance may be 0 on paper.
        is_noise |= _gaps(own, wanted) <= _ROOM * _rounding_of_an_inverse(wanted)
    return theirs if is_noise.all() else np.where(is_noise, wanted, own).tolist()


@np.errstate(all="ignore")
def _rounding_of_an_inverse(covariance: Any) -> Any:
    """The last bit of each entry's scale, times the condition number of the correlations."""
    deviations = np.sqrt(np.abs(np.nan_to_num(covariance.diagonal(), posinf=0, neginf=0)))
    scales = np.outer(deviations, deviations)
    correlations = covariance / scales
    condition = np.linalg.cond(correlations) if np.isfinite(correlations).all() else 1
    return np.spacing(scales) * min(condition, _WORST_CONDITION)


@np.errstate(all="ignore")
def _gaps(values: Any, wanted: Any) -> Any:
    """How far apart they are. NaN is infinitely far from any number."""
    are_same = (values == wanted) | (np.isnan(values) & np.isnan(wanted))
    return np.where(are_same, 0, np.nan_to_num(np.abs(values - wanted), nan=np.inf, posinf=np.inf))
