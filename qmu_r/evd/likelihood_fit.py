"""What evd's fitting functions share: their arguments, and their search along R's path."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import UnsupportedError
from qmu_r.evd.models import OUTSIDE, ZERO_SHAPE, EvdModel, GpdModel, Parameters
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.optimisers.optim import method_for, why_stopped
from qmu_r.rbase.optimisers.problem import NotFiniteError, Vector
from qmu_r.rbase.optimisers.search import Problem, bounds_of, control_of
from qmu_r.rbase.optimisers.shortfall import shortfall_warnings
from qmu_r.rbase.rlist import RList

UNITS_ADVICE = "put x in units where the scale is near 1, or give another start"
_RANK_TOLERANCE = math.sqrt(sys.float_info.epsilon)
_FOR_OPTIM = ("control", "lower", "upper")
_CONVERGENCE = {0: "successful", 1: "iteration limit reached"}  # Else evd gives optim's code.


def split_arguments(
    function: str, model: EvdModel, given: Mapping[str, Any]
) -> tuple[Parameters, dict[str, Any]]:
    """Split R's ``...`` into the parameters to hold fixed and the arguments for ``optim``."""
    names = [*model.start]
    for name, value in given.items():
        if name not in (*names, *_FOR_OPTIM):
            raise UnsupportedError(
                f"{function} does not support {name}={value!r}; its further arguments are "
                f"{', '.join(_FOR_OPTIM)}, and fixed values of {', '.join(names)}"
            )
    fixed = {name: _parameter(name, name, x) for name, x in given.items() if name in names}
    if len(fixed) == len(names):
        raise ValueError(f"at least one of {', '.join(names)} must be left free; got {fixed}")
    return fixed, {name: x for name, x in given.items() if name not in names}


def starting_point(
    start: Any,
    model: EvdModel,
    fixed: Parameters,
    method: str,
    std_err: bool,
    options: Mapping[str, Any],
) -> Parameters:
    """Return the free parameters' starting values, in the order that ``start`` gives them."""
    free = {name: value for name, value in model.start.items() if name not in fixed}
    if start is None:
        if (first := model.with_finite_quantile()) is model:
            return free
        settings = {"std_err": std_err, "warn_inf": False, "advice": UNITS_ADVICE, **options}
        return fit_as_r(first, free, fixed, method=method, **settings).estimate
    if not isinstance(start, Mapping) or set(start) != set(free):
        raise checks.bad("start", start, f"a dict with the keys {', '.join(free)}")
    return {name: _parameter(f"start[{name!r}]", name, value) for name, value in start.items()}


def _parameter(label: str, name: str, value: Any) -> float:
    return checks.number(label, value, above=0 if name == "scale" else None)


@dataclass(frozen=True)
class EvdEstimates:
    """The result of a search. ``counts`` is R's count of function values and gradients."""

    estimate: Parameters
    fixed: Parameters
    deviance: float
    var_cov: Floats | None
    convergence: int = 0
    counts: tuple[float, float] | None = None
    message: str | None = None
    warnings: tuple[str, ...] = ()  # These are the warnings that evd gives too.

    @property
    def param(self) -> Parameters:
        return self.estimate | self.fixed

    def _labelled(self, matrix: Floats | None) -> NamedMatrix | None:
        return None if matrix is None else NamedMatrix(matrix, self.estimate, self.estimate)

    def as_list(self, corr: bool) -> RList:
        """Return the fields that all of evd's fits have."""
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
            corr=self._labelled(correlation),
            var_cov=self._labelled(self.var_cov),
            convergence=_CONVERGENCE.get(self.convergence, self.convergence),
            counts=None if self.counts is None else np.array(self.counts),
            message=self.message,
        )


def _named(parameters: Parameters) -> NamedVector:
    return NamedVector(list(parameters.values()), parameters)


