"""The article's figures, and the arguments of R's plots."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

import qmu_r
from qmu_r import RStream, addstepfun, plotConBands, plotConSet, plotSimResult, plotstep
from qmu_r.errors import collect
from qmu_r.files.r_data import read_r_objects

RECORDING = Path(__file__).parents[2] / "parity" / "recorded" / "loadshare-figures.json"
CALLS = json.loads(RECORDING.read_text(encoding="utf-8"))["cases"]
SET = [[26, 27], [26.5, 28], [2.6, 2.8]]
BANDS = {"lower_band": [0, 0.5], "upper_band": [1, 3], "alpha": 0.1}
NAN = np.nan


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call["fn"])
def test_the_figures_numbers_are_those_of_r(call, dortmund_file):
    with collect():
        found = getattr(qmu_r, call["fn"])(**call["args"], path=dortmund_file)
    assert [*found] == [*call["value"]]
    for name, in_r in call["value"].items():
        # R's delta method is good to 2e-7; see parity.cases.loadshare.
        np.testing.assert_allclose(found[name], in_r, rtol=2e-7)


def test_the_beams_are_drawn_with_their_predictions(dortmund_file):
    lists = qmu_r.loadData(False)
    first = qmu_r.getFigure1(dortmund_file)
    np.testing.assert_allclose(labelled(first, "SB06"), [[50, np.log10(28_616_915)]])
    second = qmu_r.getFigure2(50, rng=RStream(1))
    rescaled = np.r_[labelled(second, "Inside"), labelled(second, "Outside")][:, 1]
    # At the likelihood's maximum, the rescaled waits have a mean of 1.
    assert (rescaled.size, rescaled.mean()) == (137, pytest.approx(1))
    assert labelled(qmu_r.getFigure3a(), "SB06")[-1].tolist() == [108, 1]
    last = qmu_r.getFigure3b()
    assert labelled(last, "SB06a")[-1].tolist() == [lists.jumptimes.SB06a[-1] / 1e6, 17]
    levels = dict.fromkeys(("alpha1", "alpha2"), 1 - 0.9**0.5)
    lower = qmu_r.pred_delta(34, 120, pred_pos=17, obs_data=qmu_r.loadData(), **levels)[0, 0]
    np.testing.assert_allclose(labelled(last, "90% limits, delta")[-1], [lower / 1e6, 17])
    assert labelled(qmu_r.getFigureA1(), "True time")[0, 1] == 21.621101


@pytest.mark.parametrize(
    ("name", "file"),
    [("Figure4", "No"), ("Figure5", "Sym"), ("SupFigure1", "Low"), ("SupFigure2", "Up")],
)
def test_the_study_is_drawn_from_its_own_file(name, file, loadshare_source):
    (array,) = read_r_objects(loadshare_source / f"SimCov{file}.RData").values()
    coverage = getattr(qmu_r, f"get{name}a")(path=loadshare_source / "data.RData")
    score = getattr(qmu_r, f"get{name}b")(loadshare_source)
    np.testing.assert_array_equal(labelled(coverage, "wald")[:, 1], array[2, 0])
    np.testing.assert_array_equal(labelled(score, "wald")[:, 1], array[2, 2] / 1e6)


@pytest.mark.parametrize(
    ("cadlag", "verticals", "x", "y"),
    [
        (True, True, [0, 1, 1, 3, 3], [5, 5, 6, 6, 8]),
        (False, True, [0, 0, 1, 1, 3], [5, 6, 6, 8, 8]),
        (True, False, [0, 1, NAN, 1, 3, NAN, 3], [5, 5, NAN, 6, 6, NAN, 8]),
        (False, False, [0, NAN, 0, 1, NAN, 1, 3], [5, NAN, 6, 6, NAN, 8, 8]),
    ],
)
def test_steps(cadlag, verticals, x, y):
    ax = plotstep([0, 1, 3], [5, 6, 8], (0, 4), main="T", cadlag=cadlag, verticals=verticals)
    np.testing.assert_array_equal(ax.lines[0].get_data(), [x, y])
    assert (ax.get_xlim(), ax.get_title()) == ((0, 4), "T")


def test_r_s_arguments_reach_the_picture():
    ax = plotConSet(SET, col="gray50", alpha=0.1, xlab="a", ylim=(0, 5))
    assert plotConSet(SET, add=True, col=2) is addstepfun([1], [1], lty=2, do_points=True) is ax
    assert [to_hex(line.get_color()) for line in ax.lines[:2]] == ["#808080", "#df536b"]
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylim()) == ("90% confidence set", "a", (0, 5))
    assert ax.lines[2].get_linestyle() == "--"
    ax = plotConBands(BANDS, sample_q=[0.3, 1], q_type="l", fill_col="red", add_diagonal=False)
    assert [line.get_label() for line in ax.lines] == ["Sample"]
    assert to_hex(ax.collections[0].get_facecolor()) == "#ff0000"
    panels = plotSimResult(
        np.full((4, 3, 2), 2e6), type=[2, 3], inMillions=[False, True], ylabs=["a", "b"]
    )
    assert [(x.get_ylabel(), x.lines[0].get_ydata()[0]) for x in panels] == [("a", 2e6), ("b", 2)]
    data = {"w": [9e4, 3e5, 1e5, 1e6, 3e6, 7e5], "s": [200, 80], "Iv": [3, 3], "I": 10}
    qmu_r.testExpDist(data, 0.1, n_sim=20, main="Waits")
    assert pyplot.gca().get_title() == "Waits"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plotstep([2, 1], [1, 2]), "ascending"),
        (lambda: plotstep([1, 2], [1]), "lengths disagree"),
        (lambda: plotConSet(SET, col="plaid"), "col must be"),
        (lambda: plotSimResult(np.ones((4, 3, 2)), type=4), "type must be"),
        (lambda: plotConBands(BANDS, ylim=1), "ylim must be two numbers"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("sampler", [qmu_r.whiteNoiseSampler(), qmu_r.logNormSampler()])
def test_a_sampler_takes_its_rates_under_either_name(sampler):
    first, second = (sampler(3, rng=RStream(1), **{name: 1e-5}) for name in ("rates", "rate"))
    np.testing.assert_array_equal([first, second], [sampler(3, 1e-5, RStream(1))] * 2)


def test_a_simulation_without_a_seed_goes_on_with_the_stream():
    simulate = qmu_r.createSimulationFunction(1, K_range=4, methods="naive")
    np.testing.assert_array_equal(simulate(rng=RStream(5)), simulate(5, rng=RStream(1)))
