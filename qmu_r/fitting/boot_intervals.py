"""The package boot's ``boot.ci``. The formulas are in chapter 5 of Davison and Hinkley (1997)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.display import percent
from qmu_r.errors import warn
from qmu_r.fitting.boot import Bootstrap, evaluate
from qmu_r.fitting.resamples import groups_of
from qmu_r.rbase.distributions.elementary import qnorm
from qmu_r.rbase.fits import Report
from qmu_r.rbase.named import NamedMatrix
from qmu_r.rbase.optimisers.objective import one_number
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.rbase.sums import r_round

# Each type of interval, the field that holds it, and its title.
_TYPES = {
    "norm": ("normal", "Normal"),
    "basic": ("basic", "Basic"),
    "stud": ("student", "Studentized"),
    "perc": ("percent", "Percentile"),
    "bca": ("bca", "BCa"),
}
# The step in a weight is this divided by the number of rows. It is the default of eps in R's
# ?empinf.
_WEIGHT_STEP = 0.001
# R takes resamples for equal if they are within both of these of their mean.
_LEAST_SPREAD, _LEAST_RELATIVE_SPREAD = 1e-8, 1e-6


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


def _identity(values: Any) -> Any:
    return values


def _at_number(function: Callable[[Any], Any], x: float) -> float:
    return one_number(function(np.float64(x)), "h, hdot or hinv")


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
        statistics on their counts, which needs more resamples than rows. With ``stype="w"`` it is
        the statistic's derivative in each weight.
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
    given = _select_statistic(boot_out, index, t0, t, var_t0, var_t)
    types, warnings = _possible_types(asked, given, boot_out.sim)
    if index is None and t is None and (var_t0 is None or var_t is None) and "stud" in types:
        warnings.append(
            "the second statistic is taken for the variance of the first, as in R; "
            "if it is none, give index=1"
        )
    if "stud" in types and np.size(boot_out.t0 if index is None else index) == 1:
        warnings.append("R leaves the studentized interval out, unless index has two positions")
    warnings += _check_resamples(given)
    if "bca" in types and L is None and boot_out.is_simple:
        warnings.append(
            "with simple=True, R finds the BCa's influence values from other resamples than its "
            "own, so its interval differs. This one is from the right ones"
        )

    formulas = _IntervalFormulas(given, h or _identity, hdot or np.ones_like)
    inverse = hinv or _identity
    tails = np.array([1 - levels, 1 + levels]) / 2
    count = int(given.is_finite.sum())
    result = BootstrapIntervals(R=count, t0=_at_number(inverse, formulas.centre))
    ranks: Any
    for name in types:
        if name == "norm":
            ranks, ends = [], formulas.normal(tails, has_variance=var_t0 is not None)
        elif name == "basic":
            ranks, ends = formulas.basic(tails)
        elif name == "stud":
            ranks, ends = formulas.studentized(tails)
        elif name == "bca":
            influence = _influence(boot_out, given) if L is None else checks.vector("L", L)
            ranks, ends = formulas.bca(tails, influence)
        else:
            ranks, ends = formulas.percentile(tails)
        field, title = _TYPES[name]
        if len(ranks) and not ((ranks > 1) & (ranks < formulas.values.size)).all():
            warnings.append(f"the {title} interval ends at an extreme resample; raise R")
        result[field] = np.column_stack([levels, *r_round(np.asarray(ranks), 2), *inverse(ends)])
    if warnings:
        warn("boot_ci: " + "; ".join(warnings))
    return result


@dataclass(frozen=True, eq=False)
class _Statistic:
    """One statistic of the data and of each resample, with any variances.

    ``position`` is its place among those of `boot`, or None if the caller gave its values.
    """

    t0: float
    t: Floats
    var_t0: float | None
    var_t: Any
    position: int | None

    @property
    def is_finite(self) -> Any:
        """Whether each resample has a finite statistic and, if it has a variance, a finite one."""
        if self.var_t is None:
            return np.isfinite(self.t)
        return np.isfinite(self.t) & np.isfinite(self.var_t)


class _IntervalFormulas:
    """The five intervals for one statistic, on the scale of the transformation ``h``.

    Each method takes ``tails``, the levels of the lower ends above those of the upper ends. All but
    `normal` return the ranks that they used, and then the ends. As in R, a resample whose variance
    is missing counts only for the normal interval and the BCa.
    """

    def __init__(
        self, statistic: _Statistic, h: Callable[[Any], Any], hdot: Callable[[Any], Any]
    ) -> None:
        self.statistic, self.h, self.hdot = statistic, h, hdot
        self.complete_t = statistic.t[statistic.is_finite]
        self.finite_t = statistic.t[np.isfinite(statistic.t)]
        with np.errstate(all="ignore"):
            self.centre = _at_number(h, statistic.t0)
            self.values = h(self.complete_t)
            self.all_values = h(self.finite_t)
        if not np.isfinite([self.centre, *self.all_values]).all():
            raise ValueError("h must be finite at the statistic of the data and of each resample")
        self.variance = (statistic.var_t0 or 0) * _at_number(hdot, statistic.t0) ** 2

    def normal(self, tails: Floats, has_variance: bool) -> Floats:
        """Return the ends. Unless the caller gave a variance, that of the resamples is used."""
        sd = np.sqrt(self.variance if has_variance else self.all_values.var(ddof=1))
        return 2 * self.centre - self.all_values.mean() + sd * _normal_scores(tails)

    def basic(self, tails: Floats) -> tuple[Any, Floats]:
        ranks, quantiles = _order_statistics(self.values, tails[::-1])
        return ranks, 2 * self.centre - quantiles

    @np.errstate(all="ignore")
    def studentized(self, tails: Floats) -> tuple[Any, Floats]:
        var_t = self.statistic.var_t[self.statistic.is_finite]
        scores = (self.values - self.centre) / np.sqrt(var_t * self.hdot(self.complete_t) ** 2)
        ranks, quantiles = _order_statistics(scores, tails[::-1])
        return ranks, self.centre - np.sqrt(self.variance) * quantiles

    def percentile(self, tails: Floats) -> tuple[Any, Floats]:
        return _order_statistics(self.values, tails)

    def bca(self, tails: Floats, influence: Floats) -> tuple[Any, Floats]:
        levels = _bca_levels(tails, self.finite_t, self.statistic.t0, influence)
        ranks, ends = _order_statistics(self.finite_t, levels)
        return ranks, self.h(ends)  # This interval is the same on any scale.


def _check_resamples(statistic: _Statistic) -> list[str]:
    """Raise if all resamples are equal. Return warnings of dropped or nearly equal ones."""
    warnings = []
    is_kept = statistic.is_finite
    kept = statistic.t[is_kept]
    if not is_kept.all():
        warnings.append(f"{(~is_kept).sum()} resamples without a finite statistic were dropped")
    if np.unique(kept).size < 2:
        raise ValueError("the statistic is the same in all resamples, so they give no interval")
    if np.abs(kept - kept.mean()).max() < min(_LEAST_SPREAD, kept.mean() * _LEAST_RELATIVE_SPREAD):
        warnings.append("the resamples differ so little that R takes them as equal, and gives NULL")
    return warnings


def _select_statistic(
    boot_out: Bootstrap, index: Any, t0: Any, t: Any, var_t0: Any, var_t: Any
) -> _Statistic:
    """Return the statistic that ``index`` picks from the result, or that ``t0`` and ``t`` give."""
    if (t0 is None) != (t is None):
        raise ValueError("give both t0 and t, or neither")
    position = None
    if t is None:
        size = boot_out.t0.size
        given = checks.vector("index", [1, 2][:size] if index is None else index)
        position, *second = (
            checks.integer("index", x, at_least=1, at_most=size) - 1 for x in given
        )
        t0, t = boot_out.t0[position], boot_out.t[:, position]
        if second:
            var_t0 = boot_out.t0[second[0]] if var_t0 is None else var_t0
            var_t = boot_out.t[:, second[0]] if var_t is None else var_t

    def of_resamples(name: str, values: Any) -> Floats:
        if (checked := checks.vector(name, values, missing=True, infinite=True)).size != boot_out.R:
            raise ValueError(f"{name} must have {boot_out.R} values, one for each resample")
        return checked

    variances = None if var_t is None else of_resamples("var_t", var_t)
    return _Statistic(checks.number("t0", t0), of_resamples("t", t), var_t0, variances, position)


def _possible_types(asked: list[str], given: _Statistic, sim: str) -> tuple[list[str], list[str]]:
    """Return the intervals to give, in R's order, and warnings of those that are left out."""
    types, warnings = [name for name in _TYPES if name in asked or "all" in asked], []
    if "stud" in types and (given.var_t0 is None or given.var_t is None):
        types.remove("stud")
        if "stud" in asked:
            if not types:
                raise ValueError("type='stud' needs var_t0 and var_t")
            warnings.append("the studentized interval is left out, as it needs var_t0 and var_t")
    if "bca" in types and sim == "parametric":
        if "bca" in asked:
            raise ValueError("type='bca' needs a nonparametric bootstrap")
        types.remove("bca")
        warnings.append("the BCa interval is left out of a parametric bootstrap, where R stops")
    return types, warnings


