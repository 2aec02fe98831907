"""The report's estimates of the tail index and of the size of the tail."""

import numpy as np
from numpy.typing import ArrayLike

from parity.case import Case, Data, Function, Stops
from parity.cases.data import dataset, gpd_sample

xiHat = Function("xiHat", "report")
miHat = Function("miHat", "report")
mHat = Function("mHat", "report")
q = Function("q", "report")
ks = Function("ks", "report")
Q1 = Function("Q1", "report")
xihat_ks = Function("xihat_ks", "report")
rc = Function("rc", "report")
bmHat = Function("bmHat", "report")
Q2 = Function("Q2", "report")
mlgev = Function("mlgev", "report")
Q3 = Function("Q3", "report")
Q4 = Function("Q4", "report")


def ascending(name: str, values: ArrayLike) -> Data:
    return dataset(name, np.sort(values))


gpd_1000 = ascending("gpd_1000", gpd_sample(31, 1000, 1, loc=0.01))
gpd_120 = ascending("gpd_120", gpd_sample(32, 120, 0.5, loc=0.1))
gpd_12 = ascending("gpd_12", gpd_sample(33, 12, 1, loc=1))
short_tail = ascending("short_tail", gpd_sample(34, 100, -0.4, loc=1))
student = ascending("student", np.random.RandomState(35).standard_t(3, 200))
counts = ascending("counts", np.random.RandomState(36).poisson(4, 150) + 1)
capped = ascending("capped", np.minimum(gpd_sample(37, 80, 1, loc=1), 1.5))
constant = dataset("constant", [2] * 30)
top_41 = Data("top_41", gpd_1000.value[-41:])
top_counts = Data("top_counts", counts.value[-31:])
maxima = dataset("maxima", np.random.RandomState(38).gumbel(1, 0.3, 80))

UNSORTED = "R gives a meaningless number for unsorted data."
NO_LOG = "R goes on with the logarithm of a value that is not positive."
LINE = [-0.1, 1.2]

