"""What the plots against a covariate show. Each is on the axis on which its term is straight."""

from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.margins.covariates import Covariates, Point
from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.plots import canvas, factors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 31
_FEW_LEVELS = 8  # Up to this many tested values each get a tick.


def limits_of(answer: Answer) -> tuple[float, float]:
    """Return the lower and the upper limit, after any shift."""
    limits = answer.question.model.data.limits
    return limits.lower + answer.shift, limits.upper - answer.shift


def rarest(answer: Answer) -> float:
    """Return the least pi that a plot must show. A family's may be far below the data's reach."""
    return max(answer.pi().upper / 1000, 1e-12) if answer.families else 1.0


def values_along(answer: Answer, covariate: int, ax: "Axes | None") -> "Axes":
    """Draw the values against one covariate, with the others moved to the point in use."""
    model, (covariates, at) = answer.question.model, _covariates_and_point(answer)
    trend, sample, tested = model.trend, model.data.sample, covariates.values[covariate]
    assert trend is not None
    if isinstance(answer.estimator, FamilyEstimator):
        fitted, side, phi = answer.estimator.shown[0], model.data.limits.side, model.options.phi
        at_point = {"median": fitted.quantile(0.5, 1)}
        if model.data.has_one_fixed_limit:
            at_point[f"{percent(phi)} are {'below' if side < 0 else 'above'}"] = fitted.quantile(
                phi, side
            )
    else:
        at_point = {"line": np.median(model.sample_at(at).readings, keepdims=True)}

    def rise_to(values: Floats) -> Floats:
        moved = covariates.terms_at(_with_one_moved(at, covariate, values))
        return -trend.rise(moved, covariates.terms_at(at))

    points = _across(covariates, covariate, at[covariate])
    lines = {
        name: Sample.exact(start).moved(rise_to(points), model.in_logs).lower
        for name, start in at_point.items()
    }
    if len(at) > 1:
        sample = model.sample_at(at).moved(rise_to(tested), model.in_logs)
    open_ends = np.isinf(sample.upper).astype(int) - np.isinf(sample.lower)
    limits = (-np.inf, np.inf) if model.data.threshold else limits_of(answer)
    ax = factors.line_plot(
        tested, sample.readings, open_ends, points, lines, limits, at[covariate], model.in_logs, ax
    )
    name = sample.label.axis("Value")
    ax = _on_its_axis(ax, answer, covariate, points, "Every unit moved to")
    return canvas.named(ax, ax.get_xlabel(), f"{name} (log scale)" if model.in_logs else name)


def pi_along(answer: Answer, covariate: int, ax: "Axes | None") -> "Axes":
    """Draw pi against one covariate, with the others at the point in use."""
    covariates, at = _covariates_and_point(answer)
    tested, points = covariates.values[covariate], _across(covariates, covariate, at[covariate])
    moved = _with_one_moved(at, covariate, points).T.tolist()
    pis = [answer.with_changes(at=tuple(point)).pi() for point in moved]
    size = max(answer.question.model.data.sample.size, round(1 / rarest(answer)))
    seen, level = (tested.min(), tested.max()), answer.metrics.conf_level
    ax = factors.pi_plot(points, pis, seen, at[covariate], size, level, ax)
    return _on_its_axis(ax, answer, covariate, points, "At")


def _covariates_and_point(answer: Answer) -> tuple[Covariates, Point]:
    covariates, at = answer.question.model.data.sample.covariates, answer.question.at
    assert covariates is not None
    assert at is not None
    return covariates, at


def _with_one_moved(at: Point, covariate: int, values: Floats) -> Floats:
    """Return a column for each of the ``values``: the point, with one covariate set to it."""
    points = np.repeat(np.array(at)[:, None], values.size, axis=1)
    points[covariate] = values
    return points


def _across(covariates: Covariates, covariate: int, at: float) -> Floats:
    """Return a grid over the tested range and ``at``, extended by half that range toward ``at``."""
    term, tested = covariates.axis(covariate), covariates.values[covariate]
    least, most = tested.min(), tested.max()
    first, last = term.on_axis([least, most])
    if at < tested.mean():
        least = max(term.from_axis(first - (last - first) / 2), least - np.ptp(tested) / 2)
    else:
        most = min(term.from_axis(last + (last - first) / 2), most + np.ptp(tested) / 2)
    ends = np.array([min(least, at), max(most, at)])
    first, last = term.on_axis(ends)
    inner = term.from_axis(np.linspace(first, last, _POINTS)[1:-1])
    return np.union1d(inner, [*ends, at])


def _on_its_axis(ax: "Axes", answer: Answer, covariate: int, points: Floats, held: str) -> "Axes":
    """Scale and label the x axis. The title is ``held``, then the other covariates' values."""
    covariates, at = _covariates_and_point(answer)
    term, name = covariates.axis(covariate), covariates.labels[covariate].axis("Covariate")
    if term.function:
        first, last = term.on_axis(points[[0, -1]])
        room = (last - first) / 30
        ends = term.from_axis(np.array([first - room, last + room]))
        ends = ends.clip(points[0] - np.ptp(points), points[-1] + np.ptp(points))
        levels = np.unique(covariates.values[covariate])
        preferred = [at[covariate], *levels] if levels.size <= _FEW_LEVELS else []
        functions = (
            lambda values: term.direction * term.on_axis(values),
            lambda places: term.from_axis(term.direction * places),
        )
        canvas.curved_x(ax, functions, ends, preferred)
        name += f" ({'Arrhenius' if term.temperature else term.function} scale)"
    others = [x.at(f"{y:.6g}") for x, y in zip(covariates.labels, at, strict=True)]
    del others[covariate]
    ax.set_title(f"{held} {' and '.join(others)}" if others else "")
    return canvas.named(ax, name)
