import json
import math
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qmu_r import QMUWarning, get_random_seed, run_study
from qmu_r.studies import coverage, runner
from qmu_r.studies.engines import Engine
from qmu_r.studies.summary import Summary

SMALL = {"margins": ["normal1", "gpd1"], "methods": "auto", "n": 200}


def draw(setting, rng):
    x = rng.normal(setting["mean"])
    if x > 2:
        raise ArithmeticError("too large")
    return {"x": x, "positive only": x if x > 0 else math.nan}


def plan(*means, replicate=draw, chunk=50):
    return runner.StudyPlan(
        "test", {"means": means}, [{"mean": m} for m in means], replicate, chunk
    )


def test_a_summary_agrees_with_numpy_and_with_theory():
    values = np.random.default_rng(1).normal(1e6, 2, 40_000)
    summary, centred = Summary(), Summary()
    for part in np.array_split(values, 7):
        summary.add(np.r_[part, np.nan])
        centred.add(part - 1e6 + 1)
    assert (summary.count, summary.missing) == (40_000, 7)
    assert (summary.mean, summary.sd) == pytest.approx(
        (values.mean(), values.std(ddof=1)), rel=1e-10
    )
    assert centred.median == pytest.approx(np.median(values) - 1e6 + 1, rel=5e-4)
    errors = summary.mean_error, summary.sd_error, centred.median_error
    assert errors == pytest.approx(np.array([1, 0.5**0.5, (np.pi / 2) ** 0.5]) / 100, rel=0.15)


def test_infinite_widths_leave_a_median():
    summary = Summary()
    summary.add(np.array([np.inf, 1, 2, 3, np.inf]))
    assert (summary.mean, summary.median) == (np.inf, 3)


def test_replicates_that_raise_are_counted():
    (outcome,) = runner.run(plan(2), 1001, 1)
    assert outcome.failed + outcome.figures["x"].count == 1001
    assert 450 < outcome.failed == outcome.errors["ArithmeticError: too large"] < 550
    assert outcome.figures["positive only"].missing > 0


def test_a_study_reports_them(monkeypatch):
    monkeypatch.setattr(coverage, "analyze", lambda **_: 1 / 0)
    with pytest.warns(QMUWarning, match="3 of 3 replicates raised.*ZeroDivisionError"):
        result = run_study("coverage", 3, **SMALL)
    assert [row["failed"] for row in result.results] == [3] * 6


def test_a_setting_is_unaffected_by_the_others_and_depends_on_the_seed():
    alone, beside, other = (
        runner.run(each, 120, seed)[-1].figures["x"].mean
        for each, seed in ((plan(0), 1), (plan(1, 0), 1), (plan(0), 2))
    )
    assert alone == beside != other


@pytest.mark.slow
def test_workers_change_nothing_and_rs_stream_is_left_alone():
    state = get_random_seed()
    assert run_study("coverage", 110, 5, **SMALL) == run_study("coverage", 110, 5, jobs=2, **SMALL)
    assert (get_random_seed() == state).all()


@pytest.mark.slow
def test_memory_is_flat_as_replicates_grow_tenfold():
    def coin(setting, rng):
        return {"heads": rng.random() < 0.5}

    peaks = []
    for reps in (10, 2000, 20_000):
        tracemalloc.start()
        runner.run(plan(0, replicate=coin, chunk=1000), reps, 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_a_rerun_does_only_what_is_missing_or_damaged(tmp_path):
    calls = []

    def counted(setting, rng):
        calls.append(setting)
        return draw(setting, rng)

    def mean():
        calls.clear()
        engine = Engine(checkpoint=tmp_path)
        return runner.run(plan(0, replicate=counted), 300, 1, engine)[0].figures["x"].mean

    expected = mean()
    assert (mean(), len(calls)) == (expected, 0)
    first, second, third, fourth, *_ = sorted(tmp_path.glob("chunk-*"))
    fourth.write_bytes(first.read_bytes())
    first.unlink()
    second.write_bytes(second.read_bytes()[:100])
    altered = json.loads(third.read_text())
    altered["content"]["figures"]["x"][0] += 1
    third.write_text(json.dumps(altered))
    assert (mean(), len(calls)) == (expected, 200)
    (tmp_path / "study.json").write_text("{")
    assert (mean(), len(calls)) == (expected, 0)


def test_a_folder_from_other_settings_is_refused_and_kept(tmp_path):
    run_study("coverage", 2, 1, checkpoint=tmp_path, **SMALL)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(
        ValueError, match=r"phi was 0\.01 and is now 0\.02; seed was 1 and is now 2"
    ):
        run_study("coverage", 2, 2, checkpoint=tmp_path, phi=0.02, **SMALL)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    (tmp_path / "study.json").write_text('{"format": 2, "settings": {}}')
    with pytest.raises(ValueError, match="has format 2"):
        run_study("coverage", 2, 1, checkpoint=tmp_path, **SMALL)
    (tmp_path / "study.json").unlink()
    with pytest.raises(ValueError, match="from other settings"):
        run_study("coverage", 2, 2, checkpoint=tmp_path, **SMALL)


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(ValueError, match="holds other files"):
        run_study("coverage", 2, checkpoint=tmp_path, **SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reps": 0}, "reps must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "scheduler": "unused"}, "not both"),
        ({"size": 5}, "an option of coverage must be one of"),
        ({"margins": "normal"}, "margins must be one of"),
        ({"n": []}, "one or more"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        run_study("coverage", **options)


def test_local_workers_leave_ctrl_c_to_their_parent():
    def interrupted(task):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return True
        return False

    handler = signal.getsignal(signal.SIGINT)
    assert list(Engine(jobs=2).map(interrupted, range(4))) == [False] * 4
    assert signal.getsignal(signal.SIGINT) is handler


def test_local_workers_can_be_started_from_a_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(list, Engine(jobs=2).map(abs, [-1, -2])).result() == [1, 2]
