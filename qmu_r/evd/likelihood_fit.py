"""What evd's fitting functions share: their arguments, their search and their result."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.linalg import lapack

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase import optim
from qmu_r.rbase.named import NamedVector
from qmu_r.rbase.rlist import RList

# evd's negative log-likelihood outside the support, and the shape up to which it takes the limit.
OUTSIDE = 1e6
ZERO_SHAPE = sys.float_info.epsilon**0.3
# A log-likelihood this far below its maximum is about a third of a standard error away from it.
MATERIAL_SHORTFALL = 0.05
_RANK_TOLERANCE = math.sqrt(sys.float_info.epsilon)

Parameters = dict[str, float]


def sum_in_order(values: Floats) -> float:
    """The sum from first to last. The search's path magnifies any other rounding."""
    return np.add.accumulate(values).item(-1)


def r_mean(values: Floats) -> float:
    """The mean in extended precision, as R takes it."""
    return float(values.mean(dtype=np.longdouble))


def refuse_unported(function: str, **arguments: tuple[Any, Any]) -> None:
    """Raise unless each argument, given as (value, default), is at its default."""
    for name, (value, default) in arguments.items():
        if not (value is default or (np.size(value) == 1 and np.ravel(value)[0] == default)):
            raise checks.bad(name, value, f"{default!r}, as {function} supports nothing else")


def fixed_parameters(function: str, names: Sequence[str], given: Mapping[str, Any]) -> Parameters:
    """The parameters that R's ``...`` holds fixed."""
    for name, value in given.items():
        if name not in names:
            raise ValueError(
                f"{function} does not support {name}={value!r}; its only further arguments are "
                f"fixed values of {', '.join(names)}"
            )
    if len(given) == len(names):
        raise ValueError(f"at least one of {', '.join(names)} must be left free; got {given}")
    return {name: _parameter(name, name, value) for name, value in given.items()}


def starting_point(start: Any, defaults: Parameters, fixed: Parameters) -> Parameters:
    """The free parameters, in the order that ``start`` gives them."""
    free = {name: value for name, value in defaults.items() if name not in fixed}
    if start is None:
        return free
    if not isinstance(start, Mapping) or set(start) != set(free):
        raise checks.bad("start", start, f"a dict with the keys {', '.join(free)}")
    return {name: _parameter(f"start[{name!r}]", name, value) for name, value in start.items()}


def _parameter(label: str, name: str, value: Any) -> float:
    return checks.number(label, value, above=0 if name == "scale" else None)


class FitResult(RList):
    """What evd's fits have in common. The vectors answer to the parameters' names.

    A field that was not asked for is None. It is typed Any, to spare callers a check that their
    own arguments have settled.
    """

    estimate: NamedVector
    std_err: NamedVector | Any
    fixed: NamedVector | Any
    param: NamedVector
    deviance: float
    corr: Floats | Any
    var_cov: Floats | Any
    convergence: str
    counts: checks.Ints | Any
    data: Floats

    R_NAMES = ("std.err", "var.cov")


@dataclass(frozen=True)
class Fit:
    """A fit by any method. ``counts`` is R's count of values and gradients."""

    estimate: Parameters
    fixed: Parameters
    deviance: float
    var_cov: Floats | None
    converged: bool = True
    counts: tuple[int, int] | None = None
    started_outside: bool = False

    @property
    def param(self) -> Parameters:
        return self.estimate | self.fixed

    def doubts(self, warn_inf: bool) -> list[str]:
        """What evd itself warns of."""
        found = []
        if self.started_outside and warn_inf:
            found.append("the likelihood is 0 at the starting values")
        if not self.converged:
            found.append(f"the search reached its limit of {optim.MOST_ITERATIONS} iterations")
        return found

    def as_list(self, corr: bool) -> RList:
        """The fields that evd's fits have in common."""
        std_err = correlation = None
        if self.var_cov is not None:
            errors = np.sqrt(np.diag(self.var_cov))
            std_err = NamedVector(errors, self.estimate)
            if corr:
                with np.errstate(invalid="ignore"):
                    correlation = self.var_cov / errors / errors[:, None]
                np.fill_diagonal(correlation, 1)
        return RList(
            estimate=_named(self.estimate),
            std_err=std_err,
            fixed=_named(self.fixed) if self.fixed else None,
            param=_named(self.param),
            deviance=self.deviance,
            corr=correlation,
            var_cov=self.var_cov,
            convergence="successful" if self.converged else "iteration limit reached",
            counts=None if self.counts is None else np.array(self.counts),
        )


