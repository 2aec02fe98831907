"""`r_package` and `r_source`. The oracle is the same code, run by Rscript."""

import copy
import gc
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import qmu_r as r
from qmu_r import QMUWarning

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore:.*NaNs produced")]
FRAME_IN_R = "d <- data.frame(x = 1:6, y = c(1.1, 2.3, 2.9, 4.2, NA, 6.5), g = c('a', 'B'))\n"


@pytest.fixture(scope="module")
def package(needs_packages):
    pytest.importorskip("rpy2")

    def load(name):
        needs_packages(f"library({name})")
        return r.r_package(name)

    return load


@pytest.fixture(scope="module")
def base(package):
    return package("base")


@pytest.fixture
def agrees(tmp_path):
    """Whether the values are the variables of the R code, and the streams end together."""

    def check(code, **values):
        (script := tmp_path / "a.R").write_text(code)
        stream = {".Random.seed": r.get_random_seed()} if "set.seed" in code else {}
        found = r.compare_with_r(script, values | stream)
        assert (found.mismatches, found.only_in_python) == ([], [])
        return len(found.variables) == len(values)

    return check


@pytest.fixture
def source(tmp_path, base):
    def run(code):
        (path := tmp_path / "helpers.R").write_text(code, encoding="utf-8")
        return r.r_source(path)

    return run


@pytest.fixture
def d():
    return pd.DataFrame({"x": range(1, 7), "y": [1.1, 2.3, 2.9, 4.2, None, 6.5], "g": [*"aB"] * 3})


@pytest.mark.parametrize("kind", ["Mersenne-Twister", "L'Ecuyer-CMRG"])
def test_one_stream_serves_both_languages(package, agrees, kind):
    fitdistrplus = package("fitdistrplus")
    r.set_seed(5, kind)
    fit = fitdistrplus.fitdist(r.rweibull(40, 2, 100), "weibull")
    limits = fitdistrplus.bootdist(fit, niter=20).CI
    code = f"""library(fitdistrplus); set.seed(5, "{kind}")
    fit <- fitdist(rweibull(40, 2, 100), "weibull"); limits <- bootdist(fit, niter = 20)$CI
    u <- rnorm(3); b <- coef(fit); v <- vcov(fit); q <- quantile(fit, probs = 0.1)$quantiles"""
    generics = {"b": r.coef(fit), "v": r.vcov(fit), "q": r.quantile(fit, probs=0.1)["quantiles"]}
    assert agrees(code, fit=fit, limits=limits, u=r.rnorm(3), **generics)


def test_a_python_function_draws_from_that_stream_too_and_r_may_seed_it(base, agrees):
    base.set_seed(3)
    found = base.sapply([2, 3], lambda n: r.runif(int(n)).sum() + base.sample(9, 1))
    assert agrees(
        "set.seed(3); u <- sapply(2:3, function(n) sum(runif(n)) + sample(9, 1))", u=found
    )


CELLS = st.one_of(
    arrays.arrays(float, arrays.array_shapes(max_dims=3, min_side=2)),
    arrays.arrays(bool, arrays.array_shapes(max_dims=2, min_side=2)),
    arrays.arrays(int, st.integers(2, 5), elements=st.integers(-(2**31) + 1, 2**31 - 1)),
    st.lists(st.text(st.characters(codec="utf-8", min_codepoint=1)) | st.none(), min_size=2)
    .filter(any)
    .map(lambda texts: np.array(texts, dtype=object)),
)


@given(CELLS)
def test_any_array_comes_back_as_it_went(base, cells):
    for given_cells in (cells, cells[::-1]):
        back = base.identity(given_cells)
        assert (back.shape, back.dtype) == (cells.shape, cells.dtype)
        np.testing.assert_array_equal(back, given_cells)


