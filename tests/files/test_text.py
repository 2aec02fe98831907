import gzip
import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmu_r import QMUWarning, read_table
from qmu_r.files import source

nan = np.nan
TABLE = {"Maß": [-1.5, 1234.25, 0.001, -2], "seal 2": [2, nan, -0.75, 3.5]}
PLAIN = "Maß,seal 2\n-1.5,2\n1234.25,NA\n0.001,-0.75\n-2,3.5\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
QUOTED = PLAIN.replace("Maß,seal 2", '"Maß","seal 2"')


def numbered(text, separator, corner):
    head, *rows = text.splitlines()
    return "\n".join([corner + head, *(f'"{3 * i + 1}"{separator}{r}' for i, r in enumerate(rows))])


FORMS = {
    "plain": PLAIN,
    "semicolons and decimal commas": GERMAN,
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": QUOTED.replace(",", " "),
    "spaces and decimal commas": QUOTED.replace(",", " ").replace(".", ","),
    "aligned": (
        "    Maß  seal 2\n   -1.5       2\n1234.25      NA\n  0.001   -0.75\n     -2     3.5"
    ),
    "one space for an empty cell": QUOTED.replace("NA", "").replace(",", " "),
    "spaces after commas": PLAIN.replace(",", ", "),
    "grouped by commas": PLAIN.replace("1234.25", '"1,234.25"'),
    "grouped by points": GERMAN.replace("1234", "1.234"),
    "grouped by spaces": GERMAN.replace("1234", "1\u202f234"),
    "grouped by apostrophes": PLAIN.replace("1234", "1'234"),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "title": "Rig 4, March 2026\n\n" + PLAIN,
    "padded title and settings": "Rig 4;\nTemperature;23,5\n;\n" + GERMAN,
    "comments": "# rig 4, 20.5 C\n#second try\n" + PLAIN + "# the end\n",
    "header as a comment": "# " + PLAIN,
    "units": PLAIN.replace("\n", "\n[mm],[kN]\n", 1),
    "empty rows": PLAIN.replace("\n", "\n\n,\n"),
    "trailing separators": GERMAN.replace("\n", ";;\n"),
    "trailing separators on the data": PLAIN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "short row": PLAIN.replace(",NA", ""),
    "unicode minus": PLAIN.replace("-", "\u2212"),
    "exponent": GERMAN.replace("0,001", "1E-3"),
    "excel's sep": "sep=;\n" + GERMAN,
    **{f"missing as {word!r}": PLAIN.replace("NA", word) for word in ("", "NaN", "#N/A")},
    "write.csv": numbered(QUOTED, ",", '"",'),
    "write.csv2": numbered(GERMAN, ";", '"";'),
    "write.table": numbered(QUOTED.replace(",", " "), " ", ""),
    "write.table with tabs": numbered(QUOTED.replace(",", "\t"), "\t", ""),
}


def assert_table(frame, expected):
    assert list(frame) == list(expected)
    np.testing.assert_equal(frame.to_dict("list"), expected)


@pytest.mark.parametrize("form", FORMS)
def test_one_table_in_many_forms(form, read):
    assert_table(read(FORMS[form]), TABLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding, read):
    assert_table(read(PLAIN.encode(encoding)), TABLE)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Maß µm", "cp1252"),
        ("Épaisseur à 20 °C", "cp1252"),
        ("Нагрузка", "cp1251"),
        ("荷重の余裕", "cp932"),
    ],
)
def test_a_code_page_is_guessed_aloud(name, page, read):
    content = PLAIN.replace("Maß", name).encode(page)
    with pytest.warns(QMUWarning, match=f"{page}.*encoding="):
        assert next(iter(read(content))) == name
    assert next(iter(read(content, encoding=page))) == name


