import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qmu_r import QMUWarning, analyze, analyze_system

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")


def table(rho, n=2000, means=(-1.5, -1.5, -1.5), seed=1):
    covariance = np.full((3, 3), rho) + (1 - rho) * np.eye(3)
    rows = np.random.default_rng(seed).multivariate_normal(means, covariance, n, method="cholesky")
    return pd.DataFrame(rows, columns=[*"abc"])


def independence(system):
    return next(each for each in system.assumptions if each.name == "independent components")


@pytest.mark.parametrize(
    ("diagram", "combine"),
    [("series(a, b, c)", np.max), ("parallel(a, b, c)", np.min), ("k_of_n(2, a, b, c)", np.median)],
)
def test_the_system_is_one_margin(diagram, combine):
    units = table(0.6)
    system, margin = analyze_system(units, diagram, paired=True), analyze(combine(units.values, 1))
    assert (system.pi, system.mtf, system.ms) == (margin.pi, margin.mtf, margin.ms)
    moved = system.shifted({"b": 0.4})
    assert moved.pi.estimate == np.mean(combine(units.values + np.array([0, 0.4, 0]), 1) >= 0)
    assert analyze_system(units, diagram).mtf is None


def test_sensitivities_are_the_derivatives_of_the_joint_law():
    rho, means = 0.6, (-1.0, -1.5, 0)
    system = analyze_system(table(rho, 200_000, means), "parallel(a, b)", paired=True)
    for row, own, other in zip(system.ranking, (-1.5, -1.0), (-1.0, -1.5), strict=True):
        other_fails = stats.norm.cdf((other - rho * own) / np.sqrt(1 - rho**2))
        assert row.sensitivity == pytest.approx(stats.norm.pdf(own) * other_fails, rel=0.1)
        assert row.birnbaum == pytest.approx(other_fails, rel=0.1)
    assert system.ranking[0].name == "b"


def test_a_row_that_lacks_a_value_is_dropped_whole():
    units = table(0.5)
    units.loc[3, "a"] = units.loc[7, "b"] = np.nan
    with pytest.warns(QMUWarning, match="Dropped 2 rows"):
        system = analyze_system(units, "parallel(a, b)", paired=True)
    assert system.pi == analyze(units.dropna()[["a", "b"]].min(axis=1)).pi


def test_the_units_lots_and_counts_reach_the_system():
    units, lots = table(0.5, 500), np.arange(500) // 50
    units += np.random.default_rng(2).normal(0, 0.7, 10)[lots, None]
    for rows in ({"lot": lots}, {"counts": lots + 1}):
        results = {name: analyze(units[name], **rows) for name in "ab"}
        expected = analyze(units[["a", "b"]].max(axis=1), **rows)
        assert analyze_system(results, "series(a, b)", paired=True).pi == expected.pi


def test_the_error_of_a_line_reaches_the_system():
    age = np.random.default_rng(2).random(500)
    result = analyze(table(0, 500)["a"] + age, covariate=age, at=-1)
    assert analyze_system({"a": result}, "a", paired=True).pi == result.pi


@pytest.mark.parametrize(
    ("other", "diagram", "message"),
    [
        (np.arange(20.0), "series(a, b)", "same length; got 2000 of 'a' and 20 of 'b'"),
        (stats.norm(), "series(a, b)", "'b' must have one margin for each unit"),
        (table(0).b, "series(copies(2, a), b)", "copies are parts that fail independently"),
        (table(0).b[::-1], "series(a, b)", "same index labels in another order"),
    ],
)
def test_what_cannot_be_paired_is_refused(other, diagram, message):
    with pytest.raises(ValueError, match=message):
        analyze_system({"a": table(0).a, "b": other}, diagram, paired=True)


def test_series_in_another_order_are_not_paired_by_position():
    units = table(0.9)
    with pytest.raises(ValueError, match="same index labels in another order"):
        analyze(performance=units.a, threshold=units.b.sort_values(), paired=True)
    with pytest.raises(ValueError, match="margin and covariate have the same index labels"):
        analyze(units.a, covariate=units.b.sort_values())


@pytest.mark.parametrize("diagram", ["parallel(a, b)", "series(a, b)"])
def test_undeclared_dependence_spans_both_readings(diagram):
    units = table(0.8)
    with pytest.warns(QMUWarning, match=r"^These components are not independent.*a and b"):
        found = analyze_system(units, diagram)
    readings = [
        analyze_system(units, diagram, **{option: True}).pi
        for option in ("assume_independent", "paired")
    ]
    assert found.pi.estimate == readings[0].estimate
    assert found.pi.lower == min(each.lower for each in readings)
    assert found.pi.upper == max(each.upper for each in readings)
    assert found.assumptions[0] == independence(found)


def test_dependence_is_spanned_beside_a_component_without_rows():
    units, known = table(0.8), stats.uniform(-0.5, 1)
    pi = analyze_system({**units, "d": known}, "parallel(a, b, d)").pi
    both = int((units[["a", "b"]] >= 0).all(axis=1).sum())
    assert pi.upper == pytest.approx(stats.binomtest(both, 2000).proportion_ci().high / 2)


def test_a_common_cause_in_a_few_units_is_found():
    units = table(0, means=(-3.5, -3.5, 0))
    units.iloc[[100, 900, 1500]] = 1.0
    assert independence(analyze_system(units, "parallel(a, b)")).status == "failed"


def test_columns_that_were_each_sorted_are_no_evidence():
    units = table(0).apply(np.sort)
    assert independence(analyze_system(units, "parallel(a, b)")).status == "not checked"


@pytest.mark.slow
def test_all_of_a_systems_tests_share_the_false_alarms():
    rng = np.random.default_rng(1)
    laws, flagged = [*"abcdef"], 0
    for _ in range(150):
        system = analyze_system({x: rng.normal(0, 1, 300) for x in laws}, "series(a,b,c,d,e,f)")
        flagged += any(each.status == "failed" for each in system.assumptions)
    # At 1%, five or more of 150 has a chance of 2%. Unshared, the tests would flag 14%.
    assert flagged <= 4


def test_a_line_in_logs_reaches_the_system_in_the_units_of_the_limit():
    rng = np.random.default_rng(1)
    age, noise = rng.random(300), rng.normal(0, 0.1, 300)
    uppers = []
    for unit in (1, 1000):
        values = unit * np.exp(noise + 0.02 * age)
        part = analyze(
            performance=values, threshold=1.5 * unit, covariate=age, at=8, method="lognormal"
        )
        system = analyze_system({"a": part}, "a", paired=True)
        uppers.append(system.pi.upper)
    assert uppers[0] == pytest.approx(uppers[1], rel=1e-6)
    assert "of no family" in system.warnings[0]
