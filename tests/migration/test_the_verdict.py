"""The rule by which `compare` passes, on made-up findings."""

from itertools import product
from types import SimpleNamespace

import pytest

from qmu_r.migration.findings import Mismatch, Pairing, RComparison, Trial, Unmatched


def pairing(name, differs=False, step=None):
    mismatches = [Mismatch(name, name, 1, 2)] if differs else []
    site = None if step is None else SimpleNamespace(step=step)
    return Pairing(name, not differs, None, 1, mismatches, [], _site=site)


@pytest.mark.parametrize("differing", [None, "variable", "print", "file", "stream"])
@pytest.mark.parametrize("trial", ["pass", "not shown", "fail"])
def test_any_difference_fails_and_anything_open_withholds_a_pass(differing, trial):
    for is_unmatched, without_trials in product((False, True), (None, "none could run")):
        found = RComparison(
            variables={"x": pairing("x", differing == "variable")},
            printed=[pairing("y", differing == "print")],
            written=[pairing("z", differing == "file")],
            stream=pairing("seed", differing == "stream"),
            unmatched=[Unmatched("prints", "Python does not")] if is_unmatched else [],
            trials=[Trial(1, 1, [], "pass", []), Trial(2, 2, [], trial, [])],
            without_trials=without_trials,
        )
        wanted = "not shown" if is_unmatched or without_trials else "pass"
        wanted = "fail" if differing else wanted if trial == "pass" else trial
        assert found.verdict == wanted
        assert found.ok is bool(found) is (wanted == "pass")


def test_differences_come_in_the_order_in_which_r_made_them():
    found = RComparison(
        variables={"b": pairing("b", True, 1), "a": pairing("a", True), "d": pairing("d", True, 3)},
        printed=[pairing("c", True, 2)],
        written=[pairing("e", True)],
    )
    assert [each.variable for each in found.mismatches] == [*"abcde"]
