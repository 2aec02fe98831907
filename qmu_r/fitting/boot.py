"""The package boot's ``boot``: a statistic on resamples, which are R's at R's seed."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.errors import UnsupportedError, warn
from qmu_r.fitting.parallel import on_cores
from qmu_r.fitting.resamples import groups_of, resamples
from qmu_r.rbase.fits import Report
from qmu_r.rbase.named import NamedMatrix
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.rbase.stream import RStream, resolve


class Bootstrap(Report):
    """The result of `boot`."""

    t0: Floats
    t: Floats
    R: int
    data: Any
    seed: Any
    statistic: Callable[..., Any]
    sim: str
    stype: str
    strata: Any

    __slots__ = ("further_arguments", "is_simple")
    further_arguments: dict[str, Any]  # The keyword arguments of the statistic.
    is_simple: bool

    R_NAMES = ("ran.gen",)

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        rows = []
        for original, column in zip(self.t0, self.t.T, strict=True):
            kept = column[~np.isnan(column)]
            spread = [kept.mean() - original, kept.std(ddof=1)] if kept.size > 1 else [np.nan] * 2
            rows.append([original, *spread])
        labels = [f"t{at + 1}*" for at in range(len(rows))]
        table = NamedMatrix(rows, labels, ("original", "bias", "std. error"))
        kind = "Parametric" if self.sim == "parametric" else "Ordinary nonparametric"
        return [f"{kind} bootstrap"], table, []

    def frequencies(self) -> Ints:
        """Return how often each row of the data is in each resample, by drawing them again."""
        stream, size = RStream(), len(self.strata)
        stream.random_seed = self.seed
        rows = resamples(stream, groups_of(self.strata), self.R, self.is_simple)
        return np.array([np.bincount(row, minlength=size) for row in rows])


def evaluate(statistic: Any, data: Any, further: Mapping[str, Any], *selection: Any) -> Floats:
    """Return the statistic's values. As in R, it gets a copy of the data, which it may change."""
    if isinstance(data, np.ndarray) or hasattr(data, "columns"):
        data = data.copy() if isinstance(data, np.ndarray) else data.copy(deep=_needs_deep_copy())
    return _flattened(statistic(data, *selection, **further))


def _needs_deep_copy() -> bool:
    """Return whether pandas is older than version 3, which copies a column on its first change."""
    return sys.modules["pandas"].__version__ < "3"


@explains_r_spellings
def boot(
    data: Any,
    statistic: Callable[..., Any],
    R: int,
    sim: str = "ordinary",
    stype: str = "i",
    strata: Any = None,
    *,
    ran_gen: Callable[[Any, Any], Any] | None = None,
    mle: Any = None,
    simple: bool = False,
    parallel: str = "no",
    ncpus: int = 1,
    rng: RStream | None = None,
    **kwargs: Any,
) -> Bootstrap:
    """Compute a statistic on many resamples of the data, as the package boot's ``boot``.

    Parameters
    ----------
    data
        A vector, or a matrix or data frame whose rows are resampled. A list or a Series becomes an
        array, and a frame's rows are numbered from 0 again, so that ``data.hours[i]`` works.
    statistic
        ``statistic(data, i)`` returns one number or several. ``i`` are the positions of the
        resample, **from 0**, so use ``data[i]`` or ``data.iloc[i]``. For a parametric bootstrap it
        is just ``statistic(data)``.
    R
        The number of resamples.
    sim
        "ordinary", or "parametric" for samples that ``ran_gen(data, mle)`` simulates.
    stype
        What ``statistic`` gets in place of positions: "f" for how often each row is drawn, or "w"
        for those counts as shares of their stratum.
    strata
        A label for each row. Each stratum is resampled on its own.
    ran_gen, mle
        For a parametric bootstrap.
    simple
        Whether to draw each resample only when it is needed, which gives other resamples.
    parallel, ncpus
        "multicore" or "snow" computes the statistics in ``ncpus`` processes. The numbers are the
        same as without it. A statistic that draws random numbers stays in one process for that.
    rng
        The stream to resample from, if not the shared one.
    **kwargs
        Further arguments of ``statistic``.

    Returns
    -------
    Bootstrap
        ``t0``, the statistic of the data, and ``t``, with a row for each resample. Also the
        ``seed`` and the arguments. Pass it to `boot_ci`.

    References
    ----------
    Davison and Hinkley (1997), Bootstrap Methods and Their Application, chapters 2 and 3.

    Examples
    --------
    >>> boot([1, 2, 4, 8], lambda x, i: x[i].mean(), R=3, rng=RStream(1)).t.ravel().tolist()
    [2.0, 4.5, 2.75]
    """
    stream, count = resolve(rng), checks.integer("R", R, at_least=1)
    sim = checks.choice("sim", sim, ("ordinary", "parametric"))
    if not callable(statistic):
        raise checks.bad("statistic", statistic, "a function")
    if unsupported := kwargs.keys() & {"weights", "L", "m", "cl"}:
        raise UnsupportedError(f"boot does not support R's {min(unsupported)}; leave it out")
    is_parallel = checks.abbreviation("parallel", parallel, ("no", "multicore", "snow")) != "no"
    cores = checks.integer("ncpus", ncpus, at_least=1) if is_parallel else 1
    result = Bootstrap(t0=None, t=None, R=count, data=_by_position(data), seed=stream.random_seed)
    result.update(statistic=statistic, sim=sim)
    result.further_arguments = kwargs
    if sim == "parametric":
        result.update(ran_gen=ran_gen, mle=mle)
        statistic_of, original = partial(evaluate, statistic, further=kwargs), result.data
    else:
        result.update(stype=checks.choice("stype", stype, ("i", "f", "w")))
        result.update(_strata_and_weights(strata, len(result.data)))
        result.is_simple = checks.flag("simple", simple) and stype == "i"
        statistic_of = partial(
            _statistic_of_resample, statistic, result.data, kwargs, stype, result.weights
        )
        original = np.arange(len(result.data))
        if stype == "w" and np.ptp(result.weights):
            warn(
                "boot: in strata of unequal size, R's weights do not sum to 1 in each stratum, so "
                "its numbers differ. These do"
            )

    # If the work has to start again on one core, both streams must be put back to these states.
    states = [(each, each.random_seed) for each in (stream, resolve(None))]
    samples, result.t0 = _samples(result, stream), statistic_of(original)
    if cores == 1:
        rows: Any = [*map(statistic_of, samples)]
    else:
        rows = on_cores(statistic_of, samples, count, cores, check=(original, result.t0))
    if rows is None:
        warn(
            "boot: the statistic draws random numbers, changes what it holds, or gives another "
            'value in another process. So it ran on one core, as with parallel="no"'
        )
        for each, state in states:
            each.random_seed = state
        samples, result.t0 = _samples(result, stream), statistic_of(original)
        rows = [*map(statistic_of, samples)]
    elif cores > 1 and (sim == "parametric" or result.is_simple):
        warn(
            "boot: R's workers would draw random numbers of their own here. These are the numbers "
            'that R gives with parallel="no"'
        )
    if other := next((row.size for row in rows if row.size != result.t0.size), None):
        raise ValueError(
            f"statistic must always give {result.t0.size} numbers; once it gave {other}"
        )
    result.t = np.array(rows)
    return result


