import numpy as np
import pytest

from qmu_r import estML, getTable1, loadData
from qmu_r.loadshare.dortmund import VARIABLE
from qmu_r.published import loadshare as paper


def test_the_file_holds_the_published_beams(dortmund_file):
    data = loadData()
    assert (data.w.size, (data.w == 0).sum(), data.I) == (137, 2, 35)
    np.testing.assert_allclose(estML(data), [27.991600701, 2.890626078], rtol=1e-9)
    lists = loadData(False, False, dortmund_file)
    assert {name: len(beams) for name, beams in lists.items()} == dict.fromkeys(lists, 12)
    tables = getTable1()
    assert (tables.Next.n_observations, tables.Next5.n_observations) == (137, 97)


def test_without_a_file_the_error_says_where_it_is_published(monkeypatch, qmu):
    monkeypatch.delenv(VARIABLE, raising=False)
    done = qmu("reproduce", "loadshare")
    assert (done.status, done.out) == (2, "")
    assert "github.com/KLeckey/loadshare" in done.err


def test_another_file_is_refused(loadshare_source):
    with pytest.raises(ValueError, match="no list 't_jm'"):
        loadData(path=loadshare_source / "SimCovNo.RData")


def test_the_tables_reproduce(dortmund_file, qmu):
    done = qmu("reproduce", "loadshare", "--data", dortmund_file)
    assert done.status == 0
    assert done.out.count("misprint") == 1
    assert "naive 26.9927 26.9927" in done.prose


def test_other_data_is_a_mismatch(dortmund_file, monkeypatch):
    data = loadData()
    monkeypatch.setattr(paper, "loadData", lambda path: type(data)(data, w=1.01 * data.w))
    monkeypatch.setattr(paper, "LEAVE_ONE_OUT", {5: paper.LEAVE_ONE_OUT[5]})
    assert [section.mismatches > 4 for section in paper.sections(None)] == [False, True, True]


def test_the_study_agrees_with_the_published_arrays(loadshare_source, monkeypatch):
    found = paper.study_sections(loadshare_source, 150, [2])
    assert [section.mismatches for section in found] == [0] * 4
    monkeypatch.setattr(paper, "ARRAYS", {"none": "Up"})
    assert next(paper.study_sections(loadshare_source, 50, [2])).mismatches
