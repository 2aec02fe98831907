import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from qmu_r import SplittingDesign
from qmu_r.published import binary as paper
from qmu_r.published.section import totals
from qmu_r.studies.summary import Summary

GPD = ["--alpha", 1e-3, "--model", "gpd"]
STAIRCASE = ["--alpha", 0.1, "--model", "normal", "--design", "staircase", "--step", 7]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "campaign.csv"
    path.write_text("Level,failures,trials,remark\n")
    return path


def add(file, *rows):
    file.write_text(file.read_text() + "".join(f"{row},ok\n" for row in rows))


def test_a_campaign_from_its_empty_table_to_its_result(qmu, file, tmp_path):
    design = SplittingDesign(1e-3, 400, "gpd")
    for failures in (13, 9, 14, 12, 11):
        level = qmu("design", "next", file, *GPD, "--first-level", 400, "--json").json["next_level"]
        assert level == design.next_level()
        design.record(failures, 50)
        add(file, f"{level!r},{failures},50")
    before = file.read_bytes()
    assert "complete" in qmu("design", "next", file, *GPD).out
    found = qmu("design", "estimate", file, *GPD, "--json", "--plot", tmp_path / "fit.svg").json
    assert found["quantile"]["lower"] == design.result().lower
    assert found["other_model"]["model"] == "weibull"
    assert "weibull (other)" in qmu("design", "estimate", file, *GPD).out
    assert (tmp_path / "fit.svg").stat().st_size
    assert file.read_bytes() == before


def test_the_other_designs(qmu, file):
    add(file, "60,1,1", "53,0,1", "60,0,1")
    assert "Next level: 67\n" in qmu("design", "next", file, *STAIRCASE).out
    assert "no maximum-likelihood" in qmu("design", "estimate", file, *STAIRCASE).err
    crm = ["--alpha", 0.1, "--model", "exponential", "--design", "crm", "--levels", "5,15,30"]
    assert "Next level: 15\n" in qmu("design", "next", file, *crm).out
    assert qmu("design", "estimate", file, *crm, "--json").json["other_model"] is None


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], GPD, "--first-level"),
        (["400,60,50"], GPD, "row 1: there are more failures than trials"),
        (["0,6,50"], GPD, "row 1: level must be a positive stress"),
        (["400,6,50", "410,6,50"], GPD, "row 2: splitting levels must fall"),
        (["400,6,50", "300,,50"], GPD, "row 2: failures is missing"),
        ([f"{9 - i},6,50" for i in range(6)], GPD, "row 6: the campaign is complete"),
        (["400,6,50"], [*GPD, "--step", 1], "--step is for --design staircase"),
        (["400,6,50"], [*GPD, "--design", "crm"], "needs --levels"),
        (["400,6,50"], [*STAIRCASE, "--model", "gpd"], "'exponential', 'normal'"),
    ],
)
def test_errors(qmu, file, rows, options, message):
    add(file, *rows)
    done = qmu("design", "next", file, *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_the_study_command(qmu, tmp_path):
    found = qmu("study", "binary", "--reps", 2, "--json", "--plot", tmp_path / "rms.png").json
    assert (len(found["results"]), found["failures"]) == (5 * 6 + 2 * 2, [])


@pytest.mark.slow
def test_the_reproduction_has_all_tables_and_figures_and_claims_no_more_than_it_shows():
    found = paper.reproduce(10)
    sections = {section.title.split(":")[0]: section for section in found.sections}
    tables = [check for number in range(1, 9) for check in sections[f"Table {number}"].checks]
    assert len(tables) == 4 + 6 + 4 + 6 + 4 + 6 + 6 + 12
    assert all(check.outcome == "not_reproducible" and check.reason for check in tables)
    assert totals(found.checks) == {
        "agrees": 7,
        "explained": 0,
        "not_reproducible": 52,
        "mismatch": 0,
    }
    assert [picture.title.split(":")[0][-1] for picture in found.pictures] == [*"35678"]
    for picture in found.pictures:
        picture.draw(figure := Figure())
        assert figure.axes[0].has_data()


@pytest.mark.parametrize(
    ("printed", "outcome"),
    [
        (("0.1", "1.1"), "agrees"),
        (("0.3", "1.0"), "not_reproducible"),
        (("0", "1.2"), "not_reproducible"),
    ],
)
def test_a_row_agrees_only_if_both_figures_do(printed, outcome):
    # The errors of the mean and sd are 0.032 and 0.022, and 3 sqrt(2) of them are allowed.
    (ours := Summary()).add(1.02 * stats.norm.ppf(np.arange(0.5, 1000) / 1000))
    assert {check.outcome for check in paper._moments("", printed, ours, "why")} == {outcome}


@pytest.mark.parametrize(
    ("name", "failed", "survived"),
    [
        ("mark", "X", "o"),
        ("result", 1, 0),
        ("result", "Fail", "pass"),
        ("how", "failure", "run-out"),
        ("survived", 0, 1),
    ],
)
def test_a_row_for_each_specimen_is_as_one_for_each_stage(qmu, file, name, failed, survived):
    stages = [(400, 5, 20), (250, 4, 20)]
    add(file, *(",".join(map(str, stage)) for stage in stages))
    expected = qmu("design", "next", file, *GPD, "--json").json["next_level"]
    rows = [f"{s},{failed if at < k else survived},ok" for s, k, n in stages for at in range(n)]
    file.write_text("\n".join([f"level,{name},remark", *rows]))
    assert qmu("design", "next", file, *GPD, "--json").json["next_level"] == expected


def test_an_outcome_that_is_unknown_is_named(qmu, file):
    file.write_text("level,result\n60,X\n53,O\n60,perhaps\n")
    assert "row 3: result must be X/O" in qmu("design", "next", file, *STAIRCASE).err
