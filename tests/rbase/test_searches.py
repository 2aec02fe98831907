"""What the optimisers do beyond their numbers, which the parity cases hold to R's."""

import math
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import optimize as scipys

import qmu_r
from qmu_r import DomainError, QMUWarning, dweibull, nlm, optim, uniroot


def test_a_search_steps_outside_the_range_though_a_direct_call_raises():
    lives, refused = np.array([3.0, 11.0, 20.0]), []

    def loss(p):
        refused.append(p.min() <= 0)
        return -dweibull(lives, p[0], p[1], log=True).sum()

    # The Weibull's likelihood equation gives the shape.
    logs = np.log(lives)
    shape = scipys.brentq(lambda k: lives**k @ logs / (lives**k).sum() - 1 / k - logs.mean(), 1, 9)
    assert optim([0.2, 30], loss).par[0] == pytest.approx(shape, rel=1e-3)
    assert nlm(loss, [0.2, 30]).estimate[0] == pytest.approx(shape, rel=1e-5)  # R's is 1e-6 short.
    assert any(refused)
    with pytest.raises(DomainError):
        loss(np.array([-1.0, 1.0]))


def test_an_error_of_math_is_rs_infinity_except_at_the_start(inputs):
    lives = 1e5 * np.loadtxt(inputs / "lives.csv", delimiter=",", skiprows=1, usecols=0)

    def loss(p):
        return -math.fsum(dweibull(lives, math.exp(p[0]), math.exp(p[1]), log=True))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*R's own function loses digits")
        found = optim([0, 0], loss, method="BFGS")
    assert found.par == pytest.approx([0.607726, 16.7716], rel=1e-5)  # R's.
    with pytest.raises(OverflowError):
        optim([800, 0], loss)
    assert qmu_r.optimize(lambda x: x - math.log(x), [-5, 4]).minimum == pytest.approx(1, abs=1e-3)
    with pytest.warns(QMUWarning, match="taken as NaN"):
        uniroot(lambda x: math.log(x) + 3, [0.5, 1], extendInt="yes")


def test_the_simplex_is_not_degenerate_at_its_first_shrinking():
    found = optim([1.91, -1.15], lambda p: 100 * (p[1] - p[0] ** 2) ** 2 + (1 - p[0]) ** 2)
    assert (found.value, found.counts[0]) == (pytest.approx(1.09787e-05, rel=1e-5), 145)  # R's.


def test_nlm_does_not_warn_at_the_minimum_of_many_parameters():
    centre = np.arange(12.0)
    found = nlm(lambda p: ((p - centre) ** 2 * (1 + centre)).sum(), np.zeros(12))
    assert found.estimate == pytest.approx(centre, abs=1e-4)


def test_any_other_error_of_the_objective_reaches_the_caller():
    with pytest.raises(ValueError, match="must be numeric"):
        optim([1, 1], lambda p: dweibull("3", p[0], p[1]))


def test_named_parameters_and_further_arguments_reach_the_objective():
    found = optim(
        {"a": 0, "b": 0}, lambda p, c, d: (p["a"] - c) ** 2 + (p["b"] - d) ** 2 + 1, None, 2, d=3
    )
    assert [found.par["a"], found.par["b"]] == pytest.approx([2, 3], abs=1e-3)
    assert math.isnan(found.counts["gradient"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"fn": lambda p: p}, "result of fn must be one number"),
        ({"gr": lambda p: [1], "method": "BFGS"}, "result of gr must be 2 numbers"),
        ({"gr": [1, 2]}, "give further arguments of fn by name"),
        ({"method": "SANN"}, "method must be one of"),
        ({"control": {"maxiter": 5}}, "each key of control"),
        ({"control": {"parscale": [1]}}, "2 numbers"),
        ({"control": {"fnscale": 0}}, "other than 0"),
        ({"method": "L-BFGS-B", "lower": 2, "upper": 1}, "upper must be at least lower"),
    ],
)
def test_bad_arguments_are_named(options, said):
    with pytest.raises(ValueError, match=said):
        optim(**{"par": [1, 1], "fn": lambda p: p @ p, **options})


def test_nlm_says_when_it_has_found_no_minimum():
    with pytest.warns(QMUWarning, match="gradient is not near 0"):
        assert nlm(lambda p: p[0] + p[1] ** 2, [0, 1], iterlim=3).code != 1


def test_a_function_of_one_number_gets_rs_arithmetic():
    assert uniroot(lambda x: 1 / x - 2, [0, 3], tol=1e-12).root == pytest.approx(0.5)
    assert qmu_r.integrate(lambda t: math.exp(-t), 0, 1).value == pytest.approx(1 - 1 / math.e)
    assert qmu_r.integrate(lambda t: np.ones(len(t)), 0, 2).value == pytest.approx(2)


def test_a_star_import_leaves_scipys_modules_alone():
    code = """from scipy import integrate, optimize
from qmu_r import *
print(optimize.__name__, integrate.__name__, optim.__name__)
from qmu_r import integrate, optimize
print(optimize.__name__, integrate.__name__)"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == [
        "scipy.optimize",
        "scipy.integrate",
        "optim",
        "optimize",
        "integrate",
    ]
