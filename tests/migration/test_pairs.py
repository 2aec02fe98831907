"""The made-up migrations in pairs/, each of which must get its verdict for its real cause."""

import shutil
from pathlib import Path

import pytest

PAIRS = Path(__file__).with_name("pairs")
EXAMPLE = Path(__file__).parents[2] / "examples" / "suspensions.R"
X = "import numpy as np\nx = np.array([412.3, 398.7, 431.9, 405.2, 420.6, 389.4, 415.8, 409.1])\n"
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
    "words": (['R has "LOT REJECTED", Python "LOT ACCEPTED"'], {"lim < 380": "lim > 380"}),
    "best-model": (['"Best model: lognormal", Python "Best model: weibull"'], {"idxmax": "idxmin"}),
    "renamed-verdict": (['verdict: reject", Python', "data chose"], {"lim < 380": "lim > 380"}),
    "constants": (
        ["376.49", "stands as a literal in the Python"],
        {
            "print": f"from qmu_r import *\n{X}print",
            "376.49": "x.mean() - qt(0.95, 7, qnorm(0.9) * 8**0.5) / 8**0.5 * sd(x)",
        },
    ),
    "constant-fit": (
        ["R reads lives.csv, but Python neither reads"],
        {
            "import qweibull": "import *; import pandas as pd",
            "2.430334, 29.05398": "*fitdistr(pd.read_csv('lives.csv').hours, 'weibull').estimate",
        },
    ),
    "one-field": (
        ["Python's test lacks its statistic, p.value"],
        {
            "x=": "from scipy import stats\nx=",
            '{"parameter":7,"pvalue":0.00001,"t":99}': "stats.ttest_1samp(x, 3)",
        },
    ),
    "chunk-reused": (['R has 5 in "RESULT 5"'], {"2.5": "1.25 * 2 * 2"}),
    "inline-wrapped": (["Line 6", "R prints 3.75"], {"x)": "x); print('The margin is', x * 3)"}),
}
# These pass without --strict.
STRICT = {
    "few-digits": (["383 has too few digits"], {"np.std(x):.0f": "sd(x):.4f"}),
    "head-only": (
        ["R has the variable curve"],
        {"risk_table": "curve", "(age / 50)": "(np.minimum(age, 30) / 50)"},
    ),
    "plot-feeds": (["R has the variable basis"], {"b_basis": "basis", "1.282": "2.582"}),
    "return-period-labels": (
        ['Python prints "20-year 480.0294', "in its place"],
        {
            "level =": "q =",
            "for t, v in zip([20, 100, 1000], level): print(f'{t}-year {v:.4f}')": (
                "print(*(f'{t}-year' for t in T)); print(*q)"
            ),
        },
    ),
    "spelled-level": (
        ['its next is "99% upper bound'],
        {"99% upper": "95% lower", "ksi": "MPa"},
    ),
    "other-seed": (
        ["but not in trial 1", "--repeat-trial 1"],
        {"len(t)": "(t < 150).sum()", "t.mean()": "t.clip(max=150).mean()"},
    ),
    "other-data": (["shuffles sorted-lives.csv"], {"hours[1]": "sorted(hours)[1]"}),
    "cached-copy": (
        ["limits.csv: R has not read it, Python has"],
        {
            "pd.read_csv('last_run/limits.csv')": f"from qmu_r import *\n{X}"
            "pd.DataFrame({'p': [0.1, 0.5], 'q': qnorm([0.1, 0.5], x.mean(), sd(x))})"
        },
    ),
    "extra-output": (["limit.txt: R has not written it"], {"open('limit.txt', 'w').write": ""}),
    "guard-dropped": (
        ['R warns "too few specimens: do not certify"'],
        {"print": "import warnings; warnings.warn('too few specimens: do not certify'); print"},
    ),
}


