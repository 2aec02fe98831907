"""What each of a component's plots shows. The drawing itself is in `qmu_r.plots`."""

from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.margins.families.estimators import FamilyEstimator
from qmu_r.analysis.margins.families.pictures import probability_plot
from qmu_r.analysis.margins.metrics import Tail
from qmu_r.analysis.margins.pipeline import Answer
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats
from qmu_r.display import visible
from qmu_r.errors import collect
from qmu_r.estimate import Estimate
from qmu_r.evd.gpd import log_survival
from qmu_r.evd.hill import hill_path
from qmu_r.plots import canvas, factors
from qmu_r.plots.margin import histogram, shift_curve
from qmu_r.plots.probability import Marks
from qmu_r.plots.tail import hill_plot, tail_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def kinds(answer: Answer, tail: Tail | None) -> tuple[str, ...]:
    sample = answer.question.model.data.sample
    # Of very many units only a choice is drawn, which would not show their tail.
    has_tail = tail is not None and tail.n == answer.estimator.margins().size
    has_family = bool(answer.families)
    available = {
        "margin": True,
        "shift": True,
        "probability": has_family,
        "threshold": has_family and answer.question.model.data.threshold is not None,
        "tail": has_tail,
        "hill": has_tail and tail is not None and tail.k < answer.estimator.hill_data().size,
        "lots": sample.lots is not None,
        "line": sample.covariate is not None,
        "covariate": sample.covariate is not None,
    }
    return tuple(kind for kind, is_available in available.items() if is_available)


def draw(kind: str, answer: Answer, tail: Tail | None, mtf: Estimate, ax: "Axes | None") -> "Axes":
    """Draw one kind, with a title that says what it rests on where the plot itself does not."""
    model, at = answer.question.model, answer.question.at
    if isinstance(answer.estimator, FamilyEstimator) and kind in ("probability", "threshold"):
        law = answer.estimator.shown[kind == "threshold"]
        limits = () if model.data.threshold else _limits(answer)
        ax = probability_plot(law, model.options.conf_level, Marks(limits), ax)
    else:
        ax = _draw(kind, answer, tail, mtf, ax)
    titles = [ax.get_title()]
    if at is not None and kind not in ("line", "covariate"):
        titles.append(f"Every unit moved to {model.data.sample.covariate_label.at(f'{at:.6g}')}")
    if answer.families and kind in ("shift", "line", "covariate"):
        titles.append(f"The {answer.families[0].title} family is assumed")
    ax.set_title("\n".join(map(visible, filter(None, titles))), fontsize="small", parse_math=False)
    return ax


def _draw(kind: str, answer: Answer, tail: Tail | None, mtf: Estimate, ax: "Axes | None") -> "Axes":
    data = answer.question.model.data
    sample = data.sample
    if kind == "lots" and sample.lots is not None:
        values = answer.question.model.sample_at(answer.question.at).readings
        if not _is_measured(answer):
            values = data.limits.margins(values) + answer.shift
        limits, name = _limits_and_name(answer)
        ax = factors.by_lot(values, limits, sample.lots, sample.lot_names, sample.weights, ax)
        return canvas.named(ax, sample.lot_label.axis("Lot"), name)
    if kind in ("line", "covariate"):
        return (_line if kind == "line" else _pi_along_the_line)(answer, ax)
    margins = answer.estimator.margins() + answer.shift
    if kind == "shift":
        ax = _pi_over_shifts(answer, margins, mtf, ax)
    elif kind == "margin" or tail is None:
        values = _as_measured(answer) if _is_measured(answer) else margins
        units = sample.size / values.size if data.threshold is None else 1
        ax = histogram(values, *_limits_and_name(answer), ax, units)
        if sample.censoring is not None:
            by_family = "Estimated; censored units are placed by the assumed family"
            by_data = "Estimated; units past the last reading are drawn at it"
            ax.set_title(by_family if answer.families else by_data)
    elif kind == "hill":
        ax = hill_plot(hill_path(answer.estimator.hill_data()), tail.k, ax)
    else:
        end = max(margins[-1 - tail.censored], 0) - tail.threshold
        excesses = np.union1d(np.linspace(0, end, 100), np.geomspace(end / 1e9, end, 200))
        survival = tail.k / tail.n * np.exp(log_survival(excesses / tail.scale, tail.shape))
        ax = tail_fit(margins, tail.threshold, tail.threshold + excesses, survival, ax)
    return ax