def problem_of(
    model: EvdModel, free: Parameters, fixed: Parameters, control: Any = None
) -> Problem:
    """Return the problem of minimising the loss over the ``free`` parameters, in their order."""
    names, held = [*free, *fixed], [*fixed.values()]
    order = [names.index(name) for name in model.start]

    def complete(point: Vector) -> Vector:
        values = point + held
        return [values[at] for at in order]

    return Problem(
        lambda point: model.loss(*complete(point)),
        control_of(control, len(free)),
        batch=lambda points: model.losses([*map(complete, points)]),
    )


def fit_as_r(
    model: EvdModel,
    start: Parameters,
    fixed: Parameters,
    *,
    method: str,
    std_err: bool,
    warn_inf: bool,
    advice: str,
    control: Any = None,
    lower: Any = -math.inf,
    upper: Any = math.inf,
) -> EvdEstimates:
    """Minimise the model's loss along R's path. Each error message ends with ``advice``."""
    problem, first = problem_of(model, start, fixed, control), [*start.values()]
    bounds = bounds_of(lower, upper, len(first))
    method, warnings = method_for(method, bounds)
    try:
        with np.errstate(all="ignore"):
            if warn_inf and problem.objective(first) == OUTSIDE:
                warnings.append(
                    "the likelihood is 0 at the starting values, so the search is erratic"
                )
        found = problem.minimise(first, method, bounds)
        information = problem.hessian(found.point) if std_err else None
    except NotFiniteError as error:
        raise ValueError(f"the likelihood of x cannot be searched: {error}; {advice}") from None
    if not std_err and not isinstance(model, GpdModel):  # The GPD's loss is finite everywhere.
        try:
            problem.hessian(found.point)
        except NotFiniteError:
            warnings.append("R stops here, at the Hessian that it takes even without std_err")
    estimate = dict(zip(start, found.point, strict=True))
    var_cov = None if information is None else _inverse(information)
    if std_err and var_cov is None:
        where = ", ".join(f"{name} {value:.4g}" for name, value in estimate.items())
        if method == "L-BFGS-B":
            where += ", where scipy's L-BFGS-B ends and R's may not"
        raise ValueError(
            f"std_err must be False for this x, whose observed information is singular at {where}; "
            f"or {advice}"
        )
    return EvdEstimates(
        estimate,
        fixed,
        deviance=2 * found.value,
        var_cov=var_cov,
        convergence=found.convergence,
        counts=found.counts,
        message=found.message,
        warnings=(*warnings, *why_stopped(found)),
    )


def _inverse(information: Floats) -> Floats | None:
    """Return the inverse, or None where evd finds a dependent column or a variance of 0 or less."""
    residuals = np.abs(lapack.dgeqrf(information)[0].diagonal())  # The diagonal of R, in A = QR.
    if not (residuals > _RANK_TOLERANCE * np.hypot.reduce(np.abs(information))).all():
        return None
    inverse = np.linalg.inv(information).astype(float)
    return inverse if (inverse.diagonal() > 0).all() else None


def dropped_warnings(dropped: int) -> list[str]:
    """Return a warning if any missing values were left out."""
    return [f"missing values were dropped from x ({dropped})"] if dropped else []


def maximum_warnings(model: EvdModel, fit: EvdEstimates, options: Mapping[str, Any]) -> list[str]:
    """Return a warning if the likelihood has no maximum, or R's search stopped well below it."""
    if (shape := fit.estimate.get("shape", 0)) < -1:
        return [
            f"the shape is {shape:.4g}, and below -1 the likelihood has no maximum; "
            "hold it fixed with shape="
        ]
    if options.keys() & {"lower", "upper"}:  # The maximum may lie outside the bounds.
        return []
    loss = problem_of(model, fit.estimate, fit.fixed).objective
    units = model.units(fit.param)
    # At a shape that is nearly 0, the GEV's loss is rounding noise.
    point = [
        0.0 if name == "shape" and abs(value) < ZERO_SHAPE else value
        for name, value in fit.estimate.items()
    ]
    sizes = [units[name] for name in fit.estimate]
    return shortfall_warnings(loss, point, sizes, UNITS_ADVICE)