@pytest.fixture
def folder(tmp_path, monkeypatch, rscript):
    for kind in PAIRS.iterdir():
        shutil.copytree(kind, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def pair(folder, qmu, needs_packages):
    """Compares the pair of this name."""

    def run(name, *options):
        (r_file,) = folder.glob(f"{name}.R*")
        needs_packages(r_file.read_text())
        (twin,) = [*folder.glob(f"{name}.py"), *folder.glob(f"{name}.ipynb")]
        return qmu("compare", r_file.name, twin.name, *options)

    return run


@pytest.mark.parametrize("name", [*WRONG, *STRICT])
def test_a_wrong_pair_fails_for_its_cause_and_passes_once_mended(name, folder, pair):
    said, edits = (WRONG | STRICT)[name]
    options, script = ["--strict"] if name in STRICT else [], folder / f"{name}.py"
    done = pair(name, *options)
    assert done.status == 1
    assert [words for words in said if words not in done.prose] == []
    for wrong, right in edits.items():
        script.write_text(script.read_text().replace(wrong, right))
    done = pair(name, *options)
    assert done.status == 0, done.out + done.err


@pytest.mark.parametrize(
    ("name", "key", "listed", "said"),
    [
        ("branch", "never_ran", [{"line": 2, "last_line": 2, "code": "min(x)"}], "`min(x)`"),
        ("plot-only", "plots", [4], "plots (line 4)"),
        (
            "uncalled-function",
            "never_ran",
            [{"line": 1, "last_line": 1, "code": "qweibull(0.1, shape, scale)"}],
            "R that never ran (line 1",
        ),
    ],
)
def test_a_pass_names_what_was_not_checked(name, key, listed, said, pair):
    last_line = pair(name).out.splitlines()[-1]
    assert last_line.startswith("Pass: 1 of 1 results agree. Compared to 7 digits or more.")
    assert said in last_line
    assert pair(name, "--json").json["not_checked"][key] == listed


@pytest.mark.parametrize(
    ("command", "last_line"),
    [
        ("unseeded --seed 1", "Pass: 1 of 1 results agree."),
        ("floods", "Pass: 5 of 5 results agree."),
        ("fitted --rtol gamma.fit=1e-8,accelerated=2e-9", "Pass: 4 of 4 results agree."),
        ("one-draw", "Pass: 1 of 1 results agree."),
        ("residuals --atol 1e-12", "Pass: 1 of 1 results agree."),
        ("column-names", "Pass: 1 of 1 results agree."),
        ("notebook", "Pass: 1 of 1 results agree."),
        ("boot-print", "Pass: 2 of 2 results agree."),
        ("survreg-summary", "Pass: 1 of 1 results agree."),
        ("lm-summary", "Pass: 1 of 1 results agree."),
        ("nlm-print --rtol 1e-9,m=1e-5", "Pass: 1 of 1 results agree."),
        ("ggplot-object", "Pass: 1 of 1 results agree."),
        ("scan-message", "Pass: 1 of 1 results agree."),
        ("which-index", "Pass: 1 of 1 results agree."),
        (
            "source-field --ignore moments$source",
            "Pass: 1 of 1 results agree; others were left out as you asked.",
        ),
        ("eval-false", "Pass: 1 of 1 results agree."),
    ],
)
def test_a_faithful_pair_passes_and_leaves_nothing_behind(command, last_line, folder, pair):
    before = sorted(folder.iterdir())
    done = pair(*command.split())
    assert (done.status, done.verdict) == (0, last_line)
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize(("name", "advice"), [("unseeded", "--seed 1"), ("residuals", "--atol")])
def test_the_option_that_a_faithful_pair_needs_is_named(name, advice, folder, qmu):
    found = qmu("compare", f"{name}.R", f"{name}.py", "--json").json
    assert advice in found["first_difference"]["cause"]


@pytest.mark.parametrize("script", [*PAIRS.glob("fitting/*.R"), EXAMPLE], ids=lambda x: x.name)
def test_scan_finds_nothing_missing_in_the_scripts_that_fit(script, folder, qmu):
    assert qmu("scan", script).status == 0


@pytest.mark.parametrize("name", ["bearings", "pumps", "suspensions"])
def test_the_examples_pass_the_strict_proof(name, folder, qmu):
    for suffix in (".R", ".py"):
        shutil.copy(EXAMPLE.with_name(name + suffix), folder)
    found = qmu("compare", f"{name}.R", f"{name}.py", "--strict", "--json").json
    assert (found["verdict"], [each["outcome"] for each in found["trials"]]) == (
        "pass",
        ["pass"] * 3,
    )


MIXED = {
    "maxLik": (
        """library(maxLik); set.seed(2); x <- rweibull(30, 2, 5)
        loglik <- function(p) dweibull(x, p[1], p[2], log = TRUE)
        fit <- maxLik(loglik, start = c(shape = 1, scale = 1)); print(coef(fit))""",
        """import pandas as pd; from qmu_r import *
set_seed(2); x = rweibull(30, 2, 5)
def loglik(p): return dweibull(x, p[0], p[1], log=True)
fit = r_package("maxLik").maxLik(loglik, start=pd.Series({"shape": 1, "scale": 1}))
print(coef(fit))""",
        "maxLik::maxLik",
    ),
    "fExtremes": (
        """library(fExtremes); set.seed(3); x <- as.numeric(rgev(60, 0.1, 450, 160))
        fit <- gevFit(x); par <- fit@fit$par.ests
        cat("Level", qgev(0.99, par[1], par[2], par[3]), "\\n")""",
        """import numpy as np; from qmu_r import r_package, set_seed
fExtremes = r_package("fExtremes"); set_seed(3); x = np.ravel(fExtremes.rgev(60, 0.1, 450, 160))
fit = fExtremes.gevFit(x); par = fit.fit.par_ests
print("Level", fExtremes.qgev(0.99, *par))""",
        "fExtremes::gevFit",
    ),
}


@pytest.mark.r
@pytest.mark.parametrize("name", MIXED)
def test_a_script_that_still_calls_r_passes_the_strict_proof_and_says_so(name, compare):
    pytest.importorskip("rpy2")
    r, python, called = MIXED[name]
    # That field of fExtremes' fit is the time of day.
    done = compare(r, python, "--strict", "--trials", "1", "--ignore", "fit@description")
    assert done.status == 0, done.out + done.err
    assert called in done.out.splitlines()[-1].partition("cannot be switched off")[2]


@pytest.mark.r
def test_the_mixed_example_names_all_that_it_runs_in_r(folder, qmu, needs_packages):
    pytest.importorskip("rpy2")
    for name in ("gears.R", "gears.py", "rig.R"):
        needs_packages(Path(shutil.copy(EXAMPLE.with_name(name), folder)).read_text())
    found = qmu("compare", "gears.R", "gears.py", "--strict", "--trials", "1", "--json").json
    called = ["rig.R::duty.factor", "fitdistrplus::fitdist", "fitdistrplus::bootdist"]
    assert (found["verdict"], found["ran_in_r"]) == ("pass", called)


def test_the_manuals_last_step_of_that_example_needs_no_r(folder, qmu, needs_packages):
    for name in ("gears.R", "gears-without-r.py", "rig.R"):
        needs_packages(Path(shutil.copy(EXAMPLE.with_name(name), folder)).read_text())
    page = (EXAMPLE.parents[1] / "docs" / "migrating-from-r.md").read_text(encoding="utf-8")
    (command,) = [line.split() for line in page.splitlines() if "gears.R gears-without" in line]
    found = qmu(*command[1:], "--json").json
    assert (found["verdict"], found["ran_in_r"]) == ("pass", [])


@pytest.mark.parametrize(
    ("r", "python", "named"),
    [
        (
            "nlm(f, c(0, 0))",
            "nlm(f, [0, 0]); fit.estimate *= 1 + 1e-7",
            "nlm's differences magnify",
        ),
        (
            "optim(c(0, 0), f, method = 'L-BFGS-B', lower = c(0, 0), upper = c(0.9, 9))",
            "optim([0, 0], f, method='L-BFGS-B', lower=0, upper=[0.9, 9]); fit.par *= 1 + 1e-7",
            "L-BFGS-B is scipy's",
        ),
    ],
)
def test_a_search_that_may_differ_is_named_and_a_tolerance_serves(compare, r, python, named):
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