def _order_statistics(values: Floats, levels: Floats) -> tuple[Any, Floats]:
    """Return the ranks (R + 1) * level, and the values there by normal interpolation (5.8)."""
    ordered = np.sort(values[np.isfinite(values)])
    if not ordered.size:
        raise ValueError("type='stud' needs a resample with a variance above 0")
    ranks = (ordered.size + 1) * levels
    below = np.clip(np.nan_to_num(ranks), 1, ordered.size).astype(int)
    above = np.minimum(below + 1, ordered.size)
    low, high, wanted = map(
        _normal_scores, (below / (ordered.size + 1), above / (ordered.size + 1), levels)
    )
    with np.errstate(all="ignore"):
        shares = np.where((ranks > below) & (above > below), (wanted - low) / (high - low), 0)
    return ranks, ordered[below - 1] + shares * (ordered[above - 1] - ordered[below - 1])


def _normal_scores(levels: Floats) -> Floats:
    """Return normal quantiles to R's last bit, which decides if a level falls on a resample."""
    return qnorm(levels.ravel()).reshape(levels.shape)


def _bca_levels(tails: Floats, values: Floats, centre: float, influence: Floats) -> Floats:
    """Return the BCa's levels (5.21), corrected for bias (5.22) and skewness (5.27)."""
    bias = qnorm((values < centre).mean())
    if not np.isfinite(bias):
        raise ValueError("type='bca' needs resamples on both sides of the statistic of the data")
    if not influence.any():
        raise ValueError("type='bca' needs a row that has some influence on the statistic")
    acceleration = np.sum(influence**3) / (6 * np.sum(influence**2) ** 1.5)
    scores = bias + _normal_scores(tails)
    return ndtr(bias + scores / (1 - acceleration * scores))


