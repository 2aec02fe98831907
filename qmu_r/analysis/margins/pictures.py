"""What each of a component's plots shows. The drawing itself is in `qmu_r.plots`."""

from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.margins.advice import are_lives
from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.pictures import probability_plot
from qmu_r.analysis.margins.metrics import Tail
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.trend_pictures import limits_of, pi_along, rarest, values_along
from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.errors import discard_warnings
from qmu_r.estimate import Estimate
from qmu_r.evd.gpd import log_survival
from qmu_r.evd.hill import hill_path
from qmu_r.plots import canvas, factors
from qmu_r.plots.margin import histogram, limit_curve, shift_curve
from qmu_r.plots.probability import PlotMarks
from qmu_r.plots.tail import hill_plot, tail_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def kinds(answer: Answer, tail: Tail | None) -> tuple[str, ...]:
    sample = answer.question.model.data.sample
    # Only a subset of a very large sample is drawn, and that would not show its tail.
    has_tail = tail is not None and tail.n == answer.estimator.margins().size
    has_family = bool(answer.families)
    available = {
        "margin": True,
        "shift": True,
        "probability": has_family,
        "residuals": has_family and sample.covariates is not None,
        "threshold": has_family and answer.question.model.data.threshold is not None,
        "tail": has_tail,
        "hill": has_tail and tail is not None and tail.k < answer.estimator.hill_data().size,
        "lots": sample.lots is not None,
        "line": sample.covariates is not None,
        "covariate": sample.covariates is not None,
    }
    return tuple(kind for kind, is_available in available.items() if is_available)


def draw(
    kind: str, answer: Answer, tail: Tail | None, mtf: Estimate, ax: "Axes | None", covariate: int
) -> "Axes":
    """Draw one kind of plot. Its title states any assumption that the plot does not show.

    ``covariate`` is the position of the one that a line is drawn against.
    """
    model, at = answer.question.model, answer.question.at
    covariates = model.data.sample.covariates
    where = covariates.describe(at) if covariates and at else ""
    if kind in ("probability", "residuals", "threshold"):
        assert isinstance(answer.estimator, FamilyEstimator)
        fitted = answer.estimator.shown[1 if kind == "threshold" else 0]
        marks = PlotMarks(() if model.data.threshold else limits_of(answer))
        by_stress = where if kind == "probability" else ""
        ax = probability_plot(fitted, model.options.conf_level, marks, ax, where=by_stress)
    elif kind in ("line", "covariate"):
        ax = (values_along if kind == "line" else pi_along)(answer, covariate, ax)
    else:
        ax = _draw(kind, answer, tail, mtf, ax)
    titles = [ax.get_title()]
    if where and kind not in ("probability", "threshold", "line", "covariate"):
        titles.append(f"Every unit moved to {where}")
    is_named = kind in ("margin", "lots", "residuals", "threshold") or (
        kind == "probability" and not where
    )
    if answer.families and not is_named:
        titles.append(f"The {answer.families[0].title} family is assumed")
    ax.set_title("\n".join(map(visible, filter(None, titles))), fontsize="small", parse_math=False)
    return ax


def _draw(kind: str, answer: Answer, tail: Tail | None, mtf: Estimate, ax: "Axes | None") -> "Axes":
    data = answer.question.model.data
    sample = data.sample
    if kind == "lots" and sample.lots is not None:
        limits, name = _limits_and_name(answer)
        values = _readings(answer)
        ax = factors.by_lot(values, limits, sample.lots, sample.lot_names, sample.weights, ax)
        return canvas.named(ax, sample.lot_label.axis("Lot"), name)
    margins = answer.estimator.margins() + answer.shift
    if kind == "shift":
        if _suits_a_log_axis(answer) and data.has_one_fixed_limit:
            return _pi_over_limits(answer, mtf, ax)
        return _pi_over_shifts(answer, margins, mtf, ax)
    if kind == "margin" or tail is None:
        return _histogram(answer, margins, ax)
    if kind == "hill":
        return hill_plot(hill_path(answer.estimator.hill_data()), tail.k, ax)
    end = max(margins[-1 - tail.censored], 0) - tail.threshold
    excesses = np.union1d(np.linspace(0, end, 100), np.geomspace(end / 1e9, end, 200))
    survival = tail.k / tail.n * np.exp(log_survival(excesses / tail.scale, tail.shape))
    return tail_fit(margins, tail.threshold, tail.threshold + excesses, survival, ax)


