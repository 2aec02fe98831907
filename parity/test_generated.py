"""Generated calls: a seeded run, the cases that it once found, and that its judge can fail."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import qmu_r
from parity.case import DEFAULT, Code, Function
from parity.cases import fits
from parity.generated import found, listed, run
from parity.generated.calls import GENERATORS
from parity.generated.calls.distributions import FAMILIES
from parity.generated.choices import Choices
from parity.generated.judge import Result, in_r, judge, judged_against
from qmu_r.errors import collect

ROOT = Path(__file__).parent.parent
PORTS = ("rbase", "evd", "fitting", "survival", "report")
NOT_IN_R = {"RStream", "get_random_seed", "set_random_seed"}
sd = Function("sd", "base")


def ported_functions():
    for name in {*dir(qmu_r)} - NOT_IN_R:
        value = getattr(qmu_r, name)
        if value.__module__.split(".")[1] in PORTS:
            members = inspect.getmembers(value, inspect.isfunction) if name == "CI" else ()
            yield from [f"{name}.{member}" for member, _ in members] or [name]


def test_every_ported_function_has_a_generator():
    assert sorted(ported_functions()) == sorted(GENERATORS)


@pytest.mark.r
def test_a_seeded_run_has_no_unlisted_difference(live_r, pytestconfig):
    # hypothesis also draws constants from the modules that are loaded, so it gets a new process.
    command = [sys.executable, "-m", "parity.generated", "--calls=3000", "--seed=1", "--jobs=1"]
    if folder := pytestconfig.getoption("--r-source"):
        command.append(f"--r-source={folder.resolve()}")
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(
    sys.platform != "linux", reason="these need the last bit of Linux's log and exp"
)
@pytest.mark.parametrize("source", found.kept(), ids=lambda source: source.split("'")[1])
def test_a_call_that_once_failed_matches_its_snapshot(source, request):
    judgement = judged_against(found.rebuilt(source), found.kept()[source])[1]
    if judgement.result is Result.FAILURE:  # Only a running R can show that the rest is its own.
        judgement = judge(found.rebuilt(source), request.getfixturevalue("live_r"))
    assert judgement.result is not Result.FAILURE, judgement.detail


def test_the_manual_lists_each_refusal_and_difference():
    manual = " ".join((ROOT / "docs" / "differences-from-r.md").read_text("utf-8").split())
    entries = (*listed.REFUSALS, *listed.DIFFERENCES, *listed.R_STOPS)
    assert [entry.in_manual for entry in entries if entry.in_manual not in manual] == []


@pytest.mark.parametrize("name", [kind + family for family in FAMILIES for kind in "dpq"])
@settings(max_examples=25)
@given(random=strategies.randoms(use_true_random=False))
def test_a_value_does_not_depend_on_the_others_in_its_call(name, random):
    case, function = GENERATORS[name].generate(Choices(random)), getattr(qmu_r, name)
    flags = {x: y for x, y in case.kwargs.items() if isinstance(y, bool)}
    numbers = {"": case.args[0], **{x: y for x, y in case.kwargs.items() if x not in flags}}
    cells = {x: np.ravel(np.asarray(y, float), "F") for x, y in numbers.items()}
    with collect():  # Warnings about R's limits are not the subject here.
        try:
            together = np.ravel(function(*case.args, **case.kwargs), "F")
        except ValueError:
            return
        for at, value in enumerate(together):
            own = {x: float(y[at % y.size]) for x, y in cells.items()}
            point = own.pop("")
            alone = function(point, **own, **flags)
            beside_others = (
                function(np.array([point] * 300), **own, **flags)[-1] if at == 0 else alone
            )
            # Elsewhere, Python's log and exp may round otherwise than those that serve arrays.
            rtol = 0 if sys.platform == "linux" else DEFAULT.relative
            np.testing.assert_allclose([alone, beside_others], value, rtol=rtol)


@pytest.mark.r
@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (lambda x: np.std(x, ddof=1) * (1 + 1e-8), "value"),
        (lambda x: x.sort() or np.std(x, ddof=1), "a change to its arguments"),
        (lambda x: x.nothing, "crashed with AttributeError"),
        (lambda x: qmu_r.rnorm(-1), "we alone refuse"),
        (lambda x: qmu_r.runif(1)[0] * 0 + np.std(x, ddof=1), "next uniform"),
        (lambda x: qmu_r.errors.warn("R's own function loses digits") or 1.0, "value"),
    ],
)
def test_the_judge_fails_a_wrong_function(wrong, said, live_r, monkeypatch):
    assert judge(sd(np.array([3.0, 1.5, 2])).at_seed(1), live_r).result is Result.AGREE
    monkeypatch.setattr(qmu_r, "sd", wrong)
    judgement = judge(sd(np.array([3.0, 1.5, 2])).at_seed(1), live_r)
    assert (judgement.result, said in judgement.detail) == (Result.FAILURE, True)


@pytest.mark.r
def test_a_wrong_model_does_not_pass_by_its_higher_likelihood(live_r):
    left = "Surv(hours, failed) ~ volts"
    case = fits.survreg(Code(repr(f"{left} + load"), left), fits.frame).within(fits.NEWTON)
    assert judge(case, live_r).result is Result.FAILURE


@pytest.mark.r
def test_a_failure_shrinks_to_a_small_case_that_can_be_kept(live_r, monkeypatch, tmp_path):
    right = qmu_r.sd
    monkeypatch.setattr(qmu_r, "sd", lambda x, na_rm=False: right(x))
    assert run.tally(GENERATORS["sd"], 300, 1, live_r).failures
    case = run.shrunk(GENERATORS["sd"], 300, 1, live_r)
    assert (np.size(case.args[0]), case.kwargs) == (5, {"na_rm": True})
    found.keep(case, in_r(case, live_r), tmp_path / "found.jsonl")
    ((source, outcome),) = found.kept(tmp_path / "found.jsonl").items()
    assert judged_against(found.rebuilt(source), outcome)[1].result is Result.FAILURE
    monkeypatch.undo()
    assert judged_against(found.rebuilt(source), outcome)[1].result is Result.AGREE
