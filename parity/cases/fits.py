"""MASS's fitdistr, the package boot, survival's survreg, and R's generics for their results."""

import math

import numpy as np
import pandas as pd

from parity.case import Case, Code, Data, Function, Tolerance
from parity.cases.data import dataset
from parity.cases.evd_models import AIC, anova, confint, logLik, vcov
from parity.cases.optimisers import ON_SCIPY

LAST_BIT = Tolerance(
    1e-6, "The density differs from R's in its last bits, which second differences magnify."
)
NEWTON = Tolerance(1e-7, "R stops a step short of the maximum, which the port goes on to.")

fitdistr = Function("fitdistr", "MASS", ("estimate", "sd", "vcov", "loglik", "n"))
boot = Function("boot", "boot", ("t0", "t"))
boot_ci = Function("boot_ci", "boot", ("R", "t0", "normal", "basic", "student", "percent", "bca"))
Surv = Function("Surv", "survival")
_SURVREG = "coefficients icoef var loglik linear_predictors df scale idf df_residual means"
survreg = Function("survreg", "survival", tuple(_SURVREG.split()))
SUMMARY = ("table", "loglik", "chi", "n", "df", "idf")
predict, residuals = Function("predict", "survival"), Function("residuals", "survival")
BIC = Function("BIC", "base")
coef, summary = Function("coef", "base"), Function("summary", "base")

_draws = np.random.RandomState(31)
lives = dataset("lives", (40 * _draws.weibull(2.1, 40)).round(2))
hours = dataset("hours", (4e6 * _draws.weibull(1.3, 25)).round())
shares = dataset("shares", _draws.beta(2, 5, 30).round(4))
counts = dataset("counts", _draws.negative_binomial(3, 0.4, 50))
heavy = dataset("heavy", (5 + _draws.standard_t(3, 60)).round(3))
few = dataset("few", lives.value[:9])
batch = Data("batch", [*"bbacabbab"])

_volts, _lot = np.repeat([20.0, 30, 40], 12), np.tile([*"cab"], 12)
_load = _draws.uniform(1, 4, 36).round(2)
_life = (900 * np.exp(-0.06 * _volts) / _load * _draws.weibull(2, 36)).round(2)
_inspected = np.floor(_life / 25) * 25
tests = Data(
    "tests",
    pd.DataFrame(
        {
            "hours": np.minimum(_life, 120),
            "failed": _life < 120,
            "volts": _volts,
            "load": _load,
            "lot": _lot,
            "after": np.where(_inspected == 0, math.nan, np.minimum(_inspected, 125)),
            "by": np.where(_inspected >= 125, math.nan, _inspected + 25 * (_lot != "a")),
            "units": np.tile([1, 3, 2, 1], 9),
        }
    )
    .assign(by=lambda d: d.by.where(d.by != 0, 25))
    .to_dict("list"),
)
frame = Code("tests", "as.data.frame(tests)", (tests,))


def formula(text: str) -> Code:
    return Code(repr(text), text)


def as_factor(text: object) -> Code:
    """Labels, which are text in Python and a factor in R."""
    return Code("labels", "factor(labels)", (Data("labels", text),))


def regression(right: str, left: str = "Surv(hours, failed)", **options: object) -> Case:
    return survreg(formula(f"{left} ~ {right}"), frame, **options)


def rows(**columns: list[object]) -> Code:
    in_r = ", ".join(f"{x} = c({', '.join(map(repr, y))})" for x, y in columns.items())
    return Code(repr(columns), f"data.frame({in_r})")