def _by_position(data: Any) -> Any:
    """Return the data in a form where a whole number picks a row by position, never by label."""
    if hasattr(data, "columns"):
        data = data.reset_index(drop=True) if data.index.dtype.kind in "iuf" else data
    elif np.ma.isMaskedArray(data):
        data = checks.array("data", data)
    elif not isinstance(data, np.ndarray):
        # If a list holds any text, numpy would turn its numbers and NaN into text too.
        cells = np.asarray(data)
        data = np.asarray(data, dtype=object) if cells.dtype.kind == "U" else cells
    if not np.ndim(data) or not len(data):
        raise checks.bad("data", data, "a vector, a matrix or a data frame with some rows")
    return data


def _strata_and_weights(strata: Any, size: int) -> dict[str, Any]:
    """Return these two fields of R's result. A row's weight is its share of its stratum."""
    strata = np.ones(size) if strata is None else strata
    if np.shape(strata) != (size,) or any(map(_is_missing, np.asarray(strata).tolist())):
        raise checks.bad("strata", strata, f"{size} labels, one for each row of data")
    weights = np.empty(size)
    for group in groups_of(strata):
        weights[group] = 1 / group.size
    return {"strata": strata, "weights": weights}


def _is_missing(label: Any) -> bool:
    """Return whether a label is None, NaN or pandas' NA. Neither of the last equals itself."""
    return label is None or (label == label) is not True


def _samples(result: Bootstrap, stream: RStream) -> Iterator[Any]:
    """Yield the positions in each resample, or for a parametric bootstrap the simulated data."""
    if result.sim != "parametric":
        return resamples(stream, groups_of(result.strata), result.R, result.is_simple)
    simulate = result.ran_gen or (lambda data, mle: data)
    return (simulate(result.data.copy(), result.mle) for _ in range(result.R))


def _statistic_of_resample(
    statistic: Any, data: Any, further: Any, stype: str, weights: Floats, positions: Ints
) -> Floats:
    """Evaluate the statistic on a resample, passed as positions, counts or weights by ``stype``."""
    if stype == "i":
        return evaluate(statistic, data, further, positions)
    counts = np.bincount(positions, minlength=weights.size)
    return evaluate(statistic, data, further, counts if stype == "f" else counts * weights)


def _flattened(value: Any) -> Floats:
    """Return the statistic's result as one flat array of numbers."""
    value = [*value.values()] if isinstance(value, Mapping) else value
    value = np.hstack(value) if isinstance(value, list | tuple) else value  # As R's c() joins them.
    return np.array(checks.array("the result of statistic", value).ravel(order="F"))