def test_r_sees_what_the_ports_conventions_say(base, agrees, d):
    d = d.assign(
        lot=pd.Categorical([*"ccabb", None], [*"cba"], ordered=True),
        day=np.datetime64("2024-02-28") + np.arange(6),
    )[d.x > 1]
    back = base.identity(d)
    pd.testing.assert_frame_equal(back.iloc[:, :4], d.iloc[:, :4].reset_index(drop=True))
    assert back.day.tolist() == d.day.tolist()
    seen = {
        "codes": base.as_integer(d.lot),
        "gaps": base.is_na([1, None, math.nan]),
        "mean": base.mean(d.y, na_rm=True),
        "cell": base["["](np.arange(6.0).reshape(2, 3), 1, 3),
        "parts": base.rev({"a.b": 1, "c": ["x", "y"], "e": None}),
        "named": base.names(pd.Series({"p": 1, "q": 2})),
    }
    code = """codes <- c(1L, 3L, 2L, 2L, NA); gaps <- c(FALSE, TRUE, TRUE); cell <- 2
    mean <- mean(c(2.3, 2.9, 4.2, 6.5)); named <- c("p", "q")
    parts <- list(e = NULL, c = c("x", "y"), a.b = 1)"""
    assert agrees(code, **seen)


def test_a_formula_sees_the_data_and_the_callers_variables(package, agrees, d, rscript):
    stats, w, x = package("stats"), np.arange(6.0) ** 2, "not the column"  # noqa: F841
    fit = stats.lm("y ~ x + w", data=d)
    code = FRAME_IN_R + "w <- (0:5)^2; fit <- lm(y ~ x + w, data = d)\n"
    printed = subprocess.check_output([rscript, "-e", f"{code}fit".replace("\n", ";")], text=True)
    assert repr(fit).strip() == printed.strip()
    code += """smaller <- coef(update(fit, . ~ . - w)); table <- anova(fit); df <- 4
    at <- predict(fit, list(x = 2, w = 1)); p <- t.test(y ~ g, d, var.equal = TRUE)$p.value"""
    assert agrees(
        code,
        smaller=r.coef(stats.update(fit, ". ~ . - w")),
        table=r.anova(fit),
        df=r.logLik(fit).df,
        at=r.predict(fit, {"x": 2, "w": 1}),
        p=stats.t_test("y ~ g", d, var_equal=True).p_value,
    )


def test_a_column_is_never_taken_for_an_argument_of_its_name(package, agrees, d):
    x = np.array([1.0, 2, 1, 2, 1, 9])
    found = r.coef(package("stats").lm("y ~ x", d, weights=x))
    assert agrees(FRAME_IN_R + "b <- coef(lm(y ~ x, d, weights = c(1, 2, 1, 2, 1, 9)))", b=found)


def test_an_s4_result_answers_to_its_slots_and_to_the_generics(package, agrees):
    x = np.array([3.1, 4.7, 5.2, 6.9, 8.4])
    fit = package("stats4").mle(
        lambda mu, log_sd: -math.fsum(r.dnorm(x, mu, math.exp(log_sd), log=True)),
        start={"mu": 5, "log_sd": 0},
    )
    assert fit.min == fit["min"] == -r.logLik(fit)
    assert r.coef(fit).tolist() == pytest.approx([x.mean(), math.log(x.std())], rel=1e-4)
    assert "Maximum likelihood estimation" in str(r.summary(fit))


def test_a_value_goes_back_with_its_class_and_with_its_changes(base, package, d):
    fit = package("stats").lm("y ~ x", d)
    kinds = {
        "lm": pickle.loads(pickle.dumps(fit)),
        "logLik": r.logLik(fit),
        "anova": r.anova(fit),
        "table": copy.deepcopy(base.table(d.g)),
        "ts": package("stats").ts([1.5, 2.5], start=2001),
        "difftime": base.as_difftime([36, 48], units="hours"),
    }
    assert [np.ravel(base["class"](x))[0] for x in kinds.values()] == [*kinds]
    assert (kinds["table"]["B"], kinds["difftime"].tolist()) == (3, [36, 48])
    kinds["ts"][0] = kinds["anova"].iloc[0, 0] = 9
    assert (base.sum(kinds["ts"]), base["[["](kinds["anova"], 1)[0]) == (11.5, 9)
    fit.rank = 7
    assert (base["[["](fit, "rank"), base["class"](fit)) == (7, "lm")


