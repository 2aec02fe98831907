"""Prediction intervals from checked arguments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.loadshare import fitting, inversion, model
from qmu_r.loadshare.grid import ThetaGrid
from qmu_r.loadshare.model import Link, h_basq
from qmu_r.loadshare.sets import confidence_set

METHODS = ("3depth", "delta", "wald", "LR", "naive")


@dataclass(frozen=True, eq=False)
class Target:
    """The failure times to predict.

    Each is ``start`` plus a sum of the first waits at ``loads``. ``lengths`` says how many waits
    are in each sum.
    """

    loads: Floats
    lengths: Ints
    start: float

    def sums(self) -> Iterator[Floats]:
        """Yield the loads of the waits in each sum."""
        return (self.loads[:length] for length in self.lengths)


@dataclass(frozen=True)
class Levels:
    """The error rates of the set, of the interval given theta, and of the naive interval."""

    alpha1: float
    alpha2: float
    alpha: float


def checked_levels(alpha1: float, alpha2: float, alpha: float) -> Levels:
    return Levels(
        checks.probability("alpha1", alpha1),
        checks.probability("alpha2", alpha2),
        checks.probability("alpha", alpha),
    )


def even_levels(alpha1: float | None, alpha2: float | None, alpha: float) -> Levels:
    """Return `checked_levels`, where None stands for the even share 1 - sqrt(1 - alpha)."""
    even = 1 - math.sqrt(1 - checks.probability("alpha", alpha))
    return checked_levels(
        even if alpha1 is None else alpha1, even if alpha2 is None else alpha2, alpha
    )


def checked_methods(methods: ArrayLike) -> tuple[str, ...]:
    names = np.atleast_1d(np.asarray(methods, dtype=object)).tolist()
    if not names:
        raise checks.bad("methods", methods, "at least one method")
    return tuple(checks.choice_in_any_case("method", name, METHODS) for name in names)


def checked_target(
    pred_I: int, pred_s: float, pred_start: int, pred_pos: ArrayLike | None, initial: float
) -> Target:
    components = checks.integer("pred_I", pred_I, at_least=1)
    stress = checks.number("the stress pred_s", pred_s, above=0)
    first = checks.integer("pred_start", pred_start, at_least=1)
    if pred_pos is None:
        raise checks.bad("pred_pos", None, "the numbers of the failures to predict")
    positions = model.counts("pred_pos", pred_pos, 1)
    allowed = f"at least pred_start = {first}, as no position before it can be predicted"
    checks.require("pred_pos", positions, positions >= first, allowed)
    allowed = f"at most pred_I = {components}, as there are no more failures than components"
    checks.require("pred_pos", positions, positions <= components, allowed)
    loads = stress * components / (components - np.arange(first - 1, positions.max()))
    start = checks.number("pred_initial_value", initial, at_least=0)
    return Target(loads, positions - first + 1, start)


def log_quantiles(theta2: Floats, loads: Floats, tail: float, upper: inversion.Mask) -> Floats:
    """Return Basquin's log quantiles at theta1 = 0. For another theta1, add it to them."""
    log_means = -theta2[:, None] * np.log(loads)
    top = log_means.max(axis=1)
    means = np.exp(log_means - top[:, None])
    return top + np.log(inversion.quantiles(means, np.full(theta2.size, tail), upper))


def union(target: Target, columns: Floats | None, alpha: float, link: Link = h_basq) -> Floats:
    """Return the union of the intervals at both ends of each of a confidence set's columns."""
    if columns is None:
        return np.full((target.lengths.size, 2), np.nan)
    theta1, theta2 = columns[:2].ravel(), np.tile(columns[2], 2)
    limits = []
    if link is h_basq:
        # theta1 only scales a quantile, so a column's lowest theta1 gives its lower limit, and its
        # highest the upper.
        upper = np.repeat([False, True], columns.shape[1])
        for loads in target.sums():
            logs = theta1 + log_quantiles(theta2, loads, alpha / 2, upper)
            with np.errstate(over="ignore"):
                limits.append(np.exp([logs[~upper].min(), logs[upper].max()]))
    else:
        rates = [model.rates_at(link, at, target.loads) for at in zip(theta1, theta2, strict=True)]
        means, upper = 1 / np.array(rates * 2), np.repeat([False, True], theta1.size)
        for length in target.lengths:
            ends = inversion.quantiles(means[:, :length], np.full(upper.size, alpha / 2), upper)
            limits.append(np.array([ends[~upper].min(), ends[upper].max()]))
    return target.start + np.array(limits)


def plug_in(target: Target, theta: Floats, alpha: float, link: Link = h_basq) -> Floats:
    """Return the intervals that take ``theta`` for the truth."""
    return union(target, theta[[0, 0, 1], None], alpha, link)


def delta(target: Target, theta: Floats, observed_loads: Floats, levels: Levels) -> Floats:
    """Return the plug-in intervals, with each end moved out by its own margin of error."""
    observed = np.log(observed_loads)
    spread = observed.size * observed.var()
    outward = special.ndtri(levels.alpha1 / 2) * np.array([1, -1])
    tails, upper = np.full(2, levels.alpha2 / 2), np.array([False, True])
    limits = []
    for loads in target.sums():
        log_loads = np.log(loads)
        log_means = theta[0] - theta[1] * log_loads
        means = np.tile(np.exp(log_means - log_means.max()), (2, 1))
        ends = inversion.quantiles(means, tails, upper)
        # The gradient of a log quantile is 1 by theta1, and minus this mean log load by theta2.
        typical = inversion.shares(means, ends, tails, upper) @ log_loads
        errors = np.sqrt(1 / observed.size + (typical - observed.mean()) ** 2 / spread)
        with np.errstate(over="ignore"):
            limits.append(np.exp(log_means.max()) * ends * (1 + outward * errors))
    return target.start + np.array(limits)


def predict(
    waits: Floats,
    loads: Floats,
    target: Target,
    method: str,
    levels: Levels,
    grid: ThetaGrid,
    link: Link = h_basq,
    gradient: Link | None = None,
) -> Floats:
    """Return `predfail`'s result for checked arguments. Warnings are issued one by one."""
    if method == "naive":
        return plug_in(target, fitting.fit(link, waits, loads), levels.alpha, link)
    if method == "delta":
        if link is not h_basq:
            raise ValueError("the delta method needs BasquinModel=True; use method 'wald' instead")
        return delta(target, fitting.fit(link, waits, loads), loads, levels)
    columns = confidence_set(waits, loads, method, levels.alpha1, link, gradient, grid)
    return union(target, columns, levels.alpha2, link)
