"""The rule for "met" on made-up grounds, where each branch can be reached alone."""

import pickle
from dataclasses import replace

import pytest
from scipy import stats

from qmu_r import Assumption, Condition, pass_fail
from qmu_r.analysis.verdict import (
    Fallback,
    Grounds,
    Judged,
    failed_first,
    is_met,
    judge,
    merged,
    parts_of_condition,
    some,
    together,
    units_to_show,
)

VETO = Assumption("a line", "failed", "It bends.")
WIDENED = Assumption("no drift", "failed", "It drifts.", allowed_for=True)
HELD = Assumption("a family", "held")


def needing(upper, assumptions=(), **without):
    """Grounds whose bound, without each kind of condition, is as given."""
    return Grounds(
        0.0,
        upper,
        assumptions,
        candidates=lambda: [Condition(kind, f"the {kind} holds") for kind in without],
        upper_without=lambda kinds: max(without[kind] for kind in kinds),
    )


def falling_back(upper, other, veto=VETO, method="another method"):
    return Grounds(0.0, upper, (veto,), fallback=lambda: Fallback(method, other))


@pytest.mark.parametrize(
    ("lower", "upper", "assumptions", "verdict", "reasons"),
    [
        (0, 0.1, (HELD,), "met", " by the upper bound."),
        (
            0,
            0.1,
            (WIDENED,),
            "met",
            " by the upper bound. That bound is widened for a failed assumption.",
        ),
        (0.1, 0.2, (), "not shown", ": the upper bound exceeds it for a."),
        (0.11, 0.2, (WIDENED,), "not met", ": even the lower bound exceeds it for a."),
        (
            *(0, 0.1, (VETO, WIDENED), "not shown"),
            ": the bound rests on an assumption that the data contradict. It bends.",
        ),
        (
            *(0, 0.2, (VETO,) * 3, "not shown"),
            ": the upper bound exceeds it for a. Besides, the data contradict an assumption. "
            "It bends. It bends.",
        ),
    ],
)
def test_each_verdict_and_its_reasons(lower, upper, assumptions, verdict, reasons):
    found = judge(Grounds(lower, upper, assumptions), 0.1)
    assert (found.verdict, found.reasons(" for a")) == (verdict, reasons)
    assert found.is_within == (upper <= 0.1)


def test_advice_is_given_only_where_a_lower_bound_would_help():
    def advice(lower, upper, *assumptions):
        return judge(Grounds(lower, upper, assumptions, advice=lambda pi: f"Try {pi}."), 0.1).advice

    assert [advice(0, 0.2), advice(0.2, 0.3), advice(0, 0.1, VETO)] == ["Try 0.1.", "", ""]


def test_a_condition_is_spared_only_together_with_those_spared_before_it():
    bounds = {("tail",): 0.1, ("pooling",): 0.05, ("pooling", "tail"): 0.3}
    candidates = [Condition("pooling", "all are alike", "See."), Condition("tail", "it goes on")]
    grounds = Grounds(0, 0.01, (), lambda: candidates, lambda kinds: bounds[*sorted(kinds)])
    [found] = judge(grounds, 0.1).conditions
    assert (found.kind, found.upper_without) == ("pooling", 0.3)
    assert found.without.endswith("the data show only that pi is at most 0.3. See.")


@pytest.mark.parametrize(
    "kind", ["tail", "life", "line", "shape", "family", "pooling", "censoring"]
)
def test_only_extrapolations_can_be_refused(kind):
    grounds, is_refused = needing(0.01, **{kind: 1}), kind in ("tail", "life", "line")
    found = judge(grounds, 0.1, extrapolate=False)
    assert (found.verdict == "met") == is_met(grounds, 0.1, False) == (not is_refused)
    assert found.is_within
    assert is_met(grounds, 0.1, True)
    assert judge(grounds, 0.1).verdict == "met"
    assert found.reasons().startswith(
        " without extrapolation" if is_refused else f", if the {kind}"
    )
    assert found.reasons().endswith("the data show no bound on pi.")


