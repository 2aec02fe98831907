from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from qmu_r import estML, getTable1, loadData
from qmu_r.loadshare.dortmund import VARIABLE
from qmu_r.published import loadshare as paper
from qmu_r.published.loadshare_study import judge, rerun_study
from qmu_r.studies.engines import Engine


def test_the_file_holds_the_published_beams(dortmund_file):
    data = loadData()
    assert (data.w.size, (data.w == 0).sum(), data.I) == (137, 2, 35)
    np.testing.assert_allclose(estML(data), [27.991600701, 2.890626078], rtol=1e-9)
    lists = loadData(False, path=dortmund_file)
    assert [*lists] == ["jumptimes", "stress", "t_jm"]
    assert {(len(beams), *[*beams][::11]) for beams in lists.values()} == {(12, "TR01", "SB06a")}
    assert lists.jumptimes.SB04[-1] == 21_621_101
    tables = getTable1()
    assert (tables.Next.n_observations, tables.Next5.n_observations) == (137, 97)


def test_without_a_file_the_error_says_where_it_is_published(monkeypatch, qmu):
    monkeypatch.delenv(VARIABLE, raising=False)
    done = qmu("reproduce", "loadshare")
    assert (done.status, done.out) == (2, "")
    assert "github.com/KLeckey/loadshare" in done.err


def test_another_file_is_refused(loadshare_source):
    with pytest.raises(ValueError, match="no list 'jumptimes'"):
        loadData(path=loadshare_source / "SimCovNo.RData")


def test_the_tables_reproduce(dortmund_file, qmu):
    done = qmu("reproduce", "loadshare", "--data", dortmund_file, "--json")
    totals = {"agrees": 32 + 30, "explained": 1, "not_reproducible": 0, "mismatch": 0}
    assert (done.status, done.json["totals"]) == (0, totals)
    (found,) = done.json["papers"]
    assert found["checksums"] == {
        "data.RData": sha256(Path(dortmund_file).read_bytes()).hexdigest()
    }
    assert "--simulations" in found["not_run"][0]


def mismatches(section):
    return sum(check.outcome == "mismatch" for check in section.checks)


def test_other_data_is_a_mismatch(dortmund_file, monkeypatch):
    data = loadData()
    monkeypatch.setattr(paper, "loadData", lambda path: type(data)(data, w=1.01 * data.w))
    monkeypatch.setattr(paper, "LEAVE_ONE_OUT", {5: paper.LEAVE_ONE_OUT[5]})
    sections = paper.reproduce(None, None, 1, Engine()).sections
    assert [mismatches(section) > 4 for section in sections] == [True, True]


@pytest.mark.slow
def test_the_study_agrees_with_the_published_arrays(loadshare_source):
    sections, pictures = rerun_study(loadshare_source, 100, Engine(), [5])
    assert {check.outcome for section in sections for check in section.checks} == {"agrees"}
    pictures[0].draw(figure := Figure())
    # Figure 1 has upper outliers, under which the delta method's coverage falls to 71%.
    assert figure.axes[0].lines[1].get_ydata()[-1] == pytest.approx(0.707, abs=1e-3)


@pytest.mark.parametrize("reps", [1, 20])
def test_few_replicates_decide_nothing(loadshare_source, reps):
    sections, _ = rerun_study(loadshare_source, reps, Engine(), [1])
    assert {x.outcome for section in sections for x in section.checks} == {"not_reproducible"}


@pytest.mark.parametrize("measure", ["coverage", "length", "score"])
def test_a_wrong_figure_of_the_study_is_a_mismatch(measure):
    theirs = {"coverage": 0.95, "length": 1e7, "score": 1.2e7}
    row = theirs | {"k": 1, "method": "wald", "length_se": 1e5, "score_se": 2e5}
    found = judge([*theirs.values()], row | {measure: 0.8 * row[measure]}, 1000)
    assert [check.column.lower() for check in found if check.outcome != "agrees"] == [measure]
