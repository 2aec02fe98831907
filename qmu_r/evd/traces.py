"""Profile traces of evd's fits: the least deviance at each value of one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtri

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.evd.likelihood_fit import problem_of
from qmu_r.evd.models import OUTSIDE, Parameters
from qmu_r.evd.result import EvdFit
from qmu_r.plots.extremes import profile_panels
from qmu_r.rbase.dispatch import generic
from qmu_r.rbase.generics import chosen_names
from qmu_r.rbase.named import NamedMatrix
from qmu_r.rbase.optimisers.optim import method_for
from qmu_r.rbase.rlist import RList

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A limit for each side of a trace, since a flat likelihood may never fall far enough.
_MAX_STEPS = 5000


class Profile(RList):
    """The result of `profile`. A trace's columns are the value, deviance and other estimates."""

    __slots__ = ("bounds", "least")
    least: float  # The fit's own deviance.
    bounds: dict[str, tuple[float, float]]

    def interval(self, name: str, level: float) -> list[float]:
        """Return the two values where a trace crosses the level's deviance, by interpolation."""
        values, deviances = self[name][:, 0], self[name][:, 1]
        cutoff = self.least + chdtri(1, 1 - level)
        inside = np.flatnonzero(deviances <= cutoff)
        ends = []
        for near, step, bound in zip(inside[[0, -1]], (-1, 1), self.bounds[name], strict=True):
            if 0 <= (far := near + step) < values.size:
                ends.append(float(np.interp(cutoff, deviances[[near, far]], values[[near, far]])))
            else:
                ends.append(bound if values[near] == bound else math.nan)
        has_a_peak = (np.diff(np.sign(np.diff(deviances))) < 0).any()
        is_far_below = self.least - deviances.min() > cutoff - self.least
        if any(map(math.isnan, ends)):
            warn(f"confint: the trace of {name} does not reach that level; raise profile's conf")
        elif has_a_peak or is_far_below:
            warn(f"confint: the trace of {name} is ragged or falls below the fit, so R may differ")
        elif inside.size == 1:
            warn(f"confint: the trace of {name} is ragged at so coarse a mesh; give a finer one")
        return ends

    def plot(self, ci: float = 0.95) -> Figure:
        """Draw each profile log-likelihood, with a line at the confidence level ``ci``."""
        floor = -(self.least + chdtri(1, 1 - checks.probability("ci", ci))) / 2
        return profile_panels(
            {name: (trace[:, 0], -trace[:, 1] / 2) for name, trace in self.items()}, floor, ci
        )


@generic
def profile(
    fitted: Any,
    which: Any = None,
    conf: float = 0.999,
    mesh: Any = None,
    xmin: Any = -math.inf,
    xmax: Any = math.inf,
    *,
    method: str = "BFGS",
    control: Mapping[str, Any] | None = None,
) -> Profile:
    """Trace the deviance along each parameter of an evd fit, as evd's ``profile``.

    Pass the result to `confint`, for intervals that follow the likelihood and may be lopsided.

    Parameters
    ----------
    fitted
        A fit of `fgev` or `fpot`.
    which
        The parameters to trace. By default, all that were estimated.
    conf
        Each trace goes far enough for an interval of this level.
    mesh
        The step of each trace. By default, a quarter of the standard error.
    xmin, xmax
        Where each trace must stop, if its parameter has bounds.
    method, control
        For the search over the other parameters, as for `optim`. By default ``maxit`` is 500.

    Returns
    -------
    Profile
        A matrix for each parameter. Its columns are the value, the deviance, and the other
        parameters' estimates. ``plot()`` draws them.
    """
    if not isinstance(fitted, EvdFit):
        raise ValueError(f"fitted must be a fit of fgev or fpot; got a {type(fitted).__name__}")
    names = chosen_names("which", which, fitted.estimate.names)
    if mesh is None and fitted.std_err is None:
        raise ValueError("give mesh, as the fit has no standard errors")
    mesh = [fitted.std_err[name] / 4 for name in names] if mesh is None else mesh
    steps, lows, highs = (
        np.resize(checks.vector(label, given, infinite=label != "mesh"), len(names)).tolist()
        for label, given in (("mesh", mesh), ("xmin", xmin), ("xmax", xmax))
    )
    if min(steps) <= 0:
        raise checks.bad("mesh", steps, "above 0")
    max_deviance = fitted.deviance + chdtri(1, 1 - checks.probability("conf", conf))
    search = method_for(method, None)[0], {"maxit": 500} if control is None else control
    traces, warnings = Profile(), set[str]()
    if fitted.estimate.size == 1:
        warnings.add("with just one free parameter, R stops. This trace is the likelihood itself")
    for name, step, low, high in zip(names, steps, lows, highs, strict=True):
        others = [each for each in fitted.estimate.names if each != name]
        centre = [fitted.estimate[name], fitted.deviance, *(fitted.estimate[x] for x in others)]
        down = [*_trace_one_side(fitted, name, -step, low, max_deviance, search, warnings)]
        up = [*_trace_one_side(fitted, name, step, high, max_deviance, search, warnings)]
        traces[name] = NamedMatrix([*down[::-1], centre, *up], (), [name, "deviance", *others])
    bounds = dict(zip(names, zip(lows, highs, strict=True), strict=True))
    traces.least, traces.bounds = fitted.deviance, bounds
    if warnings:
        warn("profile: " + "; ".join(sorted(warnings)))
    return traces


def _trace_one_side(
    fit: EvdFit,
    name: str,
    step: float,
    bound: float,
    max_deviance: float,
    search: Any,
    warnings: set[str],
) -> Iterator[list[float]]:
    """Yield the rows of a trace on one side. Each search starts where the last one stopped."""
    model = fit.model()
    method, control = search
    held: Parameters = dict(zip(fit.param.names, fit.param.tolist(), strict=True))
    free = {each: held.pop(each) for each in fit.estimate.names if each != name}
    for _ in range(_MAX_STEPS):
        stepped = held[name] + step
        held[name] = min(stepped, bound) if step > 0 else max(stepped, bound)
        problem = problem_of(model, free, held, control if free else None)
        point = [*free.values()]
        if free:
            found = problem.minimise(point, method)
            point, free = found.point, dict(zip(free, found.point, strict=True))
            if found.convergence:
                warnings.add(f"a search along {name} did not converge")
        with np.errstate(all="ignore"):
            deviance = 2 * (found.value if free else problem.objective(point))
        if deviance == 2 * OUTSIDE:
            warnings.add(
                f"the trace of {name} left the support, and ends too soon; give a finer mesh"
            )
            return
        if deviance < fit.deviance - 0.1:  # Twice the shortfall that matters to a fit.
            warnings.add(f"the trace of {name} falls below the fit, which is not at the maximum")
        yield [held[name], deviance, *point]
        if deviance > max_deviance or held[name] == bound:
            return
    warnings.add(f"the trace of {name} was ended after {_MAX_STEPS} steps")