mean = Code("lambda x, i: x[i].mean()", "function(x, i) mean(x[i])")
tenth = Code("lambda x, i: quantile(x[i], 0.1)", "function(x, i) quantile(x[i], 0.1)")
with_variance = Code(
    "lambda x, i: [x[i].mean(), var(x[i]) / len(i)]",
    "function(x, i) c(mean(x[i]), var(x[i]) / length(i))",
)
weighted = Code("lambda x, w: (x * w).sum()", "function(x, w) sum(x * w)")
noisy = Code(
    "lambda x, i, by: x[i][0] + rnorm(1, 0, by)", "function(x, i, by) x[i][1] + rnorm(1, 0, by)"
)
simulated = Code("lambda x, rate: rexp(len(x), rate)", "function(x, rate) rexp(length(x), rate)")
parametric = boot(few, Code("np.median", "median"), 99, "parametric", ran_gen=simulated, mle=0.03)
log, inverse, exp = (
    Code(x, y)
    for x, y in (("np.log", "log"), ("lambda t: 1 / t", "function(t) 1 / t"), ("np.exp", "exp"))
)

weibull, voltage = fitdistr(lives, "weibull"), regression("volts")
both = regression("volts + log(load)")
DISTS = ("exponential", "lognormal", "loglogistic", "gaussian", "logistic", "extreme")
INSPECTED = "Surv(after, by, type='interval2')"
NAN = math.nan

