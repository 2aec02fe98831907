"""Files whose rows are not independent, exact units."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qmu_r import analyze

INPUTS = Path(__file__).parent.parent / "inputs"
BOTH = INPUTS / "same-units.csv", "--system", "parallel(a,b)", "--require-pi", 1e-3
RUN_OUTS = INPUTS / "run-outs.csv", "--threshold", 700, "--fail-when", "below"
COUNTS = INPUTS / "counts.csv", "--threshold", 500, "--fail-when", "below"


def only(finished):
    (component,) = finished.json["components"].values()
    return component


@pytest.fixture
def record(tmp_path):
    rng = np.random.default_rng(1)
    lot, age = np.arange(400) // 20, rng.integers(0, 10, 400)
    size = 10 + rng.normal(0, 0.3, 20)[lot] + 0.1 * age + rng.normal(0, 0.5, 400)
    table = pd.DataFrame({"batch": [f"B{x}" for x in lot], "age": age, "size": size.round(4)})
    table["leak"] = np.where(rng.random(400) < 0.01, "fail", "pass")
    table.to_csv(tmp_path / "record.csv", index=False)
    return tmp_path / "record.csv", table


def test_the_same_units_are_not_shown_and_when_paired_not_met(qmu):
    plain = qmu("analyze", *BOTH)
    assert plain.status == 1
    assert "is not shown" in plain.prose
    assert "3,688 independent units without a failure" in plain.prose  # log(0.025) / log(0.999)
    assert plain.prose.index("a and b") < plain.prose.index("no drift")
    found = qmu("analyze", *BOTH, "--json").json
    assert (found["requirement"]["verdict"], found["requirement"]["met"]) == ("not shown", False)
    assert found["assumptions"][0]["status"] == "failed"
    assert found["warnings"][0] == found["assumptions"][0]["detail"]
    paired = qmu("analyze", *BOTH, "--paired", "--json")
    assert (paired.status, paired.json["requirement"]["verdict"]) == (1, "not met")
    assert paired.json["system"]["pi"]["estimate"] == 0.012
    assert qmu("analyze", *BOTH, "--assume-independent").status == 0


def test_daily_flows_are_correlated_and_their_period_is_in_days(qmu):
    command = "bound", INPUTS / "daily-flows.csv", "--return-period", 3650, "--method", "ET"
    for said in ("correlation is 0.97", "block maxima", "counts values, not years"):
        assert said in qmu(*command).prose
    assert "correlation" not in qmu(*command, "--assume-independent").prose


def test_run_outs_are_pointed_out_and_then_give_kaplan_meiers_estimate(qmu):
    assert "--censored censored" in qmu("analyze", *RUN_OUTS, "--column", "hours").prose
    stopped = qmu("analyze", *RUN_OUTS, "--require-pi", 0.9)
    assert (stopped.status, "--censored" in stopped.err) == (2, True)
    found = only(qmu("analyze", *RUN_OUTS, "--censored", "censored", "--json"))
    assert found["pi"]["estimate"] == pytest.approx(0.2932, abs=5e-5)  # R's survfit.


@pytest.mark.parametrize(
    ("option", "stopped", "failed"),
    [
        ("--event", 0, 1),
        ("--event", 1, 2),
        ("--event", "F", "T"),
        ("--censored", "TRUE", "FALSE"),
        ("--censored", "run-out", "failure"),
        ("--event", "S", "F"),
        (None, ">", ""),
    ],
)
def test_every_way_to_mark_a_run_out(qmu, tmp_path, option, stopped, failed):
    table = pd.read_csv(RUN_OUTS[0])
    marks = table.pop("censored").map({1: str(stopped), 0: str(failed)})
    table = table.assign(status=marks) if option else marks + table["hours"].astype(str)
    table.to_csv(tmp_path / "lives.csv", index=False, header=True if option else ["hours"])
    declared = [option, "status"] if option else []
    found = only(qmu("analyze", tmp_path / "lives.csv", *RUN_OUTS[1:], *declared, "--json"))
    assert found["pi"]["estimate"] == pytest.approx(0.2932, abs=5e-5)


def test_a_surv_object_carries_its_status(qmu):
    arguments = "--column", "time", "--threshold", 900, "--require-pi", 0.4, "--json"
    finished = qmu("analyze", INPUTS / "surv.rds", *arguments)
    assert finished.status == 1
    assert only(finished)["pi"]["estimate"] == pytest.approx(0.5301, abs=5e-5)  # R's survfit.


def test_counts_are_pointed_out_and_then_counted(qmu):
    assert "--counts quantity" in qmu("analyze", *COUNTS, "--column", "hours").prose
    assert qmu("analyze", *COUNTS, "--require-pi", 0.9).status == 2
    assert "99 of 114 failed" in qmu("analyze", *COUNTS, "--counts", "quantity").prose


@pytest.mark.slow
def test_lots_ages_and_limits_are_as_in_python(qmu, record, tmp_path):
    file, table = record
    hints = qmu("analyze", file, "--column", "size", "--threshold", 8, "--threshold", 12).prose
    assert all(x in hints for x in ("--lot batch", "--covariate age", "--limits LOW HIGH"))
    options = (
        "--column",
        "size",
        "--limits",
        8,
        12,
        "--lot",
        "batch",
        "--covariate",
        "age",
        "--at",
        5,
    )
    page = tmp_path / "page.html"
    found = only(qmu("analyze", file, *options, "--require-pi", 0.05, "--html", page, "--json"))
    expected = analyze(
        performance=table["size"], limits=(8, 12), lot=table.batch, covariate=table.age, at=5
    )
    assert found["pi"]["upper"] == expected.pi.upper
    assert found["between_lots"] == expected.between_lots
    assert (
        found["alarm"]["lower"]
        < (12 - 10 - 1.645 * np.hypot(0.3, 0.5)) / 0.1
        < found["alarm"]["upper"]
    )
    for said in (
        "lies between lots",
        "values of size in each lot",
        "moves with age",
        "--limits 8 12",
    ):
        assert said in page.read_text()


def test_a_column_of_outcomes_is_a_component(qmu, record, tmp_path):
    file, table = record
    found = only(qmu("analyze", file, "--pass-fail", "leak", "--json"))
    assert (found["failures"], found["n"]) == ((table.leak == "fail").sum(), 400)
    system = "--column", "size", "--threshold", 12, "--system", "series(size, leak)"
    page = tmp_path / "page.html"
    assert "unknown" in qmu("analyze", file, "--pass-fail", "leak", *system, "--html", page).prose
    assert "not --lot" in qmu("analyze", file, "--pass-fail", "leak", "--lot", "batch").err
    (tmp_path / "counted.csv").write_text("passed,n\n1,58\n0,2\n")
    counted = qmu("analyze", tmp_path / "counted.csv", "--pass-fail", "passed", "--counts", "n")
    assert "2 of 60 failed" in counted.prose


def test_a_table_sorted_by_an_analysed_measurement_is_not_drifting(qmu, tmp_path):
    pd.read_csv(BOTH[0]).sort_values("a").to_csv(tmp_path / "sorted.csv", index=False)
    found = qmu("analyze", tmp_path / "sorted.csv", "--json").json
    assert {each["status"] for each in found["assumptions"]} == {"not checked"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", 3], "--at needs --covariate"),
        (["--paired"], "--paired needs"),
        (["--limits", 8, 12, "--threshold", 9], "without --threshold"),
        (["--censored", "leak", "--event", "leak"], "not both"),
        (["--censored", "batch"], "data row 1: batch must be"),
        (["--counts", "batch"], "holds labels"),
        (["--covariate", "years"], "no column 'years'"),
        (["--column", "age", "--covariate", "age"], "cannot be analysed and also"),
    ],
)
def test_options_that_cannot_be_followed_are_named(qmu, record, options, message):
    finished = qmu("analyze", record[0], *options)
    assert (finished.status, message in finished.err) == (2, True), finished.err
