"""Base R's optimisers, its root finder and its integrator."""

import math
import re

from parity.case import Case, Code, Function, Tolerance

ON_SCIPY = Tolerance(1e-5, "The search is scipy's, and both stop within their own tolerance.")
FORWARD = Tolerance(1e-4, "Forward differences magnify rounding, so the last steps may differ.")
ERROR_BOUND = Tolerance(1e-6, "The estimate of the error is a difference of two close sums.")

optim = Function("optim", "base", ("par", "value", "counts", "convergence", "hessian"))
optimHess = Function("optimHess", "base")
nlm = Function("nlm", "base", ("minimum", "estimate", "hessian"), FORWARD)
optimize = Function("optimize", "base")
uniroot = Function("uniroot", "base")
integrate = Function("integrate", "base", ("value", "subdivisions", "message"))


def function(formula: str, arguments: str = "p") -> Code:
    """A formula that reads alike in both languages, with p[0] first, and np. before functions."""
    in_r = re.sub(r"p\[(\d)\]", lambda at: f"p[{int(at[1]) + 1}]", formula).replace("np.", "")
    in_r = in_r.replace("True", "TRUE").replace("where(", "ifelse(").replace("nan", "NaN")
    return Code(f"lambda {arguments}: {formula}", f"function({arguments}) {in_r}")


def of_x(formula: str) -> Code:
    return function(formula, "x")


valley = function("100 * (p[1] - p[0] * p[0]) * (p[1] - p[0] * p[0]) + (1 - p[0]) * (1 - p[0])")
slope = Code(
    "lambda p: [-400 * p[0] * (p[1] - p[0] * p[0]) - 2 * (1 - p[0]), 200 * (p[1] - p[0] * p[0])]",
    "function(p) c(-400 * p[1] * (p[2] - p[1]^2) - 2 * (1 - p[1]), 200 * (p[2] - p[1]^2))",
)
bowl = function(
    "3 + (p[0] - 1) * (p[0] - 1) + 4 * (p[0] + p[1] - 5) * (p[0] + p[1] - 5) + p[1] / 9"
)
four = function("np.abs(p[0] - 1) + np.abs(p[1] * p[2] - 3) + (p[3] - p[0]) * p[3] * p[3] * p[3]")
steps = function("np.floor(np.abs(p[0]) * 7) + np.floor(np.abs(p[1] - 2) * 5)")
# The search steps to a negative shape and scale, where R gives NaN.
lives = function("-dweibull(3, p[0], p[1], log=True) - dweibull(11, p[0], p[1], log=True)")
shifted = function("(p[0] - a) * (p[0] - a) + (p[1] - b) * (p[1] - b) * 3 + 1", "p, a, b")
START = [-1.2, 1]
LIMIT = "limit of iterations"

