"""No failing design may pass through what the reader guessed or left out."""

import shlex
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from qmu_r import QMUWarning, read_table
from qmu_r.files import sheet_marks

ROWS = "".join(f"{x:.2f},{y:.2f}\n" for x, y in np.random.RandomState(1).normal(-5, 1, (40, 2)))


@pytest.fixture
def run(qmu, inputs):
    def command(line):
        verb, name, *options = shlex.split(line)
        return qmu(*verb.split("-"), inputs / name, *options)

    return command


@pytest.mark.parametrize(
    ("line", "name", "failures", "n"),
    [
        ("comma-space-under-title.csv --column V1 --threshold 70 --fail-when below", "V1", 40, 40),
        (
            "stacked-names-shifted.txt --performance LOAD --threshold 70 --fail-when below",
            "LOAD",
            40,
            40,
        ),
        ("label-with-space-drops-rows.txt --threshold 40 --fail-when below", "V2", 2, 33),
        ("array-dropped.RData", "seal", 28, 60),
        ("percent-cells.xlsx --threshold 2%", "leak", 5, 80),
        ("percent-cells.xlsx --threshold 0.02", "leak", 5, 80),
        ("percent-cells.csv --threshold 2", "leak", 5, 80),
        ("percent-cells.csv --limits 0% '2 %'", "leak", 5, 80),
        ("difftime.rds --threshold 180min", "wait", 20, 100),
        ("durations.xlsx --threshold 24 --fail-when below", "life", 7, 40),
        ("durations.xlsx --threshold 1d --fail-when below", "life", 7, 40),
    ],
)
def test_failures_are_counted(line, name, failures, n, run):
    found = run(f"analyze {line} --json").json["components"][name]
    assert (found["failures"], found["n"]) == (failures, n)


@pytest.mark.parametrize(
    ("name", "columns", "first", "rows"),
    [
        ("comma-space-dated-section.txt", ["V1", "V2", "V3"], ["06 Oct 1980", 58.976, 2.102], 24),
        (
            "stacked-names-first-column-lost.txt",
            ["Cycles", "Hold Time", "Peak Load"],
            [58976, 2.1, 159],
            12,
        ),
        ("stacked-names-short-row.txt", ["BURST LOAD", "WALL"], [59, 2.1], 12),
        ("trailing-end-line.txt", ["load", "gap"], [59, 2.1], 12),
        ("format-line.rdb", ["agency", "day", "flow", "since"], ["AB", "1990-03-12", 8445], 20),
    ],
)
def test_tables(name, columns, first, rows, inputs):
    frame = read_table(inputs / name)
    assert (list(frame), frame.iloc[0].tolist()[:3], len(frame)) == (columns, first, rows)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("analyze percent-cells.xlsx --threshold 2", "as in 2%"),
        ("analyze percent-cells.csv --threshold 0.02", "as in 2%"),
        ("tolerance percent-cells.xlsx --side upper --threshold 2", "as in 2%"),
        ("analyze percent-cells.csv --threshold 2mm", "the limit is in mm"),
        ("analyze clean.csv --threshold 2%", "names no unit"),
        (
            "analyze uncalculated-formulas.xlsx --column margin --require-pi 0.05",
            "20 of the column's",
        ),
        (
            "tolerance uncalculated-formulas.xlsx --column margin --threshold -99 --require-pass",
            "Recalculate",
        ),
        ("analyze status-words.csv --threshold 600 --require-pi 0.3", "--event outcome"),
        (
            "analyze flag-reversed.csv --column hours --censored failed --require-pi 0.9",
            "Give --event",
        ),
        ("analyze damaged-dim.rds", "damaged"),
        ("design-estimate staircase-own-names.csv --alpha 0.001 --model weibull", "--level"),
    ],
)
def test_a_stop_names_its_cause(line, said, run):
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert said in done.err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("analyze difftime.rds --threshold 180", "minus 180 (hours)"),
        ("analyze percent-cells.xlsx --threshold 2%", "minus 2%"),
        ("analyze uncalculated-formulas.xlsx --column margin", "no stored result"),
        ("analyze status-words.csv --column hours", "--event outcome"),
        ("analyze flag-reversed.csv --column hours --censored failed", "the opposite"),
        ("bound status-words.csv --p 0.001", "qmu-r analyze --event outcome"),
        ("bound flag-reversed.csv --column hours --p 0.001", "which readings are censored"),
        ("analyze scaled-column.rds --column z", "z: "),
    ],
)
def test_what_the_output_says(line, said, run):
    assert said in run(line).prose


def test_words_of_outcome_settle_the_run_outs(run):
    line = "analyze status-words.csv --threshold 600 --event outcome --require-pi 0.3 --json"
    assert run(line).json["components"]["hours"]["pi"]["estimate"] == pytest.approx(
        0.5902, abs=5e-5
    )


def test_a_sheet_and_its_csv_give_the_same_figures(run):
    sheet, text = (
        run(f"analyze percent-cells.{x} --threshold 2% --json").json for x in ("xlsx", "csv")
    )
    assert (sheet["components"], sheet["units"]) == (text["components"], {"leak": "%"})


def test_the_level_na_is_a_group(run):
    done = run("analyze level-named-NA.rds --group region --require-pi 0.05 --json")
    assert (done.status, len(done.json["components"]), "NA" in done.json["components"]) == (
        1,
        2,
        True,
    )


