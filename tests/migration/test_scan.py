import subprocess
from pathlib import Path

import pytest

import qmu_r

SCRIPT = """file.create("ran")
own <- function(x, g = fivenum(x)) g(x) + quantile(x,
  0.1, na = TRUE)
sd <- sd(rnorm(9)); sapply(1:3, besselI); sapply(1:3, own)
gev <- gev(x); F <- ecdf(x); F(3)
plot(lowess(x), main = paste("a")); ggplot(d) + geom_point()
x |> rnorm(method = 1) %in% actuar::dgumbel(1)
source("helpers.R"); helper(); read.table("a"); q("no")
rnorm(1)
"""


@pytest.fixture
def scan(qmu, tmp_path, monkeypatch, rscript):
    monkeypatch.chdir(tmp_path)

    def run(text, *options, name="a.R"):
        Path(name).write_text(text)
        return qmu("scan", name, *options)

    return run


def test_each_call_is_listed_with_its_lines_and_nothing_runs(scan):
    Path("helpers.R").write_text("\nhelper <- function() mad(1)")
    done = scan(SCRIPT, "--json")
    found = {x["name"]: (x["status"], *x["lines"]) for x in done.json["functions"]}
    assert found == {
        "%in%": ("library", "7"),
        "actuar::dgumbel": ("none", "7"),
        "besselI": ("none", "4"),
        "ecdf": ("ported", "5"),
        "file.create": ("none", "1"),
        "fivenum": ("none", "2"),
        "gev": ("none", "5"),
        "mad": ("library", "helpers.R:2"),
        "paste": ("library", "6"),
        "q": ("needless", "8"),
        "quantile": ("ported", "2"),
        "read.table": ("library", "8"),
        "rnorm": ("ported", "4", "7", "9"),
        "rnorm(method=)": ("none", "7"),
        "sapply": ("library", "4"),
        "sd": ("ported", "4"),
        "source": ("needless", "8"),
    }
    assert done.json["own"] == ["g", "own", "F", "helper"]
    assert done.json["plotting"] == ["plot", "lowess", "ggplot", "geom_point"]
    assert (done.status, Path("ran").exists()) == (1, False)


def test_a_script_with_counterparts_for_all_shows_their_traps(scan):
    done = scan("Text.\n```{r}\nround(CI.quantile(x, 0.1, conf.level = 0.9))\n```", name="a.Rmd")
    assert "CI.quantile 3 CI.quantile" in done.prose
    assert "round(0.15, 1)" in done.prose
    assert (done.status, done.out.splitlines()[-1]) == (
        0,
        "2 of 2 functions have a counterpart. The script needs no R.",
    )


def test_what_cannot_be_scanned_is_named(scan):
    assert "a.R is not valid R: line 2:" in scan("x <- 1\ny <- )").err
    assert "source of a file that is not there" in scan("source('gone.R')").prose
    assert scan("# Only a comment.").status == 0


def entries(done):
    return {each["name"]: each for each in done.json["functions"]}


@pytest.mark.parametrize(
    ("script", "status", "package"),
    [
        ("library(fExtremes); qgev(0.99, 0.1, 450, 160)", "none", "fExtremes"),
        ("library(evir); qgev(0.99)", "none", "evir"),
        ("library(evd); require('evir'); qgev(0.99)", "none", "evir"),
        ("library(evir); library(evd); qgev(0.99)", "ported", "evd"),
        ("library(evd); qgev(0.99); library(evir)", "ported", "evd"),
        ("f <- function() qgev(0.99); library(fExtremes)", "none", "fExtremes"),
        ("library(notInstalled); qgev(0.99)", "none", "notInstalled"),
        ("library(fExtremes); evd::qgev(0.99)", "ported", "evd"),
        ("qgev(0.99)", "ported", "evd"),
        ("p <- c('evir'); lapply(p, require, character.only = TRUE); qgev(1)", "none", "evir"),
        ("for (p in c('evd', 'evir')) library(p, character.only = TRUE); qgev(1)", "none", "evir"),
        (
            "l <- function(p) library(p, character.only = TRUE); l(c('evir')); qgev(1)",
            "none",
            "evir",
        ),
    ],
)
def test_a_name_is_that_of_the_package_which_r_would_find(scan, script, status, package):
    done = scan(script, "--json")
    found = entries(done)["qgev"]
    assert (found["status"], found["package"], done.status) == (status, package, status == "none")
    assert found["through_r"] == (f'r_package("{package}").qgev' if status == "none" else None)


