"""The made-up migrations in pairs/: six that are wrong, five faithful ones, and two that fit."""

import shutil
from pathlib import Path

import pytest

PAIRS = Path(__file__).with_name("pairs")
EXAMPLE = Path(__file__).parents[2] / "examples" / "suspensions.R"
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
    for kind in ("wrong", "right", "fitting"):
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
        ("floods.R floods.py", "Pass: 5 of 5 results agree."),
        (
            "fitted.R fitted.py --rtol gamma.fit=1e-8,accelerated=2e-9",
            "Pass: 4 of 4 results agree.",
        ),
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


@pytest.mark.parametrize("script", [*PAIRS.glob("fitting/*.R"), EXAMPLE], ids=lambda x: x.name)
def test_scan_finds_nothing_missing_in_the_scripts_that_fit(script, folder, qmu):
    assert qmu("scan", script).status == 0


def test_the_example_that_fits_passes_at_the_default_tolerance(folder, qmu):
    done = qmu("compare", EXAMPLE, EXAMPLE.with_suffix(".py"))
    assert done.out.splitlines()[-1] == "Pass: 7 of 7 results agree."


@pytest.mark.parametrize(
    ("r", "python", "named"),
    [
        ("nlm(f, c(0, 0))", "nlm(f, [0, 0])", "nlm is built on scipy"),
        (
            "optim(c(0, 0), f, method = 'L-BFGS-B', lower = c(0, 0), upper = c(0.9, 9))",
            "optim([0, 0], f, method='L-BFGS-B', lower=0, upper=[0.9, 9]); fit.par *= 1 + 1e-7",
            "L-BFGS-B is scipy's",
        ),
    ],
)
def test_a_search_of_scipys_is_named_and_a_tolerance_serves(compare, r, python, named):
    r = f"f <- function(p) sum(exp(p) - c(3, 5) * p) + p[1] * p[2] / 9\nfit <- {r}"
    f = "def f(p): return (np.exp(p) - [3, 5] * p).sum() + p[0] * p[1] / 9"
    python = f"import numpy as np\nfrom qmu_r import *\n{f}\nfit = {python}"
    assert named in compare(r, python).prose
    assert compare(r, python, "--rtol", "fit=1e-5").status == 0


def test_a_printed_fit_is_matched_by_the_ports_own_print(compare):
    r = """library(evd); library(MASS); library(survival); set.seed(1); x <- rweibull(80, 2, 3)
    a <- fgev(x); a; b <- fpot(x, 2, cmax = TRUE); b; fitdistr(x, "weibull")
    v <- 1:80 / 80; s <- survreg(Surv(x) ~ v); s; summary(s)$table; confint(s)
    boot::boot(x, function(x, i) mean(x[i]), 99)"""
    python = """import numpy as np; from qmu_r import *; set_seed(1); x = rweibull(80, 2, 3)
a = fgev(x); print(a); b = fpot(x, 2, cmax=True); print(b); print(fitdistr(x, "weibull"))
v = np.arange(1, 81) / 80; s = survreg("Surv(x) ~ v")
print(s, summary(s).table, confint(s), sep="\\n\\n")
print(boot(x, lambda x, i: x[i].mean(), 99))"""
    done = compare(r, python, "--rtol", "s=1e-7")
    assert done.status == 0, done.out + done.err
