import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qmu_r import RStream, rgpd

GRID = np.random.RandomState(1).permutation(stats.norm.ppf(np.arange(0.5, 1000) / 1000))
MARGINS = pd.DataFrame({"Shaft": GRID - 2, "seal": GRID[::-1] - 1.5})


@pytest.fixture
def write(tmp_path):
    def to_file(frame):
        frame.to_csv(tmp_path / "data.csv", index=False)
        return tmp_path / "data.csv"

    return to_file


def pi_of(finished, name):
    return finished.json["components"][name]["pi"]["estimate"]


def test_json_has_the_schema_and_nothing_else_is_printed(qmu, write):
    finished = qmu("analyze", write(MARGINS), "--json")
    assert (finished.status, finished.err) == (0, "")
    assert (finished.json["schema"], finished.json["warnings"]) == (1, [])
    shaft = finished.json["components"]["Shaft"]
    lower, upper = stats.beta(23.5, 977.5).interval(0.95)
    expected = {"estimate": 0.023, "lower": lower, "upper": upper, "method": "Jeffreys"}
    assert (shaft["n"], shaft["pi"]) == (1000, pytest.approx(expected))


def test_an_unbounded_end_is_null(qmu, write):
    finished = qmu("analyze", write(MARGINS.clip(upper=-1)), "--json")
    assert finished.json["components"]["seal"]["mtf"]["lower"] is None
    assert finished.json["warnings"][0].startswith("Shaft: ")


def test_the_options_reach_table_3(qmu, write):
    file = write(pd.DataFrame({"m": rgpd(1000, -10, 1, 1, rng=RStream(2001))}))
    assert "0.0815 to 0.107" in qmu("analyze", file, "--method", "gpd", "--k", 264).out


def test_the_table_fits_80_columns_and_says_what_was_skipped(qmu, write):
    frame = MARGINS.assign(id=range(1000), part="p", day="2026-01-02", spare=np.nan)
    frame.loc[:2, "seal"] = np.nan
    finished = qmu("analyze", write(frame.rename(columns={"Shaft": "x" * 200})), "--phi", 1e-5)
    assert max(map(len, finished.out.splitlines())) <= 80
    for said in ("row numbers: 'id'", "labels: 'part'", "dates: 'day'", "any values: 'spare'"):
        assert said in finished.prose
    assert "seal: Dropped 3 missing values" in finished.prose


def test_names_are_text_in_the_terminal(qmu, write):
    finished = qmu("analyze", write(MARGINS.set_axis(["[red]<b>:smile:", "a\x1b[2Jb"], axis=1)))
    assert "[red]<b>:smile:: 23 of" in finished.out
    assert "a\\x1b[2Jb" in finished.out
    assert "\x1b" not in finished.out


def test_columns_match_in_any_case_and_faults_elsewhere_do_not_matter(qmu, write):
    frame = MARGINS.assign(other=["oops", *GRID[1:]])
    finished = qmu("analyze", write(frame), "--column", " SHAFT", "--column", "seal", "--json")
    assert list(finished.json["components"]) == ["Shaft", "seal"]


def test_long_form(qmu, write):
    long = MARGINS.melt(var_name="part")
    finished = qmu("analyze", write(long), "--group", "Part", "--json")
    assert (
        finished.json["components"] == qmu("analyze", write(MARGINS), "--json").json["components"]
    )
    long["part"] = ["007"] * 1000 + ["7"] * 999 + [None]
    finished = qmu("analyze", write(long), "--group", "part", "--json")
    assert list(finished.json["components"]) == ["007", "7"]
    assert "no part: 1" in finished.json["warnings"][0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--threshold", "SEAL"], np.mean(np.subtract.outer(GRID - 2, GRID - 1.5) >= 0)),
        (["--threshold", "seal", "--paired"], np.mean(MARGINS.Shaft >= MARGINS.seal)),
        (["--threshold", "-1"], 0.159),
        (["--threshold", "-3", "--fail-when", "below"], 0.159),
    ],
)
def test_performance_against_threshold(options, expected, qmu, write):
    finished = qmu("analyze", write(MARGINS), "--performance", "shaft", *options, "--json")
    assert pi_of(finished, "Shaft") == pytest.approx(expected)


def test_a_requirement_is_judged_on_the_upper_bound(qmu, write):
    file = write(MARGINS)
    assert qmu("analyze", file, "--require-pi", 0.09).status == 0
    between = qmu("analyze", file, "--require-pi", 0.07)
    assert between.status == 1
    assert "exceeds it for seal." in between.prose
    system = qmu(
        "analyze", file, "--system", "parallel(shaft, seal)", "--require-pi", 0.01, "--json"
    )
    assert system.status == 0
    assert system.json["system"]["pi"]["estimate"] == pytest.approx(0.023 * 0.067)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--column", "nut"], "no column 'nut'"),
        (["--column", "part"], "'part' holds labels"),
        (["--performance", "seal"], "--performance needs --threshold"),
        (["--performance", "seal", "--threshold", "nut"], "neither a number nor a column"),
        (["--performance", "seal", "--threshold", "seal"], "must differ"),
        (["--system", "series(seal, nut)"], "unknown component 'nut'"),
        (["--phi", "2"], "phi must be"),
        (["--phi", "many"], "Invalid value for '--phi'"),
        (["--require-pi", "nan"], "--require-pi must be"),
        (["--html", "absent/page.html"], "its folder does not exist"),
        (["--group", "seal"], "at least 10 values"),
        (["--colour"], "No such option"),
    ],
)
def test_an_error_is_short_and_has_status_2(options, message, qmu, write):
    finished = qmu("analyze", write(MARGINS.assign(part="p")), "--json", *options)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert len(finished.err.splitlines()) <= 2


def test_a_failed_run_leaves_files_as_they_were(qmu, write, tmp_path, monkeypatch):
    file, page = write(MARGINS[["seal"]]), tmp_path / "page.html"
    page.write_text("kept")
    data = file.read_bytes()
    assert qmu("analyze", file, "--html", file).status == 2
    assert qmu("analyze", file, "--html", page, "--column", "nut").status == 2

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert "no space left" in qmu("analyze", file, "--html", page).err
    assert (page.read_text(), file.read_bytes()) == ("kept", data)
    assert sorted(tmp_path.iterdir()) == [file, page]


def test_real_data_through_a_pipe_in_an_ascii_locale():
    from statsmodels.datasets import nile

    flows = nile.load_pandas().data.rename(columns={"volume": "Abfluß"})
    done = subprocess.run(
        [sys.executable, "-m", "qmu_r.cli", "analyze", "-", "--threshold", "1200"],
        input=flows.to_csv().encode(),
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        check=True,
    )
    count = (flows["Abfluß"] >= 1200).sum()
    assert done.stdout.decode().startswith(f"Abflu\\xdf: {count} of 100 failed")
    assert done.stderr == b""


@pytest.mark.parametrize(
    ("values", "options", "hint"),
    [
        (GRID + 50, [], "give their limit with --threshold, and --fail-when below"),
        (GRID + 50, ["--threshold", 40], "Check --threshold, and give --fail-when below"),
        (GRID - 50, ["--threshold", 0, "--fail-when", "below"], "give --fail-when above"),
        (GRID > 1, [], "only 0 and 1.*--column"),
    ],
)
def test_data_that_are_no_margins_get_a_hint(values, options, hint, qmu, write):
    finished = qmu("analyze", write(pd.DataFrame({"x": values * 1})), *options, "--json")
    assert re.search(hint, finished.json["warnings"][0])
