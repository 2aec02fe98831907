"""The made-up migrations in pairs/: six that are wrong, and five that are faithful."""

import shutil
from pathlib import Path

import pytest

PAIRS = Path(__file__).with_name("pairs")
# For each wrong pair: what the output must say, and the edits that mend the Python script.
WRONG = {
    "printed": (
        [
            "`print(sd(hours))`: R has 596.1779",
            "n for n - 1",
            "`quantile(hours, 0.1)`: R has 581.5",
        ],
        {"std()": "std(ddof=1)", "0.9": "0.1"},
    ),
    "in-main": (["Line 5, `cat(sprintf(", "R has 4624.3"], {"1 + shape": "1 + 1 / shape"}),
    "renamed": (
        ["Line 2, `B10 <- qweibull(0.1, 2, 900)`", "b10_life has another", "Not shown: 1 of 3"],
        {"0.9,": "0.1,", "900.0": "450 * 3.141592653589793**0.5"},
    ),
    "reassigned": (["result (line 2): R has 4.183", "n for n - 1"], {"var()": "var(ddof=1)"}),
    "written": (["table.csv$surviving[1]: R has 0.9877"], {"900)": "900, lower_tail=False)"}),
    "row-names": (
        ["rownames(rates)[1]: R has 'pump', Python 'valve'"],
        {'"valve", "pump"': '"pump", "valve"'},
    ),
}


@pytest.fixture
def folder(tmp_path, monkeypatch, rscript):
    for kind in ("wrong", "right"):
        shutil.copytree(PAIRS / kind, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_pair_fails_for_its_cause_and_passes_once_mended(name, folder, qmu):
    said, edits = WRONG[name]
    done = qmu("compare", f"{name}.R", script := folder / f"{name}.py")
    assert done.status == 1
    assert [words for words in said if words not in done.prose] == []
    for wrong, right in edits.items():
        script.write_text(script.read_text().replace(wrong, right))
    assert qmu("compare", f"{name}.R", script).status == 0


@pytest.mark.parametrize(
    ("command", "last_line"),
    [
        ("unseeded.R unseeded.py --seed 1", "Pass: 1 of 1 results agree."),
        ("one-draw.R one-draw.py", "Pass: 1 of 1 results agree."),
        ("residuals.R residuals.py --atol 1e-12", "Pass: 1 of 1 results agree."),
        ("column-names.R column-names.py", "Pass: 1 of 1 results agree."),
        ("notebook.Rmd notebook.ipynb", "Pass: 1 of 1 results agree."),
    ],
)
def test_a_faithful_pair_passes_and_leaves_nothing_behind(command, last_line, folder, qmu):
    before = sorted(folder.iterdir())
    done = qmu("compare", *command.split())
    assert (done.status, done.out.splitlines()[-1]) == (0, last_line)
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize(("name", "advice"), [("unseeded", "--seed 1"), ("residuals", "--atol")])
def test_the_option_that_a_faithful_pair_needs_is_named(name, advice, folder, qmu):
    found = qmu("compare", f"{name}.R", f"{name}.py", "--json").json
    assert advice in found["first_difference"]["cause"]