def _influence(boot_out: Bootstrap, given: _Statistic) -> Floats:
    """Return each row's influence on the statistic, by the method that R's ``empinf`` picks."""
    if boot_out.stype == "w" and given.position is not None:
        return _influence_by_derivatives(boot_out, given.position)
    return _influence_by_regression(boot_out, given.t)


def _influence_by_derivatives(boot_out: Bootstrap, position: int) -> Floats:
    """Return the infinitesimal jackknife, the statistic's derivative in each weight (2.7.2)."""

    def at(weights: Floats) -> float:
        return evaluate(boot_out.statistic, boot_out.data, boot_out.further_arguments, weights)[
            position
        ]

    original, influence = at(boot_out.weights), np.empty(boot_out.weights.size)
    step = _WEIGHT_STEP / influence.size
    for group in groups_of(boot_out.strata):
        for row in group:
            weights = boot_out.weights.copy()
            weights[group] *= 1 - step
            weights[row] += step
            influence[row] = (at(weights) - original) / step
    return influence


def _influence_by_regression(boot_out: Bootstrap, replicates: Floats) -> Floats:
    """Return the slopes of the statistic on the rows' shares in the resamples (section 2.7.4)."""
    groups, kept = groups_of(boot_out.strata), np.isfinite(replicates)
    # The shares in a stratum sum to 1, so its first row is left out, and its mean taken off later.
    free = np.concatenate([group[1:] for group in groups])
    rank = 0
    if kept.sum() > free.size:  # Otherwise the table of shares may be vast, and is of no use.
        design = np.c_[
            np.ones(kept.sum()), (boot_out.frequencies()[kept] * boot_out.weights)[:, free]
        ]
        slopes, _, independent, _ = np.linalg.lstsq(design, replicates[kept])
        rank = int(independent)
    if rank <= free.size:
        raise ValueError(
            f"type='bca' needs more resamples than the {len(boot_out.strata)} rows of data; "
            "raise R, or give L"
        )
    influence = np.zeros(len(boot_out.strata))
    influence[free] = slopes[1:]
    for group in groups:
        influence[group] -= influence[group].mean()
    return influence
