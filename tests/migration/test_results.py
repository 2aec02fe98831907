"""What counts as a result of an R script, and what matches it."""

import subprocess
from pathlib import Path

import pytest

X_IN_R = "x <- c(3.1, 4.7, 5.2, 6.9, 8.4)\n"
X = "import numpy as np\nx = np.array([3.1, 4.7, 5.2, 6.9, 8.4])\n"
PANDAS = "import pandas as pd\n"
FIT = "import statsmodels.api as sm\nfit = sm.OLS({}, sm.add_constant(np.arange(1, 6))).fit()\n"

PASS = {
    "a working variable that Python lacks": ("m <- mean(x); y <- 2 * m", "y = 2 * x.mean()"),
    "one that a function reads": ("k <- 3; f <- function() k * 2; y <- f()", "y = 6"),
    "one that a loop reads": (
        "y <- c(); for (i in 1:5) { t <- x[i]^2; if (t > 0) y[i] <- t }",
        "y = x**2",
    ),
    "the counter of a while loop": (
        "y <- 0; i <- 1; while (i <= 5) { y <- y + x[i]; i <- i + 1 }",
        "y = 0; i = 0\nwhile i < 5: y += x[i]; i += 1",
    ),
    "a placeholder": ("y <- NULL; y <- mean(x)", "y = x.mean()"),
    "a name that Python imports": (
        "df <- x * 2; y <- sum(df)",
        "from qmu_r import *\ny = 2 * x.sum()",
    ),
    "another name": ("MTTF <- mean(x)", "mean_life = x.mean()"),
    "a field of a dict": ("MTTF <- mean(x)", "out = {'life': x.mean(), 'n': 5}"),
    "a reused name that Python splits": (
        "r <- mean(x); r <- max(x)",
        "r = x.mean(); top = x.max()",
    ),
    "a printed variable": ("m <- mean(x); cat('Mean', round(m, 1))", "m = x.mean()"),
    "a printed variable whose name is reused": (
        "m <- mean(x); print(m); m <- max(x); m",
        "m = x.mean(); m = x.max()",
    ),
    "a variable beside a computed figure": (
        "m <- mean(x); cat(m, sum(x))",
        "m = x.mean(); print('Total', x.sum())",
    ),
    "a variable that a function prints": (
        "show <- function(v) cat(v); s <- sd(x); show(s)",
        "s = x.std(ddof=1)",
    ),
    "the numbers that head a table": (
        "table(round(x / 5))",
        PANDAS + "print(pd.Series(np.round(x / 5)).value_counts().sort_index())",
    ),
    "a long table": (
        "data.frame(a = 1:200 / 7, b = 201:400 / 7)",
        PANDAS + "print(pd.DataFrame({'a': np.r_[1:201] / 7, 'b': np.r_[201:401] / 7}))",
    ),
    "warnings and greetings": (
        "warning('only 5 units'); packageStartupMessage('v. 1.25'); try(stop('at 12')); y <- 2",
        "y = 2",
    ),
    "labelled rows in another order": (
        "d <- data.frame(a = 1:2, row.names = c('p', 'q'))",
        PANDAS + "d = pd.DataFrame({'a': [2, 1]}, index=['q', 'p'])",
    ),
    "the row numbers of a selection": (
        "d <- data.frame(x)[x > 5, , drop = FALSE]",
        PANDAS + "d = pd.DataFrame({'x': x})[x > 5]",
    ),
    "S4 slots": (
        "setClass('Part', representation(life = 'numeric')); p <- new('Part', life = x)",
        "class Part: pass\np = Part(); p.life = x",
    ),
    "lm and statsmodels": ("fit <- lm(x ~ seq(5))", FIT.format("x")),
    "lm and polyfit": ("fit <- lm(x ~ seq(5))", "fit = np.polyfit(np.arange(1, 6), x, 1)"),
    "a model that only works": (
        "fit <- lm(x ~ 1); y <- unname(coef(fit))",
        "fit = object(); y = x.mean()",
    ),
    "the value of a block": ("suppressWarnings({ m <- mean(x); 2 * m })", "print(2 * x.mean())"),
    "an error that is caught": (
        "tryCatch({ stop('no') }, error = function(e) 1.25)",
        "print(1.25)",
    ),
    "a numbered label": (
        "for (i in 1:2) cat(paste0('Lot', i, ':'), 2 * x[i], '\\n')",
        "for i in (1, 2): print(f'Lot{i}: {2 * x[i - 1]}')",
    ),
    "R's summaries": (
        "summary(x); t.test(x)$conf.int; factor(c(7, 8))",
        """from scipy import stats
print(*np.quantile(x, [0, 0.25, 0.5]), x.mean(), *np.quantile(x, [0.75, 1]))
print(*stats.ttest_1samp(x, 0).confidence_interval(), 0.95, 7, 8)""",
    ),
    "the port's summary": ("summary(x)", "import qmu_r\nprint(qmu_r.summary(x))"),
    "chosen words in other wording": (
        "cat('Pass/fail verdict:', if (mean(x) > 5) 'LOT ACCEPTED' else 'LOT REJECTED')",
        "print('The lot is', 'accepted.' if x.mean() > 5 else 'rejected.')",
    ),
    "a label under a flag": (
        "verbose <- TRUE; if (verbose) cat('Mean life', mean(x))",
        "print('MTTF', x.mean())",
    ),
    "a label under a guard": ("if (length(x) > 2) cat('Mean life', mean(x))", "print(x.mean())"),
    "labels in another order": (
        "g <- c('b', 'a', 'b', 'a', 'b')\n"
        "for (k in unique(g)) cat('Lot', k, sum(x[g == k]), '\\n')",
        "print('Lot a', x[1] + x[3]); print('Lot b', x[::2].sum())",
    ),
    "a literal that R has too": ("k <- 2.582; cat(k * 1)", "print(2.582)"),
    "a literal of one of R's data sets": ("cat(max(women$weight))", "print(max([115, 164]))"),
    "a package's message": (
        "say <- function() message('fitted in 12 steps')\n"
        "environment(say) <- baseenv(); say(); y <- 2",
        "y = 2",
    ),
    "a printed test that Python holds": (
        "t.test(x, mu = 4)",
        "from scipy import stats\nh = stats.ttest_1samp(x, 4)",
    ),
    "a test": (
        "h <- t.test(x, mu = 4)",
        "from scipy import stats\nh = stats.ttest_1samp(x, 4)",
    ),
}
FAIL = {
    "a message": ("message('Mean ', mean(x))", "print('Mean', x.max())"),
    "a loop's earlier turn": (
        "for (k in 1:3) { y <- x[k] * 2; print(y) }",
        "for k in (0, 0, 2): y = x[k] * 2; print(y)",
    ),
    "the main part": (
        "if (sys.nframe() == 0) { r <- var(x); r <- median(x) }",
        "if __name__ == '__main__':\n r = x.var()\n r = np.median(x)",
    ),
    "a reused name in the wrong order": ("r <- min(x); r <- max(x)", "r = x.max(); r = x.min()"),
    "one of many values on a line": (
        "r <- 1.5; r <- 2.5; r <- 3.5; r <- 4.5",
        "r = 1.5; r = 2.6; r = 3.5; r = 4.5",
    ),
    "a wrong print of a right variable": ("m <- mean(x); print(m)", "m = x.mean(); print(m / 2)"),
    "the wrong element": ("print(x[3])", "print(x[3])"),
    "the right value elsewhere": ("y <- mean(x)", "y = x.max(); other = x.mean()"),
    "swapped names in other capitals": (
        "LOW <- min(x); HIGH <- max(x)",
        "low = x.max(); high = x.min()",
    ),
    "a matrix's rows": (
        "m <- matrix(1:4, 2, dimnames = list(c('p', 'q'), c('a', 'b')))",
        PANDAS + "m = pd.DataFrame([[1, 3], [2, 4]], ['p', 'r'], ['a', 'b'])",
    ),
    "a name out of place": ("v <- c(a = 1, b = 2)", PANDAS + "v = pd.Series([1, 2], ['b', 'c'])"),
    "a slot": (
        "setClass('Part', representation(life = 'numeric')); p <- new('Part', life = x)",
        "p = {'life': x * 2}",
    ),
    "a model's coefficients": ("fit <- lm(x ~ seq(5))", FIT.format("x[::-1]")),
    "a block in tryCatch": (
        "tryCatch({ r <- var(x); r <- median(x) }, error = print)",
        "r = x.var(); r = np.median(x)",
    ),
    "a lone percentage": ("noquote(c(a = sprintf('%.1f%%', mean(x))))", "print(f'{x.max():.1f}%')"),
    "a line like R's own": ("cat('Levels:', mean(x))", "print('Levels:', x.max())"),
    "an ordinal": ("cat(sprintf('unit %dth', which.max(x)))", "print(f'unit {x.argmax()}th')"),
    "a sign after a word": ("cat('slope', -mean(x), sep = '')", "print('slope', x.mean())"),
    "the table right under a model's call": (
        "v <- 1:5; summary(survival::survreg(survival::Surv(x) ~ v))",
        "from qmu_r import *\nv = np.arange(1, 6)\nprint(summary(survreg('Surv(x) ~ I(-v)')))",
    ),
    "words from ifelse": (
        "cat(ifelse(x > 5, 'pass', 'fail'))",
        "print(*np.where(x > 6, 'pass', 'fail'))",
    ),
    "words from switch, in a function": (
        "f <- function(k) switch(k, 'low', 'high'); cat('Risk:', f(1 + (max(x) > 8)))",
        "print('Risk: low')",
    ),
    "words by an index": ("cat(c('unsafe', 'safe')[1 + (min(x) > 4)])", "print('safe')"),
    "a chosen sign": (
        "cat('Margin', ifelse(mean(x) > 5, '+', '-'), abs(mean(x) - 5))",
        "print('Margin', '+' if x.mean() < 5 else '-', abs(x.mean() - 5))",
    ),
    "another fit in place of one that Python holds": (
        "fit <- MASS::fitdistr(x, 'lognormal'); fit",
        "from qmu_r import *\nfit = fitdistr(x, 'lognormal'); print(fitdistr(x, 'normal'))",
    ),
    "swapped figures of a fit that Python holds": (
        "fit <- MASS::fitdistr(x, 'lognormal'); fit",
        "from qmu_r import *\nfit = fitdistr(x, 'lognormal'); a, b = fit.estimate\n"
        "print('meanlog', b, 'sdlog', a)",
    ),
    "words that are negated": ("cat(if (min(x) > 3) 'safe' else 'unsafe')", "print('not safe')"),
    "a branch that only Python takes": (
        "if (min(x) < 3) cat('DO NOT SHIP'); y <- 2",
        "y = 2\nif x.min() > 3: print('DO NOT SHIP')",
    ),
    "words in a file": (
        "cat(mean(x), if (min(x) > 3) 'accept' else 'reject', file = 'r.txt')",
        "print(x.mean(), 'reject', file=open('r.txt', 'w'))",
    ),
    "a wrong figure beside a test that Python holds": (
        "t.test(x, mu = 4)",
        "from scipy import stats\nh = stats.ttest_1samp(x, 4); print('df =', 5)",
    ),
    "what a script's own method prints": (
        "print.fit <- function(f) cat('B10', f$a / 3); structure(list(a = 1.5), class = 'fit')",
        "f = {'a': 1.5}; print('B10', f['a'] / 4)",
    ),
    "a position that is a result": ("k <- which.max(x)", "k = x.argmax()"),
    "an environment": ("e <- new.env(); e$m <- mean(x)", "e = {'m': x.max()}"),
}
NOT_SHOWN = {
    "a value that is removed": ("y <- mean(x); rm(y)", ""),
    "a value named like a function": ("sd <- sd(x); invisible(sd(1:3))", ""),
    "a value that is only viewed": ("y <- mean(x); View(y)", ""),
    "a value in a saved workspace": ("y <- mean(x); save.image()", ""),
    "a value that a loop builds": ("y <- 0; for (v in x) y <- y + v", ""),
    "a value that a change leaves the same": ("y <- x * 2; y[y > 99] <- 0", ""),
    "a value that a function assigns": ("f <- function() y <<- mean(x); f()", ""),
    "a value before quit": ("y <- mean(x); quit()", ""),
    "a print past the masks": ("base::cat(mean(x))", ""),
    "a print to standard error": ("cat(mean(x), file = stderr())", ""),
    "a print after a variable": ("f <- function() { print(x); str(mean(x)) }; f()", ""),
    "a number that x happens to hold": ("print(max(x))", "print(x)"),
    "a local of a global's name": ("f <- function(x) print(x); f(max(x))", ""),
    "a loop's prints of a changing variable": (
        "y <- 0.5; for (k in 1:3) { y <- y + 1; print(y) }",
        "y = 3.5",
    ),
    "a figure that is typed into a string": ("cat('Mean', mean(x))", "print('Mean 5.66')"),
    "something else in its place": (
        "m <- mean(x); cat('Mean', m)",
        "m = x.mean(); print('MTTF', m / 24)",
    ),
    "one digit under another name": ("failed <- sum(x > 5)", "lots = 3"),
    "names that are swapped": (
        "B10 <- min(x); MTTF <- mean(x)",
        "b10_life = x.mean(); mttf_hours = x.min()",
    ),
    "a count in brackets": ("cat(sprintf('[%d] left', sum(x > 4)))", "print(f'{sum(x > 5)} left')"),
    "a count joined to a word": ("cat(paste0('n', sum(x > 4)))", "print(f'n{sum(x > 5)}')"),
    "a list that is too long": ("print(x[1:4] * 2)", "print(x * 2)"),
    "a table's levels": (
        "table(round(x))",
        PANDAS + "print(pd.Series(np.round(x) + 1).value_counts().sort_index())",
    ),
    "a pasted value": ("y <- sum(x)", "y = 28.3"),
    "a pasted percentage": ("cat(sprintf('%.2f%%', mean(x)))", "print(f'{0.0566:.2%}')"),
    "a field that the script adds to a search": (
        "o <- optimize(function(t) (t - 1)^2, c(0, 3)); o$life <- 2.5",
        "from qmu_r import optimize\no = optimize(lambda t: (t - 1) ** 2, [0, 3])",
    ),
    "a warning in words that Python leaves out": (
        "y <- 2; if (min(x) < 4) cat('DO NOT SHIP')",
        "y = 2",
    ),
    "a model with nothing to compare": ("fit <- lm(x ~ 1)", "fit = object()"),
}


