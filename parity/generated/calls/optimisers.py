"""Base R's searches, on functions that have the same bits in both languages."""

from typing import Any

import numpy as np

from parity.case import Case, Code, Data
from parity.cases import optimisers as base
from parity.generated.calls.registry import generates
from parity.generated.choices import INF, POSITIVE_SHAPES, Choices, significant

EITHER = (True, False)


def _of_parameters(formula: str, data: tuple[Data, ...] = ()) -> Code:
    """`base.function`, where ``math`` may stand for numpy and ``r_sum`` is R's ``sum``."""
    code = base.function(formula)
    in_r = code.r.replace("math.", "").replace("r_sum", "sum").replace("**", "^")
    return Code(code.python, in_r, data)


def _likelihood(choose: Choices) -> tuple[Code, list[float]]:
    """A negative log-likelihood as people write one, and a start that is near its minimum."""
    x = choose.sample((8, 20, 60), POSITIVE_SHAPES)
    mean, logs = x.mean(), np.log(x)
    formula, start = choose.one_of(
        ("dweibull(x, p[0], p[1], log=True)", [1, mean]),
        ("dweibull(x, math.exp(p[0]), math.exp(p[1]), log=True)", [0, logs.mean()]),
        ("dlnorm(x, p[0], p[1], log=True)", [logs.mean(), 1]),
        ("dnorm(x, p[0], math.sqrt(p[1]), log=True)", [mean, x.var() + 1]),
        ("dlogis(x, p[0], math.exp(p[1]), log=True)", [mean, np.log(x.std() + 1)]),
        ("math.log(p[0]) - p[0] * x + 0 * p[1] - p[1] * p[1]", [1 / mean, 1]),
    )
    return _of_parameters(f"-r_sum({formula})", (Data("x", x),)), start


def _problem(choose: Choices) -> tuple[Code, Code | None, list[float]]:
    """An objective, perhaps its gradient, and a start, which is often a poor one."""
    kind = choose.one_of("valley", "likelihood", "likelihood", "quadratic", "bowl", "rough")
    draws, gradient = choose.numbers(), None
    if kind == "likelihood":
        objective, start = _likelihood(choose)
        start = choose.one_of(start, start * draws.lognormal(0, 1, 2), [1, 1], [0, 0])
        return objective, None, significant(start, 3).tolist()
    size = 2
    if kind == "valley":
        objective, gradient = base.valley, base.slope
    elif kind == "quadratic":
        size = choose.one_of(3, 1, 2, 5, 12)
        data = (
            Data("centre", draws.normal(0, 3, size).round(2) * choose.one_of(1, 1, 100, 0.01)),
            Data("weight", draws.lognormal(0, 1, size).round(2) + 0.01),
        )
        objective = _of_parameters("r_sum(weight * (p - centre) * (p - centre))", data)
        gradient = _of_parameters("2 * weight * (p - centre)", data)
    elif kind == "bowl":
        objective = base.bowl
    else:  # With a kink, with several minima, or undefined in places.
        objective = _of_parameters(
            choose.one_of(
                "np.abs(p[0] - 1) + np.abs(p[1] + p[0]) + 1",
                "(p[0] * p[0] + p[1] - 11) ** 2 + (p[0] + p[1] * p[1] - 7) ** 2 + p[0]",
                "math.sin(3 * p[0]) + math.cos(2 * p[1]) + (p[0] * p[0] + p[1] * p[1]) / 8",
                "p[0] * p[0] + p[1] * p[1] - math.log(p[0] + 4) - np.sqrt(p[1] + 4)",
            )
        )
    start = draws.uniform(-3, 3, size).round(2) * choose.one_of(1, 1, 1, 0, 30)
    return objective, gradient, start.tolist()


def _scaling(choose: Choices, size: int) -> dict[str, Any]:
    draws = choose.numbers()
    return choose.options(
        fnscale=(10, 0.5),
        parscale=(significant(draws.lognormal(0, 1.5, size), 2).tolist(),),
        ndeps=([1e-5] * size, significant(draws.uniform(1e-4, 1e-2, size), 1).tolist()),
    )


def _negated(code: Code) -> Code:
    return Code(
        f"lambda p: -np.asarray(({code.python})(p))", f"function(p) -({code.r})(p)", code.data
    )


