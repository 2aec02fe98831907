"""Recomputes the Los Alamos report's tables from its seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from qmu_r.analysis.margins.analyze import analyze
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS, FittedTail
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.systems.components import Exact
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.checks import Floats
from qmu_r.errors import discard_warnings
from qmu_r.evd.fpot import fpot
from qmu_r.evd.gpd import rgpd
from qmu_r.published import report_figures as printed
from qmu_r.published.chance import SEED
from qmu_r.published.report_conclusions import conclusions
from qmu_r.published.section import (
    LAST_DIGIT,
    Check,
    CheckOutcome,
    Paper,
    Section,
    agrees,
    fact,
    figure,
)
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rnorm, rt
from qmu_r.report.tail_index import Q4, xiHat
from qmu_r.studies.engines import Engine

Cell = tuple[str, str, float]  # Its row, its column and our value.

CITATION = "Marcy, Williams and Tippetts (2019), LA-UR-19-31480"
PHI = 0.01
NORMALS = ((-2, 1), (-3, 1.6))
GPDS = ((-10, 1, 1), (-25, 0.5, 1.5))
STUDENTS = ((-6, 1.5, 1 / 3), (-10, 1, 1), (-25, 0.5, 1.5))  # Location, scale and tail index.

_SEED_OF_TABLES_1_TO_3, _SEED_OF_TABLES_5_AND_6 = 2001, 2011
_SYMBOLS = {"pi": "pi", "mtf": "MTF", "ms": "MS"}
_MISPRINTS = {
    "-4.44e-6": ("-4.11e-6", "A misprint: the report's own code gives -4.11e-6."),
    "0.0799": ("0.0798", "A slip in the last digit: the report's own code gives 0.0798."),
}
_AS_IN_THE_REPORT = "the report chose the method and the data, so advice on either is of no use"
_RULE = f"{LAST_DIGIT} It may first be rounded to the seven digits that R prints."
_KHAT = (
    "The authors drew their resamples in forked workers, which ignore the seed, so no seed gives "
    "their khat. It is taken as given."
)


def reproduce(reps: int | None = None, engine: Engine | None = None) -> Paper:
    """Recompute the report's tables. With ``reps``, also rerun section 5's coverage study."""
    seeds = {
        "Tables 1 to 3, in R's stream": _SEED_OF_TABLES_1_TO_3,
        "Tables 5 and 6, in R's stream": _SEED_OF_TABLES_5_AND_6,
    }
    paper = Paper("report", CITATION, [*_sections()], seeds=seeds, reps=reps)
    if reps is None:
        return replace(paper, not_run=["The four conclusions of section 5, which need --reps."])
    sections = [*paper.sections, conclusions(reps, engine or Engine())]
    return replace(paper, sections=sections, seeds=seeds | {"Section 5": SEED})


def _sections() -> Iterator[Section]:
    normals = [stats.norm(*parameters) for parameters in NORMALS]
    gpds = [stats.genpareto(shape, loc, scale) for loc, scale, shape in GPDS]
    yield _compare(
        "Section 2.1: normal margins in parallel", printed.SECTION_2_1, _system(normals, "parallel")
    )
    yield _compare(
        "Section 2.2: GPD margins in series", printed.SECTION_2_2, _system(gpds, "series")
    )

    stream = RStream(_SEED_OF_TABLES_1_TO_3)
    samples = [rnorm(1000, *parameters, rng=stream) for parameters in NORMALS]
    stream = RStream(_SEED_OF_TABLES_1_TO_3)
    paretos = [rgpd(1000, *parameters, rng=stream) for parameters in GPDS]
    labels = "normal M1", "normal M2", "GPD M1", "GPD M2"
    table = _IntervalTable(("lower", "estimate", "upper"))
    for label, sample, distribution in zip(labels, samples + paretos, normals + gpds, strict=True):
        table.add(label, sample, distribution, method="nonparametric")
    yield _compare("Table 1: nonparametric intervals", printed.TABLE_1, table.cells)
    yield table.misses(1)
    yield from _tails("3.1.1", 2, paretos, gpds, printed.KHAT_OF_GPD_MARGINS, 1.0)

    students = [stats.t(1 / index, loc, scale) for loc, scale, index in STUDENTS]
    yield _compare("Table 4: true values for t margins", printed.TABLE_4, _truths(students))
    stream = RStream(_SEED_OF_TABLES_5_AND_6)
    drawn = [scale * rt(2500, 1 / index, rng=stream) + loc for loc, scale, index in STUDENTS]
    yield from _tails("3.1.2", 5, drawn, students, printed.KHAT_OF_T_MARGINS, 0.4)


def _truths(distributions: list[Any]) -> list[Cell]:
    return [
        (f"M{i}", symbol, getattr(Exact.of(distribution, PHI), name).estimate)
        for i, distribution in enumerate(distributions, 1)
        for name, symbol in _SYMBOLS.items()
    ]


def _system(distributions: list[Any], block: str) -> list[Cell]:
    system = analyze_system(dict(zip("ab", distributions, strict=True)), f"{block}(a, b)")
    return [*_truths(distributions), ("System", "pi", system.pi.estimate)]


class _IntervalTable:
    """A table's ``cells``, and those of its intervals that miss the truth."""

    def __init__(self, parts: Sequence[str]) -> None:
        self._parts = parts
        self.cells: list[Cell] = []
        self._missing: list[tuple[str, str, str]] = []

    def add(self, margin: str, sample: Floats, distribution: Any, **options: Any) -> None:
        label = f"{margin} {TAIL_METHODS.get(options['method'], '')}".strip()
        with discard_warnings(because=_AS_IN_THE_REPORT):
            result = analyze(sample, PHI, **options)
        truth = Exact.of(distribution, PHI)
        for name, symbol in _SYMBOLS.items():
            found = getattr(result, name)
            self.cells += [(label, f"{symbol} {x}", getattr(found, x)) for x in self._parts]
            if not found.lower <= getattr(truth, name).estimate <= found.upper:
                self._missing.append((margin, symbol, label))

    def misses(self, number: int) -> Section:
        words, count, margins = printed.MISSES[number]
        missed = {(margin, symbol) for margin, symbol, _ in self._missing}
        holds = len(self._missing) == count and missed == {(x, "MS") for x in margins}
        found = "; ".join(f"{symbol} of {label}" for _, symbol, label in self._missing)
        return Section(
            f"Table {number}: the intervals that miss the truth",
            "It agrees if as many of ours miss the true value, for the same figure and margins.",
            [fact("Intervals that miss", words, found or "none", holds)],
        )