CASES: list[Case] = [
    *(
        case
        for method in ("Nelder-Mead", "BFGS")
        for case in (
            optim(START, valley, method=method, hessian=True),
            optim([0, 0], bowl, method=method),
            optim([0.2, 30], lives, method=method, hessian=True),
            optim([9, 1], shifted, a=2, b=-3, method=method),
            optim(START, valley, method=method, control={"maxit": 20}).warns(LIMIT),
            optim(START, valley, method=method, control={"maxit": 1}).warns(LIMIT),
            optim(START, valley, method=method, control={"reltol": 1e-3}),
            optim(START, valley, method=method, control={"abstol": 0.5}),
            optim([0, 0], bowl, method=method, control={"parscale": [3, 0.1]}, hessian=True),
            optim(
                [0, 0],
                function("-3 - (p[0] - 1) * p[0] - p[1] * (p[1] + p[0])"),
                method=method,
                control={"fnscale": -7},
                hessian=True,
            ),
            optim([-1, 3], lives, method=method).raises("finite at the start"),
        )
    ),
    optim([2, 1, 1, 1], four).warns(LIMIT),
    optim([3, 5], steps),
    optim([3, 5], steps, control={"reltol": 0}),
    optim([1, 1], function("np.sin(40 * p[0] * p[1]) + p[0] * p[0] + np.cos(31 * p[1])")),
    optim(
        [1, 1], function("np.where(p[0] == 1, p[1], np.nan) + 0 * p[1]"), control={"maxit": 40}
    ).warns("stopped"),
    optim(START, valley, control={"alpha": 1.2, "beta": 0.4, "gamma": 2.5}),
    optim([4], function("(p[0] - 1) * (p[0] - 1) * p[0] * p[0] + p[0]")).warns("unreliable"),
    optim(START, valley, slope, method="BFGS", hessian=True),
    optim(
        START,
        valley,
        slope,
        method="BFGS",
        control={"parscale": [2, 5], "fnscale": 3},
        hessian=True,
    ),
    optim(START, valley, method="BFGS", control={"ndeps": [1e-6, 1e-4]}, hessian=True),
    optim(START, valley, method="BFGS", control={"maxit": 0}),
    optim([0, 0], function("p[0] * p[0] + p[1] * p[1]"), method="BFGS"),
    optim([0, 0], function("p[0] + p[1]"), method="BFGS"),
    optim([1e-4, 3], lives, method="BFGS").raises("steps that give its gradient"),
    optim([0], function("np.cos(p[0])"), method="Brent", lower=1, upper=5, hessian=True),
    optim(
        [0], function("np.sin(p[0]) + 2"), method="Brent", lower=0, upper=3, control={"fnscale": -2}
    ),
    optim([0], function("np.cos(p[0])"), method="Brent").raises("finite lower and upper"),
    *(
        case.within(ON_SCIPY).taking("par", "value", "convergence", "hessian")
        for case in (
            optim([0, 0], bowl, method="L-BFGS-B", hessian=True),
            optim([1, 5], lives, method="L-BFGS-B", lower=0.01),
            optim([0, 0], bowl, lower=[-1, 0], upper=[2, 1]).warns("takes no bounds"),
            optim(START, valley, slope, method="L-BFGS-B", upper=0.5, control={"parscale": [2, 3]}),
        )
    ),
    optim([0.2, 30], lives, method="L-BFGS-B", upper=[9, 99]).raises("finite objective"),
    optimHess([0.5, 2], valley),
    optimHess([0.5, 2], valley, slope, control={"ndeps": [0.1, 0.2], "parscale": [2, 5]}),
    optimHess([1, 1], shifted, a=2, b=3, control={"fnscale": -2}),
    nlm(bowl, [0, 0], hessian=True),
    nlm(lives, [1, 5], hessian=True),
    # It has many minima, and its first step shows no positive curvature.
    nlm(
        function("np.sin(3 * p[0]) + np.cos(2 * p[1]) + (p[0] * p[0] + p[1] * p[1]) / 8"),
        [-58.5, 16.8],
    ),
    nlm(shifted, [9, 1], a=2, b=-3),
    *(
        optimize(of_x(formula), [0, 3], tol=tol)
        for formula in ("(x - 1) * (x - 1) * x * x + x / 9", "np.abs(x - 0.7)", "np.exp(-x)", "x")
        for tol in (2**-13, 0.1, 1e-10)
    ),
    optimize(of_x("np.sin(x)"), lower=0, upper=3, maximum=True),
    optimize(of_x("np.sin(9 * x) + x / 7"), [4, -4]),
    optimize(of_x("-dgamma(2, x, log=True)"), [-9, 9]),
    optimize(function("(x - a) * (x - a) * x", "x, a"), [1, 9], a=4),
    optimize(of_x("x"), lower=1, upper=1).raises("upper must be"),
    *(
        uniroot(of_x(formula), [0, 3], tol=tol)
        for formula in (
            "x * x * x - 2 * x - 5",
            "(x - 1) * (x - 1) * (x - 1)",
            "1 / (x + 0.01) - 7",
        )
        for tol in (2**-13, 0.5, 1e-10)
    ),
    *(uniroot(of_x(formula), [0, 3]) for formula in ("x", "x - 3", "x - 1.5")),
    uniroot(of_x("np.log(x)"), [0, 3]).changed_after_4_2(),
    uniroot(function("x * x - a", "x, a"), lower=0, upper=9, a=7, f_lower=-7, f_upper=74),
    uniroot(of_x("x * x - 30"), [0, 1], extendInt="yes"),
    uniroot(of_x("np.log(x) - 3"), [0.5, 1], extendInt="yes"),
    uniroot(of_x("np.exp(x) - 0.1"), [1, 2], extendInt="upX"),
    uniroot(of_x("30 - x * x"), [-1, 1], extendInt="downX"),
    uniroot(of_x("x * x - 2"), [0, 3], extendInt="upX"),
    uniroot(of_x("x * x * x - 2"), [0, 2], maxiter=3).warns("raise maxiter"),
    uniroot(of_x("x * x * x - 2"), [0, 2], maxiter=3, check_conv=True).raises("raise maxiter"),
    uniroot(of_x("x * x + 1"), [-1, 1]).raises("must change sign"),
    uniroot(of_x("np.sqrt(x) - 1"), [-1, 4]).raises("a number at both ends"),
    integrate(of_x("pweibull(x, 1.7, 1200)"), 0, 900),
    integrate(of_x("dnorm(x)"), -math.inf, 1),
    integrate(of_x("dt(x, 3) * x * x"), -math.inf, math.inf),
    integrate(of_x("1 / np.sqrt(x)"), 0, 1).taking("value", "subdivisions"),
    integrate(of_x("np.exp(x)"), 2, 1),
    integrate(function("np.abs(x - a)", "x, a"), 0, 1, a=0.3, rel_tol=1e-10),
    integrate(of_x("dexp(x)"), 0, math.inf).taking("abs_error").within(ERROR_BOUND),
    integrate(of_x("1 / x"), 0, 1).raises("could not be integrated"),
    integrate(of_x("np.sin(1 / x)"), 0, 1, subdivisions=5, stop_on_error=False),
    integrate(of_x("np.log(x)"), -1, 2).raises("must be finite"),
]
