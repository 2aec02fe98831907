import re

import pytest
from scipy import stats

from qmu_r.loadshare.dortmund import VARIABLE
from qmu_r.published import binary, chance, report_conclusions, report_figures, tailbounds
from qmu_r.published.section import CheckOutcome, Paper, Section, fact
from qmu_r.studies.engines import Engine


def checks_of(record, outcome):
    sections = [section for paper in record["papers"] for section in paper["sections"]]
    return [x for section in sections for x in section["checks"] if x["outcome"] == outcome]


def test_every_figure_has_an_outcome_and_the_totals_count_them(qmu):
    finished = qmu("reproduce", "report", "--json")
    record = finished.json
    tables, fits, misses = 7 + 7 + 34 + 72 + 36 + 9 + 108 + 54, 5 * 10, 3
    expected = {"agrees": tables + fits + misses, "explained": 2, "not_reproducible": 5}
    assert (finished.status, record["totals"]) == (0, expected | {"mismatch": 0})
    assert {key: len(checks_of(record, key)) for key in expected} == expected
    assert {"schema", "versions", "papers"} <= {*record}
    assert all(section["rule"] for section in record["papers"][0]["sections"])
    assert {x["column"] for x in checks_of(record, "not_reproducible")} == {"khat"}
    # Table 1 has 0.0799 for the lower end with 97 failures.
    slip = checks_of(record, "explained")[0]
    assert slip["printed"] == "0.0799"
    assert float(slip["recomputed"]) == pytest.approx(stats.beta.ppf(0.025, 97.5, 903.5), abs=1e-6)


def test_the_ending_has_the_totals_and_what_was_not_run(qmu):
    ending = qmu("reproduce", "report").prose.partition("This run")[2]
    assert "report 380 2 5 0" in ending
    assert "not validated: 5" in ending
    assert "2001" in ending
    assert ending.endswith("section 5, which need --reps.")


@pytest.mark.parametrize(
    ("table", "key", "spoil"),
    [
        (report_figures.TABLES, 6, lambda text: text.replace("-2.666", "-2.667")),
        (report_figures.FITS, "3.1.1", lambda text: text.replace("-0.02968", "-0.02969")),
        (report_figures.MISSES, 3, lambda old: (old[0], 3, old[2])),
        (report_figures.MISSES, 6, lambda old: (*old[:2], ("M1", "M3"))),
    ],
)
def test_one_figure_off_fails_the_command_and_the_page_says_so(
    qmu, monkeypatch, tmp_path, table, key, spoil
):
    monkeypatch.setitem(table, key, spoil(table[key]))
    finished = qmu("reproduce", "report", "--html", tmp_path / "record.html")
    assert (finished.status, finished.out.count("MISMATCH")) == (1, 1)
    page = (tmp_path / "record.html").read_text(encoding="utf-8")
    assert page.count("MISMATCH") == 1
    order = [page.index(x) for x in ("The validation fails", "Platform", "Seeds", "Section 2.1")]
    assert order == sorted(order)
    assert not re.search(r"""(src|href)=["'](?!data:|#)|<script""", page)


def test_all_lists_a_paper_without_data_as_not_run(qmu, monkeypatch):
    def paper(name):
        return Paper(name, name, [Section("Table", "Rule", [fact("x", "1", "1", True)])])

    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setattr(tailbounds, "simulate", lambda *_: None)
    monkeypatch.setattr(tailbounds, "reproduce", lambda *_: paper("tailbounds"))
    monkeypatch.setattr(binary, "reproduce", lambda *_: paper("binary"))
    finished = qmu("reproduce", "all", "--reps", 10, "--jobs", 1, "--json")
    ran = {paper["name"]: paper["run"] for paper in finished.json["papers"]}
    assert ran == {"report": True, "loadshare": False, "tailbounds": True, "binary": True}
    # Ten replicates decide none of section 5's four conclusions.
    totals = {"agrees": 382, "explained": 2, "not_reproducible": 9, "mismatch": 0}
    assert (finished.status, finished.json["totals"]) == (0, totals)


def test_the_page_does_not_replace_the_data(qmu, tmp_path):
    (data := tmp_path / "data.RData").write_text("precious")
    finished = qmu("reproduce", "all", "--data", data, "--html", data)
    assert (finished.status, data.read_text()) == (2, "precious")
    assert "it is the input file" in finished.err


@pytest.mark.parametrize(
    ("value", "reps", "outcome"),
    [
        (0.1, 100, "agrees"),
        (-4.4, 100, "not_reproducible"),
        (-4.6, 100, "mismatch"),
        (-9, 99, "not_reproducible"),
        (9, 99, "not_reproducible"),
    ],
)
def test_a_claim_fails_only_beyond_chance(value, reps, outcome):
    assert chance.claim("", "", reps, chance.Slack(value, 1), chance.Slack(1, 1)).outcome == outcome


@pytest.mark.parametrize(
    ("by_method", "gain", "outcome"),
    [
        ((0.88, 0.6, 0.75), 0.03, CheckOutcome.AGREES),
        ((0.99, 0.955, 0.97), 0.005, CheckOutcome.MISMATCH),
    ],
)
def test_the_conclusions_follow_the_coverages(monkeypatch, by_method, gain, outcome):
    rows = [
        {"margin": f"t{i + 1}", "method": method, "metric": metric, "coverage": base + gain * i}
        for method, base in zip(("gpd", "pareto1", "pareto2"), by_method, strict=True)
        for i in range(3)
        for metric in ("pi", "mtf", "ms")
    ]
    monkeypatch.setattr(report_conclusions, "rerun", lambda *_, **__: rows)
    found = report_conclusions.conclusions(10**6, Engine()).checks
    assert [check.outcome for check in found] == [outcome] * 4
