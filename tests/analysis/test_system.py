import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qmu_r import QMUWarning, analyze, analyze_system, pass_fail

NAMES = "abcdef"


def failing(pi):
    """A margin with that pi, and an MS of 1."""
    return stats.uniform(pi - 1, 1)


def sample(pi, n=1000):
    return stats.norm.ppf(np.arange(0.5, n) / n) + stats.norm.ppf(pi)


def test_section_2_1():
    system = analyze_system({"a": stats.norm(-2, 1), "b": stats.norm(-3, 1.6)}, "parallel(a, b)")
    exact = stats.norm.sf(2) * stats.norm.sf(3 / 1.6)
    assert [system.pi.lower, system.pi.estimate, system.pi.upper] == pytest.approx([exact] * 3)
    assert [round(row.ms.estimate, 4) for row in system.ranking] == [0.0540, 0.0430]
    assert "independent" in str(system)


def test_section_2_2_and_the_serial_differential():
    laws = {"a": stats.genpareto(1, -10, 1), "b": stats.genpareto(1.5, -25, 0.5)}
    system = analyze_system(laws, "series(a, b)")
    assert round(system.pi.estimate, 5) == 0.14158
    first = system.ranking[0]
    slope = (system.shifted({"a": 1e-6}).pi.estimate - system.pi.estimate) / 1e-6
    assert (first.name, first.sensitivity) == ("a", pytest.approx(slope, rel=1e-5))
    # The report prints pi_sys for the factor that is 1 - pi_sys.
    assert slope == pytest.approx((1 - 0.14158) * 0.008264 / (1 - 0.09091), rel=1e-3)
    moved = system.shifted({"a": -89, "b": -308})
    assert moved.pi.estimate == pytest.approx(1 - 0.99**2)


def blocks(parts):
    lists = st.lists(parts, min_size=1, max_size=4)
    return lists.flatmap(lambda items: st.tuples(st.integers(1, len(items)), st.just(items)))


def written(tree):
    if isinstance(tree, str):
        return tree
    needed, parts = tree
    start = {1: "parallel(", len(parts): "series("}.get(needed, f"k_of_n({needed}, ")
    return start + ", ".join(map(written, parts)) + ")"


def works(tree, failed):
    if isinstance(tree, str):
        return tree not in failed
    return sum(works(part, failed) for part in tree[1]) >= tree[0]


def brute_force(tree, pis):
    total = 0
    for fails in itertools.product([False, True], repeat=len(pis)):
        if not works(tree, set(itertools.compress(pis, fails))):
            total += math.prod(p if f else 1 - p for p, f in zip(pis.values(), fails, strict=True))
    return total


@given(
    st.recursive(st.sampled_from(NAMES), blocks, max_leaves=14),
    st.lists(st.integers(0, 64), min_size=6, max_size=6),
)
def test_any_diagram_agrees_with_brute_force(tree, parts):
    pis = {name: part / 64 for name, part in zip(NAMES, parts, strict=True)}
    system = analyze_system({name: failing(pi) for name, pi in pis.items()}, written(tree))
    assert system.pi.estimate == pytest.approx(brute_force(tree, pis), abs=1e-14)
    for row in system.ranking:
        pivotal = brute_force(tree, pis | {row.name: 1}) - brute_force(tree, pis | {row.name: 0})
        assert row.birnbaum == pytest.approx(pivotal, abs=1e-14)


def test_tiny_probabilities_keep_their_digits():
    rare = {"a": stats.norm(-10), "b": stats.norm(-10)}
    assert analyze_system(rare, "series(a, b)").pi.estimate == pytest.approx(
        2 * stats.norm.sf(10), rel=1e-12, abs=0
    )
    doomed = {f"c{i}": failing(0.5) for i in range(1500)}
    ranking = analyze_system(
        dict(list(doomed.items())[:200]), f"series({', '.join(list(doomed)[:200])})"
    ).ranking
    assert ranking[0].birnbaum == pytest.approx(0.5**199, rel=1e-12, abs=0)
    long = f"parallel(series({', '.join(list(doomed)[1:])}), c0)"
    assert analyze_system(doomed, long).pi.estimate == 0.5


def test_one_component_keeps_its_own_interval():
    result = analyze(sample(0.02))
    for diagram in ("a", "series(a, a)", "parallel(a, series(a, b))"):
        pi = analyze_system({"a": result, "b": sample(0.3)}, diagram).pi
        assert (pi.lower, pi.upper) == pytest.approx((result.pi.lower, result.pi.upper), rel=1e-6)


def test_the_interval_of_a_product_is_near_the_profile_likelihoods():
    grid = np.linspace(0.005, 0.08, 1500)
    a, b = (stats.binom.logpmf(count, 1000, grid) for count in (20, 40))
    inside = 2 * (a.max() + b.max() - np.add.outer(a, b)) <= stats.chi2.ppf(0.95, 1)
    products = np.outer(grid, grid)[inside]
    pi = analyze_system({"a": sample(0.02), "b": sample(0.04)}, "parallel(a, b)").pi
    assert (pi.lower, pi.upper) == pytest.approx((products.min(), products.max()), rel=0.03)


