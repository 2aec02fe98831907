import pytest
from scipy import stats

from qmu_r.published import report_figures


def test_every_figure_agrees_or_is_marked(qmu):
    finished = qmu("reproduce", "report")
    assert finished.status == 0
    assert finished.out.count("agrees") == 7 + 7 + 34 + 72 + 36 + 9 + 108 + 54
    assert finished.out.count("misprint") == 1
    assert "taken as given" in finished.prose
    # Table 1 has 0.0799 for the lower end with 97 failures.
    assert stats.beta.ppf(0.025, 97.5, 903.5) == pytest.approx(0.07982, abs=5e-6)
    assert "last digit: R gives 0.0798" in finished.prose


def test_one_digit_off_fails_the_command(qmu, monkeypatch):
    monkeypatch.setattr(
        report_figures, "TABLE_6", report_figures.TABLE_6.replace("-2.666", "-2.667")
    )
    finished = qmu("reproduce", "report")
    assert (finished.status, finished.out.count("MISMATCH")) == (1, 1)
