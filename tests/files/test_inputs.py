"""Each small file of tests/inputs, and each public file, with its right result."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qmu_r import QMUWarning, read_table
from qmu_r.files.table import load_table


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("bracketed-negatives.csv", ""),
        ("trailing-minus.csv", ""),
        ("fortran-exponents.csv", ""),
        ("units-in-cells.csv", "seal are in MPa"),
        ("summary-rows.csv", "4 rows of statistics or limits"),
        ("limit-rows.csv", "'USL', 'LSL'"),
        ("limits-above-header.csv", "2 lines above the header"),
        ("settings-above-header.csv", "2 lines above the header"),
        ("units-row.csv", "1 line of units"),
        ("hidden-sheet.xlsx", "hidden sheets"),
        ("far-styled-cell.xlsx", ""),
    ],
)
def test_a_dressed_table_is_the_clean_one(name, note, inputs, qmu):
    table = load_table(inputs / name)
    clean = pd.read_csv(inputs / "clean.csv", dtype=str).map(float)
    assert table.frame[table.measurements()[0]].equals(clean)
    assert note in " ".join(table.notes)
    assert qmu("analyze", inputs / name, "--require-pi", 0.1).status == 1


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("bound mostly-below-range.csv --column seal --p 0.01", "censored"),
        ("bound surv.rds --column time --p 0.01", "censored"),
        ("analyze summary-rows-unlabelled.csv", "mean, sd, least, greatest"),
        ("analyze code-low.csv --require-pi 0.02", "--missing -9999 "),
        ("analyze code-high.csv --threshold 10", "--missing 99 "),
        ("bound code-high.csv --p 0.01", "--missing none"),
        ("analyze ditto-marks.csv", "line 32 runs on to line 59"),
        ("predict stray-byte.csv --stress 70 --components 35", "line 2 has a byte"),
    ],
)
def test_a_stop_names_its_cause(command, said, inputs, qmu):
    verb, name, *options = command.split()
    finished = qmu(verb, inputs / name, *options)
    assert (finished.status, finished.out) == (2, "")
    assert said in finished.err
    assert " NA" not in finished.err


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("error-cells.xlsx", {"margin": {"n": 70, "failures": 2, "missing": 30}}),
        ("merged-groups.xlsx --group part", [{"n": 30}] * 2),
        ("code-low.csv --missing -9999", {"m": {"n": 200, "failures": 11, "missing": 1000}}),
        ("code-low.csv --missing none", {"m": {"n": 1200, "failures": 11}}),
        ("code-high.csv --threshold 10 --missing 99", {"hs": {"n": 59, "failures": 0}}),
        ("no-x-column.lvm", {"F": {"n": 20}, "G": {"n": 20}}),
        ("repeated-headers.dat", {"Running Time": {"n": 30}, "Axial Force": {"n": 30}}),
        ("sections.txt", [{"n": 30, "missing": 0}] * 2),
        ("two-lengths.RData --column a", {"a": {"n": 20, "missing": 0}}),
        ("two-lengths.RData", {"a": {"n": 20, "missing": 0}, "b": {"n": 50}}),
        (
            "merged-header.xlsx",
            {f"{a} {b}": {} for a in ("shaft", "seal") for b in ("hot", "cold")},
        ),
    ],
)
def test_what_is_counted(command, expected, inputs, qmu):
    name, *options = command.split()
    found = qmu("analyze", inputs / name, *options, "--json").json["components"]
    if isinstance(expected, dict):
        assert list(found) == list(expected)
        expected = expected.values()
    for component, counts in zip(found.values(), expected, strict=True):
        assert {key: component[key] for key in counts} == counts


def test_codes_are_no_good_units(inputs, qmu):
    options = "--missing", -9999, "--require-pi", 0.02
    assert qmu("analyze", inputs / "code-low.csv", *options).status == 1
    with pytest.warns(QMUWarning, match="-9999 .*na_values"):
        assert read_table(inputs / "code-low.csv")["m"].count() == 1200
    assert read_table(inputs / "code-low.csv", na_values=-9999)["m"].count() == 200


def test_hidden_rows_are_used_aloud(inputs):
    with pytest.warns(QMUWarning, match="hides or filters out 30 of the rows"):
        assert len(read_table(inputs / "filtered-rows.xlsx")) == 60


def test_censored_readings_keep_their_side(inputs):
    table = load_table(inputs / "mostly-below-range.csv", censored=True)
    clean = pd.read_csv(inputs / "clean.csv")["seal"]
    assert list(table.censoring) == ["seal"]
    np.testing.assert_equal(table.censoring["seal"], np.where(clean < -0.5, -1, 0).astype(np.int8))
    np.testing.assert_allclose(table.frame["seal"], clean.clip(lower=-0.5))

    table, same = (
        load_table(inputs / "surv.rds", censored=True),
        pd.read_csv(inputs / "run-outs.csv"),
    )
    assert table.frame["time"].tolist() == same["hours"].tolist()
    assert table.censoring["time"].tolist() == same["censored"].tolist()


def test_a_log_of_specimens(inputs, qmu):
    options = "--design staircase --step 10 --alpha 0.1 --model normal --json"
    found = qmu("design", "estimate", inputs / "staircase-log.csv", *options.split()).json
    assert [round(found["quantile"][x]) for x in ("estimate", "lower", "upper")] == [262, 216, 273]


def test_loadshares_own_file(dortmund_file, qmu, tmp_path):
    from qmu_r.loadshare.dortmund import loadData

    data = loadData(path=dortmund_file)
    columns = {"system": range(11), "stress": data.s}
    log = pd.DataFrame({name: np.repeat(values, data.Iv) for name, values in columns.items()})
    log.assign(components=35, wait=data.w).to_csv(tmp_path / "log.csv", index=False)
    options = "--stress", 70, "--components", 35, "--method", "wald", "--json"
    found, expected = (
        qmu("predict", f, *options).json for f in (dortmund_file, tmp_path / "log.csv")
    )
    assert (found["n"], found["n_systems"]) == (137, 11)
    assert found["failures"]["1"] == pytest.approx(expected["failures"]["1"])


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("FULLER2.DAT", {"Y": (31, 0)}),
        ("VANGEL31.DAT", {"Y": (38, 0)}),
        ("WASHDC.DAT", {"SPEED": (33, 0), "YEAR": (33, 0)}),
        ("GAS_FURNACE.DAT", {"XT": (296, 0), "YT": (296, 0)}),
        ("MODEL-4_4_5_2.DAT", {"Temperature": (40, 0), "Rounded Temperature": (40, 0)}),
        ("waterservices_peaks.txt", {"peak_va": (20, 0)}),
        ("46097h201908qc.txt", {"WVHT": (744, 3720)}),
    ],
)
def test_public_files(name, counts, loadshare_source):
    path = Path(loadshare_source).parent / "public-files" / name
    if not path.exists():
        pytest.skip("needs the folder public-files beside --loadshare-source")
    frame = load_table(path, na_values=99 if "WVHT" in counts else (), stop_at_codes=False).frame
    assert {x: (frame[x].count(), frame[x].isna().sum()) for x in counts} == counts
    assert all(frame[x].dtype == float for x in counts)


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [
        (
            "name-on-wrong-column.txt",
            ["Temperature", "Rounded Temperature", "Load", "Standard Deviation"],
            6,
        ),
        ("prose-above-header.txt", ["V", "H"], 4),
    ],
)
def test_a_name_stays_with_its_column(name, columns, rows, inputs):
    frame = read_table(inputs / name)
    assert (list(frame), len(frame)) == (columns, rows)


ALIGNED = "".join(f"   {a}.791        {a + 3}        9{a}.384\n" for a in (55, 18, 53, 23, 85))


@pytest.mark.parametrize(
    "top",
    [
        "To load it, type\nREAD RIG.DAT Y\n---------------\n",  # It has a word for each column.
        "   LOAD     GAP   WEAR   TIME\n---------------\n",
        "   LOAD                    TIME\n",
        "           PEAK LOAD         TEMP\n---------------\n",
        "                             WALL\nPEAK LOAD       TEMP\n---------------\n",
        "   LOAD          GAP         TIME\n---------------\nAt room temperature\n",
        "My new data\n---------------\n",
    ],
)
def test_names_that_do_not_stand_over_the_columns_are_not_guessed(top, tmp_path):
    (path := tmp_path / "rig.txt").write_text(top + ALIGNED)
    with pytest.warns(QMUWarning, match="does not plainly name each column"):
        frame = read_table(path)
    assert (list(frame), len(frame)) == (["V1", "V2", "V3"], 5)


@pytest.mark.parametrize("rows", [4, 20])
def test_numbers_that_are_taken_as_labels_get_a_warning(rows, tmp_path):
    lines = [f"{at}.5,{at}.2/{at}.7,6{at}.6\n" for at in range(rows)]
    (path := tmp_path / "pairs.txt").write_text("a,b,c\n" + "".join(lines))
    with pytest.warns(QMUWarning, match="has many numbers, but is taken as labels"):
        read_table(path)


def test_a_stray_nul_is_named_by_its_line(inputs):
    with pytest.raises(ValueError, match="line 1 has a NUL"):
        read_table(inputs / "nul-in-title.txt")


def test_a_last_row_without_the_trailing_tab_is_whole(inputs):
    frame = read_table(inputs / "trailing-tab.txt")
    assert (frame.shape, frame.iloc[-1].tolist()) == ((30, 2), [2010, 523])


def test_a_stored_zero_is_a_result_unless_the_workbook_was_never_calculated(inputs):
    assert read_table(inputs / "formulas-truly-zero.xlsx")["b"].tolist() == [0] * 12
    with pytest.warns(QMUWarning, match="line 2 of the sheet.*no stored result"):
        assert read_table(inputs / "one-uncalculated-formula.xlsx")["b"].isna().sum() == 1


def test_a_percent_sign_that_only_pads_is_no_unit(inputs):
    assert read_table(inputs / "padded-not-percent.xlsx").attrs["units"] == {}


@pytest.mark.parametrize(
    ("text", "kept"),
    [("x\n9.999\n9999\n8.5\n", [9.999, 8.5]), ("x;y\n9,999;1\n12;5\n8,5;2\n", [12, 8.5])],
)
def test_a_code_with_a_comma_is_read_as_its_column_is(text, kept, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    assert read_table(path, na_values="9,999")["x"].dropna().tolist() == kept


def test_a_code_with_a_comma_stops_where_no_decimal_mark_is_known(inputs):
    with pytest.raises(ValueError, match=r"write it as 9999 or 9\.999"):
        read_table(inputs / "padded-not-percent.xlsx", na_values="9,999")


def test_a_declared_header_need_not_stand_over_its_columns(tmp_path):
    (path := tmp_path / "rig.txt").write_text("a b c\n---------------\n" + ALIGNED)
    assert list(read_table(path, header=True)) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "cells",
    [
        ["312k", "298k", "305k"],
        ["312 cyc", "298 cyc", "305 cyc"],
        ["936", "298k", "305k", "311k"],
        ["936", "812", "977", "640", *["runout"] * 8],
    ],
)
def test_numbers_with_a_suffix_or_among_words_stop_a_verdict(cells, tmp_path, qmu):
    rows = [f"{3e6 + at**2},{cell}\n" for at, cell in enumerate(cells)]
    (path := tmp_path / "lives.csv").write_text("shaft,gear\n" + "".join(rows))
    done = qmu("tolerance", path, "--threshold", 5e5, "--require-pass")
    assert (done.status, "'gear' has many numbers" in done.err) == (2, True)


def test_percent_cells_among_other_numbers_get_a_warning(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("strain", 0.0121, 0.0135, 0.0118, 1.42):
        book.active.append([cell])
    for row in (2, 3, 4):
        book.active.cell(row, 1).number_format = "0.00%"
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(QMUWarning, match="mixes percent cells.*line 5"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "    load cycles oil temp\nS1 506.9  12000     20.7\nS2 473.9  15000     21.3\n"
            "S3 489.3  11000     19.8\n",
            "does not plainly name",
        ),
        ("Unit\t\tload\tgap\nS_1\t506.9\t2.85\nS_2\t473.9\t0.94\nS_3\t489.3\t1.23\n", "one tab"),
        ("lot,load\nA,507\nA,516\nA Average,511.5\nB,498\nB,510\nB Average,504\n", "subtotals"),
    ],
)
def test_shifted_names_and_subtotals_are_not_read_silently(text, said, tmp_path):
    (path := tmp_path / "rig.txt").write_text(text)
    with pytest.warns(QMUWarning, match=said):
        read_table(path)


def test_rows_that_are_left_out_hide_no_missing_code(tmp_path, qmu):
    rows = ["A,507", "A,516", "A,9999", "A,474", "A,498", "B,9500", "B,10400", "B,10100"]
    (path := tmp_path / "rig.csv").write_text("\n".join(["lot,load", *rows]) + "\n")
    command = "tolerance", path, "--where", "lot=A"
    assert "--missing 9999" in qmu(*command).err
    assert qmu(*command, "--missing", 9999, "--json").json["n"] == 4
