"""One metric of several components, drawn side by side."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from qmu_r import checks
from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import METRICS, Analysis
from qmu_r.estimate import Estimate
from qmu_r.plots import comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_components(
    results: Mapping[str, Analysis | PassFail], metric: str = "pi", ax: "Axes | None" = None
) -> "Axes":
    """Draw one figure for several components, with its intervals.

    Parameters
    ----------
    results
        For each name, a result of `analyze`.
    metric
        "pi", "mtf" or "ms".
    ax
        The matplotlib Axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> from qmu_r import analyze
    >>> results = {"a": analyze(np.linspace(-9, 1, 500)), "b": analyze(np.linspace(-4, 1, 500))}
    >>> plot_components(results).get_xlabel()
    'Failure probability, pi'
    """
    metric = checks.choice("metric", metric, METRICS)
    if not isinstance(results, Mapping) or not results:
        raise checks.bad("results", results, "a mapping from names to results of analyze")
    for name, result in results.items():
        if not isinstance(getattr(result, metric, None), Estimate):
            raise checks.bad(f"results[{name!r}]", result, f"a result that has {metric}")
    estimates = [getattr(result, metric) for result in results.values()]
    return comparison.intervals(list(results), estimates, METRICS[metric], ax)