def test_the_package_of_each_name_is_the_one_that_r_finds(scan, rscript, needs_packages):
    needs_packages(attach := "library(fitdistrplus); library(stats4); library(maxLik)\n")
    names = [
        "fitdist",
        "bootdist",
        "stdEr",
        "mvrnorm",
        "survdiff",
        "maxNR",
        "fivenum",
        "besselI",
        "combn",
        "is_nowhere",
    ]
    asked = (
        f"{attach}for (x in c{tuple(names)}) cat(sub('package:', '', c(find(x), 'None')[1]), '')"
    )
    in_r = subprocess.check_output([rscript, "-e", asked.replace("\n", ";")], text=True).split()
    found = entries(scan(attach + "\n".join(f"{name}(1)" for name in names), "--json"))
    base = {"stats": "base", "utils": "base"}  # A function with a counterpart does not say which.
    packages = [str(found[name]["package"]) for name in names]
    assert [base.get(x, x) for x in packages] == [base.get(x, x) for x in in_r]


@pytest.mark.parametrize(
    ("call", "refused"),
    [
        ('optim(p, f, method = "SANN")', 'optim(method="SANN")'),
        ('optim(p, f, NULL, meth = "CG")', None),  # R passes this one on to f.
        ("optim(p, f, control = list(maxit = n, temp = 3))", "optim(control$temp)"),
        ('survreg(Surv(t) ~ x, dist = "t")', 'survreg(dist="t")'),
        ("survreg(Surv(t, s) ~ x + strata(g), d)", "survreg(strata(g))"),
        ('boot(x, f, 1e7, "balanced")', 'boot(sim="balanced")'),
        ("boot(x, f, 99, weights = w)", "boot(data, statistic, R, weights)"),
        ('RNGkind("Wichmann-Hill")', 'RNGkind(kind="Wichmann-Hill")'),
        ("pchisq(1, 2, ncp = 4)", "pchisq(ncp=4)"),
        ("Surv(start, stop, failed)", "Surv(time, time2, event)"),
        ('m <- survreg(Surv(t) ~ x); predict(m, type = "terms")', 'predict(type="terms")'),
        ('m <- survival::survreg(Surv(t) ~ x); residuals(m, "dfbeta")', 'residuals(type="dfbeta")'),
        ('optim(p, f, method = "Brent", lower = 0, upper = 1)', None),
        ("optim(p, f, method = chosen)", None),
        ('boot.ci(b, type = c("perc", "bca"))', None),
        ('fitdistr(x, "beta", list(shape1 = 1, shape2 = 1))', None),
        ('survreg(Surv(t) ~ log(x) + f(x), weights = w, dist = "lognormal")', None),
        ('predict(lm(y ~ x), type = "terms", interval = "confidence")', None),
        ('RNGkind("L\'Ecuyer-CMRG")', None),
    ],
)
def test_a_literal_argument_that_the_port_refuses_is_reported(scan, call, refused):
    before = qmu_r.get_random_seed().tolist()
    done = scan(f"f <- function(x, ...) x\n{call}", "--json")
    assert [name for name in entries(done) if "(" in name] == ([refused] if refused else [])
    assert done.status == bool(refused)
    assert qmu_r.get_random_seed().tolist() == before


def test_only_a_function_is_taken_for_one_and_a_histogram_may_be_a_computation(scan):
    script = """split(x, g); inherits(f, "try-error"); outer(a, b, "+"); do.call("rbind", l)
    hist(x, plot = FALSE)$counts; boxplot(x); plot_ly(d)"""
    done = scan(script, "--json")
    assert sorted(entries(done)) == ["do.call", "hist", "inherits", "outer", "rbind", "split"]
    assert (done.json["plotting"], done.status) == (["boxplot", "plot_ly"], 0)


def test_a_folder_is_ranked_by_what_its_scripts_lack(scan, qmu):
    Path("lab/old").mkdir(parents=True)
    Path("lab/old/helpers.R").write_text("own <- function() fivenum(1)")
    Path("lab/old/b.R").write_text("source('helpers.R'); own(); besselI(1, 1)")
    Path("lab/c.r").write_text("mean(1)")
    Path("lab/notes.qmd").write_text("No code.")
    done = qmu("scan", "lab", "--json")
    ranks = [(each["name"], len(each["scripts"])) for each in done.json["lacking"]]
    assert (ranks, done.status) == ([("fivenum", 2), ("besselI", 1)], 1)
    assert qmu("scan", "lab").out.splitlines()[-1] == "1 of 3 scripts need no R."
    done = scan("y <- )", "lab/c.r")
    assert (done.status, "a.R is not valid R: line 1" in done.prose) == (2, True)
    assert "needs R for base::besselI, stats::fivenum." in qmu("scan", "lab/old/b.R").out


@pytest.mark.parametrize("script", ["step <- 0.1; step(fit)", "library(magrittr); fit %>% step"])
def test_neither_a_variable_nor_a_pipe_hides_a_function(scan, script):
    assert entries(scan(script, "--json"))["step"]["through_r"] == 'r_package("stats").step'