def test_text_stays_text(base):
    texts = ['"); stop("ran', "y ~ stop('ran')", "`a`\\n", "\u03c3"]
    assert [base.identity(text) for text in texts] == texts
    assert [*base.identity(dict.fromkeys(texts, 1))] == texts
    with pytest.raises(ImportError, match=r"install\.packages"):
        r.r_package('x"); stop("ran')


def test_a_keyword_gets_rs_spelling(source):
    ours = source(
        """f <- function(lower.tail, my_data, lambda, ...) c(lower.tail, my_data, lambda)
        passed <- function(x, ...) names(list(...))"""
    )
    assert ours.f(lambda_=3, my_data=2, lower_tail=1).tolist() == [1, 2, 3]
    found = ours.passed(0, na_rm=1, my_data=2, in_=3, load_kn=4).tolist()
    assert found == ["na.rm", "my_data", "in", "load_kn"]
    assert [*r.r_package("base").data_frame(conf_level=[1, 2])] == ["conf_level"]


def test_a_sourced_file_keeps_its_state_and_its_errors_and_warnings_are_pythons(source):
    ours = source(
        """count <- 0; step <- 1
        next.one <- function() { count <<- count + step; warning("used up"); count }
        fail <- function() { runif(1); stop("no data") }"""
    )
    ours.step = 2.5
    with pytest.warns(QMUWarning, match="helpers.R::next.one: used up"):
        assert ours.next_one() == ours.count == 2.5
    r.set_seed(1)
    with pytest.raises(ValueError, match="fail: no data"):
        ours.fail()
    assert r.runif(1) == r.runif(2, rng=r.RStream(1))[1]
    with pytest.raises(AttributeError, match="no function or data called 'typo'"):
        ours.typo()
    with pytest.raises(ValueError, match="unexpected"):
        source("x <- )")


def test_an_error_in_a_python_function_reaches_the_caller_unless_r_would_give_nan(base):
    with pytest.raises(KeyError, match="slip"):
        base.sapply([1, 2], lambda x: {}["slip"])
    with pytest.raises(ValueError, match="math domain"):
        base.sapply([-1, 1], lambda x: math.log(x))
    assert np.isnan(base.sapply([1, -1], lambda x: math.log(x))).tolist() == [False, True]
    assert np.isnan(base.sapply([-1, 1], lambda x: r.dweibull(1, x))).tolist() == [True, False]


def test_r_keeps_a_python_function_for_as_long_as_it_needs_it(base):
    from qmu_r.calling_r.session import session

    kept = base.list(f=lambda x: 2 * x)
    for _ in range(20):
        base.sapply([1], lambda x: x)
    for collect in (gc.collect, base.gc, base.gc):
        collect()
    assert (kept.f(4), len(session().functions) < 10) == (8, True)


@pytest.mark.parametrize(
    ("lack", "said"),
    [
        ("sys.modules['rpy2'] = None", 'pip install ".[r]"'),
        ("shutil.which = lambda *a, **k: None", "r-project.org"),
    ],
)
def test_without_r_or_rpy2_the_error_says_what_to_install(lack, said, rscript):
    code = f"import shutil, sys; {lack}\nfrom qmu_r import *\nrnorm(1); r_package('stats')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert said in done.stderr.splitlines()[-1]


