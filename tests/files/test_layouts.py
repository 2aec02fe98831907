"""Kinds of cells, rows and layouts, each beside its near miss."""

import gzip

import numpy as np
import pytest

from qmu_r import QMUWarning
from qmu_r.files import source

X, Y = np.random.RandomState(1).normal(-2, 1, (2, 20)).round(3)
TWO = "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
ONE = "".join(f"{x}\n" for x in X)
PARTS = "".join(f"P{at},{x}\n" for at, x in enumerate(X))
NAMED = "".join(f"{chr(97 + at) * 3},{x}\n" for at, x in enumerate(X))


def beside(cell):
    """The column a, and a column b whose cells are ``cell(row)``."""
    return "a,b\n" + "".join(f"{x},{cell(at)}\n" for at, x in enumerate(X))


READ = {
    "identifiers": beside(lambda at: f"{100 + at}{'AB'[at % 2]}"),
    "identifiers like exponents": beside(lambda at: f"{10 + at}D{at}"),
    "one N among Y": beside(lambda at: "YN"[at == 19]),
    "a column of units": beside(lambda at: "min"),
    "a condition": beside(lambda at: ["nominal", "hot"][at % 2]),
    "a grade": beside(lambda at: ["good", "average", "poor"][at % 3]),
    "inches": beside(lambda at: '3" bolt'),
    "a note of two lines": beside(lambda at: '"one\ntwo"'),
    "units after #": "a,b\n# mm,kN\n" + TWO,
    "names and units after #": "#a,b\n#mm,kN\n" + TWO,
    "names after #": "# a,b\nmm,kN\n" + TWO,
    "a unit that is unknown": "a,b\nMPa,blows\n" + TWO,
    "formats": "a,b\n8s,10n\n" + TWO,
    "a leading empty column": "a,b\n," + TWO.replace("\n", "\n,")[:-1],
    "limits with no column": "a,b\nUSL,0,0\n" + TWO,
    "limits labelled on the right": "a,b\n" + TWO + "0,0,USL\n",
    "limits above the units": "p,a\nUSL,0\n-,mm\n" + PARTS,
    "a lone true maximum": "p,a\n" + PARTS + f"Max,{X.max()}\n",
    "a total": "p,a\n" + PARTS + "Total,3.5\n",
    "a subtotal": "p,a\n" + PARTS.replace("P9,", "Subtotal,1\nP9,"),
    "a mean in the cell": "a\n" + ONE + "Mean: -2.1\n",
    "a later section": "[Data]\na,b\n" + TWO + "[Info]\nOperator,Bo\nTemp,23\n",
    "prose with a quote": 'Tests of 1977\n"Rigs, 3rd ed.\nSKIP 25\n\n a  b\n------\n'
    + TWO.replace(",", "  "),
    "markdown": "| a | b |\n|---|---|\n" + "".join(f"| {x} | 1.5 |\n" for x in X),
    "299 lines of prose": "".join(f"note line {at}\n" for at in range(299)) + "a,b\n" + TWO,
    "many settings": "".join(f"key{at},{at / 2}\n" for at in range(250)) + "a,b\n" + TWO,
    "comments do not count": "# c\n\n" * 5000 + "a,b\n" + TWO,
}

STOPPED = {
    "is not in the unit of": beside(lambda at: f"{Y[at]} {'kM'[at != 7]}Pa"),
    "'3cm' is not in the unit": beside(lambda at: f"{3 * at}{'mc'[at % 2]}m"),
    "furlongs' is not a number": beside(lambda at: f"{Y[at]} furlongs"),
    "is not negative in the way": beside(lambda at: "(1.5)" if at == 3 else Y[at]),
    "censored, as 19 of": beside(lambda at: ">1000" if at else 5),
    "line 21 is labelled 'max', but": beside(lambda at: "max" * (at == 19)),
    "line 5 runs on to line 6": beside(lambda at: '"' if at in (3, 4) else "ok"),
    "line 22: it equals the other rows' total": f"a\n{ONE}{X.sum():.3f}\n",
    "line 2 and on.*mean, sd": f"a\n{X.mean():.3f}\n{X.std(ddof=1):.3f}\n{ONE}",
    "'Lot B' is not a number.*skip=": f"Lot A\n{ONE}Lot B\n{ONE}",
    "two tables.*skip=22": f"a,b\n{TWO}\nx\n{ONE}",
    "another section.*skip=22": f"[One]\na,b\n{TWO}[Two]\n{TWO}",
    "line 3.*'lost' is not": "p,a\nfirst,1.5\nnext,lost\nlast,gone\n" + NAMED,
    "'1.2.3' is not": f"a\nMPa\n1.2.3\n1.5\n2.5\n\nBlock 2\na\nMPa\n{ONE}",
    "this is JSON": '[{"a": 1}, {"a": 2}]',
    "JSON, and no table": "[\n 1.5,\n 2\n]",
}


