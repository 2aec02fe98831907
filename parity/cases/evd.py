"""evd: the generalised Pareto and extreme value distributions, and their fits."""

import math

from parity.case import Case, Function, Stops
from parity.cases.base_r import BEYOND_R
from parity.cases.data import bounded, dataset, gpd_sample, heavy, integers, matrix, normal

# The fits need no tolerance of their own: the search takes R's steps, with R's rounding.
FIT = ("estimate", "std_err", "fixed", "param", "deviance", "corr", "var_cov", "convergence")

dgpd = Function("dgpd", "evd")
pgpd = Function("pgpd", "evd")
qgpd = Function("qgpd", "evd")
rgpd = Function("rgpd", "evd")
dgev, pgev, qgev = (Function(f"{kind}gev", "evd") for kind in "dpq")
dgumbel, pgumbel, qgumbel, rgumbel = (Function(f"{kind}gumbel", "evd") for kind in "dpqr")
rgev = Function("rgev", "evd")
fpot = Function("fpot", "evd", (*FIT, "threshold", "npp", "nhigh", "nat", "pat", "scale"))
fgev = Function("fgev", "evd", (*FIT, "n", "loc"))

NAN, INF = math.nan, math.inf
SHAPES = (-1.5, -1, -0.4, 0, 0.5, 1.5)
points = dataset("points", [-INF, 0, 1, 1.001, 2, 3, 6, 12, NAN])
levels = dataset("levels", [1e-4, 0.1, 0.5, 0.99, 0.9999, NAN])
moderate = dataset("moderate", gpd_sample(7, 300, 0.4))
abrupt = dataset("abrupt", gpd_sample(8, 100, -0.6))
with_missing = dataset("with_missing", [*moderate.value[:100], NAN])
in_millionths = dataset("in_millionths", moderate.value * 1e-6)
magnified = dataset("magnified", moderate.value * 1e5)
INFINITY_AT_ZERO = "At shape 0, evd multiplies an infinite value by 0, and stops."
TINY_TAIL = "evd takes a tiny probability from 1 and back, which leaves 0."
TINY_SHAPE = "evd adds a tiny shape to 1, which loses it."