@pytest.mark.parametrize(
    ("r", "python", "verdict"),
    [
        pytest.param(*scripts, verdict, id=f"{verdict}: {name}")
        for verdict, cases in {"pass": PASS, "fail": FAIL, "not shown": NOT_SHOWN}.items()
        for name, scripts in cases.items()
    ],
)
def test_the_verdict(compare, r, python, verdict):
    done = compare(X_IN_R + r, X + python)
    assert done.verdict.startswith(verdict.capitalize()), done.out + done.err
    assert done.status == (verdict != "pass")


def test_the_output_shows_the_pairing_and_the_coverage(compare):
    r = X_IN_R + "MTTF <- mean(x)\nrange(x)\nf <- function() {\n  cat(sd(x))\n}\nf()"
    python = X + "life = x.mean()\nprint(x.min(), x.max())"
    done = compare(r, python, "--html", "record.html")
    assert "2 MTTF life (by value)" in done.prose
    assert "Line 5, `cat(sd(x))`: R prints 2.045238, but Python does not" in done.prose
    assert done.verdict == "Not shown: 3 of 4 results agree."
    found = compare(r, python, "--json").json
    assert (found["ok"], found["verdict"]) == (False, "not shown")
    assert found["results"] == {"total": 4, "agree": 3, "differ": 0, "not_shown": 1}
    assert [(each["line"], each["code"]) for each in found["unmatched"]] == [(5, "cat(sd(x))")]
    assert found["variables"]["life"]["paired_by"] == "value"
    for line in ("5", "7", "4-6"):
        assert compare(r, python, "--ignore", line).status == 0
    assert compare(r, python, "--ignore", "3").status == 1


