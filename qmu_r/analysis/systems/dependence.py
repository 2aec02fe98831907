"""Whether columns of one length move together, and the system's pi if they are the same units."""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.analysis.margins.kaplan_meier import rank_scores
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail, outcomes_of
from qmu_r.analysis.margins.result import Analysis, units_of
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.systems.components import Component, sources
from qmu_r.analysis.systems.redundancy import redundant_pairs
from qmu_r.analysis.systems.same_units import SameUnits
from qmu_r.analysis.systems.structure import Structure
from qmu_r.analysis.verdict import Assumption, Kind, Status, grounds_of
from qmu_r.checks import Floats
from qmu_r.report.intervals import binomial_interval
from qmu_r.row_order import p_value

INDEPENDENT = "independent components"
# Besides their correlation, two columns are tested for sharing failures, and for sharing their
# worst twentieth, since a common cause may strike only a few units.
_WORST_SCORE = 1.645  # The normal score of that twentieth.
# Redundancy is worth nothing in a unit whose parts fail together, so shared failures of redundant
# parts get a test of their own. All such pairs share this level, that of one end of an interval.
_LEVEL_FOR_REDUNDANCY = 0.025
_MOST_NAMED = 3
# With more distinct patterns of failures among the rows, an end of the interval is left open.
_MOST_PATTERNS = 100_000


@dataclass(frozen=True)
class Dependence:
    """The finding on independence, and the names in each of the ``tables`` that show dependence."""

    assumption: Assumption
    tables: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class _Pair:
    """Two dependent columns, and the number of units in which both failed."""

    names: tuple[str, str]
    correlation: float
    both_failed: int

    def __str__(self) -> str:
        together = f"; both failed in {self.both_failed:,} of the units" if self.both_failed else ""
        return f"{' and '.join(self.names)} (rank correlation {self.correlation:.2f}{together})"


def check_dependence(
    components: Mapping[str, Component], structure: Structure, options: Options
) -> Dependence:
    if options.skip:
        return Dependence(_finding("not checked", options.skip.reason))
    source = sources(components)
    tables: dict[object, dict[object, str]] = defaultdict(dict)
    units = _matchable(components)
    for name, each in units.items():
        tables[each.margins.kept.size, each.margins.counts is None].setdefault(source[name], name)
    pairs = sum(math.comb(len(table), 2) for table in tables.values())
    found, dependent, tested = [], [], 0
    for table in (list(table.values()) for table in tables.values() if len(table) > 1):
        backups = redundant_pairs(structure.tree, table)
        count, within = _test(
            {x: units[x] for x in table}, options.false_alarms / 2 / pairs, backups
        )
        tested += count
        if within:
            found += within
            named = {source[name] for pair in within for name in pair.names}
            uses = Counter(source.values())
            named |= {
                source[x] for x in table if x not in structure.copied and uses[source[x]] == 1
            }
            dependent.append(tuple(name for name in components if source[name] in named))
    if not tested:
        reason = "no two components have rows that can be matched"
        return Dependence(_finding("not checked", reason))
    if not found:
        some = "" if tested == math.comb(len(structure.parts), 2) else "where rows can be matched"
        return Dependence(_finding("held", some))
    found.sort(key=lambda pair: -abs(pair.correlation))
    shown = "; ".join(map(str, found[:_MOST_NAMED]))
    more = f"; and {len(found) - _MOST_NAMED:,} more pairs" if len(found) > _MOST_NAMED else ""
    detail = (
        f"These components are not independent, row by row: {shown}{more}. The system's interval "
        "spans both readings: independent parts, and each row as one unit. If each row is one "
        "unit, say so with paired=True (--paired)."
    )
    return Dependence(_finding("failed", detail, allowed_for=True), (*dependent,))


def _finding(status: Status, detail: str, allowed_for: bool = False) -> Assumption:
    return Assumption(INDEPENDENT, status, detail, allowed_for, check="dependence")


def _matchable(components: Mapping[str, Component]) -> dict[str, Units]:
    found = {name: units_of(x) for name, x in components.items() if isinstance(x, Analysis)}
    found |= {name: outcomes_of(x) for name, x in components.items() if isinstance(x, PassFail)}
    return {name: units for name in components if (units := found.get(name)) is not None}


def _on_all_rows(samples: list[Sample], columns: list[Floats]) -> Floats:
    """Return a row for each sample: its column at the user's own rows, and 0 at dropped ones."""
    kept = np.array([each.kept for each in samples])
    table = np.zeros(kept.shape)
    table[kept] = np.concatenate(columns)
    return table


