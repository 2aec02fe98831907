from pathlib import Path

import pytest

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
    assert (done.status, done.out.splitlines()[-1]) == (0, "2 of 2 functions have a counterpart.")


def test_what_cannot_be_scanned_is_named(scan):
    assert "a.R is not valid R: line 2:" in scan("x <- 1\ny <- )").err
    assert "source of a file that is not there" in scan("source('gone.R')").prose
    assert scan("# Only a comment.").status == 0
