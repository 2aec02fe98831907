import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from qmu_r import QMUWarning, read_table
from qmu_r.files import workbook

ROWS = [["Rig 4"], [], [None, "Maß", 7], [None, -1.234, 2], [None, 1.5, None], [None, "2.25", "NA"]]
TABLE = {"Maß": [-1.234, 1.5, 2.25], "7": [2, np.nan, np.nan]}


def write(path, sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    else:
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
    book.save(path)
    return path


@pytest.fixture(params=["xlsx", "xls"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


def test_a_table_under_a_title_after_a_sheet_of_notes(path):
    frame = read_table(write(path, {"Notes": [["Read me"]], "Data": ROWS}))
    np.testing.assert_equal(frame.to_dict("list"), TABLE)


def test_a_choice_of_sheets_is_not_made_silently(path):
    write(path, {"First": ROWS, "Second": [["x"], [1.5], [2.5]]})
    with pytest.warns(QMUWarning, match="'First'.*'Second'.*sheet="):
        assert list(read_table(path)) == list(TABLE)
    assert list(read_table(path, sheet=" second")) == list(read_table(path, sheet=2)) == ["x"]
    with pytest.raises(ValueError, match="no sheet 'Third'; the sheets are 'First', 'Second'"):
        read_table(path, sheet="Third")


def test_a_stray_word_has_its_place(path):
    with pytest.raises(ValueError, match=r"line 7 of the sheet, column 2 \('Maß'\): 'oops'"):
        read_table(write(path, {"Data": [*ROWS, [None, "oops", 1]]}))


def test_a_cut_workbook(path):
    path.write_bytes(write(path, {"Data": ROWS}).read_bytes()[:1500])
    with pytest.raises(ValueError, match="cut short"):
        read_table(path)


def test_dates_and_truth_values_are_no_data(tmp_path):
    rows = [[datetime.datetime(2026, 1, day, 9), day > 2, day / 2] for day in range(1, 5)]
    frame = read_table(write(tmp_path / "a.xlsx", {"Data": [["when", "ok", "x"], *rows]}))
    assert frame.attrs["roles"] == {"when": "dates", "ok": "labels"}


def test_a_workbook_that_unpacks_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_BYTES", 100_000)
    path = write(tmp_path / "a.xlsx", {"Data": ROWS})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    with pytest.raises(ValueError, match="unpacked, the workbook is larger"):
        read_table(path)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="too large"):
        read_table(tmp_path / "a.xlsx")


def test_errors_and_hidden_rows_of_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Daten ä")
    for row, cell in enumerate(["x", 1.5, 2.5, None, 4.25, None]):
        if cell is None:
            sheet.row(row).set_cell_error(0, "#DIV/0!")
        else:
            sheet.write(row, 0, cell)
    sheet.row(2).hidden = True
    book.save(tmp_path / "a.xls")
    with pytest.warns(QMUWarning, match="1 of the rows, from line 3"):
        frame = read_table(tmp_path / "a.xls")
    np.testing.assert_equal(frame["x"].tolist(), [1.5, 2.5, np.nan, 4.25, np.nan])


def test_a_merged_number_is_one_value_unless_it_is_a_label(tmp_path):
    book = openpyxl.Workbook()
    for row in [["lot", "x"], [7, 0.5], [None, 1.5], [9, 2.5], [None, 0.25]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("A4:A5")
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx")["lot"].count() == 2
    assert read_table(tmp_path / "a.xlsx", labels=["lot"])["lot"].tolist() == [*"7799"]


def test_skip_counts_the_sheets_rows(path):
    write(path, {"Data": [["y"], [1.5], [2.5], ["x"], [3.5], [0.5]]})
    assert read_table(path, skip=3).to_dict("list") == {"x": [3.5, 0.5]}