def _test(
    units: Mapping[str, Units], level: float, backups: NDArray[np.bool_]
) -> tuple[int, list[_Pair]]:
    """Return the number of pairs that could be tested, and the dependent pairs.

    ``backups`` marks the pairs that are redundant for each other.
    """
    samples = [each.margins for each in units.values()]
    columns, skews = [], []
    for sample in samples:
        scores, shares = rank_scores(sample), sample.weights
        scores = scores - np.average(scores, weights=shares)
        columns.append(scores / (math.sqrt(np.average(scores**2, weights=shares)) or 1))
        skews.append(np.average(columns[-1] ** 3, weights=shares))
    scores = _on_all_rows(samples, columns)
    counts = _on_all_rows(samples, [each.weights for each in samples])
    weights, present = counts.max(axis=0), np.sign(counts)

    def products(left: Floats, right: Floats) -> Floats:
        return (left * weights) @ right.T

    def shared(is_worst: Floats) -> tuple[Floats, Floats]:
        """Return how many units are among the worst of both columns, and the p-value of that."""
        both, own = products(is_worst, is_worst), products(is_worst, present)
        # A binomial tail, which is above the exact hypergeometric one.
        fewer, rate = np.minimum(own, own.T), np.maximum(own, own.T) / n
        tail = special.betainc(np.maximum(both, 1), np.maximum(fewer - both + 1, 1), rate)
        return both, np.where(both > 0, tail, 1)

    n = np.maximum(products(present, present), 1)
    correlations = products(scores, scores) / n
    both, of_failures = shared(
        _on_all_rows(samples, [np.where(x.lower >= 0, 1.0, 0) for x in samples])
    )
    of_worst = shared(np.where(scores > _WORST_SCORE, 1.0, 0.0))[1]
    of_scores = p_value(correlations * np.sqrt(n), np.outer(skews, skews) / np.sqrt(n))
    is_found = np.minimum.reduce([of_failures, of_worst, of_scores]) < level / 3
    is_found |= backups & (of_failures < _LEVEL_FOR_REDUNDANCY / max(np.triu(backups, 1).sum(), 1))

    was_sorted = np.array([each.is_sorted for each in units.values()])
    is_evidence, names = np.triu(~np.outer(was_sorted, was_sorted), 1), list(units)
    found = [
        _Pair((names[i], names[j]), correlations[i, j], int(both[i, j]))
        for i, j in np.argwhere(is_evidence & is_found)
    ]
    return int(is_evidence.sum()), found


def row_by_row(
    components: Mapping[str, Component],
    structure: Structure,
    dependence: Dependence,
    options: Options,
    without: frozenset[Kind],
) -> tuple[float, float]:
    """Return the ends of the system's pi if each row of the dependent tables is one unit."""
    try:
        found = grounds_of(SameUnits(components, structure, options).result)
    except ValueError:  # Some components have no such rows.
        lower, upper = (_end(components, structure, dependence, options, side) for side in (0, 1))
        return lower, upper
    return found.lower, found.upper_without(without) if without else found.upper


def _end(
    components: Mapping[str, Component],
    structure: Structure,
    dependence: Dependence,
    options: Options,
    side: int,
) -> float:
    """Return the lower end of the system's pi if ``side`` is 0, or the upper if it is 1.

    It bounds the mean of that pi over the rows of the dependent tables, with every other component
    at the same end of its own interval.
    """
    pis = np.array([[(each.pi.lower, each.pi.upper)[side]] for each in components.values()])
    extremes, shares, units = pis.repeat(2, axis=1), np.ones(1), sys.maxsize
    for table in dependence.tables:
        samples = [x.margins for x in _matchable({x: components[x] for x in table}).values()]
        # A censored reading may hide either outcome, so each end takes the one on its side.
        fails = [((each.lower, each.upper)[side] >= 0).astype(float) for each in samples]
        weights = _on_all_rows(samples, [each.weights for each in samples]).min(axis=0)
        patterns, which = np.unique(_on_all_rows(samples, fails), axis=1, return_inverse=True)
        if shares.size * patterns.shape[1] > _MOST_PATTERNS or not weights.any():
            return float(side)
        rows = [structure.names.index(name) for name in table]
        pis = pis.repeat(patterns.shape[1], axis=1)
        pis[rows], extremes[rows] = np.tile(patterns, shares.size), (0, 1)
        shares = np.outer(shares, np.bincount(which.ravel(), weights) / weights.sum()).ravel()
        units = min(units, int(weights.sum()))
    # Scaled between its extremes, that mean varies no more than a proportion does.
    least, most = structure.probability(extremes)
    share = (shares @ structure.probability(pis) - least) / (most - least or 1)
    end = binomial_interval(np.clip(share, 0, 1) * units, units, options.conf_level, False)[side]
    return float(least + (most - least) * end)