def test_a_design_takes_its_own_names(run):
    options = "--design staircase --step 20 --model normal --alpha 0.001 --json"
    done = run(
        f"design-next staircase-own-names.csv --level 'Stress [MPa]' --outcome Remark {options}"
    )
    assert done.json["next_level"] == 300  # One step below the last specimen, which broke at 320.


def beside(cells):
    rows = ROWS.splitlines()
    return "a,b,c\n" + "".join(f"{row},{cells(at)}\n" for at, row in enumerate(rows))


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("0.5,1.5\nsee\nthe\nlog\na,b\n" + ROWS, "--skip 4"),
        (
            "p,a\nspare,7\n\nUSL,0\n" + "".join(f"P{at},-{at % 7 + 2}.5\n" for at in range(40)),
            "--skip 3",
        ),
        ("a,b\n" + ROWS + "[Retests]\n" + "x,y,1.5\n" * 5, "--skip 1"),
        (beside(lambda at: "FS"[at % 2]), "--column a"),
        (beside(lambda at: ["broke", "run-out"][at % 2]), "--column a"),
        (beside(lambda at: "Run-out, rig stopped".replace(",", "") * (at % 9 == 0)), "--column a"),
        (beside(lambda at: 1000 + 37 * at if at % 3 == 0 else "intact"), "--column a"),
        (
            ",b\n" + "".join(f"{9000 - 37 * at},{-at / 7 - 1:.2f}\n" for at in range(40)),
            "--column b",
        ),
    ],
)
def test_what_could_be_data_stops_a_verdict_until_it_is_settled(text, option, qmu, tmp_path):
    (file := tmp_path / "table.csv").write_text(text)
    assert qmu("analyze", file, "--json").json["warnings"]
    stopped = qmu("analyze", file, "--require-pi", 0.5)
    assert (stopped.status, option.split()[0] in stopped.err) == (2, True)
    assert qmu("analyze", file, "--require-pi", 0.5, *option.split()).status == 0


@pytest.mark.parametrize(
    "text",
    [
        "Rig 4\nTemp,23.5\n\na,b\n" + ROWS + "Source: rig log\n",
        beside(lambda at: "MF"[at % 2]),
        beside(lambda at: "TF"[at % 2]),
        beside(lambda at: "ok"),
        beside(lambda at: f"2026-01-{1 + at % 28:02}"),
        beside(lambda at: at + 1),
    ],
)
def test_tidy_files_get_their_verdict(text, qmu, tmp_path):
    (file := tmp_path / "table.csv").write_text(text)
    assert qmu("analyze", file, "--require-pi", 0.5).status == 0


@pytest.mark.parametrize("text", ["Burst load\n58,2\n59,3\n", "year,month\n2020,05\n2021,11\n"])
def test_two_clean_readings_stop(text, read):
    with pytest.raises(ValueError, match=r"one number or two.*delimiter="):
        read(text)


def test_times_past_a_day_are_hours(read):
    frame = read("at,life\n10:00:00,26:15:00\n11:00:00,3:30:00\n")
    assert (frame["life"].tolist(), frame.attrs["units"]) == ([26.25, 3.5], {"life": "hours"})
    assert frame.attrs["roles"] == {"at": "dates"}


def test_percent_cells_of_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, (name, style) in enumerate({"a": "0.00%", "b": "0.0%", "c": '0.0"%"'}.items()):
        sheet.write(0, column, name)
        for row in range(1, 4):
            sheet.write(row, column, row / 8, xlwt.easyxf(num_format_str=style))
    book.save(tmp_path / "a.xls")
    assert list(read_table(tmp_path / "a.xls").attrs["units"]) == ["a", "b"]


def test_formulas_that_all_store_zero_are_uncalculated(inputs, tmp_path):
    with (
        zipfile.ZipFile(inputs / "uncalculated-formulas.xlsx") as old,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v>0</v>"))
    with pytest.warns(QMUWarning, match="no stored result"):
        assert read_table(tmp_path / "a.xlsx")["margin"].count() == 100


def test_a_sparse_vast_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD3000"] = "x", 1, 2
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="row 3,000 and column 16,384"):
        read_table(tmp_path / "a.xlsx")


def test_an_error_of_ours_is_no_damage(inputs, monkeypatch):
    monkeypatch.delattr(sheet_marks.SheetMarks, "require_room")
    with pytest.raises(AttributeError):
        read_table(inputs / "percent-cells.xlsx")


def test_zstd_is_named(read):
    with pytest.raises(ValueError, match="zstd"):
        read(b"\x28\xb5\x2f\xfd" + bytes(20))


def test_objects_of_r(qmu, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("needs R, which `make test` installs")
    script = """
        set.seed(1); x <- rnorm(40, -5); fit <- lm(x ~ 1); n <- 40; save.image("tidy.RData")
        rig <- structure(list(load = rnorm(40)), class = "rig"); save(x, rig, file = "odd.RData")
        saveRDS(data.frame(x, y = factor(round(x + 5, 2))), "factor.rds")
        saveRDS(data.frame(x = 1:3 / 2, where = c("NA", NA, "EU")), "text.rds")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    assert qmu("analyze", tmp_path / "tidy.RData", "--require-pi", 0.5).status == 0
    for name, said in {"odd.RData": "'rig'", "factor.rds": "'y'"}.items():
        assert said in qmu("analyze", tmp_path / name, "--require-pi", 0.5).err
        assert qmu("analyze", tmp_path / name, "--require-pi", 0.5, "--column", "x").status == 0
    assert read_table(tmp_path / "text.rds")["where"].isna().tolist() == [False, True, False]