@pytest.mark.parametrize("kind", READ)
def test_the_values_are_all_there_and_no_more(kind, read):
    frame = read(READ[kind])
    np.testing.assert_array_equal(frame["a"], X)
    if READ[kind].startswith(f"a,b\n{X[0]},") and TWO not in READ[kind]:
        assert frame.attrs["roles"] == {"b": "labels"}


@pytest.mark.parametrize("message", STOPPED)
def test_what_is_doubtful_stops(message, read):
    with pytest.raises(ValueError, match=message):
        read(STOPPED[message])


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("mean,max", ["mean", "max"]),
        ("10%,20%", ["10%", "20%"]),
        ("Shaft,Seal\nmargin,margin", ["Shaft margin", "Seal margin"]),
        ("Operator,Smith\na,b", ["a", "b"]),
        ('"Load\n(kN)","b"', ["Load\n(kN)", "b"]),
    ],
)
def test_names(header, names, read):
    frame = read(f"{header}\n{TWO}")
    assert (list(frame), len(frame)) == (names, 20)


def test_an_operator_named_max_is_kept_aloud(read):
    with pytest.warns(QMUWarning, match="line 21, labelled 'Max', as a unit"):
        assert len(read(beside(lambda at: "Max" if at == 19 else "Bo"))) == 20


def test_real_units_are_not_taken_for_a_summary(read):
    rng = np.random.RandomState(3)
    for digits in (0, 1, 2, 3) * 25:
        values = rng.normal(10, 3, 30).round(digits)
        values = np.sort(values) if rng.rand() < 0.5 else values
        assert len(read("a\n" + "\n".join(map(str, values)))) == 30


def test_codes_in_words_are_counted(read):
    text = "a,b\nND,ND\n" + "".join(
        f"{x},{['MM', 'ND', 'ND', 1.5][at % 4]}\n" for at, x in enumerate(X)
    )
    assert read(text, na_values=["ND"]).isna().sum().to_dict() == {"a": 1, "b": 16}


@pytest.mark.parametrize("prose", ["some words", "hello, world", "note line {}", "key{},0.5"])
@pytest.mark.parametrize("count", [300, 1000])
def test_a_header_too_far_down_needs_skip(prose, count, read):
    text = "".join(prose.format(at) + "\n" for at in range(count)) + "a,b\n" + TWO
    with pytest.raises(ValueError, match=r"limit.*300") as error:
        read(text)
    assert "skip=" in str(error.value)
    np.testing.assert_array_equal(read(text, skip=count)["b"], Y)
    with pytest.raises(ValueError, match=f"line {count + 22}, column 1"):
        read(text + "oops,1\n", skip=count)


@pytest.mark.parametrize("filler", [b"\n", b","])
def test_separators_alone_exceed_the_limit(filler, read, monkeypatch):
    monkeypatch.setattr(source, "MOST_CELLS", 1000)
    with pytest.raises(ValueError, match=r"limits are .* 1,000 cells"):
        read(gzip.compress(filler * 1001))


@pytest.mark.parametrize("note", ["Temp", "P95 load"])
def test_a_note_among_serial_numbers_is_pointed_out(qmu, tmp_path, note):
    rows = [f"S{at},{at * 7 % 31 / 10 - 3}" for at in range(1, 31)]
    (tmp_path / "plain.csv").write_text("\n".join(["serial,margin", *rows]))
    (tmp_path / "noted.csv").write_text("\n".join(["serial,margin", *rows, f"{note},-23.5"]))
    assert "unlike the others" not in qmu("analyze", tmp_path / "plain.csv").prose
    assert f"{note!r}, is unlike the others" in qmu("analyze", tmp_path / "noted.csv").prose
