"""Every case, held four ways: Python and reference_r to the snapshots, Python to a running R,
and the snapshots to the original."""

import json
import re
import sys
from functools import cache

import pytest

from parity import snapshots
from parity.case import DEFAULT, Tolerance
from parity.cases import BY_FUNCTION, CASES
from parity.compare import Comparison, compare
from parity.python_side import run_python, unexpected_messages

SAME_MAXIMUM = Tolerance(1e-2, "the platform's log and exp are not those of the snapshots' Linux")
python_outcome = cache(run_python)
# test_loadshare.py runs that package's cases in R.
QUICK = [case for case in CASES if not case.is_slow and case.function.origin != "loadshare"]
SNAPPED = [function for function in BY_FUNCTION if function.origin != "loadshare"]


def pytest_generate_tests(metafunc):
    if metafunc.function is test_python_matches_live_r:
        # reference_r need not repeat the listing's faults.
        original = metafunc.config.getoption("--r-source")
        cases = [case for case in QUICK if original or not departs_from_listing(case)]
        metafunc.parametrize("case", cases, ids=repr)


def is_outdated(case, session):
    return case.has_changed and session.is_after_4_2


def departs_from_listing(case):
    return case.difference is not None and case.function.origin == "report"


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_python_matches_snapshot(case):
    outcome = python_outcome(case)
    assert unexpected_messages(case, outcome) == []
    mismatches = compare(case, outcome, snapshots.recorded(case)).mismatches
    if mismatches and sys.platform != "linux" and re.search("fgev|fpot", repr(case)):
        # The search must still end at the same maximum, though by another number of steps.
        near = compare(case.within(SAME_MAXIMUM), outcome, snapshots.recorded(case)).mismatches
        assert [each for each in near if not each.startswith("value.counts")] == []
        pytest.xfail(SAME_MAXIMUM.reason)
    assert mismatches == []


@pytest.mark.r
def test_python_matches_live_r(case, live_r, r_outcome):
    if is_outdated(case, live_r):
        pytest.skip("R has changed since 4.2, whose result the snapshot holds")
    assert compare(case, python_outcome(case), r_outcome(live_r, case)).mismatches == []


@pytest.mark.r
@pytest.mark.parametrize(
    "case", [c for c in QUICK if c.function.origin == "report" and not c.difference], ids=repr
)
def test_reference_r_matches_snapshot(case, reference_r, r_outcome):
    assert compare(case, r_outcome(reference_r, case), snapshots.recorded(case)).mismatches == []


@pytest.mark.r
@pytest.mark.parametrize("function", SNAPPED, ids=lambda function: function.name)
def test_snapshot_is_the_originals(function, original_r, r_outcome, file_regression, pytestconfig):
    """With --regen-all, this writes the snapshots. Nothing else does."""
    regenerate = pytestconfig.getoption("regen_all")
    outcomes = {
        case: snapshots.recorded(case)
        if (case.is_slow and not regenerate) or is_outdated(case, original_r)
        else r_outcome(original_r, case)
        for case in BY_FUNCTION[function]
    }

    def same_outcomes(obtained_file, expected_file):
        stored = json.loads(expected_file.read_text(encoding="utf-8"))["cases"]
        assert list(stored) == [repr(case) for case in outcomes]
        result = Comparison()
        for case, outcome in outcomes.items():
            result.outcomes(
                outcome, stored[repr(case)], case.tolerance.relative, stops=case.stops_in_r
            )
        assert result.mismatches == []

    file_regression.check(
        snapshots.as_text(original_r.versions(), outcomes),
        encoding="utf-8",
        extension=".json",
        fullpath=snapshots.path_of(function),
        check_fn=same_outcomes,
    )


def test_cases_are_distinct_and_looser_tolerances_have_reasons():
    assert len({repr(case) for case in CASES}) == len(CASES)
    looser = {case.tolerance for case in CASES if case.tolerance.relative > DEFAULT.relative}
    assert all(tolerance.reason for tolerance in looser)