def test_a_veto_is_lifted_only_if_both_bounds_show_the_requirement():
    def verdict(own, other, *assumptions):
        return judge(falling_back(own, needing(other, assumptions)), 0.1)

    assert verdict(0.1, 0.1).verdict == "met"
    assert verdict(0.1, 0.09).remarks() == [
        'The check of "a line" failed, so the verdict rests on another method, by which pi is at '
        "most 0.09."
    ]
    for found in (verdict(0.2, 0.1), verdict(0.1, 0.2), verdict(0.1, 0.1, VETO)):
        assert (found.verdict, found.vetoes, found.lifted) == ("not shown", (VETO,), ())
    assert judge(falling_back(0.1, Grounds(0.2, 0.3, ())), 0.1).verdict == "not shown"


def test_a_fallbacks_own_fallback_gives_the_bound():
    inner = falling_back(0.02, needing(0.03, tail=1), Assumption("a shape", "failed"), "the last")
    found = judge(falling_back(0.01, inner), 0.1)
    [lifted] = found.lifted
    assert (lifted.checks, lifted.method, lifted.upper) == (("a line", "a shape"), "the last", 0.03)
    assert [each.kind for each in found.conditions] == ["tail"]
    assert not is_met(falling_back(0.01, inner), 0.1, extrapolate=False)


def at_level(level):
    return Grounds(0, level / 9, (), conf_level=level, at_level=at_level)


JUDGED = {
    "met": judge(needing(0.01, tail=0.2), 0.1),
    "worse": judge(needing(0.01, (WIDENED,), tail=0.4, family=0.3), 0.1),
    "lifted": judge(falling_back(0.01, needing(0.02)), 0.1),
    "vetoed": judge(needing(0.01, (VETO,)), 0.1),
    "open": judge(Grounds(0, 0.2, (), advice=lambda pi: "Test more."), 0.1),
    "failing": judge(Grounds(0.2, 0.3, ()), 0.1),
    "nearly": judge(at_level(0.95), 0.1),
    "far": judge(at_level(0.95), 0.01),
    "safe": judge(at_level(0.95), 0.2),
}


def of(*names):
    return together({name: JUDGED[name] for name in names})


def test_the_worst_verdict_of_several_components_counts():
    assert of("met", "lifted").verdict == "met"
    assert of("met", "open").verdict == of("vetoed", "met").verdict == "not shown"
    assert of("open", "failing", "met").verdict == "not met"
    assert (of("met", "open").is_within, of("met", "vetoed").is_within) == (False, True)
    assert of("met", "open").advice == "Test more."
    assert [each.detail for each in of("met", "vetoed").vetoes] == ["vetoed: It bends."]
    assert (of("met", "worse").is_widened, of("met", "lifted").is_widened) == (True, False)


def test_conditions_of_several_components_give_the_worst_bound():
    tail, family = of("met", "worse").conditions
    assert (tail.assumption, tail.upper_without) == ("the tail holds (for met, worse)", 0.4)
    assert tail.without.startswith("worse: Without that tail")
    assert family.assumption == "the family holds (for worse)"
    assert merged({"a": JUDGED["met"].conditions})[0].without.startswith("Without")
    assert merged({"a": [Condition("tail", "x")], "b": []})[0].without == ""
    assert "failed for lifted" in of("met", "lifted").reasons()
    for other in ("vetoed", "open"):
        assert (of("met", "lifted", other).conditions, of("lifted", other).lifted) == ((), ())


def test_another_level_is_named_only_if_it_alone_stands_in_the_way():
    assert "95% one-sided, give conf_level=0.9 " in of("nearly", "safe").reasons()
    assert of("far", "safe").reasons().endswith("The confidence is 97.5%, one-sided.")
    assert "meant" not in of("nearly", "far").reasons() + of("safe").reasons()
    assert "confidence" not in of("nearly", "met").reasons()
    assert not judge(at_level(0.5), 0.05).is_met_one_sided
    assert judge(at_level(0.6), 0.05).is_met_one_sided


