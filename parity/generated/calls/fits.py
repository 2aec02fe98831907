"""MASS's ``fitdistr``, and R's generic functions on a fit of any package."""

from typing import Any

import numpy as np

from parity.case import Case, Code, Function
from parity.cases import evd as evd_cases
from parity.cases import evd_models, fits
from parity.cases.optimisers import ON_SCIPY
from parity.generated.calls import evd, survival
from parity.generated.calls.base_r import summary_of_data
from parity.generated.calls.registry import generates
from parity.generated.choices import POSITIVE_SHAPES, SHAPES, Choices, significant

_CLOSED_FORMS = ("normal", "lognormal", "exponential", "Poisson", "geometric", "log-normal")
_SEARCHED = ("weibull", "gamma", "logistic", "cauchy", "t", "negative binomial", "Weibull")
_NEED_A_START = ("beta", "chi-squared", "f", "own")
_OF_COUNTS = ("Poisson", "geometric", "negative binomial")
_ON_THE_LINE = ("normal", "logistic", "cauchy", "t", "own")
# Their densities differ from R's in the last bits.
_LAST_BIT = ("gamma", "t", "negative binomial", "beta", "chi-squared", "f")


def _sample_for(choose: Choices, name: str) -> Any:
    draws, size = choose.numbers(), choose.one_of(30, 8, 100)
    if name in _OF_COUNTS:
        return draws.negative_binomial(3, choose.one_of(0.4, 0.9, 0.05), size).astype(float)
    if name == "beta":
        return significant(draws.beta(2, 5, size), 4)
    if name in ("chi-squared", "f"):
        return significant(draws.f(4, 6, size), 4)
    is_any = name in _ON_THE_LINE or choose.one_in(30)
    return choose.sample((size,), SHAPES if is_any else POSITIVE_SHAPES)


def _start_for(choose: Choices, name: str, x: Any) -> dict[str, float]:
    mean, spread = significant([x.mean(), x.std()], 3).tolist()
    mean, spread = choose.one_of((mean, spread), (1, 1), (2 * mean, 5 * spread))
    return {
        "weibull": {"shape": 1, "scale": mean},
        "gamma": choose.one_of({"shape": 1, "scale": mean}, {"shape": 2, "rate": 0.1}),
        "t": {"m": mean, "s": spread, "df": 5},
        "negative binomial": {"size": 2, "mu": mean},
        "beta": {"shape1": 1, "shape2": 1},
        "chi-squared": {"df": 3},
        "f": {"df1": 3, "df2": 5},
        "own": {"loc": mean, "scale": spread},
    }.get(name.lower(), {"location": mean, "scale": spread})


@generates("fitdistr", "MASS", 5)
def fitdistr(choose: Choices) -> Case:
    name = choose.one_of(*_SEARCHED, *_CLOSED_FORMS, *_NEED_A_START)
    x = _sample_for(choose, name)
    options: dict[str, Any] = {}
    if name not in _CLOSED_FORMS:
        if name in _NEED_A_START or choose.one_in(3):
            options["start"] = _start_for(choose, name, x)
        elif choose.one_in(5) and name in ("weibull", "gamma", "t"):
            options = {"df": 4} if name == "t" else {"shape": 2}
        if choose.one_in(4):
            options |= choose.options(
                method=("Nelder-Mead", "BFGS"),
                control=({"maxit": 1000}, {"reltol": 1e-12}),
                lower=(0.001,),
            )
    density = Code("dgumbel", "dgumbel") if name == "own" else name
    case = fits.fitdistr(choose.held(choose.with_gaps(x, 40)), density, **options)
    if "lower" in options:
        return case.within(ON_SCIPY)
    return case.within(fits.LAST_BIT) if name in _LAST_BIT else case


def _fit(choose: Choices) -> Case:
    package = choose.one_of("survival", "MASS", "evd")
    if package == "survival":
        return survival.regression(choose, survival.life_test(choose))
    return fitdistr(choose) if package == "MASS" else evd.plain_fit(choose)


def _on_fit(name: str, fit: Case, *others: Case, **options: Any) -> Case:
    return Function(name, "base")(fit, *others, **options).within(fit.tolerance)


@generates("coef", "base")
def _coef(choose: Choices) -> Case:
    return _on_fit("coef", _fit(choose))


@generates("vcov", "base")
def _vcov(choose: Choices) -> Case:
    return _on_fit("vcov", _fit(choose))


@generates("logLik", "base")
def _log_likelihood(choose: Choices) -> Case:
    with_df = Code("lambda x: [float(x), x.df]", "function(x) c(x, attr(x, 'df'))")
    return _on_fit("logLik", _fit(choose)).seen_through(with_df)


def _two_regressions(choose: Choices) -> list[Case]:
    """Two fits of the same times. Mostly, the second is the first with a further term."""
    frame, smaller = survival.life_test(choose), survival.right_side(choose)
    first = survival.regression(choose, frame, smaller)
    formula, data = first.args
    other_terms = formula.r.removesuffix(smaller) + choose.one_of("start", "start + I(start^2)")
    text = other_terms if choose.one_in(3) else f"{formula.r} + start"
    second = fits.survreg(Code(repr(text), text, formula.data), data, **first.kwargs)
    return [first, second.within(first.tolerance)]


@generates("AIC", "base")
def _aic(choose: Choices) -> Case:
    given = _two_regressions(choose) if choose.one_in(4) else [_fit(choose)]
    return _on_fit("AIC", *given, **choose.options(k=(3,)))


@generates("BIC", "base")
def _bic(choose: Choices) -> Case:
    return _on_fit("BIC", *(_two_regressions(choose) if choose.one_in(4) else [_fit(choose)]))


@generates("confint", "base")
def _confint(choose: Choices) -> Case:
    options = choose.options(level=(0.9, 0.8, 0.95))
    if choose.one_in(8):
        return _on_fit("confint", evd.profile(choose), **options)
    return _on_fit("confint", _fit(choose), **options, **choose.options(parm=(1,)))


@generates("anova", "base")
def _anova(choose: Choices) -> Case:
    kind = choose.one_of("terms", "regressions", "evd")
    if kind == "terms":
        return _on_fit("anova", survival.regression(choose, survival.life_test(choose)))
    if kind == "regressions":
        case = _on_fit("anova", *_two_regressions(choose))
        return case.taking("Resid_ Df", "-2*LL", "Df", "Deviance", "Pr(>Chi)")
    x = evd.maxima(choose)
    trend = evd_cases.fgev(x, nsloc=np.linspace(-1, 1, x.size))
    models = [*choose.several(trend, evd_cases.fgev(x)), evd_cases.fgev(x, shape=0)]
    return evd_models.anova(*models, **choose.options(half=(True,)))


@generates("summary", "base", 2)
def _summary(choose: Choices) -> Case:
    if choose.one_in(2):
        return summary_of_data(choose)
    case = _on_fit("summary", survival.regression(choose, survival.life_test(choose)))
    return case.taking(*fits.SUMMARY)
