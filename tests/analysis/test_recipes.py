import numpy as np
import pytest

from qmu_r import QMUWarning, RStream, analyze, rgpd, rnorm, rt, select_threshold

PARETO = rgpd(1000, -10, 1, 1, rng=RStream(2001))


def intervals(result):
    return [end for e in (result.pi, result.mtf, result.ms) for end in (e.lower, e.upper)]


def test_gpd_gives_the_output_printed_in_script_a3():
    result = analyze(PARETO, method="gpd", k=264)
    printed = [0.0815051, 0.106905818, -184.714, -58.659907534, 0.007355813, 0.009281863]
    assert intervals(result) == pytest.approx(printed, rel=1e-6)
    assert (result.tail.k, result.tail.shape) == (264, pytest.approx(1.071976, rel=1e-6))


def test_a_tail_fraction_gives_the_output_printed_in_script_a5():
    sample = 1.5 * rt(2500, 3, rng=RStream(2011)) - 6
    with pytest.warns(QMUWarning, match="tail index is 0.522. Below 1"):
        result = analyze(sample, method="pareto2", k=148, tail_fraction=0.4)
    printed = [0.01264184, 0.022412636, -3.59821433, -0.437933001, 0.00545729, 0.006135033]
    assert intervals(result) == pytest.approx(printed, rel=1e-6)


def test_without_k_the_threshold_is_selected_on_the_shifted_sample():
    chosen = select_threshold(PARETO - PARETO.min() + 0.01).k
    assert analyze(PARETO[::-1], method="pareto1") == analyze(PARETO, method="pareto1", k=chosen)


def test_a_small_bootstrap_sample_is_warned_of():
    with pytest.warns(QMUWarning, match="bootstrap sample of 268"):
        analyze(PARETO[:500], method="pareto1")


def test_a_figure_outside_the_tail_is_nonparametric_and_not_nan():
    with pytest.warns(QMUWarning, match="point that pi needs"):
        result = analyze(PARETO, method="pareto1", k=50)
    assert result.pi == analyze(PARETO, method="nonparametric").pi
    assert result.mtf.method.startswith("Pareto I")


def test_a_tied_tail_is_an_error_only_if_it_was_asked_for():
    tied = np.minimum(PARETO, 0.5)
    with pytest.raises(ValueError, match="largest 20 values are tied"):
        analyze(tied, method="pareto2", k=20)
    with pytest.warns(QMUWarning, match="nonparametric figures are given instead"):
        assert analyze(tied, method="pareto2").pi.method == "Jeffreys"


@pytest.mark.parametrize(("method", "message"), [("gpd", "R's fit"), ("pareto1", "swamps")])
def test_units_that_spoil_a_recipe_are_warned_of(method, message):
    with pytest.warns(QMUWarning, match=message):
        analyze(PARETO * 1e-6, method=method, k=264)


def test_in_units_where_r_stops_the_true_maximum_gives_table_3():
    with pytest.warns(QMUWarning, match="true maximum"):
        result = analyze(PARETO * 1000, method="gpd", k=264)
    assert intervals(result)[:2] == pytest.approx([0.08151, 0.10691], rel=1e-3)


def test_the_kernel_is_replaced_where_r_gives_nan():
    margins = np.r_[np.full(400, -1.0), rnorm(100, rng=RStream(1))]
    with pytest.warns(QMUWarning, match="no bandwidth"):
        assert np.isfinite(analyze(margins, method="nonparametric").ms.estimate)
