"""evd's further models, its clusters and threshold plots, and R's generics for its fits."""

import math

import numpy as np

from parity.case import Case, Code, Data, Function
from parity.cases.data import dataset, gpd_sample
from parity.cases.evd import FIT, fgev, fpot
from parity.cases.optimisers import ON_SCIPY

clusters = Function("clusters", "evd")
exi = Function("exi", "evd")
mrlplot = Function("mrlplot", "evd")
tcplot = Function("tcplot", "evd")
profile = Function("profile", "evd")
anova, confint, vcov, logLik, AIC = (
    Function(name, "base") for name in ("anova", "confint", "vcov", "logLik", "AIC")
)

_draws = np.random.RandomState(21)
year = dataset("year", np.arange(-30, 30) / 50)
peaks = dataset("peaks", (4 + 0.9 * year.value + _draws.gumbel(0, 0.5, 60)).round(3))
capped = dataset("capped", (9 - _draws.weibull(3, 60)).round(3))
floored = dataset("floored", (1 / _draws.weibull(2.5, 60)).round(3))
gappy = dataset("gappy", np.where(np.arange(60) == 7, math.nan, peaks.value))
two_trends = Code(
    "{'year': year, 'wave': np.sign(np.sin(9 * year))}",
    "data.frame(year, wave = sign(sin(9 * year)))",
    (year,),
)
_flows = gpd_sample(22, 1001, 0.1) / 3
storms = dataset("storms", np.maximum(_flows[1:], 0.8 * _flows[:-1]).round(4))
broken = dataset("broken", np.where(np.arange(1000) % 41 == 0, math.nan, storms.value))
bounded_flows = dataset("bounded_flows", gpd_sample(23, 300, -0.3).round(4))
short = Data("short", [1, 5, 6, 1, 7, 0, 3, 5, math.nan, 8, 0, 0, 9, 3, 3, 3, 6])
POT = (*FIT, "counts", "cmax", "r", "nhigh", "nat", "pat", "extind", "mper", "scale")
GEV = (*FIT, "counts", "tdata", "n", "prob", "loc")

steady, trend, gumbel = fgev(peaks), fgev(peaks, nsloc=year), fgev(peaks, shape=0)
level = fpot(storms, 1, npp=100, mper=50)

CASES: list[Case] = [
    *(
        case.taking(*GEV)
        for case in (
            trend,
            fgev(peaks, nsloc=two_trends, corr=True),
            fgev(peaks, nsloc=year, loctrend=1),
            fgev(gappy, nsloc=year).warns("missing values"),
            fgev(peaks, prob=0.01),
            fgev(peaks, prob=0.1, shape=0),
            fgev(peaks, prob=0.1, nsloc=two_trends),
            fgev(capped, {"quantile": 9.5, "scale": 0.3, "shape": -0.2}, prob=0),
            fgev(floored, {"quantile": 0, "scale": 0.4, "shape": 0.3}, prob=1),
            fgev(capped, prob=0),
            fgev(peaks, method="Nelder-Mead"),
            fgev(peaks, control={"maxit": 3}).warns("limit of iterations"),
            fgev(peaks, control={"parscale": [4, 0.5, 0.1], "reltol": 1e-12}),
        )
    ),
    fgev(peaks, method="L-BFGS-B", lower=[0, 0.3, 0.05]).taking("estimate").within(ON_SCIPY),
    fgev(peaks, prob=2).raises("prob must be"),
    fgev(peaks, nsloc=[1, 2]).raises("60 rows"),
    *(
        case.taking(*POT)
        for case in (
            fpot(storms, 1, "pp", npp=100),
            fpot(storms, 1, "pp", npp=100, shape=0),
            fpot(storms, 1, "pp", npp=100, cmax=True, r=3),
            fpot(bounded_flows, 0.5, "pp", npp=30),
            fpot(broken, 1, "pp", {"loc": 2, "scale": 0.4, "shape": 0}, 100).warns("missing"),
            level,
            fpot(storms, 1, npp=100, mper=50, shape=0),
            fpot(storms, 1, npp=100, mper=20, cmax=True, r=2),
            fpot(bounded_flows, 0.5, start={"rlevel": 9, "shape": -0.2}, mper=math.inf),
            fpot(storms, 1, cmax=True, r=4, ulow=0.2, rlow=2),
            fpot(broken, 1, cmax=True).warns("missing values"),
            fpot(storms, 1.5, method="Nelder-Mead", control={"reltol": 1e-10}),
        )
    ),
    fpot(storms, 1, npp=100, mper=0.001).raises("mper must be above"),
    fpot(storms, 1, "pp", mper=10).raises("mper must be None"),
    *(clusters(short, 4, r, cmax=cmax) for r in (1, 2, 3) for cmax in (False, True)),
    *(clusters(short, 4, 9, 1, rlow) for rlow in (1, 2)),
    clusters([13, 10, 4, 2, 13, 10, 4], 12, 5, 6),
    clusters(short, [4, 7], 2, keep_names=False),
    clusters(storms, 2, 5, 0.3, 2, True),
    *(exi(storms, 1, r) for r in (0, 1, 4)),
    exi(broken, 1, 6, 0.2, 2),
    *(exi(short, u, r) for u in (-1, 4, 8.5, 10) for r in (0, 2)),
    mrlplot(storms, nt=7),
    mrlplot(peaks, conf=0.5).taking("x"),
    mrlplot(broken, [0.2, 2], True, 4),
    mrlplot(storms, [0, 99]).raises("tlim must be"),
    tcplot(storms, [0.5, 1.5], nt=3),
    tcplot(storms, [0.5, 1.5], pscale=True, cmax=True, r=2, nt=2, conf=0.8),
    tcplot(storms, [0.8, 1.2], "pp", nt=2, npp=100),
    profile(steady, "shape", 0.9),
    profile(gumbel, conf=0.5, mesh=[0.02, 0.01]),
    profile(steady, "shape", xmin=-0.2, xmax=0.01),
    confint(profile(level, "rlevel")),
    confint(profile(trend), level=0.9),
    confint(profile(steady, "shape", xmin=-0.2)),
    confint(steady),
    confint(level, "rlevel", 0.8),
    anova(trend, steady, gumbel),
    anova(steady, gumbel, half=True),
    anova(gumbel, steady).raises("nested"),
    vcov(trend),
    logLik(level),
    AIC(gumbel),
    AIC(trend, k=4),
]