def test_pasted_data_are_held_and_other_data_are_not(compare):
    Path("x.csv").write_text("id,x\n1,3.15\n2,4.75\n3,5.25\n")
    r = "cat(max(read.csv('x.csv')$x))"
    assert compare(r, "x = [3.15, 4.75, 5.25]; print(max(x))").status == 0
    assert "neither reads" in compare(r, "ids = [1, 2, 3]; print(21 / 4)").prose


def test_code_that_never_ran_is_found_in_functions_loops_and_after_quit(compare):
    r = """f <- function(v) {
      if (v < 0) return(NA)
      if (v > 1) return(v)
      v^2
    }
    for (k in integer()) stop("no")
    if (f(2) > 9) {
      z <- 1
      z <- 2
    }
    y <- switch("a", a = 2.5, b = 3)
    quit()
    y <- 0"""
    found = compare(r, "y = 2.5", "--json").json["not_checked"]["never_ran"]
    spans = [(2, 2), (4, 4), (6, 6), (8, 9), (11, 11), (13, 13)]
    assert [(each["line"], each["last_line"]) for each in found] == spans


def test_a_function_that_is_saved_is_as_the_script_wrote_it(compare, rscript):
    r = """f <- function(v) if (v > 0) 1 else 2
    g <- function() 3
    y <- f(1); save(f, file = 'f.rda')"""
    found = compare(r, "y = 1", "--ignore", "f.rda", "--json").json["not_checked"]
    assert (found["never_ran"][0]["line"], len(found["other"])) == (2, 1)
    command = rscript, "-e", "load('f.rda'); cat(deparse(body(f)))"
    assert subprocess.check_output(command, text=True) == "if (v > 0) 1 else 2"


def test_a_pass_says_to_how_few_digits_it_holds(compare):
    found = compare(X_IN_R + "cat(round(sd(x), 1))", X + "print(round(x.std(), 0) + 0.0)", "--json")
    assert found.json["not_checked"]["fewest_digits"] == 1
    done = compare(X_IN_R + "m <- mean(x); cat(m / 7)", X + "print(f'{x.mean() / 7:.3f}')")
    assert (
        "to 3 digits or more. Not checked: wording; R's variables without a twin (m)." in done.out
    )


def test_a_limit_that_was_never_reached_is_named(compare):
    r = "m <- 150\nstopifnot(m > 100)\ncat(ifelse(m > 100, 'ACCEPT', 'REJECT'))"
    found = compare(r, "m = 150; print('ACCEPT')", "--json").json["not_checked"]["never_ran"]
    assert [each["code"] for each in found] == ["stopifnot(m > 100)", '"REJECT"']
