"""The harness can fail."""

import math

import numpy as np
import pytest

import qmu_r
from parity import snapshots, sources
from parity.case import Function, Stops
from parity.cases.data import dataset, normal
from parity.cases.metrics import Metrics1
from parity.compare import Comparison, compare
from parity.python_side import run_python, unexpected_messages

rnorm = Function("rnorm", "base")


def mismatches(actual, expected):
    result = Comparison()
    result.values(actual, expected, 1e-9)
    return result.mismatches


def slightly_wrong(margins):
    return qmu_r.Metrics1(margins) * [1, 1, 1 + 1e-8]


def test_a_slightly_wrong_function_misses_the_snapshot():
    case = Metrics1(normal)
    found = compare(case, run_python(case, slightly_wrong), snapshots.recorded(case)).mismatches
    assert [text.split(":")[0] for text in found] == ["value[2]"]


@pytest.mark.r
def test_a_slightly_wrong_function_misses_live_r(live_r):
    case = Metrics1(normal)
    assert compare(case, run_python(case), live_r.run(case)).mismatches == []
    assert compare(case, run_python(case, slightly_wrong), live_r.run(case)).mismatches != []


@pytest.mark.r
def test_the_right_values_with_the_stream_misplaced_are_a_mismatch(live_r):
    def draws_one_more(n):
        return qmu_r.rnorm(n + 1)[:n]

    case = rnorm(5).at_seed(1)
    found = compare(case, run_python(case, draws_one_more), live_r.run(case)).mismatches
    assert [text.split(":")[0] for text in found] == ["next uniform"]


@pytest.mark.parametrize(
    ("actual", "expected"),
    [
        ([1e-300], [2e-300]),
        ([1e-300], [0.0]),
        ([math.nan], [1.0]),
        ([1.0], [math.nan]),
        ([math.inf], [-math.inf]),
        ([10**12 + 1], [10**12]),
        ([1.0], [1.0, 1.0]),
        ([[1.0, 2.0]], [[1.0], [2.0]]),
        ({"a": [1.0]}, {"b": [1.0]}),
    ],
)
def test_these_do_not_match(actual, expected):
    assert mismatches(actual, expected) != []
    assert mismatches(expected, expected) == []


def test_an_intended_difference_holds_both_sides():
    case = Metrics1(normal).differs(r=Stops(), python=[1.0], why="for the test")
    assert compare(case, {"value": [1.0]}, {"error": "stopped"}).mismatches == []
    assert compare(case, {"value": [2.0]}, {"error": "stopped"}).mismatches != []
    assert compare(case, {"value": [1.0]}, {"value": [1.0]}).mismatches != []


def test_an_undeclared_warning_and_a_missing_one_both_count():
    tied, ordinary = Metrics1([1, 1, 1]), Metrics1(normal).warns("range")
    assert unexpected_messages(tied, run_python(tied)) != []
    assert unexpected_messages(ordinary, run_python(ordinary)) != []


def test_a_snapshot_of_other_data_is_refused():
    with pytest.raises(LookupError, match="make snapshots"):
        snapshots.recorded(Metrics1(dataset("normal", np.arange(5))))


def test_our_own_r_cannot_stand_in_for_the_original():
    with pytest.raises(ValueError, match="--r-source must"):
        sources.original_files(sources.REFERENCE)


def test_two_errors_agree_only_if_the_case_expects_one():
    stopped = {"error": "x must be sorted"}
    assert compare(rnorm(-1), stopped, stopped).mismatches != []
    assert compare(rnorm(-1).raises("sorted"), stopped, stopped).mismatches == []
    assert compare(rnorm(-1).raises("sorted"), {"value": [1]}, {"value": [1]}).mismatches != []


@pytest.mark.r
@pytest.mark.parametrize("case", [Function("no_such", "base")(1), rnorm(1, no_such=2)], ids=repr)
def test_a_call_that_r_cannot_make_is_never_the_expected_error(case, live_r):
    stopped, missing = {"error": "x must be sorted"}, live_r.run(case)
    assert compare(case.raises("sorted"), stopped, missing).mismatches != []
    intended = case.differs(r=Stops(), python=[1.0], why="for the test")
    assert compare(intended, {"value": [1.0]}, missing).mismatches != []
