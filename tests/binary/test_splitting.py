import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qmu_r import QMUWarning, SplittingDesign, run_study
from qmu_r.binary.splitting import METHODS
from qmu_r.errors import collect

LAWS = {"gpd": stats.genpareto(0.8, scale=1.5), "weibull": stats.weibull_min(1.5, scale=3)}


def campaign(model, trials=50, unit=1.0, counts=None, law=None, **options):
    """Each stage fails its expected number, unless ``counts`` are given."""
    law = law or LAWS[model]
    design, reached = SplittingDesign(1e-3, unit / law.isf(0.25), model, **options), 0.0
    for stage in range(design.n_stages):
        before, reached = reached, law.logsf(unit / design.next_level())
        design.record(counts[stage] if counts else round(trials * np.exp(reached - before)), trials)
    return design


def figures(design, **options):
    with collect():
        found = design.result(**options)
    return np.array([found.lower, found.estimate, found.upper])


@pytest.mark.parametrize(
    ("alpha", "p", "count"), [(1e-3, 0.25, 5), (1e-3, 0.1, 3), (1e-6, 0.3, 12)]
)
def test_the_stages_multiply_to_alpha(alpha, p, count):
    design = SplittingDesign(alpha, 1, "gpd", p)
    assert (design.n_stages, design.p**count) == (count, pytest.approx(alpha))


@pytest.mark.parametrize("model", LAWS)
def test_the_posterior_is_that_of_importance_sampling_from_the_prior(model):
    design, rng = campaign(model, counts=[15, 9, 14, 11, 13]), np.random.default_rng(1)
    levels, failures, trials = np.array(design.stages).T
    family, low, high = {
        "gpd": (stats.genpareto, 0.02, 5),
        "weibull": (stats.weibull_min, 0.2, 30),
    }[model]
    shapes = stats.loguniform(low, high).rvs(400_000, rng)[:, None]
    scales = 1 / levels[0] / family.isf(rng.random(shapes.shape), shapes)
    chances = np.exp(np.diff(family.logsf(1 / levels, shapes, scale=scales), prepend=0))
    weights = np.exp(stats.binom.logpmf(failures, trials, chances).sum(axis=1))
    quantiles = 1 / family.isf(1e-3, shapes, scale=scales)[:, 0]
    expected = np.quantile(quantiles, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    width = np.log(expected[2] / expected[0])
    np.testing.assert_allclose(np.log(figures(design)), np.log(expected), atol=0.02 * width)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", LAWS)
def test_many_trials_find_the_quantile(model, method):
    lower, estimate, upper = figures(campaign(model, 10**7, method=method)) * LAWS[model].isf(1e-3)
    assert lower <= 1 <= upper
    assert estimate == pytest.approx(1, rel=1e-3 if method == "pooled" else 0.1)
    assert method != "pooled" or upper / lower < 1.005


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", LAWS)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(model, method, unit):
    plain, scaled = (figures(campaign(model, unit=x, method=method)) for x in (1, unit))
    np.testing.assert_allclose(scaled / unit, plain, rtol=1e-8)


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 0, 1, 12, 49, 50, 50]), min_size=5, max_size=5),
    st.sampled_from([*LAWS]),
    st.sampled_from(METHODS),
)
def test_no_outcome_derails_a_campaign(counts, model, method):
    design = SplittingDesign(1e-3, 400, model, method=method)
    for failures in counts:
        design.record(failures, 50)
    lower, estimate, upper = figures(design)
    assert design.done
    assert 0 < lower <= estimate <= upper < math.inf


@pytest.mark.parametrize("model", LAWS)
def test_ml_fits_the_last_stage_exactly(model):
    # Its next level then repeats that stage's share, by the law's own equation.
    design = SplittingDesign(1e-3, 1, model, method="ml")
    design.record(25, 100)
    rise = math.log(4) - math.log(design.p)
    expected = math.log(4) / rise if model == "weibull" else 3 / math.expm1(rise)
    assert design.next_level() == pytest.approx(expected)


def test_the_wrong_model_is_warned_of_and_the_other_is_given():
    design = campaign("weibull", law=stats.genpareto(1.5))
    with pytest.warns(QMUWarning, match="models disagree") as caught:
        design.result()
    assert len(caught) == 1
    lower, _, upper = figures(design, model="gpd")
    assert lower < 1 / stats.genpareto(1.5).isf(1e-3) < upper


def test_stages_that_no_law_explains_are_warned_of():
    with pytest.warns(QMUWarning, match="fit the gpd model badly"):
        campaign("gpd", counts=[12, 12, 45, 2, 40]).result()


def test_a_strength_with_little_scatter_is_found():
    law = stats.weibull_min(80)
    lower, _, upper = figures(campaign("weibull", law=law))
    assert lower < 1 / law.isf(1e-3) < upper < 1.05 * lower


def test_a_shape_beyond_the_range_and_an_open_campaign_are_warned_of():
    with pytest.warns(QMUWarning, match="do not confine"):
        campaign("weibull", counts=[12, 0, 0, 0, 0]).result()
    design = SplittingDesign(1e-3, 1, "gpd")
    design.record(12, 50)
    with pytest.warns(QMUWarning, match="not complete: 1 of 5 stages"):
        design.result()


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ((51, 50), "more failures than trials"),
        ((-1, 50), "failures must be"),
        ((1.5, 50), "failures must be a whole number"),
        ((0, 0), "trials must be"),
        ((5, 50, 400), "levels must fall"),
        ((5, 50, 0), "positive stress"),
        ((5, 50, math.nan), "level must be a finite"),
    ],
)
def test_a_refused_stage_leaves_the_design_as_it_was(outcome, message):
    design = SplittingDesign(1e-3, 500, "gpd")
    design.record(12, 50, 400)
    level = design.next_level()
    with pytest.raises(ValueError, match=message):
        design.record(*outcome)
    with pytest.raises(ValueError, match="row 2: splitting levels must fall"):
        design.record_table({"level": [300, 350], "failures": [1, 1], "trials": [9, 9]})
    assert (design.stages, design.next_level()) == (((400, 12, 50),), level)


def test_the_start_and_the_end():
    with pytest.raises(ValueError, match="no stage is recorded"):
        SplittingDesign(1e-3, 1, "gpd").result()
    design = campaign("gpd")
    for late in (design.next_level, lambda: design.record(1, 50, 1e-9)):
        with pytest.raises(ValueError, match="complete"):
            late()


@pytest.mark.slow
def test_pooled_intervals_cover_near_the_information_limit():
    rows = run_study("binary", 150, methods="pooled", laws=["gpd1", "weibull1"]).results
    for row, limit in zip(rows, (0.439, 0.088), strict=True):
        assert abs(row["coverage"] - 0.9) < 3 * math.sqrt(0.09 / 150)
        assert row["log_sd"] - 2 * row["log_sd_se"] < 1.2 * limit


def test_the_plot_shows_the_stages_and_the_result(ax):
    design = campaign("weibull")
    lines = {line.get_label().split()[-1]: line for line in design.plot(ax).lines}
    assert [*lines["Observed"].get_xdata()] == [stage.level for stage in design.stages]
    assert ax.lines[-1].get_xydata().tolist() == [[design.result().estimate, 1e-3]]