CASES: list[Case] = [
    xiHat(top_41),
    xiHat(top_counts),
    xiHat([1, 3]),
    xiHat([2, 2, 2]),
    xiHat([0, 1]).raises("positive").differs(r=np.inf, python=Stops(), why=NO_LOG),
    miHat(top_41, 1),
    miHat(top_41, 2),
    miHat(top_counts, 0.5),
    miHat(top_counts, i=0),
    mHat(top_41),
    mHat(top_counts),
    mHat([1, 3]),
    mHat([2, 2, 2]),
    q(top_41, 40, 3, 10, None),
    q(top_41, 40, 40, 39, None),
    q(top_41, 40, [1, 2, 30], 1, 0.8),
    q(top_counts, T=30, j=5, k=5, xik=0),
    ks(top_41, 40, 10, None),
    ks(top_41, 40, 39, 1.1),
    ks(top_counts, 30, 1, None),
    ks([1, 2, 5], 2, 1, -0.5),
    Q1(top_41, 40),
    Q1(top_41, 40, xik=0.6),
    Q1(top_41, 40, xik=500),
    Q1(top_counts, 30),
    Q1(top_counts, 30, 0.1),
    Q1(top_counts, 30, 0),
    Q1([3, 3, 3, 3, 3], 4),
    Q1([1, 2, 5], 2),
    Q1([-1, 2, 3, 7], 3),
    Q1([-2, -1, 3, 7], 3, 0.5),
    Q1([-2, -1, 3, 7], 3)
    .raises("positive in its 3 largest")
    .differs(r=-np.inf, python=Stops(), why=NO_LOG),
    xihat_ks(top_41, 40),
    xihat_ks(top_counts, 30),
    xihat_ks(uy=[1, 2, 5], T=2),
    bmHat(1000, 501, 100, rc(x=gpd_1000)).at_seed(1),
    bmHat(120, 50, 1, rc(x=gpd_120)).at_seed(1),
    bmHat(120, 50, 49, rc(x=gpd_120)).at_seed(1),
    bmHat(120, 50, 80, rc(x=gpd_120)).at_seed(1),
    bmHat(60, 100, 10, rc(x=gpd_120)).at_seed(1),
    bmHat(200, 100, 10, rc(x=student)).at_seed(1),
    bmHat(150, 90, 30, rc(x=counts)).at_seed(1, "Rounding"),
    Q2(gpd_1000, 0.1, 2).at_seed(1),
    Q2(gpd_1000, 0.2, 300).at_seed(2).slow(),
    Q2(counts, 0.1, 100).at_seed(3, "Rounding").slow(),
    Q2(gpd_1000, 0.3, 10).at_seed(1),
    Q2(gpd_120, 0.1, 20).at_seed(0),
    Q2(gpd_120, 0.1, 10).at_seed(1, "Rounding").warns("khat is 0"),
    Q2(x=gpd_120, eps=0.01, B=1).at_seed(-7),
    Q2(short_tail, 0.1, 10).at_seed(1).warns("khat is 0"),
    Q2(counts, 0.1, 5).at_seed(1),
    Q2(capped, 0.1, 5).at_seed(1).warns("largest values of x are tied"),
    Q2(capped, 0.1, 20).at_seed(1).warns("largest values of x are tied"),
    Q2(gpd_120, 0.49, 5).at_seed(1).warns("khat is 0"),
    Q2(gpd_12, 0.1, 5).at_seed(1),
    Q2([1, 2, 5], 0.1, 5).at_seed(1).warns("khat is 0"),
    Q2(constant, 0.1, 3).at_seed(1).warns("khat and xihat are NaN"),
    Q2([1, 2], 0.1, 5).at_seed(1).raises("x must have at least 3"),
    Q2(gpd_12, 0.49, 5).at_seed(1).raises("eps must be small enough"),
    Q2(student, 0.2, 3).at_seed(1).raises("x must be positive"),
    mlgev(maxima),
    mlgev(short_tail),
    Q3(gpd_1000, 0.9, 5, LINE).at_seed(1),
    Q3(gpd_1000, 0.9, 200, LINE, True, [0.1, 1.1]).at_seed(2).slow(),
    Q3(gpd_1000, 0.7, 40, LINE, gev=True, coef_rf=[0.1, 1.1]).at_seed(1),
    Q3(gpd_120, 0.9, 20, coef_mr=[0, 1]).at_seed(1, "Rounding"),
    Q3(gpd_120, 0.56, 2, [0.2, 1]).at_seed(1),
    Q3(student, 0.9, 20, LINE).at_seed(1),
    Q3(counts, 0.95, 60, [0, 1]).at_seed(1),
    Q3(capped, 0.9, 5, [0, 1]).at_seed(1).warns("largest values of x are tied"),
    Q3(gpd_120, 0.9, 5, [-2, 1]).at_seed(1).warns("a Pareto tail's is positive"),
    Q3(gpd_120, 0.51, 5, LINE).at_seed(1).raises("eps must be large enough"),
    Q4(gpd_1000, 264),
    Q4(gpd_1000, 999),
    Q4(gpd_12, 2),
    Q4(student, k=30),
    Q4(counts, 40),
    Q4(gpd_12, 1).warns("only one distinct value"),
    Q4(capped, 10).warns("only one distinct value"),
    Q4([-1, 1, 9], 2),
    Q4([0, 0, 1, 9], 3).raises("positive in its 3 largest"),
    Q4([-2, -1, 1, 9], 3)
    .raises("positive in its 3 largest")
    .differs(
        r={"khat": 3, "xihat": 2.0}, python=Stops(), why="R silently fits only the positive values."
    ),
    # Ranks 1/2 and 3/2 differ by a factor of 3, so a pair in the ratio 9 has index 2.
    Q4([1, 9], 2)
    .warns("R's code stops")
    .differs(r=Stops(), python={"khat": 2, "xihat": 2.0}, why="R fails at k = n."),
    Q4([1, 9, 1], 2)
    .raises("x must be sorted")
    .differs(r={"khat": 2, "xihat": -2.0}, python=Stops(), why=UNSORTED),
    # Ties on paper, which rounding decides
    Q2(counts, 0.3, 1).at_seed(40),
    Q2(counts, 0.3, 1).at_seed(105),
]
