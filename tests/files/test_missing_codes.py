import numpy as np
import pandas as pd
import pytest

from qmu_r import QMUWarning, checks
from qmu_r.missing_codes import find_codes, warn_of_codes

NORMAL = np.random.RandomState(1).normal(-2, 1, 200).round(2)


@pytest.mark.parametrize(
    "code", [99, -99, 99.99, -999, -999.25, 999.9, -9999, 9999, -32768, 9.9e37, -9.9e37, 1e30]
)
@pytest.mark.parametrize("count", [1, 1000])
def test_a_code_is_found_however_often_it_occurs(code, count):
    assert find_codes(np.r_[NORMAL, np.nan, np.inf, [code] * count]) == {code: count}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([*NORMAL, -999, 9999, 9999], [-999, 9999]),
        ([*NORMAL, np.float32(-999.9)], [np.float32(-999.9)]),
        ([*NORMAL, 99, 250], [99]),
        ([*range(360), 999], [999]),
        ([*range(1000, 10**6, 1234), -999], [-999]),
        ([*(NORMAL + 100), 99, -9999], [-9999]),
        ([-9999] * 20, [-9999]),
        ([0, 1, 1, 0, 99], [99]),
        ([*(NORMAL / 100 + 100), 99], []),
        ([*NORMAL, 98, -1234], []),
        ([33, 66, 99] * 10, []),
        ([35, 35, 99, 99], []),
        ([99] * 20, []),
        ([*range(10**4, 10**6, 12345), 1e7, 1e7, 1e7, 1e9], []),
        ([], []),
    ],
)
def test_only_a_code_that_lies_apart_counts(values, expected):
    assert list(find_codes(values)) == expected


@pytest.mark.parametrize("digits", [0, 2, 12])
def test_heavy_tails_are_data(digits):
    rng = np.random.RandomState(2)
    samples = [rng.pareto(index, n) for index in (0.2, 1, 2) for n in (30, 1000) * 200]
    samples += [rng.standard_cauchy(n) for n in (30, 1000) * 200]
    assert sum(bool(find_codes(x.round(digits))) for x in samples) <= (2 if digits == 0 else 0)


def test_the_warning_names_the_code():
    warn_of_codes("margin", NORMAL)
    with pytest.warns(QMUWarning, match=r"margin holds -9999 \(2 times\)"):
        warn_of_codes("margin", [*NORMAL, -9999, -9999])


def test_rs_integer_na_is_missing():
    given = [1, -(2**31), 3]
    for values in (given, np.array(given, np.int32), pd.Series(given), np.array(given, object)):
        np.testing.assert_equal(checks.array("x", values), [1, np.nan, 3])
    assert checks.array("x", [-(2.0**31)]) == -(2**31)
