"""The descriptions of the parameters that loadshare's functions share, written once."""

import inspect
import re
from collections.abc import Callable
from textwrap import fill
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_DATA = "A mapping with ``w``, ``s``, ``Iv`` and ``I``, as `DataSanityCheck` describes them."
_RATES = "The exponentials' rates, each above 0."
_UNUSED = "Accepted for R's sake. It changes nothing."
_MEANINGS = {
    "data": _DATA,
    "obs_data": f"{_DATA} Required.",
    "theta": "The parameters. Basquin's mean wait at a load x is exp(theta1) / x^theta2.",
    "thetahat": "The estimate of theta, as `estML` gives it.",
    "s": "Each system's stress on a component, before any has failed.",
    "Iv": "Each system's number of observed failures.",
    "I": "The number of components: one for all systems, or one for each.",
    "alpha": "The error rate: 1 minus the level.",
    "alpha1": "The error rate of the confidence set for theta.",
    "alpha2": "The error rate of the interval given theta.",
    "alpha1Func": "Gives ``alpha1`` from ``alpha`` and K.",
    "methods": 'Any of "3depth", "delta", "wald", "LR" and "naive"; see `predfail`.',
    "BasquinModel": "Whether the link is `h_basq`. For another, pass False and ``linkfun``.",
    "linkfun": "The failure rate, as a function of theta and an array of loads.",
    "gradlinkfun": "The partials of ``linkfun``; see `predImat`.",
    "pred_I": "The predicted system's number of components.",
    "pred_s": "Its stress.",
    "pred_start": "The number of its next failure, from 1.",
    "pred_pos": "The number of each failure to predict.",
    "pred_initial_value": "The time of its failure before ``pred_start``.",
    "auto_matrix_rep": _UNUSED,
    "use_matrix_rep": _UNUSED,
    "searchInterval": _UNUSED,
    "rates": _RATES,
    "jumptimes": "The true times of the failures.",
    "predInts": "A row (lower, upper) for each. A row of NaN covers nothing and has no length.",
    "n_sim": "The number of samples to simulate; at most 1e8.",
    "n_sims": "The number of simulations to average; at most 1e7.",
    "K_range": "The values of K, the number of times that the block is observed; at most 10,000.",
    "block_s": "The stress of each system in the block.",
    "block_Iv": "The observed failures of each.",
    "block_I": "Their components.",
    "obs_s": "The stress of each observed system.",
    "obs_Iv": "The observed failures of each.",
    "obs_I": "Their components.",
    "distr": "Draws the waits, as ``distr(N, rates)``; see `sample_w`.",
    "withOutliers": "Whether some observed waits become outliers.",
    "LowerOutlierChance": "A wait's chance of becoming a lower outlier.",
    "LowerOutlierFunc": "Makes those from an array of waits. By default each becomes 1.",
    "UpperOutlierChance": "A wait's chance of becoming an upper outlier.",
    "UpperOutlierFunc": "Makes those. By default each is multiplied by 10.",
    "path": "Your copy of the R package's ``data.RData``, as for `loadData`.",
    "ax": "Where to draw; by default, in a new figure.",
    "rng": "The stream to draw from, if not the shared one.",
}
_HEADING = re.compile(r"^(\w+)\n-+\n", re.MULTILINE)
_ORDER = ("Parameters", "Returns", "References", "Examples")


def _entry(name: str, text: str) -> str:
    return f"{name}\n{fill(text, 92, initial_indent='    ', subsequent_indent='    ')}".strip()


def documented(kind: str = "", result: str = "", /, **own: str) -> Callable[[_Function], _Function]:
    """Return a decorator that completes a docstring's Parameters, and adds its Returns.

    ``kind`` is the type of the result, and ``result`` describes it. ``own`` describes the
    parameters that only this function has.
    """

    def complete(function: _Function) -> _Function:
        summary, *rest = _HEADING.split(inspect.cleandoc(function.__doc__ or ""))
        sections = {title: text.strip() for title, text in zip(rest[::2], rest[1::2], strict=True)}
        written = sections.get("Parameters", "")
        named = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", written, re.MULTILINE)))
        meanings = _MEANINGS | own
        added = [
            _entry(name, meanings[name])
            for name in inspect.signature(function).parameters
            # Under python -OO, the docstring that explains the rest is gone.
            if name not in named and name in meanings
        ]
        entries = [*filter(None, re.split(r"\n(?=\S)", written)), *added]
        place = {name: at for at, name in enumerate(inspect.signature(function).parameters)}
        entries.sort(key=lambda entry: place[re.split(r"\W", entry)[0]])
        sections["Parameters"] = "\n".join(entries)
        if kind:
            sections["Returns"] = _entry(kind, result)
        parts = [f"{x}\n{'-' * len(x)}\n{sections[x]}" for x in _ORDER if x in sections]
        function.__doc__ = "\n\n".join([summary.strip(), *parts])
        return function

    return complete
