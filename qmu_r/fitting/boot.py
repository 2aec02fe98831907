"""The package boot's ``boot``: a statistic on resamples, which are R's at R's seed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.rbase.fits import Report
from qmu_r.rbase.indices import draw_indices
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
        """How often each row of the data is in each resample, which are drawn again for this."""
        stream, size = RStream(), len(self.strata)
        stream.random_seed = self.seed
        rows = resamples(stream, groups_of(self.strata), self.R, vars(self)["is_simple"])
        return np.array([np.bincount(row, minlength=size) for row in rows])


def groups_of(strata: Any) -> list[Ints]:
    """The positions in each stratum, in the order of the strata's levels."""
    labels = np.asarray(getattr(getattr(strata, "cat", strata), "codes", strata))
    codes = np.unique(labels, return_inverse=True)[1]
    return [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]


def resamples(stream: RStream, groups: list[Ints], count: int, is_simple: bool) -> Iterator[Ints]:
    """The positions in each resample. R draws a stratum's for all resamples, place by place."""

    def drawn(rows: int) -> Ints:
        table = np.empty((rows, sum(map(len, groups))), dtype=np.int64)
        for group in groups:
            is_single = group.size == 1 and len(groups) > 1
            picks = 0 if is_single else draw_indices(stream, group.size, rows * group.size)
            table[:, group] = np.broadcast_to(group[picks], rows * group.size).reshape(-1, rows).T
        return table

    return (drawn(1)[0] for _ in range(count)) if is_simple else iter(drawn(count))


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
    rng: RStream | None = None,
    **kwargs: Any,
) -> Bootstrap:
    """Compute a statistic on many resamples of the data, as the package boot's ``boot``.

    Parameters
    ----------
    data
        A vector, or a matrix or data frame whose rows are resampled. A list or a Series becomes an
        array.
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
    for name in kwargs.keys() & {"weights", "L", "m", "parallel", "ncpus", "cl"}:
        raise ValueError(f"boot does not support R's {name}; leave it out")
    data = data if hasattr(data, "columns") else np.asarray(data)
    if not np.ndim(data) or not len(data):
        raise checks.bad("data", data, "a vector, a matrix or a data frame with some rows")
    result = Bootstrap(t0=None, t=None, R=count, data=data, seed=stream.random_seed)
    result.update(statistic=statistic, sim=sim)
    if sim == "parametric":
        result.update(t0=_figures(statistic(data, **kwargs)), ran_gen=ran_gen, mle=mle)
        samples = (ran_gen(data, mle) if ran_gen else data for _ in range(count))
        rows = [_figures(statistic(sample, **kwargs)) for sample in samples]
    else:
        stype, size = checks.choice("stype", stype, ("i", "f", "w")), len(data)
        strata = np.ones(size) if strata is None else strata
        if np.shape(strata) != (size,) or (np.asarray(strata) != np.asarray(strata)).any():
            raise checks.bad("strata", strata, f"{size} labels, one for each row of data")
        groups, shares = groups_of(strata), np.empty(size)
        for group in groups:
            shares[group] = 1 / group.size
        vars(result)["is_simple"] = checks.flag("simple", simple) and stype == "i"

        def on(positions: Ints) -> Floats:
            if stype == "i":
                return _figures(statistic(data, positions, **kwargs))
            counts = np.bincount(positions, minlength=size)
            return _figures(statistic(data, counts if stype == "f" else counts * shares, **kwargs))

        drawn = resamples(stream, groups, count, vars(result)["is_simple"])
        result.update(t0=on(np.arange(size)), stype=stype, strata=strata, weights=shares)
        rows = [*map(on, drawn)]
    if other := next((row.size for row in rows if row.size != result.t0.size), None):
        raise ValueError(
            f"statistic must always give {result.t0.size} numbers; once it gave {other}"
        )
    result.t = np.array(rows)
    return result


def _figures(value: Any) -> Floats:
    value = [*value.values()] if isinstance(value, Mapping) else value
    value = np.hstack(value) if isinstance(value, list | tuple) else value  # As R's c() joins them.
    return np.array(checks.array("the result of statistic", value).ravel(order="F"))
