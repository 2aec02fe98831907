import io

import matplotlib
import numpy as np
import pytest
from scipy import stats

from qmu_r import analyze, analyze_system, plot_components, select_threshold

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

GRID = np.arange(0.5, 1000) / 1000
SAMPLES = {
    "normal": stats.norm(-2).ppf(GRID),
    "heavy": stats.genpareto(1.5, -25, 0.5).ppf(GRID),
    "far": stats.norm(-1e4).ppf(GRID),
    "failing": stats.gamma(2).ppf(GRID),
    "tied": [-1] * 11 + [2],
}
AWKWARD_NAME = "$x_1$ \\frac{ <b>\x1b"


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


@pytest.mark.parametrize("name", SAMPLES)
def test_every_kind_draws_and_leaves_the_style_alone(name, ax):
    style = dict(matplotlib.rcParams)
    result = analyze(SAMPLES[name])
    for kind in result.plot_kinds:
        ax.clear()
        assert drawn(result.plot(ax, kind)) is ax
    assert dict(matplotlib.rcParams) == style


@pytest.mark.parametrize("name", SAMPLES)
def test_the_histogram_splits_at_the_limit(name, ax):
    result = analyze(SAMPLES[name])
    bars = result.plot(ax).containers[0]
    assert sum(bar.get_height() for bar in bars) == result.n
    assert sum(bar.get_height() for bar in bars if bar.get_x() >= 0) == result.failures


def test_a_heavy_tail_does_not_squeeze_the_bulk_into_one_bar(ax):
    bars = analyze(SAMPLES["heavy"]).plot(ax).containers[0]
    assert max(bar.get_height() for bar in bars) < 500


def test_the_shift_curve_is_the_share_failing(ax):
    shifts, pis = analyze(SAMPLES["normal"]).plot(ax, "shift").lines[0].get_data()
    shares = np.mean(SAMPLES["normal"][:, None] + shifts >= 0, axis=0)
    assert pis[shares > 0] == pytest.approx(shares[shares > 0])


def test_the_hill_plot_marks_the_choice(ax):
    choice = select_threshold(stats.t(1).ppf(0.5 + GRID / 2))
    assert choice.plot(ax).lines[-1].get_xydata()[0] == pytest.approx([choice.k, choice.shape])


@pytest.mark.parametrize("metric", ["pi", "mtf", "ms"])
def test_names_are_text_in_plots(metric, ax):
    results = {AWKWARD_NAME + name: analyze(sample) for name, sample in SAMPLES.items()}
    label = drawn(plot_components(results, metric, ax)).get_yticklabels()[0]
    assert label.get_text() == "$x_1$ \\frac{ <b>\\x1bnormal"


def test_results_are_tables_with_names_as_text(ax):
    system = analyze_system({AWKWARD_NAME: SAMPLES["far"]}, f"'{AWKWARD_NAME}'")
    drawn(system.plot(ax))
    assert list(system.to_frame().index) == [AWKWARD_NAME]
    assert "&lt;b&gt;\\x1b" in system._repr_html_()
    assert "<b>" not in system._repr_html_()
    assert analyze(SAMPLES["normal"]).to_frame().loc["pi", "estimate"] == 0.023