def test_lists_of_names_and_of_assumptions():
    assert some([*"abcde"]) == "a, b, c, d, e"
    assert some([*"abcdefg"]) == "a, b, c, d, e and 2 more"
    assert failed_first([HELD, VETO]) == (VETO, HELD)
    assert (HELD.of("a").detail, HELD.of("a").name) == ("", "a: a family")


@pytest.mark.parametrize(("pi", "failures"), [(0.05, 0), (0.96, 0), (0.01, 3), (0.99, 1)])
def test_the_units_to_show_a_requirement_are_the_fewest(pi, failures):
    units = units_to_show(pi, 0.95, failures)
    assert stats.binom.cdf(failures, units, pi) <= 0.05 < stats.binom.cdf(failures, units - 1, pi)
    assert units_to_show(1e-30, 0.95, failures) == pytest.approx(
        stats.gamma.ppf(0.95, failures + 1) / 1e-30
    )


WAIVED = replace(VETO, waiver="It is slight.")


def test_a_waiver_is_used_only_where_no_fallback_serves():
    def kinds(other, extrapolate):
        found = judge(falling_back(0.01, other, WAIVED), 0.1, extrapolate)
        return found.verdict, [each.kind for each in found.conditions], found.waived

    assert kinds(needing(0.02, tail=1), True) == ("met", ["tail"], ())
    assert kinds(needing(0.02, tail=1), False) == ("met", ["waiver"], (WAIVED,))
    assert kinds(needing(0.2), True) == ("met", ["waiver"], (WAIVED,))
    refused = judge(falling_back(0.01, needing(0.02, tail=1)), 0.1, extrapolate=False)
    assert (refused.verdict, refused.vetoes, len(refused.lifted)) == ("not shown", (), 1)


def test_a_waiver_covers_one_veto_and_names_its_owner():
    assert judge(needing(0.01, (WAIVED, VETO)), 0.1).vetoes == (VETO,)
    assert judge(needing(0.2, (WAIVED,)), 0.1).verdict == "not shown"
    own, owned = (judge(needing(0.01, (x,)), 0.1).conditions[0] for x in (WAIVED, WAIVED.of("a")))
    assert own.assumption == 'the failed check of "a line" may be waived'
    assert owned.assumption == 'the failed check of "a line" for a may be waived'


def test_a_condition_is_spared_where_the_bound_without_it_is_within_the_requirement():
    found = [judge(needing(0.01, tail=x), 0.1).conditions for x in (0.05, 0.1, 0.11)]
    assert [*map(len, found)] == [0, 0, 1]
    assert "at most 1e-05" in judge(needing(1e-7, tail=1e-5), 1e-6).reasons()
    bare = Grounds(0, 0.01, (), lambda: [Condition("tail", "it goes on")])
    assert judge(bare, 0.1).conditions[0].upper_without == Condition("tail", "").upper_without == 1


def test_a_merged_condition_keeps_its_parts():
    assert parts_of_condition(of("met", "worse").conditions[0]) == (
        ("the tail holds", ("met", "worse")),
    )
    assert parts_of_condition(JUDGED["met"].conditions[0]) == (("the tail holds", ()),)


def test_a_result_may_extrapolate_unless_it_is_told_not_to():
    class Made(Judged):
        _grounds = needing(0.01, tail=1)

    assert (Made().verdict(0.1), Made().verdict(0.1, False)) == ("met", "not shown")
    assert "is met, if" in Made().explain(0.1)
    assert pickle.loads(pickle.dumps(pass_fail(1, 50))) == pass_fail(1, 50)
    assert units_to_show(0.05, 0.95) == 59


def test_only_a_failure_that_is_allowed_for_counts_as_a_widening():
    assert not judge(needing(0.01, (VETO, replace(HELD, allowed_for=True))), 0.1).is_widened
    assert not of("open", "safe").is_met_one_sided
    assert not of("failing", "nearly").is_met_one_sided
    assert not judge(at_level(0.4), 0.04).is_met_one_sided