def _histogram(answer: Answer, margins: Floats, ax: "Axes | None") -> "Axes":
    """Draw a histogram of the readings, or for two samples of the estimated margins."""
    data = answer.question.model.data
    sample, (limits, name) = data.sample, _limits_and_name(answer)
    if data.threshold is not None:
        ax = histogram(margins, limits, name, ax)
        if sample.censoring is not None:
            by_family = "Estimated; censored units are placed by the assumed family"
            by_data = "Estimated; units past the last reading are drawn at it"
            ax.set_title(by_family if answer.families else by_data)
        return ax
    in_logs = _suits_a_log_axis(answer)
    if sample.censoring is None:
        values = _as_measured(answer) if _is_measured(answer) else margins
        return histogram(values, limits, name, ax, sample.size / values.size, in_logs=in_logs)
    values = _readings(answer)
    order = np.argsort(values)
    units = sample.weights[order]
    censored = np.where(sample.is_censored[order], units, 0)
    label = "run-outs" if sample.censoring == "right" and data.is_performance else "censored"
    return histogram(values[order], limits, name, ax, units, censored, label, in_logs)


def _readings(answer: Answer) -> Floats:
    """Return each row's reading, moved along any trend: as measured if possible, else a margin."""
    model = answer.question.model
    values = model.sample_at(answer.question.at).readings
    return values if _is_measured(answer) else model.data.limits.margins(values) + answer.shift


def _suits_a_log_axis(answer: Answer) -> bool:
    """Return whether a positive family's values and limits are better seen on a log axis."""
    if not answer.question.model.in_logs or not _is_measured(answer):
        return False
    values = np.r_[_readings(answer), [x for x in limits_of(answer) if np.isfinite(x)]]
    is_wide = are_lives(answer.question.model.data) or 10 * values.min() < values.max()
    return is_wide and values.min() > 0


def _is_measured(answer: Answer) -> bool:
    """Return whether the values can be drawn in their own units, and not only as margins."""
    data = answer.question.model.data
    return data.is_performance and data.threshold is None


def _as_measured(answer: Answer) -> Floats:
    """Return the values to draw, ascending and in their own units."""
    model, limits = answer.question.model, answer.question.model.data.limits
    if limits.side and not model.in_logs:
        return np.sort(limits.edge + limits.side * answer.estimator.margins())
    sample = model.sample_at(answer.question.at)
    return Ranked.of(sample.readings, sample.counts).drawn()


def _limits_and_name(answer: Answer) -> tuple[tuple[float, float], str]:
    data = answer.question.model.data
    if _is_measured(answer):
        return limits_of(answer), data.sample.label.axis("Performance")
    name = data.sample.label.axis("")
    return (-np.inf, 0.0), f"Margin of {name}" if name.lower() not in ("", "margin") else "Margin"


def _pi_over_shifts(answer: Answer, margins: Floats, mtf: Estimate, ax: "Axes | None") -> "Axes":
    n, phi = margins.size, answer.question.model.options.phi
    ranks = np.geomspace(1, max(n // 2, min(n, phi * n * 1.5)), 80).astype(int)
    marks = np.r_[-margins[n - ranks], 0, mtf.estimate, mtf.upper]
    marks = marks[np.isfinite(marks)]
    if mtf.lower > marks.min() - 3 * np.ptp(marks):
        marks = np.r_[marks, mtf.lower]
    pad = (np.ptp(np.quantile(margins, [0.25, 0.75])) or np.ptp(marks) or 1) / 4
    shifts = np.union1d(marks, np.linspace(marks.min() - pad, marks.max() + pad, 60))
    with discard_warnings(because="they are about other shifts than the result's"):
        pis = answer.metrics.band(-answer.shift - shifts)
    ax = shift_curve(shifts, pis, margins, phi, mtf, answer.metrics.conf_level, ax)
    if (bottom := rarest(answer)) < ax.get_ylim()[0]:
        ax.collections[-1].remove()
        next(line for line in ax.lines if line.get_label() == "pi").remove()
        canvas.pi_band(ax, shifts, pis, bottom, "")
    return ax


def _pi_over_limits(answer: Answer, mtf: Estimate, ax: "Axes | None") -> "Axes":
    """Draw pi against the limit, on a log axis. For lives, this replaces the plot of shifts."""
    model = answer.question.model
    side, phi = model.data.limits.side, model.options.phi
    lower, upper = limits_of(answer)
    limit = upper if side > 0 else lower
    estimate, *ends = (limit - side * x for x in (mtf.estimate, mtf.lower, mtf.upper))
    median = model.fits[0].at(answer.question.at).quantile(0.5, 1)[0]
    marks = np.array([limit, estimate, min(ends), median])
    marks = marks[np.isfinite(marks) & (marks > 0)]
    limits = np.union1d(marks, np.geomspace(marks.min() / 2, marks.max() * 2, 60))
    with discard_warnings(because="they are about other limits than the result's"):
        pis = answer.metrics.band(side * (limits - limit) - answer.shift)
    at_phi = Estimate(estimate, min(ends), max(ends), mtf.method)
    bottom, level = min(phi / 50, rarest(answer)), answer.metrics.conf_level
    ax = limit_curve(limits, pis, limit, phi, at_phi, level, bottom, ax)
    return canvas.named(ax, f"Limit on {model.data.sample.label.axis('the value')} (log scale)")
