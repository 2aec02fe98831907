"""Where the port departs from R, or warns about R's number."""

import itertools

import numpy as np
import pytest
from scipy import stats

import qmu_r
from parity.cases.loadshare import DATA
from qmu_r import ConSet, QMUWarning, estML, predfail, predHypoexp, q3depth

BEAMS, SMALL = DATA["beams"].value, DATA["small"].value
NEW = {"pred_I": 35, "pred_s": 50, "pred_pos": [1, 5, 10]}


def scaled(factor, data=BEAMS):
    return data | {"w": factor * np.array(data["w"])}


@pytest.mark.parametrize("method", ["3depth", "LR"])
def test_a_cut_set_warns_once_and_expand_right_mends_it(method):
    factor = np.exp(6.9)  # A whole number of mesh widths.
    whole = factor * predfail(**NEW, obs_data=BEAMS, method=method)
    with pytest.warns(QMUWarning, match="cut at the grid's right edge") as caught:
        cut = predfail(**NEW, obs_data=scaled(factor), method=method)
    assert len(caught) == 1
    assert (cut[:, 1] < 0.9 * whole[:, 1]).all()
    grown = predfail(**NEW, obs_data=scaled(factor), method=method, expandRight=True)
    np.testing.assert_allclose(grown, whole, rtol=1e-9)


def test_the_wald_set_always_keeps_its_first_column():
    information = qmu_r.predImat_basq(SMALL["s"], SMALL["Iv"], SMALL["I"])
    theta = estML(SMALL)
    for alpha in np.linspace(0.01, 0.3, 30):
        low, high, theta2 = ConSet(SMALL, "wald", alpha)
        radius = stats.chi2.isf(alpha, 2)
        reach = np.sqrt(radius * np.linalg.inv(information)[1, 1])
        assert theta2[0] == pytest.approx(theta[1] - reach)
        offsets = np.array([np.r_[low, high], np.tile(theta2, 2)]).T - theta
        np.testing.assert_allclose(((offsets @ information) * offsets).sum(axis=1), radius)


def test_the_delta_method_survives_many_close_rates():
    theta, loads = estML(BEAMS), 50 * 200 / (200 - np.arange(40))
    covariance = np.linalg.inv(qmu_r.predImat_basq(BEAMS["s"], BEAMS["Iv"], 35))

    def ends(at):
        return predHypoexp(0.05, qmu_r.h_basq(at, loads))

    slopes = np.array([(ends(theta + h) - ends(theta - h)) / 2e-5 for h in 1e-5 * np.eye(2)])
    errors = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    expected = ends(theta) + stats.norm.ppf([0.025, 0.975]) * errors
    found = qmu_r.pred_delta(200, 50, pred_pos=40, obs_data=BEAMS)
    np.testing.assert_allclose(found, [expected], rtol=1e-6)


def own_basquin(theta, x):
    return np.exp(-theta[0]) * x ** theta[1]


@pytest.mark.parametrize("method", ["naive", "wald", "LR", "3depth"])
def test_another_link_works_with_the_default_bounds(method):
    options = {"obs_data": BEAMS, "method": method, "mesh_width": 0.1}
    found = predfail(**NEW, **options, BasquinModel=False, linkfun=own_basquin)
    # Basquin's own estimate is found to only about 1e-4.
    np.testing.assert_allclose(found, predfail(**NEW, **options), rtol=1e-3)


def test_a_link_with_a_closed_form_estimate():
    data = {"w": [1, 3, 10, 30], "s": [1, 1, 2, 2], "Iv": [1] * 4, "I": 5}
    found = estML(data, False, lambda theta, x: np.where(x == 1, *theta), optim_start=[1, 1])
    np.testing.assert_allclose(found, [1 / 2, 1 / 20], rtol=1e-5)


def test_an_empty_set_and_one_at_the_limit_warn():
    with pytest.warns(QMUWarning, match="empty"):
        found = predfail(**NEW, obs_data=scaled(1e-20), method="LR", mesh_width=0.5)
    assert found.shape == (3, 2)
    assert np.isnan(found).all()
    with pytest.warns(QMUWarning, match="cut by maxExpansion"):
        ConSet(BEAMS, "LR", grid_xlim=[27, 40], maxExpansion_xlim=[27, 40])


def depth_by_counting(signs):
    triples = list(itertools.combinations(signs, 3))
    return len(signs) * (np.mean([a == c != b for a, b, c in triples]) - 0.25)


def test_small_depths_and_their_quantiles_are_those_of_all_sign_patterns():
    patterns = list(itertools.product([-1, 1], repeat=9))
    depths = [depth_by_counting(signs) for signs in patterns]
    np.testing.assert_allclose(list(map(qmu_r.normed3depth, patterns)), depths, atol=1e-12)
    levels = [0.01, 0.05, 0.3, 0.5, 0.9]
    expected = np.quantile(depths, levels, method="inverted_cdf")
    np.testing.assert_allclose(q3depth(levels, N=9), expected, atol=1e-12)


def test_the_exact_limit_is_that_of_long_runs_of_signs():
    rng = np.random.default_rng(1)
    depths = [qmu_r.normed3depth(rng.normal(size=2000)) for _ in range(5000)]
    for p in (0.05, 0.3, 0.8):
        share = np.mean(depths <= q3depth(p, exact=True))
        assert abs(share - p) < 3.5 * np.sqrt(p * (1 - p) / len(depths))
    assert 0.02 < q3depth(0.07, exact=True) - q3depth(0.07) < 0.05


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"w": SMALL["w"][1:]}, {}, "lengths disagree"),
        ({"s": [200, 100]}, {}, "lengths of s and Iv disagree"),
        ({"I": [10, 10]}, {}, "lengths of s and I disagree"),
        ({"w": [-1, *SMALL["w"][1:]]}, {}, "negative waits"),
        ({"w": [None, *SMALL["w"][1:]]}, {}, "missing waits"),
        ({"w": [0] * 18}, {"method": "LR"}, "too many waits are zero"),
        ({"s": [200, 0, 80]}, {}, "positive stress"),
        ({}, {"pred_s": -1}, "stress pred_s"),
        ({"I": 5}, {}, "more failures than components"),
        ({}, {"pred_pos": 36}, "no more failures than components"),
        ({}, {"pred_start": 2}, "no position before it"),
        ({}, {"method": "best"}, "method must be one of"),
        ({"w": [1, 2, 3], "s": [9] * 3, "Iv": [1] * 3}, {}, "one load only"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        predfail(**NEW | options, obs_data=SMALL | data)
