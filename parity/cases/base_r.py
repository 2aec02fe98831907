"""Base R: summaries, bandwidths and the first five variates."""

import math

import numpy as np

from parity.case import Case, Function, Stops
from parity.cases.data import (
    bounded,
    dataset,
    heavy,
    integers,
    matrix,
    mostly_tied,
    no_failures,
    normal,
)

quantile = Function("quantile", "base")
bw_nrd = Function("bw_nrd", "base")
bw_SJ = Function("bw_SJ", "base")
bw_nrd0 = Function("bw_nrd0", "base")
density = Function("density", "base", ("x", "y", "bw", "n"))
ecdf = Function("ecdf", "base")
sd = Function("sd", "base")
var = Function("var", "base")
runif = Function("runif", "base")
rnorm = Function("rnorm", "base")
rexp = Function("rexp", "base")
rchisq = Function("rchisq", "base")
rt = Function("rt", "base")

NAN, INF = math.nan, math.inf
TYPES = range(1, 10)
# With 100 values these land on ranks, or a rounding error to either side: 100 * 0.07 > 7.
edges = dataset("edges", [0, 1e-9, 0.005, 0.01, 0.07, 0.125, 0.135, 0.29, 0.5, 0.57, 0.999, 1])
hundred = dataset("hundred", normal.value[:100])
clusters = dataset("clusters", np.repeat([0, 10, 20, 30], 100) + normal.value[:400] / 50)
evenly_spaced = dataset("evenly_spaced", np.arange(20))
BEYOND_R = "R's own function loses digits"
NOT_A_DISTRIBUTION = "Parameters of no distribution are an error, not NaN."

CASES: list[Case] = [
    quantile(normal),
    *(quantile(hundred, edges, type=kind) for kind in TYPES),
    *(quantile(integers, [0.1, 0.5, 0.99], type=kind) for kind in TYPES),
    *(quantile([-INF, 1, 2, 3, INF], [0, 0.1, 0.25, 0.5, 0.75, 1], type=kind) for kind in TYPES),
    *(quantile([4], [0, 0.3, 1], type=kind) for kind in (1, 3, 7, 8)),
    quantile(heavy, 1 - 1e-12, type=9),
    quantile([1, 2, NAN, 8], [0.4, NAN], True, False, 6),
    quantile([[1, 5], [2, 9]], 0.4),
    quantile([], 0.5),
    quantile([1, 2], 1 + 1e-15),
    quantile([1, 2], 1.1).raises("probs must be from 0 to 1; got 1.1"),
    quantile([1, NAN]).raises("x must be free of missing values, unless na_rm=True"),
    *(bw_nrd(x) for x in (normal, heavy, bounded, integers, mostly_tied, [1, 3])),
    bw_nrd([1]).raises("at least 2 values"),
    *(bw_SJ(x) for x in (normal, heavy, bounded, integers, no_failures, [1, 3])),
    *(bw_SJ(x, method="dpi") for x in (normal, heavy, integers, no_failures)),
    bw_SJ(clusters),  # The root is below the first range.
    bw_SJ(evenly_spaced),  # The root is above it.
    bw_SJ(normal, nb=50),
    bw_SJ(normal, tol=1e-12),
    bw_SJ(normal, lower=0.01, upper=2),
    bw_SJ(normal, upper=0.1),
    bw_SJ(normal, lower=1, upper=2).raises("lower and upper must be a range that holds"),
    bw_SJ(mostly_tied).raises("interquartile range"),
    bw_SJ(matrix),
    *(bw_nrd0(x) for x in (normal, heavy, matrix, mostly_tied, [-3, -3], [0, 0])),
    bw_nrd0([1]).raises("at least 2 values"),
    density(hundred),
    *(density(hundred, bw, n=7) for bw in (0.3, "nrd", "SJ", "sj-dpi")),
    density(matrix, adjust=2, n=9, cut=1),
    density(normal, n=600, from_=-2.5, to=-1),  # Most values lie beyond the 1024 bins.
    density([1, 2, 4], 1, weights=[0.2, 0.3, 0.5], n=5),
    density([1, 2, 4], 1, weights=[2, 3, 5], n=5).warns("weights sum to 10"),
    density([1, 2, NAN, 4], 1, weights=[0.2, 0.3, 0.1, 0.4], n=5, na_rm=True),
    density([1, 2, INF, NAN, 4], n=5, na_rm=True),
    density([1, 2, NAN]).raises("free of missing values"),
    density([1, 2], 0).raises("bw must be"),
    ecdf(integers).then_with([-INF, -6, -3.5, -3, 0, 99, NAN]),
    ecdf([[1, NAN], [2, 2]]).then_with([[0, 1], [2, 3]]),
    ecdf([NAN]).raises("not missing"),
    *(f(x) for f in (sd, var) for x in (normal, matrix, [1], [1, NAN], [1e9 + 1, 1e9 + 2])),
    *(f([1, NAN, 4, 9], na_rm=True) for f in (sd, var)),
    var([1, 2, 4, NAN], [2, NAN, 1, 0], True),
    var([[1, 2], [3, 5], [4, 4]], [1, 0, 7]),
    var([1, 2], [1, 2, 3]).raises("y must have 2 rows"),
    *(runif(3).at_seed(seed) for seed in (0, 1, -1, 2**31 - 1, 1 - 2**31)),
    runif(2000, -3, 5).at_seed(2).every(199),
    runif(7, [0, 1, 2], 2).at_seed(3),
    runif([9, 9, 9]).at_seed(4),
    runif(-1).raises("n must be a whole number, at least 0"),
    runif(1, 2, 1).raises("max").differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION),
    rnorm(5).at_seed(1),
    rnorm(100_000, -2, 3).at_seed(2).every(9973),
    rnorm(7, [1, 2], [1, 0, 5]).at_seed(3),
    rnorm(2, 1, 0).at_seed(4),
    rnorm(1, sd=-1).raises("sd").differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION),
    rexp(1).at_seed(1),
    rexp(12).at_seed(-7),
    rexp(100_000, 0.1).at_seed(2).every(9973),
    rexp(7, [1, INF, 3]).at_seed(3),
    rexp(1, 0).raises("rate").differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION),
    # The gamma sampler changes at df 2, 7.372 and 26.044.
    *(rchisq(20_000, df).at_seed(1).every(3989) for df in (0.1, 1, 2, 7, 8, 26, 27, 1e4)),
    rchisq(9, [0.5, 0, 3, 40]).at_seed(2),
    rchisq(3, 2, ncp=0).at_seed(3),
    rchisq(1, -1).raises("df").differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION),
    *(rt(20_000, df).at_seed(2011).every(3989) for df in (2 / 3, 1, 2, 3, 10, 100, INF)),
    rt(12, 0.002).at_seed(1),
    rt(9, [0.5, INF, 3, 40]).at_seed(2),
    rt(5, [3, 1], ncp=1.5).at_seed(3),
    rt(1, 0).raises("df").differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION),
]
