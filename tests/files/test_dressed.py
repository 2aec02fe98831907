"""A random table, dressed as the field's files are, gives its own values or an error."""

import csv
import io
import random

import numpy as np
import openpyxl
import pytest
from hypothesis import event, given
from hypothesis import strategies as st

from qmu_r.files.table import load_table

NAMES = ["shaft", "seal", "bolt", "hinge"]
DRESSES = [
    lambda x: x,
    lambda x: x,
    lambda x: f"({x[1:]})" if x[0] == "-" else x,
    lambda x: f"{x[1:]}-" if x[0] == "-" else x,
    lambda x: f"{float(x):.8E}".replace("E", "D"),
    lambda x: f"{x}%",
    lambda x: f"{x} MPa",
    lambda x: f"{x}kN",
]
PROSE = [
    "Fatigue tests of 12 March",
    'Source: "Notes on rigs, 3rd ed.',
    '"An open quote',
    "Number of observations = 38",
    "Rig: B",
    "SKIP 25",
    "1. Load at 0.2% strain, in kN",
    "Run in 2024, 2025; see page 7",
    "Temp|23.5",
    "Operator|Smith",
    "Channels|2|2",
    "USL|0|0",
    "# a comment, 4.5",
    "[Settings]",
    "1977",
    "",
]
STATISTICS = {"Mean": np.mean, "Std Dev": np.std, "Min": np.min, "Max": np.max, "Total": np.sum}


def dressed(seed):
    """The values, the lines as lists of cells, the delimiter, and whether an error is allowed."""
    pick = random.Random(seed)
    width, count = pick.randint(1, 4), pick.choice([6, 12, 30, 30, 450])
    delimiter, decimal = pick.choice([",.", ";,", "\t.", "\t,", " .", "|."])
    scale, digits = pick.choice([(1, 2), (1, 4), (300, 0), (300, 1)])
    values = np.random.RandomState(seed).normal(-scale, scale, (count, width)).round(digits) + 0.0
    dresses = [pick.choice(DRESSES[: -2 if delimiter == " " else None]) for _ in range(width)]
    has_labels = pick.random() < 0.5

    def line(label, numbers):
        cells = [dress(f"{x:.{digits}f}") for dress, x in zip(dresses, numbers, strict=True)]
        return [label] * has_labels + [cell.replace(".", decimal) for cell in cells]

    head = [["part"] * has_labels + NAMES[:width]]
    if pick.random() < 0.3:
        units = pick.choice([["MPa", "kN", "mm", "%"], ["[kN]"] * 4, ["8s", "10n", "5s", "8s"]])
        head.append(["-"] * has_labels + units[:width])
    if pick.random() < 0.3:
        head.append(["-" * 8] * len(head[0]))
    rows = [line(f"P{at}", row) for at, row in enumerate(values, 1)]
    is_faulty = pick.random() < 0.25
    if is_faulty:  # No such row may hide itself, or the rows above it.
        row = pick.choice([rows[0], rows[1], rows[2], rows[-1], pick.choice(rows)])
        for at in pick.sample(range(width), pick.randint(1, width)):
            row[has_labels + at] = pick.choice(["ERR", "broken", ">1000", "1.2.3", "?"])
    if pick.random() < 0.25:
        rows[count // 2 : count // 2] = [[], *[["Second block"]] * pick.randint(0, 1), *head]
    if has_labels and pick.random() < 0.3:
        rows[:0] = [line("USL", [0] * width), line("Nominal", [-1] * width)]
    if pick.random() < 0.4:
        rows += [[]] * pick.randint(0, 1)
        for name in pick.sample(sorted(STATISTICS), pick.randint(2, 4)):
            own = line(name, STATISTICS[name](values, axis=0))
            rows.append(own if has_labels else pick.choice([[name, *own], [*own, name]]))
    prose = [text.split("|") for text in pick.sample(PROSE, pick.choice([0, 1, 3, 8]))]
    return values, prose + [[]] * pick.randint(0, 1), head + rows, delimiter, is_faulty


def write(path, prose, table, delimiter):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in prose + table:
            book.active.append(row)
        book.save(path)
        return
    text = io.StringIO()
    text.writelines(delimiter.join(row) + "\n" for row in prose)
    if delimiter == " ":
        text.writelines("   ".join(row) + "\n" for row in table)
    else:
        csv.writer(text, delimiter=delimiter).writerows(table)
    path.write_text(text.getvalue())


def outcome(seed, path):
    """Whether a sound table was "read" or "refused". Anything else is a misreading."""
    values, prose, table, delimiter, is_faulty = dressed(seed)
    write(path, prose, table, delimiter)
    try:
        found = load_table(path, na_values="none")
        names = found.measurements()[0]
    except ValueError:
        return "faulty" if is_faulty else "refused"
    assert not is_faulty
    assert names == NAMES[: values.shape[1]]
    np.testing.assert_array_equal(found.frame[names], values)
    return "read"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@given(st.integers(0, 2**32 - 1))
@pytest.mark.slow
def test_the_same_values_or_an_error(tmp_path, suffix, seed):
    event(outcome(seed, tmp_path / f"table.{suffix}"))


@pytest.mark.slow
def test_an_error_is_the_exception(tmp_path):
    outcomes = [outcome(seed, tmp_path / "table.csv") for seed in range(150)]
    assert outcomes.count("refused") < 0.05 * outcomes.count("read")


@pytest.mark.parametrize(
    ("marks", "value"), [((">", ">=", "\u2265"), 0.1), (("<", "<=", "\u2264"), 0.9)]
)
def test_a_bound_in_a_cell_says_on_which_side_the_real_value_lies(qmu, tmp_path, marks, value):
    # Of 20 values, the readings 1 to 18 are exact. Two more lie beyond 19, or short of 0.5.
    bound, limit = (19, 18.5) if value < 0.5 else (0.5, 0.75)
    for mark in marks:
        path = tmp_path / "loads.csv"
        cells = [*map(str, range(1, 19)), *[f"{mark}{bound}"] * 2]
        path.write_text("\n".join(["load", *cells]), encoding="utf-8")
        found = qmu("analyze", path, "--threshold", limit, "--json").json["components"]["load"]
        assert (found["pi"]["estimate"], found["failures"]) == (pytest.approx(value), 20 * value)
