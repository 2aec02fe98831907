"""The decorator of R's d, p, q and r functions, and the documentation that they share."""

import inspect
from collections.abc import Callable
from functools import wraps
from textwrap import fill
from typing import Any, TypeVar, cast

from qmu_r.rbase.one_draw import as_drawn
from qmu_r.rbase.spelling import explains_r_spellings

_Function = TypeVar("_Function", bound=Callable[..., Any])

_MEANINGS = {
    "x": "Where to take the density.",
    "q": "Where to take the distribution function.",
    "p": "Probabilities.",
    "n": "The number of draws. As in R, a vector stands for its length.",
    "log": "Whether to give the logarithm, which stays accurate where the density underflows.",
    "lower_tail": "Whether probabilities are P(X <= x), or else P(X > x).",
    "log_p": "Whether probabilities are logarithms, which reach far beyond 1e-308.",
    "rng": "The stream to draw from; by default the shared one.",
    "mean": "The mean.",
    "sd": "The standard deviation.",
    "min": "The lower end.",
    "max": "The upper end.",
    "meanlog": "The mean of the logarithm.",
    "sdlog": "The standard deviation of the logarithm.",
    "location": "The centre.",
    "loc": "The location.",
    "scale": "The scale, in the units of the variate.",
    "rate": "One over the scale.",
    "shape": "The shape.",
    "shape1": "The shape that governs the density near 0.",
    "shape2": "The shape that governs the density near 1.",
    "df": "The degrees of freedom, which need not be whole.",
    "df1": "The numerator's degrees of freedom.",
    "df2": "The denominator's degrees of freedom.",
    "ncp": "The non-centrality. Only the t distribution supports one other than 0.",
    "size": "The number of trials; for the negative binomial, of successes to wait for.",
    "prob": "The chance of success in each trial.",
    "mu": "The mean, in place of ``prob``.",
    "lambda_": "The mean: R's ``lambda``.",
}
_RECYCLED = "Arguments are recycled as in R, and a missing value gives NaN. A float for scalars."
_RESULTS = {
    "d": ("float or ndarray", f"The density, or a count's probability. {_RECYCLED}"),
    "p": ("float or ndarray", f"The probability of the tail. {_RECYCLED}"),
    "q": ("float or ndarray", f"The least x with P(X <= x) at that level or above. {_RECYCLED}"),
    "r": (
        "ndarray",
        "R's draws at the same seed, with the parameters recycled. The stream is left where R "
        "leaves it. A single draw also serves as a number, as in ``gaps[i] = rexp(1)``.",
    ),
}


def _entry(name: str, text: str) -> str:
    return f"{name}\n{fill(text, 92, initial_indent='    ', subsequent_indent='    ')}"


def distribution_function(function: _Function) -> _Function:
    """Complete a d, p, q or r function's docstring, and have it explain R's spellings.

    An r function's single draw becomes a `OneDraw`.
    """
    names = inspect.signature(function).parameters
    summary, heading, examples = inspect.cleandoc(function.__doc__ or "").partition("Examples\n")
    sections = [
        summary.strip(),
        "\n".join(["Parameters\n----------", *(_entry(name, _MEANINGS[name]) for name in names)]),
        "Returns\n-------\n" + _entry(*_RESULTS[function.__name__[0]]),
        heading + examples,
    ]
    function.__doc__ = "\n\n".join(sections).strip()
    if function.__name__.startswith("r"):
        function = _drawing(function)
    is_respelt = any("_" in name for name in names)
    return cast(_Function, explains_r_spellings(function)) if is_respelt else function


def _drawing(function: _Function) -> _Function:
    @wraps(function)
    def draw(*args: Any, **kwargs: Any) -> Any:
        return as_drawn(function(*args, **kwargs))

    return cast(_Function, draw)
