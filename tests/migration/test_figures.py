"""Printed text against printed text. R's side is as R 4.2 prints it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmu_r.migration.alignment import align
from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.figure_matching import match_figures
from qmu_r.migration.figures import read_figures

FRAME_IN_R = "  level claims\n1  0.50    121\n2  0.90    178\n"
SERIES = "{}    {}\n{}    {}\ndtype: float64\n"


def outcomes(r, python, r_texts=(), python_texts=(), rounds=(True, True)):
    theirs, ours = read_figures(r, r_texts), read_figures(python, python_texts)
    matches = match_figures(theirs, ours, [MatchTolerance(1e-9, 0)] * len(theirs), rounds)
    return [match.outcome for match in matches]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("[1] 4.5 -2 1e-05\n[4] 7", [4.5, -2, 1e-5, 7]),
        ("     [,1] [,2]\n[1,]    5    7\n[2,]    6    8", [5, 7, 6, 8]),
        ("[[1]]\n[1] 3\n\n$b10\n[1] 4", [3, 4]),
        (FRAME_IN_R, [0.5, 121, 0.9, 178]),
        ("95 percent confidence interval:\n 1.5 2.5", [1.5, 2.5]),
        ("Reliability 97.3%, or 97 %", [97.3, 97]),
        ("1,234,567.5 and [1,234] and 10,20", [1234567.5, 1234, 10, 20]),
        ("from 3-5 h, x=-2, (-.5), \u22124", [3, 5, -2, -0.5, -4]),
        ("B10 is 5.2h; MTTF4624; 平均12", [5.2, 4624, 12]),
        ("[np.float64(1.5), np.int64(3), np.True_] array([2., 4.])", [1.5, 3, 1, 2, 4]),
        ("[3]", [3]),
        ("            Results\n  a  b\n 11 12", [11, 12]),
        ("Call:\nlm(y ~ I(x^2), subset = 1:9)\n\n(Intercept) \n       2.25 ", [2.25]),
        ("Call:\nsurvreg(y ~ x, 7)\n  Value    z\nx  4.61 20.3", [4.61, 20.3]),
        ('CALL : \nf(a = "(", b = c(1, \n    2))\nScale 0.5', [0.5]),
        ("Call: fgev(x = x/10, \n    shape = 0) \nDeviance: 226.5", [226.5]),
        ("$call\n[1] 31.5", [31.5]),
        ("Min. 1st Qu. 3rd Qu. NA's\n 1.5     2.5     3.5    4", [1.5, 2.5, 3.5, 4]),
        ("0    7.5\n1    8.5\nName: x2, dtype: float64", [7.5, 8.5]),
        ("TRUE False -Inf", [1, 0, -np.inf]),
    ],
)
def test_what_is_a_figure(text, values):
    assert [each.value for each in read_figures(text, [])] == values


def test_a_number_that_the_script_spells_out_among_words_is_wording():
    text, quoted = "At 400 h, 400 of 95% last", ["At 400 h, %d of 95%% last\n", "400"]
    assert [each.text for each in read_figures(text, quoted)] == ["400"]


@pytest.mark.parametrize(
    ("r", "python"),
    [
        ("Mean life: 1181.875 \n[1] 596.1779", "MTTF = 1,181.9 h (sd 596.17794562)"),
        (FRAME_IN_R, "   level  claims\n0    0.5   121.0\n1    0.9   178.0\n"),
        (FRAME_IN_R, "   claims  level\n0   121.0    0.5\n1   178.0    0.9\n"),
        (" shape  scale \n  2.13 911.25 ", "scale: 911.25, shape: 2.13"),
        (" shape  scale \n  2.13 911.25 ", SERIES.format("shape", "  2.13", "scale", "911.25")),
        ("failures: 3, units: 20, lots: 5", "3 failures, 20 units, 5 lots"),
        ("Failures: 3", "Run 7\nFailures: 3\nLots: 4"),
        ("[1] 3", "Failures: 3"),
        ("Mean 5.234\nFailures 3\nSd 1.456", "Average 5.234\nBroken 3\nSpread 1.456"),
        ("[1] 3 5 2", "20\n[3 5 2]\n7"),
        ("[1] 1e+05", "100000"),
        ("[1] 0.4002", "0.4"),
        ("Reliability: 97.3%", "0.97312"),
        ("p-value < 2.2e-16", "p = 3.1e-40"),
        ("[1]  NA 2.5 Inf", "[nan 2.5 inf]"),
        ("[1] 1.25\n[1] 2.25", "n = 8\n1.25\ntook 0.31 s\n2.25\n"),
        ("Mean: 2.5\nMedian: 2.5", "Middle median 2.5\nThe mean 2.5"),
    ],
)
def test_wording_and_layout_may_differ(r, python):
    assert {*outcomes(r, python)} == {"agrees"}


@pytest.mark.parametrize(
    ("r", "python"),
    [
        ("[1] 596.1779", "596.1781"),
        ("[1] 2.5", "-2.5"),
        ("[1] 2.3", "2.4"),
        ("B10: 292.1\nMTTF: 797.6", "MTTF: 292.1\nB10: 797.6"),
        ("Lower limit 3.15, upper limit 4.55", "upper bound 3.15, lower bound 4.55"),
        ("3.15 is low\n4.55 is high", "3.15 is high\n4.55 is low"),
        ("a 1.25 b 2.25 c 3.25", "the b 1.25 the c 2.25 the a 3.25"),
        (" shape  scale \n  2.13 911.25 ", "{'scale': 2.13, 'shape': 911.25}"),
        (FRAME_IN_R, "   claims  level\n0     0.5  121.0\n1     0.9  178.0\n"),
        ("      rate\npump  0.01\nvalve 0.20", "       rate\nvalve  0.01\npump   0.20"),
        ("CI: 3.15 4.55", "CI: 4.55 3.15"),
        ("3.15 4.55", "4.55 3.15"),
        ("B10: 596.9", "B10: 605.6\nsorted 596.9"),
        ("Failures: 3", "Lots: 3\nFailures: 4"),
        ("[1] 123456789012", "123456789013"),
        ("$scale\n[1] 911.25\n\n[1] 2.25", "{'scale': 912.25}"),
        ("[1] TRUE", "False"),
        ("[1] NA", "0.0"),
    ],
)
def test_a_difference_is_found(r, python):
    assert "differs" in outcomes(r, python)


@pytest.mark.parametrize(
    ("r", "python"),
    [
        ("[1] 1", "[1] 7 8"),
        ("[1] 95", "95% confidence"),
        ("[1] 0.0523", "0.05"),
        ("[1] 0.5", "0.46"),
        ("Failures: 3", "Lots: 3"),
        ("[1] 3", "3\n4"),
        ("Mean 5.234\nFailures 3", "Mean 5.234\nLots 3\nBroken 4"),
        ("[1] 2210", "[410, 655, 790, 2210]\n"),
        ("[1] 2210", "   life\n0   410\n1   655\n2   790\n3  2210\n"),
        ("[1] 1.25\n[1] 2.25", "2.25\n1.25"),
        ("[1] 1.25", ""),
    ],
)
def test_what_is_no_evidence(r, python):
    assert {*outcomes(r, python)} != {"agrees"}


def test_a_script_that_never_rounds_does_not_print_12_for_more():
    assert outcomes("[1] 12.4", "12") == ["agrees"]
    assert outcomes("[1] 12.4", "12", rounds=(True, False)) == ["doubtful"]
    assert outcomes("[1] 12", "12.4", rounds=(False, True)) == ["doubtful"]


def test_one_wrong_figure_does_not_put_the_later_ones_out_of_step():
    found = outcomes("1.25\n2.25\n3.25\n4.25", "9.5\n1.25\n2.26\n3.25\n8.5\n7.5\n4.25")
    assert found == ["agrees", "differs", "agrees", "agrees"]


@given(st.lists(st.integers(0, 30), max_size=40), st.randoms())
def test_the_alignment_rises_and_pairs_only_equals(right, random):
    left = [random.choice([x, x, x, 99]) for x in right if random.random() < 0.7]
    pairs = align(left, right, lambda i, j: left[i] == right[j])
    assert all(left[i] == right[j] for i, j in pairs)
    for side in zip(*pairs, strict=True):
        assert list(side) == sorted(set(side))


@given(st.lists(st.integers(0, 30), max_size=40), st.randoms())
def test_the_alignment_finds_all_of_r_among_pythons_extras(right, random):
    left = [x for x in right if random.random() < 0.6]
    assert len(align(left, right, lambda i, j: left[i] == right[j])) == len(left)


@pytest.mark.parametrize("digits", [1, 9])
def test_the_comparisons_grow_linearly_where_nothing_agrees(digits):
    left = np.random.default_rng(1).random(20_000).round(digits).tolist()
    calls = []
    align(left, [*left, 0.5], lambda i, j: bool(calls.append(i)))
    assert len(calls) < 20 * len(left)