def _named(parameters: Parameters) -> NamedVector:
    return NamedVector(list(parameters.values()), parameters)


def fit_as_r(
    loss: Callable[..., float],
    start: Parameters,
    fixed: Parameters,
    *,
    std_err: bool,
    advice: str,
    losses: optim.Batch | None = None,
) -> Fit:
    """Minimise the negative log-likelihood ``loss`` along R's path. Errors end in ``advice``.

    ``losses`` gives it at several points at once.
    """

    # The loss takes its parameters in the order of their names: loc, scale, shape.
    names, held = [*start, *fixed], list(fixed.values())
    in_order = itemgetter(*map(names.index, sorted(names)))

    def objective(point: Sequence[float]) -> float:
        return loss(*in_order([*point, *held]))

    def at_many(points: list[list[float]]) -> list[float]:
        assert losses is not None
        return losses([in_order([*point, *held]) for point in points])

    batch = at_many if losses else None
    try:
        with np.errstate(all="ignore"):
            outside = objective(list(start.values())) == OUTSIDE
            found = optim.bfgs(objective, list(start.values()), batch)
            information = optim.hessian(objective, found.point, batch) if std_err else None
    except optim.NotFiniteError as error:
        raise ValueError(f"the likelihood of x cannot be searched: {error}; {advice}") from None
    estimate = dict(zip(start, found.point, strict=True))
    var_cov = None if information is None else _inverse(information)
    if std_err and var_cov is None:
        where = ", ".join(f"{name} {value:.4g}" for name, value in estimate.items())
        raise ValueError(
            f"std_err must be False for this x, whose observed information is singular at {where}; "
            f"or {advice}"
        )
    return Fit(estimate, fixed, 2 * found.value, var_cov, found.converged, found.counts, outside)


def _inverse(information: Floats) -> Floats | None:
    """The inverse, or None where evd finds a dependent column or a variance of 0 or less."""
    residuals = np.abs(lapack.dgeqrf(information)[0].diagonal())  # Of the QR decomposition.
    if not (residuals > _RANK_TOLERANCE * np.hypot.reduce(np.abs(information))).all():
        return None
    inverse = np.linalg.inv(information).astype(float)
    return inverse if (inverse.diagonal() > 0).all() else None


def dropped_doubts(dropped: int) -> list[str]:
    """The notice that missing values were left out, if any were."""
    return [f"missing values were dropped from x ({dropped})"] if dropped else []


def local_shortfall(loss: Callable[..., float], fit: Fit) -> float:
    """How much log-likelihood a search that is free of units still gains from ``fit``."""
    from scipy.optimize import minimize

    reached = fit.param

    def objective(moves: Floats) -> float:
        moved = dict(reached)
        for name, move in zip(fit.estimate, moves.tolist(), strict=True):
            moved[name] += move if name == "shape" else move * reached["scale"]
        value = loss(**moved)
        return math.inf if value == OUTSIDE or math.isnan(value) else value

    size = len(fit.estimate)
    simplex = np.vstack([np.zeros(size), 0.1 * np.eye(size)])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": MATERIAL_SHORTFALL / 10}
    with np.errstate(all="ignore"):
        found = minimize(objective, simplex[0], method="Nelder-Mead", options=options)
    return max(fit.deviance / 2 - float(found.fun), 0.0)