@generates("optim", "base", 8)
def _optim(choose: Choices) -> Case:
    objective, gradient, start = _problem(choose)
    method = choose.one_of(None, "BFGS", "BFGS", "Nelder-Mead", "L-BFGS-B", "Nelder")
    method = choose.one_of("CG", "SANN") if choose.one_in(50) else method
    options, control = choose.options(hessian=(True,)), {}
    if len(start) == 1 and choose.one_in(2):
        method, options["lower"], options["upper"] = "Brent", -20, choose.one_of(20, 1)
    elif method == "L-BFGS-B" or choose.one_in(30):
        lowest = significant(np.array(start) - np.abs(start) / 2 - 0.01, 3).tolist()
        options |= choose.options(lower=(1e-6, lowest, -INF), upper=(max(start) + 1, INF))
    if choose.one_in(2):
        control = _scaling(choose, len(start)) | choose.options(maxit=(2000, 5, 30, 1, 0))
        if method == "L-BFGS-B":
            control |= choose.options(factr=(1e4, 1e10), pgtol=(1e-6,), lmm=(10,))
        else:
            control |= choose.options(reltol=(1e-12, 1e-4, 0)) | choose.rarely(abstol=(1.5,))
            control |= choose.rarely(alpha=(1.2,), beta=(0.4,), gamma=(2.5,), trace=(0,))
    gradient = gradient if choose.one_in(2) else None
    if choose.one_in(8):
        objective, gradient = _negated(objective), gradient and _negated(gradient)
        control["fnscale"] = -control.get("fnscale", 1)
    options |= {"method": method} if method else {}
    options |= {"control": control} if control else {}
    case = base.optim(choose.held(np.array(start)), objective, gradient, **options)
    if method == "L-BFGS-B" or (method != "Brent" and options.keys() & {"lower", "upper"}):
        case = case.within(base.ON_SCIPY).taking("par", "value", "hessian")
    return case.at_seed(1)


@generates("optimHess", "base")
def _optim_hess(choose: Choices) -> Case:
    objective, gradient, start = _problem(choose)
    options = choose.options(gr=(gradient,), control=(_scaling(choose, len(start)),))
    return base.optimHess(start, objective, **options)


@generates("nlm", "base", 2)
def _nlm(choose: Choices) -> Case:
    objective, _, start = _problem(choose)
    options = choose.options(hessian=(True,), iterlim=(500,))
    if choose.one_in(3):
        options |= choose.options(
            typsize=([abs(x) + 0.1 for x in start],),
            fscale=(100,),
            ndigit=(8, 15),
            gradtol=(1e-9, 1e-4),
            steptol=(1e-10,),
            stepmax=(1, 50),
            iterlim=(5,),
        )
    return base.nlm(objective, start, **options)


def _of_x(choose: Choices, *formulas: str) -> tuple[Code, float, float]:
    """A function of x and of a number a, and the two ends of an interval around a."""
    a = choose.size_between(0.1, 10) * choose.one_of(1, 1, 1, 1e3, 1e-3)
    code = base.of_x(choose.one_of(*formulas))
    in_r = code.r.replace("math.", "")
    low = significant(a * choose.one_of(0, choose.between(0, 1), -1, 1.2), 3)
    high = significant(a * choose.one_of(2, choose.between(1.3, 9), 1000), 3)
    return Code(code.python, in_r, (Data("a", a),)), low, high


def _interval(choose: Choices, low: float, high: float) -> dict[str, Any]:
    return choose.one_of(
        {"interval": [low, high]}, {"lower": low, "upper": high}, {"interval": [high, low]}
    )


@generates("optimize", "base", 2)
def _optimize(choose: Choices) -> Case:
    f, low, high = _of_x(
        choose,
        "(x - a) * (x - a)",
        "np.abs(x - a)",
        "x / a - math.log(x)",
        "math.exp(x / a) - 3 * x / a",
        "math.sin(5 * x / a) + x / a / 7",
        "-dweibull(a, 2, x, log=True)",
        "np.floor(np.abs(x - a) * 3 / a)",
    )
    options = choose.options(maximum=EITHER, tol=(1e-8, 1e-12, 0.01))
    return base.optimize(f, **_interval(choose, low, high), **options)


@generates("uniroot", "base", 3)
def _uniroot(choose: Choices) -> Case:
    f, low, high = _of_x(
        choose,
        "x * x * x - a * a * a",
        "a - x",
        "(x - a) * (x - a) * (x - a)",
        "math.log(x / a)",
        "math.exp(x / a) - 2.5",
        "a / x - 1",
        "pweibull(x, 2, a) - 0.6",
        "np.sign(x - a)",
    )
    options = choose.options(
        extendInt=("yes", "upX", "downX", "no", "up", "down"), tol=(1e-8, 1e-12, 0.01)
    )
    options |= choose.rarely(maxiter=(5, 20), check_conv=EITHER, trace=(0,))
    return base.uniroot(f, **_interval(choose, low, high), **options)


@generates("integrate", "base", 2)
def _integrate(choose: Choices) -> Case:
    f, low, high = _of_x(
        choose,
        "x * dweibull(x, 1.7, a)",
        "dnorm(x, a, a / 5)",
        "1 - plnorm(x / a)",
        "1 / (a * a + x * x)",
        "np.abs(x - a)",
        "1 / np.sqrt(x)",
        "dnorm(x, a, a / 3) * pweibull(x, 3, 2 * a)",
    )
    limits = choose.one_of((low, high), (0, INF), (-INF, INF), (-INF, high), (high, low))
    options = choose.options(rel_tol=(1e-8, 1e-10, 1e-3))
    options |= choose.rarely(abs_tol=(0, 1e-12), subdivisions=(1000, 3), stop_on_error=EITHER)
    return base.integrate(f, *limits, **options)
