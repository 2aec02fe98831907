import numpy as np
import pytest

from qmu_r import createBatch, getConBands, run_study, set_seed
from qmu_r.studies import loadshare
from qmu_r.studies.margins import by_name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("coverage --reps 999999999", "reps must be at most"),
        ("coverage --n 1000000000000", "n must be a whole number, at most 10000000"),
        ("tailbounds --n 50,1000000000000", "n must be a whole number, at most 10000000"),
        ("binary --n 1000000 --methods staircase", "at most 10000;"),
        ("binary --first-share 1e-308", "first_share must be"),
    ],
)
def test_absurd_sizes_are_refused_at_once(qmu, options, message):
    done = qmu("study", *options.split())
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize(
    "call",
    [
        lambda: createBatch(10**12),
        lambda: createBatch(10**6),
        lambda: createBatch(K_range=10**9),
        lambda: getConBands(0.1, 1e12, s=[1, 2], Iv=[2, 2], I=5),
    ],
)
def test_and_so_are_those_of_loadshare(call):
    with pytest.raises(ValueError, match="at most"):
        call()


def test_a_study_without_figures_is_an_error(qmu, monkeypatch):
    monkeypatch.setattr(loadshare, "replicate", lambda *_: 1 / 0)
    done = qmu("study", "loadshare", "--reps", 3, "--k", 1, "--json")
    assert (done.status, done.out) == (2, "")
    assert "3 of 3 replicates raised" in done.err
    assert "ZeroDivisionError" in done.err


def test_few_thresholds_stay_a_sample():
    drawn = by_name()["few-limits"].draw(60, np.random.default_rng(1))
    assert drawn["threshold"].size == 10
    assert run_study("coverage", 3, margins="few-limits", n=60, methods="auto").failures == []


def test_names_match_in_any_case():
    found = run_study("Loadshare", 1, k=5, outliers="None", methods=["WALD", "lr"])
    assert [row["method"] for row in found.results] == ["wald", "LR"]
    assert repr(found) == "<StudyResult: loadshare, 2 rows, 1 replicates, seed 1>"


def test_a_batch_without_seeds_takes_them_from_the_stream():
    def batch(seed):
        set_seed(seed)
        return createBatch(1, [1, 1], K_range=5, methods="naive", id="mine", setSeeds=False)

    first = batch(1)
    np.testing.assert_array_equal(first, batch(1))
    assert len({*first[:, 0, 1, 0], *batch(2)[:, 0, 1, 0]}) == 4
