"""What the fits do beyond their numbers, which the parity cases hold to R's."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import qmu_r as r
from qmu_r import QMUWarning, RStream

LIVES = r.rweibull(40, 2, 40, rng=RStream(1))
FLOWS = r.rgpd(600, 0, 0.3, 0.1, rng=RStream(2))
PEAKS = r.rgev(50, 4, 0.5, 0.1, rng=RStream(3))
FRAME = pd.DataFrame(
    {"hours": np.minimum(LIVES, 50), "failed": LIVES < 50, "lot": [*"ab"] * 20}
).assign(**{"test load": np.arange(40) % 5 + 1})
FITS = {
    "fgev": lambda: r.fgev(PEAKS, shape=0),
    "fpot": lambda: r.fpot(FLOWS, 0.4, cmax=True),
    "fitdistr": lambda: r.fitdistr(LIVES, "weibull"),
    "survreg": lambda: r.survreg("Surv(hours, failed) ~ lot", FRAME),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", FITS)
def test_a_fit_prints_as_a_labelled_table_and_can_be_kept(name):
    fit = FITS[name]()
    names, errors = r.coef(fit).names, np.sqrt(np.diag(r.vcov(fit)))
    rows = [line.split() for line in repr(fit).splitlines()]
    at = rows.index(list(names))
    assert rows[at + 1] == ["Estimate", *(f"{x:.7g}" for x in r.coef(fit))]
    assert rows[at + 2] == ["Standard", "error", *(f"{x:.7g}" for x in errors[: len(names)])]
    assert f"<th>{names[0]}</th>" in fit._repr_html_()
    assert len(rows) < 16
    for kept in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit), fit.copy()):
        assert (repr(kept), repr(r.summary(kept))) == (repr(fit), repr(r.summary(fit)))


def test_a_level_stays_text_in_a_notebook():
    fit = r.survreg("Surv(hours) ~ lot", FRAME.assign(lot=["<a>", "<b>"] * 20))
    assert "lot&lt;b&gt;" in fit._repr_html_()


def test_weights_are_repeated_rows_and_the_index_plays_no_part():
    frame = FRAME.assign(units=np.arange(40) % 3 + 1).set_index(np.arange(40)[::-1])
    weighted = r.survreg("Surv(hours, failed) ~ lot", frame, weights="units")
    repeated = r.survreg("Surv(hours, failed) ~ lot", frame.loc[frame.index.repeat(frame.units)])
    assert np.asarray(weighted.var) == pytest.approx(np.asarray(repeated.var))


@pytest.mark.filterwarnings("ignore:.*an interval from 0")
def test_a_life_that_ends_before_the_first_inspection_may_start_at_zero():
    by = np.ceil(LIVES / 20) * 20
    zeros, gaps = (
        r.survreg("Surv(a, b, type='interval2') ~ 1", {"a": np.where(by > 20, by - 20, x), "b": by})
        for x in (0, np.nan)
    )
    assert zeros.scale == gaps.scale


def test_the_generics_name_what_they_take():
    for generic in (r.coef, r.confint, r.AIC, r.anova, r.predict, r.profile):
        with pytest.raises(ValueError, match="must be a fit of"):
            generic([1, 2])


@pytest.mark.filterwarnings("ignore:.*only as a data frame")
def test_a_trend_with_a_quantile_is_the_same_fit():
    # With a vector of covariates, evd leaves this slope at 0.
    year = np.linspace(-1, 1, 50)
    by_loc, by_quantile = (r.fgev(PEAKS + year, nsloc=year, prob=p) for p in (None, 0.1))
    assert by_quantile.estimate["loctrend"] == pytest.approx(by_loc.estimate["loctrend"], rel=1e-3)


def test_a_search_that_stops_short_is_announced():
    with pytest.warns(QMUWarning, match="below the highest log-likelihood"):
        r.fpot(FLOWS * 1e5, 4e4, "pp", npp=60, std_err=False)
    with pytest.warns(QMUWarning, match="below the highest log-likelihood"):
        r.fitdistr(LIVES * 1e3, "weibull", {"shape": 1, "scale": 2e5}, control={"reltol": 1e-4})


@pytest.mark.filterwarnings("ignore:.*just one free parameter")
def test_the_profile_of_a_single_parameter_is_its_likelihood():
    # The exponential's deviance is 2 (n log(scale) + total / scale).
    excesses = FLOWS[FLOWS > 0.4] - 0.4
    scales, deviances = np.asarray(r.profile(r.fpot(FLOWS, 0.4, shape=0)).scale).T
    assert deviances == pytest.approx(
        2 * (excesses.size * np.log(scales) + excesses.sum() / scales)
    )


def test_a_trace_that_is_too_short_gives_no_interval():
    with pytest.warns(QMUWarning, match="raise profile's conf"):
        assert np.isnan(r.confint(r.profile(FITS["fgev"](), "loc", 0.5), level=0.999)).all()


@pytest.mark.r
@pytest.mark.parametrize("call", ["fgev(x)", "fpot(x, 4)"])
def test_the_diagnostic_plots_leave_the_stream_where_r_does(live_r, call):
    expected = live_r.evaluate(f"set.seed(1); plot({call}); dev.off(); runif(1)", x=PEAKS)
    r.set_seed(1)
    figure = eval(f"r.{call}", {"r": r, "x": PEAKS}).plot()
    assert (len(figure.axes), r.runif(1)[0]) == (4, expected[0])


def test_the_return_level_plot_passes_through_the_fitted_level():
    fit = r.fpot(FLOWS, 0.4, npp=60, mper=10, cmax=True)
    periods, levels = fit.plot(4, ci=False).axes[0].lines[-1].get_data()
    assert np.interp(10, periods, levels) == pytest.approx(fit.estimate["rlevel"], rel=1e-3)