CASES: list[Case] = [
    *(fitdistr(lives, name) for name in ("normal", "lognormal", "Log-Normal", "exponential")),
    *(fitdistr(counts, name) for name in ("Poisson", "geometric")),
    weibull,
    fitdistr(lives, "weibull", {"shape": 1, "scale": 9}, method="Nelder-Mead"),
    fitdistr(lives, "weibull", {"scale": 30}, shape=2),
    fitdistr(lives, "weibull", control={"parscale": [1, 40]}),
    fitdistr(hours, "weibull").warns("negative|below the highest"),
    *(fitdistr(heavy, name) for name in ("cauchy", "logistic")),
    fitdistr(lives, Code("dlnorm", "dlnorm"), {"meanlog": 3, "sdlog": 1}),
    *(
        case.within(LAST_BIT)
        for case in (
            fitdistr(lives, "gamma"),
            fitdistr(lives, "gamma", {"shape": 2, "scale": 9}),
            fitdistr(heavy, "t"),
            fitdistr(heavy, "t", df=4),
            fitdistr(counts, "negative binomial").taking("estimate", "sd", "loglik"),
            fitdistr(shares, "beta", {"shape1": 1, "shape2": 1}),
            fitdistr(lives, "chi-squared", {"df": 20}, method="BFGS"),
            fitdistr(shares, "f", {"df1": 3}, df2=2),
            fitdistr(
                heavy,
                Code("lambda x, m, s: dnorm(x, m, s)", "function(x, m, s) dnorm(x, m, s)"),
                {"m": 5, "s": 1},
            ),
        )
    ),
    fitdistr(lives, "weibull", lower=0.01).within(ON_SCIPY),
    fitdistr(lives, "weibull", control={"maxit": 2}).raises("the fit failed"),
    fitdistr([0, 1, 2], "weibull").raises("above 0"),
    fitdistr(shares, "beta").raises("give start"),
    fitdistr(lives, "normal", {"mean": 1}).raises("exact"),
    fitdistr([1, NAN], "normal").raises("missing"),
    *(generic(weibull) for generic in (coef, vcov, logLik, AIC, confint)),
    *(boot(few, mean, 5).at_seed(1, sampler) for sampler in ("Rejection", "Rounding")),
    boot(few, with_variance, 4, strata=Code("batch", "factor(batch)", (batch,))).at_seed(2),
    boot(few, mean, 4, simple=True, strata=[1, 1, 1, 2, 2, 2, 2, 2, 2]).at_seed(3),
    boot(few, weighted, 4, stype="f", strata=[2, 1, 1, 2, 2, 1, 1, 2, 2]).at_seed(4),
    boot(few, weighted, 4, stype="w").at_seed(4),
    boot(few, noisy, 3, by=2).at_seed(5),
    boot(
        [[1, 2], [3, 5], [4, 9]],
        Code("lambda m, i: m[i].sum(axis=0)", "function(m, i) colSums(m[i, ])"),
        3,
    ).at_seed(6),
    parametric.at_seed(7).taking("t0"),
    boot_ci(parametric, 0.9, ["norm", "basic", "perc"]).at_seed(7),
    boot_ci(boot(lives, mean, 999), type=["norm", "basic", "perc", "bca"]).at_seed(8),
    boot_ci(boot(lives, tenth, 500), [0.8, 0.9], ["perc", "bca"]).at_seed(9),
    boot_ci(boot(few, with_variance, 400), 0.8, index=[1, 2]).at_seed(10),
    boot_ci(boot(few, with_variance, 400), 0.8, h=log, hdot=inverse, hinv=exp)
    .at_seed(10)
    .warns("variance of the first"),
    boot_ci(boot(few, mean, 50), type="norm", var_t0=9, h=log, hdot=inverse).at_seed(11),
    boot_ci(boot(few, with_variance, 300), type="perc", index=2).at_seed(11),
    boot_ci(boot(few, mean, 300, strata=[2, 1, 1, 2, 2, 1, 1, 2, 2]), 0.8, "bca").at_seed(12),
    boot_ci(boot(few, mean, 200), 0.8, "bca", L=[-4, -3, -2, -1, 0, 0, 1, 2, 7]).at_seed(13),
    boot_ci(boot(few, mean, 19), 0.99, "perc").at_seed(14).warns("extreme resample"),
    boot_ci(boot(lives, mean, 30), type="bca")
    .at_seed(15)
    .raises("more resamples")
    .changed_after_4_2(),
    Surv([5, 9]),
    *(Surv([5, 9, 7], event) for event in ([True, False, True], [1, 2, 2], [0, NAN, 1])),
    Surv([5, 9], [0, 1], type="left"),
    Surv([1, 2, 3, 4], [9, 9, 9, 9], [0, 1, 2, 3], "interval"),
    Surv([1, NAN, 3, 4, -math.inf], [2, 2, NAN, 4, 7], type="interval2"),
    *(
        case.within(NEWTON)
        for case in (
            both,
            *(regression("volts + log(load)", dist=dist) for dist in DISTS),
            regression("1"),
            regression("volts - 1", dist="lognormal"),
            regression("lot * volts"),
            regression("factor(volts) + I(load^2)", scale=0.5),
            regression("volts", weights=Code("tests['units']", "tests$units", (tests,))),
            regression(
                "volts", subset=Code("np.array(tests['load']) < 3", "tests$load < 3", (tests,))
            ),
            regression("volts", "Surv(hours, load < 3.5, type='left')"),
            *(
                regression("volts", INSPECTED, dist=dist)
                for dist in ("weibull", "lognormal", "logistic")
            ),
            regression("after").warns("missing value"),
            predict(both, rows(volts=[10, 25], load=[1, 2]), "quantile", True, p=[0.01, 0.5, 0.9]),
            predict(both, rows(volts=[10], load=[1]), "uquantile", True),
            predict(
                regression("lot", dist="exponential"), rows(lot=["b", "c"]), "quantile", True, p=0.1
            ),
            predict(regression("volts", dist="gaussian"), rows(volts=[5, 9]), "quantile", True),
            *(predict(voltage, type=kind, se_fit=True) for kind in ("response", "lp")),
            summary(both).taking(*SUMMARY),
            anova(regression("volts + lot + log(load)")),
            anova(voltage, both).taking("Resid_ Df", "-2*LL", "Df", "Deviance", "Pr(>Chi)"),
            *(generic(both) for generic in (coef, vcov, logLik, AIC, confint)),
            confint(both, 2, 0.9),
            AIC(voltage, both),
            BIC(both),
            *(residuals(both, kind) for kind in ("response", "deviance", "working")),
        )
    ),
    regression("volts", "Surv(hours - 50, failed)").raises("above 0"),
    summary([1, 2, 4, 9, NAN]),
]