CASES: list[Case] = [
    *(dgpd(points, 1, 2, shape).may_warn(BEYOND_R) for shape in SHAPES),
    dgpd(points, 1, 2, 0.5, log=True),
    dgpd(2000, log=True),
    dgpd([INF, 1, 2], shape=0.5),
    dgpd([INF, 1])
    .differs(r=Stops(), python=[0.0, math.exp(-1)], why=INFINITY_AT_ZERO)
    .warns(BEYOND_R),
    dgpd([1, 2, 3, 4], [0, 1], [1, 2, 3, 4], 0.2),
    dgpd([1, 2, 3], [0, 1]).warns("recycled"),
    dgpd(1, shape=1e-20).differs(r=1.0, python=math.exp(-1), why=TINY_SHAPE).warns(BEYOND_R),
    dgpd(1, scale=0).raises("scale must be above 0"),
    dgpd(1, shape=[0, 1]).raises("shape must be a finite number"),
    *(pgpd(points, 1, 2, shape) for shape in SHAPES),
    pgpd(points, 1, 2, 0.5, lower_tail=False),
    pgpd([[1, 2, 3], [4, 5, 6]], [0, 1], 2, 0.2),
    pgpd([INF, 1]),
    pgpd(5, [0, 1, 2], [1, 2, 3]),
    pgpd(50, lower_tail=False).differs(r=0.0, python=math.exp(-50), why=TINY_TAIL).warns(BEYOND_R),
    pgpd(1, shape=1e-20).differs(r=0.0, python=1 - math.exp(-1), why=TINY_SHAPE).warns(BEYOND_R),
    pgpd(1, scale=-1).raises("scale must be above 0"),
    *(qgpd(levels, 1, 2, shape) for shape in SHAPES),
    qgpd([1e-200, 0.3], 1, 2, 0.5, lower_tail=False),
    qgpd([0.1, 0.2, 0.3, 0.4], [0, 1], [0, 2], 0.2),
    qgpd(0.5, shape=1e-20).differs(r=0.0, python=math.log(2), why=TINY_SHAPE).warns(BEYOND_R),
    qgpd(0).raises("p must be above 0 and below 1"),
    qgpd([0.5, 1]).raises("got 1.0 at position 2"),
    *(rgpd(1000, -10, 0.5, shape).at_seed(2001).every(199) for shape in SHAPES),
    rgpd(4, [0, 100], [1, 0, 2, 3], 0.3).at_seed(1),
    rgpd(3, shape=5e-5).at_seed(2).warns(BEYOND_R),
    rgpd(1, scale=-1).raises("scale must be at least 0"),
    *(rgev(1000, -10, 0.5, shape).at_seed(1).every(199) for shape in SHAPES),
    rgev(4, [0, 100], [1, 0, 2, 3], 0.3).at_seed(2),
    rgev(1, shape=[0, 1]).raises("shape must be a finite number"),
    *(dgev(points.value[1:].tolist(), 1, 2, shape) for shape in SHAPES),
    dgev([-30, 2000], [0, 1], log=True),
    dgev(-INF)
    .differs(r=NAN, python=0.0, why="At shape 0, evd takes infinity from infinity.")
    .warns(BEYOND_R),
    dgev(1, scale=0).raises("scale must be above 0"),
    *(pgev(points, 1, 2, shape) for shape in SHAPES),
    pgev(points, 1, [2, 3, 4], 0.5, False),
    pgev(50, lower_tail=False).differs(r=0.0, python=math.exp(-50), why=TINY_TAIL).warns(BEYOND_R),
    *(qgev(levels, 1, 2, shape) for shape in SHAPES),
    qgev(levels, [0, 1], 2, 0.2, lower_tail=False),
    qgev(1e-20, lower_tail=False)
    .differs(r=INF, python=math.log(1e20), why=TINY_TAIL)
    .warns(BEYOND_R),
    qgev(1).raises("p must be above 0 and below 1"),
    *(dgumbel([-2, 0, 3, 40], 1, [2, 3], log) for log in (False, True)),
    *(pgumbel([-2, 0, 3, 9], 1, [2, 3], lower) for lower in (False, True)),
    *(qgumbel(levels, 1, [2, 3], lower) for lower in (False, True)),
    rgumbel(1000, [1, 2], 3).at_seed(1).every(199),
    fpot(matrix, -2),
    fgev(matrix),
    fpot(moderate, 0, corr=True),
    fpot(moderate, 1, std_err=False, corr=True, npp=12),
    fpot(moderate, 6),
    fpot(normal, -1),
    fpot(bounded, -1.5),
    fpot(heavy, -24, corr=True),
    fpot(integers, -3),
    fpot(abrupt, 0).warns("standard errors do not hold at a shape of -0.5 or less"),
    fpot(abrupt, 0, std_err=False),
    fpot(rgpd(500, -10, 1, 1), -8).at_seed(2001),
    fpot(moderate, 0, shape=0),
    fpot(moderate, 0, scale=1.2, corr=True),
    fpot(moderate, 0, start={"shape": 0.1, "scale": 2}),
    fpot(with_missing, 0.2).warns("missing values were dropped"),
    fpot(in_millionths, 0, std_err=False).warns('method="profile"'),
    fpot(magnified, 0, std_err=False).warns('method="profile"'),
    fpot(moderate, 0, start={"scale": 1, "shape": -1}, std_err=False).warns("starting values"),
    fpot(moderate, 0, start={"scale": 1, "shape": -1}).raises("singular"),
    fpot(moderate, 1e6).raises("threshold must be below the largest"),
    fgev(normal, corr=True),
    fgev(moderate),
    fgev(bounded, std_err=False),
    fgev(integers),
    fgev(rgev(100, 1, 2, 0.2)).at_seed(1),
    fgev(normal, shape=0),
    fgev(normal, {"scale": 1, "shape": 0}, loc=-2.4),
    fgev(with_missing).warns("missing values were dropped"),
    fgev(in_millionths, std_err=False).warns("below the highest log-likelihood"),
]
