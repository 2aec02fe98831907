"""The interval of a system of independent components, and of copies of one design."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from qmu_r import QMUWarning, analyze, analyze_system, pass_fail

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

COUNTS = st.tuples(st.sampled_from([0, 0, 0, 1, 3, 20]), st.sampled_from([30, 100, 400]))
SLACK = 1e-5  # Of the search.


def diagrams(names):
    def blocks(parts):
        lists = st.lists(parts, min_size=2, max_size=3)
        return lists.flatmap(
            lambda x: st.integers(1, len(x)).map(lambda k: f"k_of_n({k}, {', '.join(x)})")
        )

    return st.recursive(st.sampled_from(names), blocks, max_leaves=7)


def ends(components, diagram):
    pi = analyze_system(components, diagram, assume_independent=True).pi
    return np.array([pi.lower, pi.upper])


def test_pairs_in_series_are_no_better_than_one_pair():
    rng = np.random.default_rng(1)
    table = {name: np.round(rng.normal(-5, 1, 100)) for name in "abcdefghijkl"}
    pairs = [f"parallel({a}, {b})" for a, b in zip("acegik", "bdfhjl", strict=True)]
    assert ends(table, f"series({', '.join(pairs)})")[1] >= ends(table, pairs[0])[1] * (1 - SLACK)


@given(diagrams("abcde"), diagrams("xyz"), st.lists(COUNTS, min_size=8, max_size=8))
@pytest.mark.slow
def test_a_further_block_moves_both_ends_its_own_way(diagram, block, counts):
    components = {name: pass_fail(*each) for name, each in zip("abcdexyz", counts, strict=True)}
    before = ends(components, diagram)
    assert (ends(components, f"series({diagram}, {block})") >= before * (1 - SLACK)).all()
    assert (ends(components, f"parallel({block}, {diagram})") <= before * (1 + SLACK)).all()


@settings(max_examples=30)
@given(diagrams("abc"), st.integers(0, 10**6), st.sampled_from([0, 1, 9]))
def test_no_shift_toward_failure_lowers_an_end(diagram, seed, digits):
    rng = np.random.default_rng(seed)
    table = {name: rng.normal(-3.5, 1, 60).round(digits) for name in "abc"}
    system = analyze_system(table, diagram, assume_independent=True)
    name = system.ranking[0].name
    shifts = np.sort(np.r_[0, 1, 2, -table[name].max() + np.array([-0.1, -1e-6, 1e-6])])
    pis = [system.shifted({name: shift}).pi for shift in shifts]
    found = np.array([(pi.lower, pi.upper) for pi in pis])
    assert (found[1:] >= found[:-1] * (1 - SLACK)).all()


@settings(max_examples=40)
@given(diagrams("abcd"), st.lists(COUNTS, min_size=4, max_size=4))
def test_the_search_agrees_with_brute_force(diagram, counts):
    components = {name: pass_fail(*each) for name, each in zip("abcd", counts, strict=True)}
    grid = np.array([x for x in itertools.product(range(25), repeat=3) if sum(x) <= 24])
    zs = np.sqrt(np.c_[grid, 24 - grid.sum(axis=1)].T / 24)

    def k_of_n(k, *parts):
        return sum(parts) >= k

    extremes = []
    for side, extreme in (("lower", np.min), ("upper", np.max)):
        centre, end = np.arcsin(
            np.sqrt([(x.pi.estimate, getattr(x.pi, side)) for x in components.values()])
        ).T[:, :, None]
        pis, total = np.sin(centre + (end - centre) * zs) ** 2, np.zeros(zs.shape[1])
        for works in itertools.product([0, 1], repeat=4):
            if not eval(diagram, {"k_of_n": k_of_n}, dict(zip("abcd", works, strict=True))):
                total += np.where(np.array(works)[:, None], 1 - pis, pis).prod(axis=0)
        extremes.append(extreme(total))
    lower, upper = ends(components, diagram)
    assert extremes[0] * 0.9 <= lower + 1e-15 <= extremes[0] * (1 + SLACK) + 2e-15
    assert extremes[1] * (1 - SLACK) <= upper <= extremes[1] * 1.1


def test_the_best_cut_set_is_found_where_no_single_component_leads_to_it():
    # The single parts are second best, and attract every search but that from a, b and c together.
    components = {name: pass_fail(0, 10) for name in "abc"} | {
        x: pass_fail(0, 3000) for x in "defghijk"
    }
    diagram = "series(parallel(a, b, c), d, e, f, g, h, i, j, k)"
    each = np.sin(np.arcsin(np.sqrt(1 - 0.025**0.1)) / np.sqrt(3)) ** 2
    assert 0.8 * each**3 < components["d"].pi.upper < each**3
    assert ends(components, diagram)[1] == pytest.approx(each**3, rel=1e-4)


MARGINS = np.random.default_rng(1).normal(-2, 1, 1000)


def test_copies_share_one_estimate_and_fail_independently():
    one = analyze(MARGINS).pi
    expected = [stats.binom.sf(1, 3, p) for p in (one.lower, one.upper)]
    assert ends({"pump": MARGINS}, "k_of_n(2, copies(3, pump))") == pytest.approx(expected)
    nested = ends({"pump": MARGINS}, "parallel(copies(2, series(copies(2, pump), pump)))")
    assert nested[1] == pytest.approx((1 - (1 - one.upper) ** 3) ** 2)


@pytest.mark.parametrize("design", [MARGINS, analyze(MARGINS)], ids=["sample", "result"])
def test_identical_data_are_copies_and_say_so(design):
    with pytest.warns(QMUWarning, match="a, b, c have identical data.*paired=True"):
        system = analyze_system(dict.fromkeys("abc", design), "series(a, b, c)")
    assert system.pi.upper == pytest.approx(1 - (1 - analyze(MARGINS).pi.upper) ** 3)
    assert "failed" not in {each.status for each in system.assumptions}
    together = analyze_system(dict.fromkeys("abc", design), "parallel(a, b, c)", paired=True)
    assert together.pi == analyze(MARGINS).pi


@pytest.mark.parametrize(
    ("diagram", "message"),
    [
        ("copies(2, a)", "must stand within"),
        ("series(copies(0, a))", "n must be at least 1"),
        ("series(copies(2, a, a))", r"expected '\)'"),
        ("series(copies(999, copies(999, a)))", "at most 5,000"),
    ],
)
def test_copies_that_make_no_sense_are_refused(diagram, message):
    with pytest.raises(ValueError, match=message):
        analyze_system({"a": MARGINS}, diagram)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")
def test_scipys_newer_distributions_are_exact():
    found = analyze_system({"a": stats.Normal(mu=-2)}, "a").components["a"]
    expected = stats.norm.sf(2), 2 - stats.norm.isf(0.01), stats.norm.pdf(2)
    assert (found.pi.upper, found.mtf.estimate, found.ms.estimate) == pytest.approx(expected)


def test_counts_alone_give_clopper_and_pearsons_interval():
    for failures, trials in ((0, 59), (3, 40), (5, 5)):
        expected = stats.binomtest(failures, trials).proportion_ci()
        pi = pass_fail(failures, trials).pi
        assert (pi.lower, pi.upper) == pytest.approx(expected)
    assert [pass_fail(0, n, 0.9).verdict(0.05) for n in (58, 59)] == ["not shown", "met"]
    assert pass_fail(20, 59).verdict(0.05) == "not met"
    system = analyze_system({"a": pass_fail(0, 59), "b": MARGINS}, "series(a, b)")
    assert [row.name for row in system.ranking] == ["b", "a"]
    with pytest.raises(ValueError, match="no margin to shift"):
        system.shifted({"a": 1})
    with pytest.raises(ValueError, match=r"failures must be .* at most 5"):
        pass_fail(6, 5)


def test_many_tiny_estimates_in_series_give_no_false_lower_end():
    rng, names = np.random.default_rng(1), [*"abcdefgh"]
    parts = {x: analyze(rng.normal(-4.26, 1, 20), method="normal") for x in names}
    system = analyze_system(parts, f"series({', '.join(names)})")
    assert system.pi.lower == pytest.approx(sum(x.pi.lower for x in parts.values()), rel=1e-4)
    assert "rest on the stated families: normal" in str(system)