def test_standard_input_and_compression(read, monkeypatch):
    assert_table(read(gzip.compress(PLAIN.encode())), TABLE)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("utf-16"))))
    assert_table(read_table("-"), TABLE)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.5,2\n3,4.5\n", {}, {"V1": [1.5, 3], "V2": [2, 4.5]}),
        ("Rig 4\n1.5,2\n3,4.5\n", {}, {"V1": [1.5, 3], "V2": [2, 4.5]}),
        ("shaft margin\n1.5\n-2\n", {}, {"shaft margin": [1.5, -2]}),
        ("Rig 4\nm\n1.5\n-2\n", {}, {"m": [1.5, -2]}),
        ("Results\nx\n1.5\n-2\n", {"header": True}, {"x": [1.5, -2]}),
        ("x\n1,5\n-2\n", {}, {"x": [1.5, -2]}),
        ("Margin, mm\n-0,5\n2,25\n", {}, {"Margin, mm": [-0.5, 2.25]}),
        ("x\n1 234,5\n-2\n", {}, {"x": [1234.5, -2]}),
        ("a,b\n1,\n2,496.1\n3,500.2\n", {}, {"a": [1, 2, 3], "b": [nan, 496.1, 500.2]}),
        ("a,b\n-,-\n1,5\n-2,7\n", {}, {"a": [1, -2], "b": [5, 7]}),
        ("a,b\n1,5\n-2,7\n", {}, {"a": [1, -2], "b": [5, 7]}),
        ("1,5\n-2,7\n", {"decimal": ","}, {"V1": [1.5, -2.7]}),
        ("1,5\n-2,7\n", {"delimiter": ","}, {"V1": [1, -2], "V2": [5, 7]}),
        ("x\n1,234\n2,500\n", {"decimal": "point"}, {"x": [1234, 2500]}),
        ("x\n1,234\n2,500\n", {"decimal": "comma"}, {"x": [1.234, 2.5]}),
        ("x\n1.234\n2.500\n", {}, {"x": [1.234, 2.5]}),
        ("a;b\n1.234;0,5\n2.500;1\n", {}, {"a": [1234, 2500], "b": [0.5, 1]}),
        ('"x"\n"1" 1.5\n"2" -2\n', {}, {"x": [1.5, -2]}),
        ("t,1,2\n0.5,1.5,2.5\n1.5,2.5,3\n", {}, {"t": [0.5, 1.5], "1": [1.5, 2.5], "2": [2.5, 3]}),
        ("7,8\n1.5,2.5\n", {"header": True}, {"7": [1.5], "8": [2.5]}),
        ("a,a,a.1\n1,2,3\n", {}, {"a": [1], "a.2": [2], "a.1": [3]}),
        ("part,x\n#A,1.5\n#2,2\n", {}, {"part": ["#A", "#2"], "x": [1.5, 2]}),
        (
            "A,b,c\n1,2,x\n3,4,5.5\n",
            {"columns": [" a"], "labels": "B"},
            {"A": [1, 3], "b": ["2", "4"]},
        ),
    ],
)
def test_small_layouts(text, options, expected, read):
    assert_table(read(text, **options), expected)


def test_columns_that_are_no_measurements_are_marked(read):
    rows = [
        f"{i + 1},{90 - 7 * i},p{i},2026-01-0{i + 1} 10:30,{46000 + 2 * i},,{i}.5" for i in range(5)
    ]
    frame = read("\n".join(["n,Serial no,part,when,Date,spare,x", *rows]))
    assert frame.attrs["roles"] == {
        "n": "row numbers",
        "Serial no": "row numbers",
        "part": "labels",
        "when": "dates",
        "Date": "dates",
        "spare": "empty",
    }