def _tails(
    section: str,
    number: int,
    samples: list[Floats],
    distributions: list[Any],
    sizes: Sequence[int],
    fraction: float,
) -> Iterator[Section]:
    """Yield the fits in the text of a ``section``, then Table ``number`` and the next table."""
    fits: list[Cell] = []
    estimates: list[Cell] = []
    table = _IntervalTable(("lower", "upper"))
    for i, (sample, distribution, k) in enumerate(
        zip(samples, distributions, sizes, strict=True), 1
    ):
        for method, title in TAIL_METHODS.items():
            label = f"M{i} {title}"
            with discard_warnings(because=_AS_IN_THE_REPORT):
                tail = FittedTail(
                    Data(Sample.exact(sample)), Options(PHI, 0.95, method, k, fraction)
                )
                found = tail.metrics(PHI, 0)
            values, spreads = np.r_[found.qmu, found.t_qmu], np.r_[found.se_qmu, found.se_t_qmu]
            for j, symbol in enumerate([*_SYMBOLS.values(), "Q1", "Q2", "Q3"]):
                estimates += [(label, symbol, values[j]), (label, f"{symbol} se", spreads[j])]
            table.add(f"M{i}", sample, distribution, method=method, k=k, tail_fraction=fraction)
        fits += [(f"M{i}", *named) for named in _parameters(tail.hill_data(), k).items()]
    text = _compare(f"Section {section}: thresholds and fitted tails", printed.FITS[section], fits)
    given = [
        Check(f"M{i}", str(k), "", CheckOutcome.NOT_REPRODUCIBLE, _KHAT, "khat")
        for i, k in enumerate(sizes, 1)
    ]
    yield replace(text, checks=[*given, *text.checks])
    yield _compare(f"Table {number}: the tails' estimates", printed.TABLES[number], estimates)
    yield _compare(f"Table {number + 1}: their intervals", printed.TABLES[number + 1], table.cells)
    yield table.misses(number + 1)


def _parameters(shifted: Floats, k: int) -> dict[str, float]:
    """Return section 3.1's three fits to the ``k`` largest of the ascending, shifted margins."""
    threshold = shifted[-k - 1]
    with discard_warnings(because="each figure of this fit is checked against the printed one"):
        gpd = fpot(shifted, threshold)
    hill, regression = xiHat(shifted[-k - 1 :]), Q4(shifted, k).xihat
    return {
        "Threshold": threshold,
        "GPD scale": gpd.estimate[0],
        "GPD index": gpd.estimate[1],
        "Var of scale": gpd.var_cov[0, 0],
        "Covariance": gpd.var_cov[0, 1],
        "Var of index": gpd.var_cov[1, 1],
        "Pareto I index": hill,
        "Pareto I se": hill / np.sqrt(k),
        "Pareto II index": regression,
        "Pareto II se": regression * np.sqrt(2 / k),
    }


def _compare(title: str, table: str, cells: list[Cell]) -> Section:
    checks = []
    for text, (label, column, value) in zip(table.split(), cells, strict=True):
        as_r_prints = value if agrees(text, value) else float(f"{value:.7g}")
        checks.append(figure(label, column, text, as_r_prints, _MISPRINTS.get(text)))
    return Section(title, _RULE, checks)
