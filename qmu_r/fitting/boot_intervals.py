"""The package boot's ``boot.ci``. The formulas are in chapter 5 of Davison and Hinkley (1997)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.errors import warn
from qmu_r.fitting.boot import Bootstrap, groups_of
from qmu_r.rbase.fits import Report
from qmu_r.rbase.named import NamedMatrix
from qmu_r.rbase.spelling import explains_r_spellings

# Each type of interval, the field that holds it, and its title.
_TYPES = {
    "norm": ("normal", "Normal"),
    "basic": ("basic", "Basic"),
    "stud": ("student", "Studentized"),
    "perc": ("percent", "Percentile"),
    "bca": ("bca", "BCa"),
}


class BootstrapIntervals(Report):
    """The result of `boot_ci`."""

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        rows = {
            f"{title}, {percent(row[0])}": row[-2:]
            for field, title in _TYPES.values()
            for row in self.get(field, ())
        }
        table = NamedMatrix([*rows.values()], rows, ("lower", "upper"))
        return [f"Bootstrap intervals, based on {self.R} resamples"], table, []


def _same(values: Any) -> Any:
    return values


@explains_r_spellings
def boot_ci(
    boot_out: Bootstrap,
    conf: Any = 0.95,
    type: Any = "all",
    index: Any = None,
    var_t0: float | None = None,
    var_t: Any = None,
    t0: float | None = None,
    t: Any = None,
    L: Any = None,
    h: Callable[[Any], Any] | None = None,
    hdot: Callable[[Any], Any] | None = None,
    hinv: Callable[[Any], Any] | None = None,
) -> BootstrapIntervals:
    """Confidence intervals from the result of `boot`, as the package boot's ``boot.ci``.

    Parameters
    ----------
    boot_out
        The result of `boot`.
    conf
        One confidence level, or several.
    type
        Some of "norm", "basic", "stud", "perc" and "bca". "all" gives those that can be had: the
        studentized needs variances, and the BCa a nonparametric bootstrap.
    index
        The position of the statistic, **from 1**, and then perhaps that of its variance. As in R,
        by default the studentized interval takes a second statistic for the first's variance.
    var_t0, var_t
        The statistic's variance in the data, and in each resample.
    t0, t
        Another statistic of the data, and of each resample, to use in place of ``index``.
    L
        Each row's influence, for the BCa. By default it is found by regressing the resamples'
        statistics on their counts, which needs more resamples than rows.
    h, hdot, hinv
        A transformation on whose scale to work, its derivative, and its inverse.

    Returns
    -------
    BootstrapIntervals
        ``R``, ``t0``, and the matrices ``normal``, ``basic``, ``student``, ``percent`` and ``bca``.
        Each has a row for each level. That starts with the level, and ends with the two limits.
        Between them, all but the first have the ranks that were used.

    References
    ----------
    Davison and Hinkley (1997), Bootstrap Methods and Their Application, chapter 5.
    """
    if not isinstance(boot_out, Bootstrap):
        raise checks.bad("boot_out", boot_out, "the result of boot")
    levels = np.array([checks.probability("conf", x) for x in checks.vector("conf", conf).tolist()])
    asked = [checks.choice("type", x, ("all", *_TYPES)) for x in np.atleast_1d(type).tolist()]
    if (t0 is None) != (t is None):
        raise ValueError("give both t0 and t, or neither")
    doubts, is_variance_given = [], var_t0 is not None
    if t is None:
        size = boot_out.t0.size
        given = checks.vector("index", [1, 2][:size] if index is None else index)
        first, *second = (checks.integer("index", x, at_least=1, at_most=size) - 1 for x in given)
        t0, t = boot_out.t0[first], boot_out.t[:, first]
        if second and var_t0 is None:
            var_t0, var_t = (
                boot_out.t0[second[0]],
                boot_out.t[:, second[0]] if var_t is None else var_t,
            )
            if index is None and {*asked} & {"all", "stud"}:
                doubts.append(
                    "the second statistic is taken for the variance of the first, as in R; "
                    "if it is none, give index=1"
                )
    replicates = checks.vector("t", t, missing=True, infinite=True)
    if replicates.size != boot_out.R:
        raise ValueError(f"t must have {boot_out.R} values, one for each resample")
    if not (kept := np.isfinite(replicates)).all():
        doubts.append(f"{(~kept).sum()} resamples without a finite statistic were dropped")
    if np.unique(replicates[kept]).size < 2:
        raise ValueError("the statistic is the same in all resamples, so they give no interval")
    can = {"stud": var_t0 is not None and var_t is not None, "bca": boot_out.sim != "parametric"}
    for name, need in (("stud", "var_t0 and var_t"), ("bca", "a nonparametric bootstrap")):
        if name in asked and not can[name]:
            raise ValueError(f"type={name!r} needs {need}")
    types = [x for x in _TYPES if x in asked or ("all" in asked and can.get(x, True))]

    slope, back = hdot or np.ones_like, hinv or _same
    original, raw = checks.number("t0", t0), replicates[kept]
    centre, values = float((h or _same)(np.float64(original))), (h or _same)(raw)
    variance = None if var_t0 is None else var_t0 * float(slope(np.float64(original))) ** 2
    tails = np.array([1 - levels, 1 + levels]) / 2
    result = BootstrapIntervals(R=int(kept.sum()), t0=float(back(np.float64(centre))))
    ranks: Any
    for name in types:
        if name == "norm":
            spread = np.sqrt(variance if variance and is_variance_given else values.var(ddof=1))
            ranks, ends = [], 2 * centre - values.mean() + spread * ndtri(tails)
        elif name == "basic":
            ranks, ends = _order_statistics(values, tails[::-1])
            ends = 2 * centre - ends
        elif name == "stud":
            errors = np.sqrt(checks.vector("var_t", var_t, missing=True)[kept] * slope(raw) ** 2)
            ranks, ends = _order_statistics((values - centre) / errors, tails[::-1])
            ends = centre - np.sqrt(variance or 0) * ends
        elif name == "bca":
            influence = _influence(boot_out, replicates) if L is None else checks.vector("L", L)
            ranks, ends = _order_statistics(raw, _adjusted(tails, raw, original, influence))
            ends = (h or _same)(ends)  # This interval is the same on any scale.
        else:
            ranks, ends = _order_statistics(values, tails)
        if len(ranks) and not ((ranks > 1) & (ranks < values.size)).all():
            doubts.append(f"the {_TYPES[name][1]} interval ends at an extreme resample; raise R")
        result[_TYPES[name][0]] = np.column_stack([levels, *np.round(ranks, 2), *back(ends)])
    if doubts:
        warn("boot_ci: " + "; ".join(doubts))
    return result


def _order_statistics(values: Floats, levels: Floats) -> tuple[Any, Floats]:
    """The ranks (R + 1) level, and the values there, interpolated on the normal scale (5.8)."""
    ordered = np.sort(values[np.isfinite(values)])
    ranks = (ordered.size + 1) * levels
    scores = ndtri(np.arange(1, ordered.size + 1) / (ordered.size + 1))
    return ranks, np.interp(ndtri(levels), scores, ordered)


def _adjusted(tails: Floats, values: Floats, centre: float, influence: Floats) -> Floats:
    """The BCa's levels (5.21), from its corrections for bias (5.22) and skewness (5.27)."""
    bias = ndtri((values < centre).mean())
    if not np.isfinite(bias):
        raise ValueError("type='bca' needs resamples on both sides of the statistic of the data")
    acceleration = np.sum(influence**3) / (6 * np.sum(influence**2) ** 1.5)
    scores = bias + ndtri(tails)
    return ndtr(bias + scores / (1 - acceleration * scores))


def _influence(found: Bootstrap, replicates: Floats) -> Floats:
    """Each row's influence, by regression on the rows' shares in the resamples (section 2.7.4)."""
    groups, kept = groups_of(found.strata), np.isfinite(replicates)
    # The shares in a stratum sum to 1, so its first row is left out, and its mean taken off later.
    free = np.concatenate([group[1:] for group in groups])
    design = np.c_[np.ones(kept.sum()), (found.frequencies()[kept] * found["weights"])[:, free]]
    slopes, _, rank, _ = np.linalg.lstsq(design, replicates[kept])
    if rank < design.shape[1]:
        raise ValueError(
            f"type='bca' needs more resamples than the {len(found.strata)} rows of data; raise R, "
            "or give L"
        )
    influence = np.zeros(len(found.strata))
    influence[free] = slopes[1:]
    for group in groups:
        influence[group] -= influence[group].mean()
    return influence
