"""The table of methods, each with the data that it takes, and the model for a component."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qmu_r.analysis.margins.assumptions import Findings, positions
from qmu_r.analysis.margins.censored import Censored
from qmu_r.analysis.margins.clustered import Clustered, widened
from qmu_r.analysis.margins.clustering import Clustering, in_lots, in_sequence
from qmu_r.analysis.margins.families import laws
from qmu_r.analysis.margins.families.declare import family_model, prepared
from qmu_r.analysis.margins.line import covariate_line, residuals_of
from qmu_r.analysis.margins.model import Model, Options
from qmu_r.analysis.margins.one_margin import OneMargin
from qmu_r.analysis.margins.recipes import TAIL_METHODS, Nonparametric, tail_recipe
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.trend import Drifting, OnALine, worse_end
from qmu_r.analysis.margins.two_samples import ReportsTwoSamples, TwoSamples, paired_at_random
from qmu_r.checks import Floats
from qmu_r.errors import collect


@dataclass(frozen=True)
class Method:
    """It is chosen for data that have all it ``needs``, and otherwise only what it ``takes``.

    Both are among `Data.features`. It wants at least ``fewest`` units in each sample, and
    will ``prepare`` the data before they are checked.
    """

    name: str
    fit: Callable[[Data, Options], Model]
    needs: frozenset[str] = frozenset()
    takes: frozenset[str] = frozenset()
    fewest: int = 10
    prepare: Callable[[Data], Data] = lambda data: data


def _one_margin(data: Data, options: Options) -> Model:
    sample, level = data.sample, options.conf_level
    line = None if sample.covariate is None else covariate_line(sample).allowing_for(sample.serial)
    moved = replace(data, sample=residuals_of(sample, data.at))
    lots = None
    if sample.lots is not None and len(sample.lot_names) < sample.size:
        lots = in_lots(moved.margins, sample.lots, sample.weights, line.between_lots if line else 0)
    fit = partial(_margins_in_lots, level, lots)
    if line is None or data.at is None:
        return fit(moved)
    return OnALine(fit, moved, line.half_width(data.at, level))


def _margins_in_lots(level: float, lots: tuple[Clustering, Floats] | None, data: Data) -> Model:
    model = OneMargin(data.ranked(), level)
    if lots is None:
        return model
    clustering, weights = lots
    each = weights / data.sample.weights
    is_even = np.allclose(each, each[0], rtol=1e-9, atol=0)
    return Clustered(model, clustering, None if is_even else (data.margins, weights))


def _censored(data: Data, options: Options) -> Model:
    return Censored(data, options.conf_level)


def _two_samples(data: Data, options: Options) -> Model:
    model = TwoSamples if options.method == "auto" else ReportsTwoSamples
    return model(*data.ascending_pair(), options.conf_level)


def _nonparametric(data: Data, options: Options) -> Model:
    return Nonparametric(np.sort(data.margins), options.conf_level)


def _tail_recipe(data: Data, options: Options) -> Model:
    is_pair = data.threshold is not None
    margins = paired_at_random(*data.ascending_pair()) if is_pair else np.sort(data.margins)
    return tail_recipe(
        margins, options.conf_level, options.method, options.k, options.tail_fraction
    )


def _family(data: Data, options: Options) -> Model:
    sample, fit = data.sample, partial(family_model, options=options)
    if sample.serial is None or data.at is None:
        return fit(data)
    # The family's pivots have the slope's error only as it is for independent rows.
    line = covariate_line(sample).allowing_for(sample.serial)
    return OnALine(fit, data, line.half_width(data.at, options.conf_level))


_TWO = frozenset({"two samples"})
_RECORDS = _TWO | {"limits", "counts", "covariate"}
_CENSORED = frozenset({"censored", "censoring on both sides"})


def _declared(name: str, takes: frozenset[str]) -> Method:
    prepare = partial(prepared, name=name)
    return Method(name, _family, takes=_RECORDS | takes, fewest=laws.FEWEST, prepare=prepare)


TABLE = (
    Method("auto", _one_margin, takes=frozenset({"limits", "counts", "lot", "covariate"})),
    Method("auto", _censored, frozenset({"censored"}), frozenset({"limits", "counts"})),
    Method("auto", _two_samples, _TWO),
    Method("nonparametric", _nonparametric, takes=frozenset({"limits"})),
    Method("nonparametric", _two_samples, _TWO),
    *(Method(name, _tail_recipe, takes=_TWO | {"limits"}) for name in TAIL_METHODS),
    *(_declared(name, _CENSORED) for name in laws.FAMILIES),
    *(_declared(name, frozenset({"lot"})) for name in laws.WITH_LOTS),
)
METHODS = tuple(dict.fromkeys(method.name for method in TABLE))


def choose(name: str, data: Data) -> Method:
    """The method of that name which takes ``data``, or an error that says which would."""
    features = data.features
    able = [each for each in TABLE if each.needs <= features <= each.needs | each.takes]
    for method in able:
        if method.name == name:
            return method
    others = ", ".join(dict.fromkeys(repr(each.name) for each in able))
    given = sorted(features - {"censored"} if "censoring on both sides" in features else features)
    raise ValueError(
        f"method {name!r} cannot take {' together with '.join(given) or 'these data'}; "
        + (f"these methods can: {others}" if others else "nor can any other")
    )


def build(data: Data, options: Options, findings: Sequence[Findings]) -> Model:
    """The model of ``data``, widened for what the checks found in each of its samples."""
    fit = partial(_fit, options, findings)
    model = fit(data)
    if not any(each.drift for each in findings):
        return model
    worse, half_widths = data, []
    if line := findings[0].drift:
        x = positions(data.sample)
        end = worse_end(replace(data, sample=residuals_of(data.sample, data.at)), x, line)
        worse = data.moved(line.slope * (end - x))
        half_widths.append(line.half_width(end, options.conf_level))
    if data.threshold is not None and (line := findings[1].drift):
        x = positions(data.threshold)
        end = x[-1] if data.side * line.slope < 0 else x[0]
        worse = replace(worse, threshold=data.threshold.moved(line.slope * (end - x)))
        half_widths.append(line.half_width(end, options.conf_level))
    with collect():
        return Drifting(model, OnALine(fit, worse, math.hypot(*half_widths)))


def _fit(options: Options, findings: Sequence[Findings], data: Data) -> Model:
    model = choose(options.method, data).fit(data, options)
    for found in findings:
        if found.serial is not None:
            is_plain = isinstance(model, OneMargin) and data.threshold is None
            model = widened(model, in_sequence(found.serial, data.margins if is_plain else None))
    return model