def test_logicals_with_gaps_dates_and_contrasts_keep_their_meaning(source, package, agrees):
    code = """load <- function() data.frame(
      day = as.Date("2020-01-01") + c(0, 10, 20, 35), ok = c(TRUE, FALSE, NA, TRUE), y = 1:4 * 10,
      at = as.POSIXct("2020-01-01 23:00", "America/New_York"), lot = factor(c(6, 8, 6, 8))
    )
    age <- function(d) as.numeric(d$day - min(d$day)); hour <- function(d) format(d$at, "%H")
    pick <- function(y, keep) y[keep]; above <- function(x) x > 15
    """
    ours, base = source(code), package("base")
    d = ours.load()
    d["z"] = d.y / 2
    values = {
        "a": ours.age(d[d.y > 10]),
        "b": base.as_numeric(d.day - d.day[0]),
        "h": ours.hour(d),
        "p": ours.pick(d.y[1:], d.ok[1:]),
        "q": ours.pick([10, 20, 30], ours.above([1, None, 20])),
        "l": base.levels(pd.Categorical([6.0, 8.0])),
    }
    code += """d <- load(); a <- age(d[d$y > 10, ]); b <- age(d); h <- hour(d); l <- levels(d$lot)
    p <- pick(d$y[-1], d$ok[-1]); q <- pick(c(10, 20, 30), above(c(1, NA, 20)))"""
    assert agrees(code, **values)
    with pytest.warns(QMUWarning, match="contrasts"):
        package("stats").C(d.lot, package("stats").contr_sum)


def test_update_sees_the_data_as_they_are_now_and_a_call_is_not_run_again(package, agrees, d):
    stats = package("stats")
    fit = stats.lm("y ~ x", data=d)
    d = d.iloc[:4].assign(z=[1, 0, 0, 2])
    code = "d <- d[1:4, ]; d$z <- c(1, 0, 0, 2); b <- coef(lm(y ~ x + z, d))"
    assert agrees(FRAME_IN_R + code, b=r.coef(stats.update(fit, ". ~ . + z")))
    assert repr(fit.call) == "lm(formula = y ~ x, data = d)"


def test_a_change_to_a_part_reaches_r_or_is_refused(source):
    ours = source("w <- c(1, 2); set <- list(k = 2); total <- function() set$k * sum(w)")
    ours.set.k = 10
    with pytest.raises(ValueError, match="read-only"):
        ours.w[0] = 100
    assert ours.total() == 30


def test_arithmetic_keeps_a_time_series_and_single_draws_make_a_vector(package):
    stats = package("stats")
    assert stats.frequency(np.log(package("datasets").AirPassengers).copy() + 1) == 12
    draws = [r.rexp(1) for _ in range(5)]
    assert stats.median(draws) == np.median(draws)
    fit = package("stats4").mle(lambda mu=1: (mu - 3) ** 2)
    assert r.coef(fit)["mu"] == pytest.approx(3)


def test_a_date_is_in_days_and_a_time_in_seconds_in_any_form(base):
    day = pd.Timestamp("2024-06-01")
    for given_day in (day, day.date(), [day], np.datetime64(day), pd.Series([day])):
        assert base.as_numeric(given_day) == 19875
    assert base.as_numeric(day.tz_localize("UTC")) == 19875 * 86400
    with pytest.raises(ValueError, match="give it a zone"):
        base.as_numeric(day + pd.Timedelta("1h"))
    for text in ("America/New_York", "UTC-05:00"):
        late = pd.Timestamp("2024-01-05 22:30", tz=text)
        assert base.format(late, "%d %H") == "05 22"
    assert base.as_POSIXct(["2024-01-05 22:30"] * 2, tz="America/New_York")[1].hour == 22


def test_numpy_may_not_part_cells_from_their_times_or_labels(package, base):
    stats = package("stats")
    x = stats.ts([1, 4, 9, 16])
    with pytest.raises(ValueError, match="other times"):
        x - stats.lag(x, -1)
    assert (x - x / 2).tolist() == [0.5, 2, 4.5, 8]
    counts = np.sort(base.table([*"bbbgss"]))
    assert (counts.tolist(), base.names(counts)) == ([1, 2, 3], None)


def test_a_python_function_goes_on_from_the_draws_that_r_has_made_meanwhile(source):
    r.set_seed(1)
    found = source("both <- function(f) c(runif(1), f(), runif(1))").both(lambda: r.runif(1))
    assert found.tolist() == r.runif(3, rng=r.RStream(1)).tolist()
