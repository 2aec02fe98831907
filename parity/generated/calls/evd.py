"""evd's fits, its clusters and its threshold plots."""

from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case, Code
from parity.cases import evd, evd_models
from parity.cases.optimisers import ON_SCIPY
from parity.generated.calls.registry import generates
from parity.generated.choices import SHAPES, Choices, significant
from qmu_r.checks import Floats

EITHER = (True, False)
_MAXIMA = {name: SHAPES[name] for name in ("gumbel", "weibull", "lognormal", "narrow", "counts")}


def series(choose: Choices) -> tuple[Floats, float]:
    """Readings, which may come in storms, and a threshold that some of them exceed."""
    values = choose.sample((200, 60, 500))
    if choose.one_in(2):
        values[1:] = np.maximum(values[1:], significant(0.8 * values[:-1], 7))
    threshold = np.quantile(values, choose.one_of(0.7, 0.5, 0.9), method="lower")
    return values, significant(threshold, choose.one_of(3, 17))


def _search(choose: Choices, case: Case) -> Case:
    """The case with the options that `fgev` and `fpot` share."""
    options = choose.options(std_err=(False,), corr=(True,))
    if choose.one_in(4):
        options |= choose.options(
            method=("Nelder-Mead", "BFGS", "L-BFGS-B"),
            control=({"maxit": 1000}, {"reltol": 1e-12}, {"maxit": 5}),
            warn_inf=(False,),
        )
    case = case.function(*case.args, **case.kwargs, **options).taking(*case.fields)
    if options.get("method") == "L-BFGS-B":
        return case.within(ON_SCIPY).taking("estimate", "deviance")
    return case


def maxima(choose: Choices) -> Floats:
    return choose.sample((40, 15, 100), _MAXIMA)


@generates("fgev", "evd", 3)
def fgev(choose: Choices) -> Case:
    values = maxima(choose)
    mean, spread = significant([values.mean(), values.std()], 3).tolist()
    options: dict[str, Any] = {}
    kind = choose.one_of("plain", "fixed", "trend", "prob", "start")
    if kind == "fixed":
        options = choose.options(shape=(0, 0.1, -0.2), scale=(spread,)) or {"loc": mean}
    elif kind == "start":
        options["start"] = {
            "loc": choose.one_of(mean, 0),
            "scale": choose.one_of(spread, 1, 10 * spread),
            "shape": choose.one_of(0.1, 0, -0.3),
        }
    if kind == "prob" or (kind == "trend" and choose.one_in(4)):
        options["prob"] = choose.one_of(0.01, 0.1, 0.5, 1e-4, 0, 1)
    if kind == "trend":
        year = np.arange(values.size) - values.size // 2
        frame = pd.DataFrame({"year": year / 50, "el.nino": year % 3}, index=year[::-1])
        forms = year / 50, year, frame, frame[["year"]], frame.to_numpy()
        options["nsloc"] = choose.one_of(*forms)
    case = evd.fgev(choose.held(choose.with_gaps(values)), **options)
    return _search(choose, case.taking(*evd_models.GEV))


def _declustering(choose: Choices, values: Floats) -> dict[str, Any]:
    low = significant(np.quantile(values, 0.3), 3)
    return choose.options(r=(2, 1, 5), ulow=(low,), rlow=(2, 1))


@generates("fpot", "evd", 3)
def fpot(choose: Choices) -> Case:
    values, threshold = series(choose)
    spread = significant(values.std(), 3)
    options = choose.options(npp=(100, 365.25, 12))
    kind = choose.one_of("plain", "fixed", "start", "pp", "mper", "plain")
    if kind == "fixed":
        options |= choose.one_of({"shape": 0}, {"shape": 0.2}, {"scale": spread})
    elif kind == "start":
        scale = choose.one_of(spread, 1, 10 * spread)
        options["start"] = {"scale": scale, "shape": choose.one_of(0.1, 0, -0.3)}
    elif kind == "pp":
        options["model"] = "pp"
    elif kind == "mper":
        options["mper"] = choose.one_of(50, 10, 1000, np.inf)
    if choose.one_in(4):
        options |= {"cmax": not choose.one_in(10)} | _declustering(choose, values)
    case = evd.fpot(choose.held(choose.with_gaps(values)), threshold, **options)
    return _search(choose, case.taking(*evd_models.POT))


def plain_fit(choose: Choices) -> Case:
    """A fit with few options, for the functions that take one."""
    if choose.one_in(2):
        return evd.fgev(maxima(choose), **choose.options(shape=(0,), prob=(0.01,)))
    return evd.fpot(*series(choose), **choose.options(shape=(0,), mper=(50,)), npp=50)


@generates("profile", "evd", 0.5)
def profile(choose: Choices) -> Case:
    fit = plain_fit(choose)
    options = choose.options(conf=(0.96, 0.99)) | choose.rarely(method=("Nelder-Mead",))
    if "shape" not in fit.kwargs and choose.one_in(2):
        options |= {"which": "shape"} | choose.options(mesh=(0.05,), xmin=(-0.4,), xmax=(0.6,))
    return evd_models.profile(fit, **options)


@generates("clusters", "evd")
def _clusters(choose: Choices) -> Case:
    values, threshold = series(choose)
    options = _declustering(choose, values) | choose.options(cmax=EITHER, keep_names=EITHER)
    u = [threshold, threshold + abs(threshold) / 5] if choose.one_in(10) else threshold
    case = evd_models.clusters(choose.held(choose.with_gaps(values[:60])), u, **options)
    with_size = Code(
        "lambda x: {'clusters': x, 'acs': x.acs}",
        "function(x) list(clusters = x, acs = attr(x, 'acs'))",
    )
    return case.seen_through(with_size)


@generates("exi", "evd")
def _exi(choose: Choices) -> Case:
    values, threshold = series(choose)
    options = _declustering(choose, values) | choose.options(r=(0,))
    size = choose.one_of(values.size, 10)
    return evd_models.exi(choose.held(choose.with_gaps(values[:size])), threshold, **options)


def _limits(values: Floats) -> list[float]:
    return significant(np.quantile(values, [0.4, 0.8]), 4).tolist()


@generates("mrlplot", "evd", 0.3)
def _mrlplot(choose: Choices) -> Case:
    values, _ = series(choose)
    options = choose.options(tlim=(_limits(values),), pscale=EITHER, nt=(7, 30), conf=(0.8, 0.99))
    options |= choose.rarely(main=("Flows",), col=("red",))
    return evd_models.mrlplot(choose.held(choose.with_gaps(values)), **options)


@generates("tcplot", "evd", 0.2)
def _tcplot(choose: Choices) -> Case:
    values, _ = series(choose)
    options = choose.options(pscale=EITHER, conf=(0.8,), which=(1,), vci=EITHER)
    if choose.one_in(4):
        options |= {"cmax": True} | _declustering(choose, values)
    if choose.one_in(5):
        options |= {"model": "pp", "npp": 50}
    data = choose.held(choose.with_gaps(values))
    return evd_models.tcplot(data, _limits(values), nt=choose.one_of(3, 6), **options)