LONG = "a,b\n" + "1.5,2.5\n" * 3000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("-0.75", "oops"), r"line 4, column 2 \('seal 2'\): 'oops' is not a number"),
        ("Rig 4\n\n# c\n" + PLAIN.replace("-1.5", "?"), r"line 5, column 1 .*'\?' is not"),
        pytest.param(LONG + "1_0,2\n", "line 3002, column 1 .*'1_0' is not", id="far down"),
        ("x\n1.5\nfailed\n2\n3\n", "line 3, column 1 .*'failed' is not"),
        ("x\nfailed\n1.5\n2\n3\n", "line 2, column 1.*'failed' is not"),
        ("my margin\n#DIV/0!\n1.5\n2\n3\n", "line 2, column 1 .*'#DIV/0!' is not"),
        ("x\nabout 0.3\n1.5\n2\n3\n", "line 2, column 1 .*'about 0.3' is not"),
        ("a,b\nERR,ERR\n1.5,2\n2,3\n3,4\n", "line 2, column 1 .*'ERR' is not"),
        ("1.5,oops\n2.5,1\n3.5,2\n4.5,3\n", "line 1, column 2 .*'oops' is not"),
        (
            "x\n1,234\n2,500\n",
            "'1,234' could be a decimal mark or a thousands separator.*decimal=",
        ),
        ("a;b\n1.234;5\n2.500;6\n", "'1.234' could be.*decimal="),
        ("x\n1.234\n987\n", "'1.234' could be.*decimal="),
        ("1,234\n", "could be one number or two.*decimal=.*delimiter="),
        ("a;b\n1,5;1\n2,5;2\n3.5;3\n", "line 4, column 1 .*'3.5' lacks a decimal comma"),
        ("7,8\n1.5,2.5\n3.5,4.5\n", "could be names or data; give header=True"),
        ("a,b\n1.5,2\n1,5,2\n", "line 3 has 3 cells, but the table has 2"),
        ("a   b   c\n1.5 2.5 3.5\n1.5     3.5\n", "line 3 has 2 of 3 cells"),
        (PLAIN[:-5], "cut short: it stops in the middle of line 5"),
        ('a,b\n1.5,2\n1.5,3\n2.5,"4\n3.5,5\n', "quote in line 4 is never closed"),
        (PLAIN.encode("utf-16")[:-1], "not utf-16"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut short"),
        (b"", "the file is empty"),
        (" \n\n", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary file"),
    ],
)
def test_faults_are_named(content, message, read):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "encoding must be"),
        ({"delimiter": "ab"}, "delimiter must be"),
        ({"decimal": ";"}, "decimal must be"),
        ({"sheet": 1}, "sheet= is for workbooks"),
        ({"columns": ["x"]}, "no column 'x'; the columns are 'Maß', 'seal 2'"),
    ],
)
def test_bad_options_are_named(options, message, read):
    with pytest.raises(ValueError, match=message):
        read(PLAIN, **options)


def test_the_size_limit_holds_packed_and_unpacked(read, monkeypatch):
    monkeypatch.setattr(source, "LARGEST_BYTES", 10_000)
    with pytest.raises(ValueError, match="csv: the file is larger than the limit"):
        read(LONG)
    with pytest.raises(ValueError, match="unpacked, the file is larger than the limit"):
        read(gzip.compress(LONG.encode()))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ValueError, match="absent: there is no such file"):
        read_table(tmp_path / "absent")
    with pytest.raises(ValueError, match="is a directory"):
        read_table(tmp_path)


PIECES = st.sampled_from(
    [*'\n\n\n\r,,;\t "#.-', "1", "2.5", "1,234", "a", "NA", "mm", "sep=", "Total"]
)


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
@given(
    st.lists(PIECES, max_size=40).map("".join) | st.text() | st.binary(), st.none() | st.booleans()
)
@pytest.mark.slow
def test_any_content_is_read_or_refused(read, content, header):
    try:
        outcome = type(read(content, header=header)).__name__
    except ValueError as error:
        outcome = str(error)
    assert outcome == "DataFrame" or "table.csv: " in outcome
    # A ValueError from Python or numpy would name no cause.
    assert not any(word in outcome for word in ("arg is", "zip()", "convert", "array", "unpack"))


@given(
    st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 2), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_any_numbers_come_back_exactly(read, rows, marks):
    delimiter, decimal = marks
    lines = [delimiter.join(map(repr, row)).replace(".", decimal) for row in [(0.5, 0.25), *rows]]
    frame = read("\n".join([f"a{delimiter}b", *lines]), na_values="none")
    np.testing.assert_equal(frame.to_numpy()[1:], rows)
