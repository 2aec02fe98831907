"""The root finder and the minimiser take R's steps."""

import math

import pytest
from numpy.testing import assert_allclose

from qmu_r.rbase.optim import NotFiniteError, bfgs, hessian
from qmu_r.rbase.uniroot import uniroot

# Each formula reads the same in R and in Python.
ROOTS = ["x*x*x - 2*x - 5", "exp(x) - 9", "(x-1)*(x-1)*(x-1)", "1/(x+0.01) - 7", "x", "x - 3"]
MINIMA = [
    ("100*(y - x*x)*(y - x*x) + (1-x)*(1-x)", [-1.2, 1]),
    ("(x-1)*(x-1)*(x-1)*(x-1) + (x+y)*(x+y) + 3", [5, -2]),
    ("x*x + y*y", [0, 0]),
    ("x + y", [0, 0]),
]


@pytest.mark.r
@pytest.mark.parametrize("formula", ROOTS)
@pytest.mark.parametrize("tol", [None, 0.5, 0.01, 1e-10])
def test_uniroot_stops_where_r_does(live_r, formula, tol):
    option = "" if tol is None else f", tol = {tol}"
    expected = live_r.evaluate(f"uniroot(function(x) {formula}, c(0, 3){option})$root")[0]
    f = eval(f"lambda x: {formula}", {"exp": math.exp})
    found = uniroot(f, 0, 3) if tol is None else uniroot(f, 0, 3, tol)
    assert found == pytest.approx(expected, rel=1e-13, abs=0)


def test_uniroot_needs_a_change_of_sign():
    with pytest.raises(ValueError, match="must change sign"):
        uniroot(lambda x: x * x + 1, -1, 1)


@pytest.mark.r
@pytest.mark.parametrize(("formula", "start"), MINIMA)
def test_bfgs_takes_rs_steps(live_r, formula, start):
    function = f"function(p) {{ x <- p[1]; y <- p[2]; {formula} }}"
    code = f'optim(start, {function}, method = "BFGS", hessian = TRUE)'
    expected = live_r.evaluate(code, start=start)
    f = eval(f"lambda x, y: {formula}")
    found = bfgs(lambda p: f(*p), start)
    assert list(found.counts) == expected["counts"].tolist()
    assert found.converged == (expected["convergence"][0] == 0)
    assert_allclose([*found.point, found.value], [*expected["par"], *expected["value"]], rtol=1e-9)
    assert_allclose(hessian(lambda p: f(*p), found.point), expected["hessian"], rtol=1e-9)


@pytest.mark.parametrize("start", [-1.0, 1e-4])
def test_bfgs_refuses_an_infinite_value_or_gradient(start):
    with pytest.raises(NotFiniteError, match="must be finite"):
        bfgs(lambda p: p[0] if p[0] > 0 else math.inf, [start])