def test_components_without_failures_leave_an_upper_end():
    coarse = sorted([-3, -2, -1] * 100)
    with pytest.warns(QMUWarning, match="a: No unit failed"):
        pi = analyze_system({"a": coarse, "b": [2 * x for x in coarse]}, "parallel(a, b)").pi
    assert pi.estimate == 0
    assert pi.upper == pytest.approx(((1 - 0.025 ** (1 / 300)) / 2) ** 2, rel=0.01)


def test_a_result_at_another_level_is_put_on_the_systems():
    pi = analyze_system({"a": analyze(sample(0.1), conf_level=0.8)}, "a").pi
    assert pi.upper == pytest.approx(analyze(sample(0.1)).pi.upper, rel=2e-3)


def test_shifting_samples_counts_them_again():
    system = analyze_system({"a": sample(0.1), "b": failing(0.5)}, "parallel(a, b)")
    assert system.shifted({"a": -0.5}).pi.estimate == np.mean(sample(0.1) >= 0.5) / 2
    with pytest.raises(ValueError, match="one of 'a', 'b'; got 'c'"):
        system.shifted({"c": 1})


def test_names_can_be_quoted_and_match_in_any_case():
    laws = {'pump (2), "old"': failing(0.5), "series": failing(0.25), "Ölpumpe-1": failing(0.5)}
    system = analyze_system(laws, """ PARALLEL( "pump (2), ""old\"\"", series,ölpumpe-1 ) """)
    assert system.pi.estimate == 1 / 16


@pytest.mark.parametrize(
    ("diagram", "message"),
    [
        ("series(a, bb)", r"character 11: unknown component 'bb'; did you mean 'b'"),
        ("series(a b)", r"character 10: expected a comma.*\n  series\(a >>>b\)"),
        ("series(a, b", "character 12: expected a comma or '\\)', but found the end"),
        ("series()", "character 8: expected a component"),
        ("series(a))", "character 10: expected the end"),
        ("series('a, b)", "character 8: this quote is never closed"),
        ("k_of_n(3, a, b)", "character 8: k must be from 1 to 2"),
        ("k_of_n(a, b)", "expected k"),
        ("print(a)", "'print' is not series"),
        ("", "character 1"),
        pytest.param("series(" * 5000, "nested at most 100", id="deep"),
        pytest.param("series(" + "a," * 6000, "at most 5,000", id="long"),
    ],
)
def test_errors_point_at_the_place(diagram, message):
    with pytest.raises(ValueError, match=message):
        analyze_system({"a": failing(0.5), "b": failing(0.5)}, diagram)


@given(
    st.lists(
        st.sampled_from(["series(", "k_of_n(", "a", "2", ",", ")", '"', " "]) | st.text(max_size=3)
    )
)
def test_any_text_is_parsed_or_refused(pieces):
    try:
        pi = analyze_system({"a": failing(0.5)}, "".join(pieces)).pi.estimate
    except ValueError as error:
        pi = str(error).partition(" ")[0]
    assert pi in (0.5, "diagram,")


def test_many_shared_components_are_solved_or_refused():
    laws = dict.fromkeys([f"c{i}" for i in range(120)], failing(0.25))
    names = list(laws)
    chain = ", ".join(f"parallel({a}, {b})" for a, b in itertools.pairwise(names[:60]))
    # No two neighbours fail: a recurrence on whether the last one failed.
    survive = np.linalg.matrix_power([[0.75, 0.25], [0.75, 0]], 60)[0].sum()
    assert analyze_system(laws, f"series({chain})").pi.estimate == pytest.approx(1 - survive)
    with pytest.raises(ValueError, match="at most 100 components"):
        analyze_system(laws, f"series({', '.join(names * 2)})")
    crossed = ", ".join(f"parallel(c{i}, c{i + 40})" for i in range(40))
    with pytest.raises(ValueError, match="limit of 250,000 steps"):
        analyze_system(laws, f"series(parallel({', '.join(names[:80])}), {crossed})")


@pytest.mark.parametrize("bad", [stats.norm, stats.poisson(3), stats.norm(0, -1), [1, 2], "text"])
def test_a_bad_component_is_named(bad):
    with pytest.raises(ValueError, match="component 'a': "):
        analyze_system({"a": bad}, "a")


@pytest.mark.filterwarnings("ignore:No unit failed")
@pytest.mark.parametrize("own", [0.5, 0.8, 0.99, 0.9999])
def test_a_components_own_level_does_not_move_the_system(own):
    counted = analyze_system({"a": pass_fail(0, 45, own)}, "a", conf_level=0.9)
    assert counted.pi.upper == pytest.approx(1 - 0.05 ** (1 / 45))
    assert (counted.verdict(0.05), counted.components["a"].conf_level) == ("not shown", own)

    def system(level):
        margins = np.random.default_rng(2).normal(-4, 1, 200)
        parts = {"a": analyze(margins, conf_level=level), "b": pass_fail(1, 900, level)}
        return analyze_system(parts, "series(a, b)")

    assert system(own).pi == system(0.95).pi
    assert system(own).conditions(0.015) == system(0.95).conditions(0.015)
