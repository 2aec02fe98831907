"""A known table in a random ordinary layout is read as that table, or the reading stops.

For a long run and its counts: python tests/files/test_any_layout.py 20000
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from qmu_r.files.table import load_table

NAMES = [("Peak", "Load"), ("Wall", "gap"), ("OVEN", "TEMP"), ("Hold", "time")]
TITLES = [
    *("Burst load", "Results", "Fatigue tests of 12 March", "Rig: B", "Operator = Smith"),
    *("Tests at 23.5 C, second series", "Number of observations = 38", "[Peak Values]", "Rig 4"),
    *("Source: Notes on rigs, 3rd ed.", "1. Load at 0.2% strain, in kN", "SKIP 25", "=" * 20),
]
FOOTERS = [
    "END OF DATA",
    "[END]",
    "Source: rig log",
    "Checked by the shift lead",
    "-" * 20,
    "Page 2 of 2",
]
WOODS = "balsa obeche alder ash aspen beech birch box cedar cherry elm fir larch lime oak".split()  # noqa: SIM905
DELIMITERS = [",", ", ", " , ", ";", "; ", "\t", " | ", " ", "aligned", "aligned", "aligned"]
# Rare layouts: a first row that commas cut like a header, footers that favour a wrong reading, and
# titles that pass for a header.
TRICKY = (
    *(202082, 202122, 200633, 209829, 205354, 309843, 403256),
    *(26978, 43085, 515599, 523986, 535050, 537485, 548618),
)


def labels_of(pick, count):
    return pick.choice(
        [
            None,
            None,
            [f"P{at}" for at in range(count)],
            [f"Lot {'ABC'[at % 3]}" for at in range(count)],
            [f"{1 + at % 28:02} Oct {1980 + at}" for at in range(count)],
            [
                pick.choice(["", "", "", "red ", "black "]) + WOODS[at % 15] + "s" * (at // 15)
                for at in range(count)
            ],
        ]
    )


def layout(seed):
    """The text, the table's values, and its names if the header gives them."""
    pick = random.Random(seed)
    width, count = pick.randint(1, 4), pick.choice([6, 12, 40])
    delimiter = pick.choice(DELIMITERS)
    decimal = "." if "," in delimiter else pick.choice("..,")
    columns = []
    for _ in range(width):
        mean, digits = pick.choice([(60, 3), (2, 3), (0, 2), (190, 1), (58_000, 0), (500, 0)])
        columns.append([f"{pick.gauss(mean, 1 + mean / 20):.{digits}f}" for _ in range(count)])
    values = np.array(columns, float).T
    labels = labels_of(pick, count)
    if delimiter == " " and labels and any(" " in label for label in labels):
        labels = [f'"{label}"' for label in labels]
    rows = [[x.replace(".", decimal) for x in row] for row in zip(*columns, strict=True)]
    rows = [[label, *row] for label, row in zip(labels, rows, strict=True)] if labels else rows

    is_aligned, kind = (
        delimiter == "aligned",
        pick.choice(["none", "one", "one", "two words", "stacked"]),
    )
    own = NAMES[:width]
    names, head = [low for _, low in own], []
    if kind == "stacked" and is_aligned and len(rows[0]) > 1:
        lower = [pick.choice([low, ""]) for _, low in own]
        lower[0], lower[-1] = own[0][1], "" if width > 1 else own[0][1]
        head = [["part"] * bool(labels) + [high for high, _ in own], [""] * bool(labels) + lower]
        names = [f"{high} {low}".strip() for (high, _), low in zip(own, lower, strict=True)]
    elif kind != "none":
        names = [" ".join(x) for x in own] if kind == "two words" and delimiter != " " else names
        head = [["part"] * bool(labels) + names]
        head += [["-"] * bool(labels) + ["[kN]"] * width] * (pick.random() < 0.2)

    sizes = [max(map(len, column)) for column in zip(*head, *rows, strict=True)]
    gap, left = " " * pick.randint(2, 5), pick.random() < 0.3

    def line(cells):
        if not is_aligned:
            return delimiter.join(cells)
        pads = [str.ljust if left or (labels and not at) else str.rjust for at in range(len(cells))]
        return gap.join(pad(*each) for pad, *each in zip(pads, cells, sizes, strict=True)).rstrip()

    lines = pick.sample(TITLES, pick.choice([0, 0, 1, 1, 3])) + [""] * pick.randint(0, 1)
    lines += [*map(line, head), *["-" * 24] * (pick.random() < 0.3), *map(line, rows)]
    lines += [""] * pick.randint(0, 1) + pick.sample(FOOTERS, pick.choice([0, 0, 0, 1, 2]))
    return "\n".join(lines) + "\n", values, names if head else None


def outcome(seed, path):
    """A table with an omission counts as stopped, as a verdict stops at it."""
    text, values, names = layout(seed)
    path.write_text(text)
    try:
        table = load_table(path, na_values="none")
        found = table.measurements()[0]
    except ValueError:
        return "stopped"
    if table.omissions:
        return "stopped"
    is_right = np.array_equal(table.frame[found].to_numpy(), values) and names in (None, found)
    return "read" if is_right else "wrong"


@pytest.mark.slow
def test_the_table_or_a_stop_and_never_another(tmp_path):
    seeds = *range(600), *TRICKY
    outcomes = {seed: outcome(seed, tmp_path / "table.txt") for seed in seeds}
    assert [seed for seed, each in outcomes.items() if each == "wrong"] == []
    assert Counter(outcomes.values())["read"] > 0.8 * len(outcomes)


def test_a_title_with_a_word_for_each_cell_does_not_cut_the_dates(tmp_path):
    rows = [f"0{day} Oct 1980   5{day}.495   195.7\n" for day in (1, 3, 2, 7, 5, 6)]
    (path := tmp_path / "table.txt").write_text("Fatigue tests of 12 March\n\n" + "".join(rows))
    assert load_table(path).frame.iloc[0].tolist() == ["01 Oct 1980", 51.495, 195.7]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(*map(int, sys.argv[1:]))
        print(Counter(outcome(seed, Path(folder) / "table.txt") for seed in seeds))