def _is_measured(answer: Answer) -> bool:
    """Whether the values can be drawn in their own units, and not only as margins."""
    data = answer.question.model.data
    is_folded = not data.limits.side and data.sample.censoring is not None
    return data.is_performance and data.threshold is None and not is_folded


def _as_measured(answer: Answer) -> Floats:
    """The ascending values that the estimator draws."""
    model, limits = answer.question.model, answer.question.model.data.limits
    if limits.side:
        edge = limits.upper if limits.side > 0 else limits.lower
        return np.sort(edge + limits.side * answer.estimator.margins())
    sample = model.sample_at(answer.question.at)
    return Ranked.of(sample.readings, sample.counts).drawn()


def _limits_and_name(answer: Answer) -> tuple[tuple[float, float], str]:
    data = answer.question.model.data
    if _is_measured(answer):
        return _limits(answer), data.sample.label.axis("Performance")
    name = data.sample.label.axis("")
    return (-np.inf, 0.0), f"Margin of {name}" if name else "Margin"


def _pi_over_shifts(answer: Answer, margins: Floats, mtf: Estimate, ax: "Axes | None") -> "Axes":
    n, phi = margins.size, answer.question.model.options.phi
    ranks = np.geomspace(1, max(n // 2, min(n, phi * n * 1.5)), 80).astype(int)
    marks = np.r_[-margins[n - ranks], 0, mtf.estimate, mtf.upper]
    marks = marks[np.isfinite(marks)]
    if mtf.lower > marks.min() - 3 * np.ptp(marks):
        marks = np.r_[marks, mtf.lower]
    pad = (np.ptp(np.quantile(margins, [0.25, 0.75])) or np.ptp(marks) or 1) / 4
    shifts = np.union1d(marks, np.linspace(marks.min() - pad, marks.max() + pad, 60))
    with collect():
        pis = answer.metrics.band(-answer.shift - shifts)
    ax = shift_curve(shifts, pis, margins, phi, mtf, answer.metrics.conf_level, ax)
    if (rarest := _rarest(answer)) < ax.get_ylim()[0]:
        ax.collections[-1].remove()
        next(line for line in ax.lines if line.get_label() == "pi").remove()
        canvas.pi_band(ax, shifts, pis, rarest, "")
    return ax


def _rarest(answer: Answer) -> float:
    """The least pi that a plot must reach. A family's may be far below what the data can show."""
    return max(answer.pi().upper / 1000, 1e-12) if answer.families else 1.0


def _along(answer: Answer) -> tuple[Floats, Floats, float]:
    """The covariate; points across it, to the value in use, and some way on; and that value."""
    x, at = answer.question.model.data.sample.covariate, answer.question.at
    assert x is not None
    assert at is not None
    beyond = np.ptp(x) / 2 * np.array([at < x.mean(), at >= x.mean()])
    ends = min(x.min() - beyond[0], at), max(x.max() + beyond[1], at)
    return x, np.union1d(np.linspace(*ends, 31), at), at


def _line(answer: Answer, ax: "Axes | None") -> "Axes":
    model, (x, points, at) = answer.question.model, _along(answer)
    assert model.trend is not None
    if isinstance(answer.estimator, FamilyEstimator):
        median, start = answer.estimator.shown[0].quantile(0.5, 1), at
    else:
        median, start = np.median(model.sample_at().readings, keepdims=True), model.trend.centre
    heights = Sample.exact(median).moved(model.trend.slope * (points - start), model.in_logs).lower
    sample = model.data.sample
    ax = factors.line_plot(x, sample.readings, points, heights, _limits(answer), at, ax)
    return canvas.named(ax, sample.covariate_label.axis("Covariate"), sample.label.axis("Value"))


def _limits(answer: Answer) -> tuple[float, float]:
    limits = answer.question.model.data.limits
    return limits.lower + answer.shift, limits.upper - answer.shift


def _pi_along_the_line(answer: Answer, ax: "Axes | None") -> "Axes":
    x, points, at = _along(answer)
    pis = [answer.with_changes(at=point).pi() for point in points]
    seen, size = (
        (x.min(), x.max()),
        max(answer.question.model.data.sample.size, round(1 / _rarest(answer))),
    )
    ax = factors.pi_plot(points, pis, seen, at, size, answer.metrics.conf_level, ax)
    return canvas.named(ax, answer.question.model.data.sample.covariate_label.axis("Covariate"))
