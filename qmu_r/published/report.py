"""Recomputes the Los Alamos report's tables from its seeds."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import stats

from qmu_r.analysis.margins.component import analyze
from qmu_r.analysis.margins.recipes import TAIL_METHODS, FittedTail
from qmu_r.analysis.systems.components import Exact
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.checks import Floats
from qmu_r.errors import collect
from qmu_r.evd.gpd import rgpd
from qmu_r.published import report_figures as printed
from qmu_r.published.section import Section, agrees
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rnorm, rt

Figure = tuple[str, float]

PHI = 0.01
NORMALS = ((-2, 1), (-3, 1.6))
GPDS = ((-10, 1, 1), (-25, 0.5, 1.5))
STUDENTS = ((-6, 1.5, 1 / 3), (-10, 1, 1), (-25, 0.5, 1.5))  # Location, scale and tail index.

_SYMBOLS = {"pi": "pi", "mtf": "MTF", "ms": "MS"}
# A printed figure, what the report's own code gives there, and what to call the difference.
_SLIPS = {"-4.44e-6": ("-4.11e-6", "misprint"), "0.0799": ("0.0798", "last digit")}
_KHAT = (
    "The published khat (264, 344; 148, 260, 415) are taken as given. The authors drew their "
    "resamples in forked workers, which ignore the seed, so no seed reproduces them."
)


def sections() -> Iterator[Section]:
    yield Section("Marcy, Williams and Tippetts (2019), LA-UR-19-31480", notes=[_KHAT])
    normals = [stats.norm(*law) for law in NORMALS]
    gpds = [stats.genpareto(shape, loc, scale) for loc, scale, shape in GPDS]
    yield _compare(
        "Section 2.1: normal margins in parallel", printed.SECTION_2_1, _system(normals, "parallel")
    )
    yield _compare(
        "Section 2.2: GPD margins in series", printed.SECTION_2_2, _system(gpds, "series")
    )

    stream = RStream(2001)
    samples = {f"normal M{i}": rnorm(1000, *law, rng=stream) for i, law in enumerate(NORMALS, 1)}
    stream = RStream(2001)
    paretos = [rgpd(1000, *law, rng=stream) for law in GPDS]
    samples |= {f"GPD M{i}": sample for i, sample in enumerate(paretos, 1)}
    figures = [
        figure
        for name, sample in samples.items()
        for figure in _ends(name, sample, ("lower", "estimate", "upper"), method="nonparametric")
    ]
    yield _compare("Table 1: nonparametric intervals", printed.TABLE_1, figures)

    errors, ends = _tails(paretos, printed.KHAT_OF_GPD_MARGINS, 1.0)
    yield _compare("Table 2: tail fits to GPD margins", printed.TABLE_2, errors)
    yield _compare("Table 3: their intervals", printed.TABLE_3, ends)

    students = [stats.t(1 / index, loc, scale) for loc, scale, index in STUDENTS]
    yield _compare("Table 4: true values for t margins", printed.TABLE_4, _truths(students))
    stream = RStream(2011)
    drawn = [scale * rt(2500, 1 / index, rng=stream) + loc for loc, scale, index in STUDENTS]
    errors, ends = _tails(drawn, printed.KHAT_OF_T_MARGINS, 0.4)
    yield _compare("Table 5: tail fits to t margins", printed.TABLE_5, errors)
    yield _compare("Table 6: their intervals", printed.TABLE_6, ends)


def _truths(laws: list[Any]) -> list[Figure]:
    return [
        (f"M{i} {symbol}", getattr(Exact.of(law, PHI), name).estimate)
        for i, law in enumerate(laws, 1)
        for name, symbol in _SYMBOLS.items()
    ]


def _system(laws: list[Any], block: str) -> list[Figure]:
    system = analyze_system(dict(zip("ab", laws, strict=True)), f"{block}(a, b)")
    return [*_truths(laws), ("system pi", system.pi.estimate)]


def _ends(label: str, sample: Floats, parts: Sequence[str], **options: Any) -> list[Figure]:
    with collect():
        result = analyze(sample, PHI, **options)
    return [
        (f"{label} {symbol} {part}", getattr(getattr(result, name), part))
        for name, symbol in _SYMBOLS.items()
        for part in parts
    ]


def _tails(
    samples: list[Floats], sizes: Sequence[int], fraction: float
) -> tuple[list[Figure], list[Figure]]:
    """The estimates with their standard errors, and the intervals."""
    errors, ends = [], []
    for i, (sample, k) in enumerate(zip(samples, sizes, strict=True), 1):
        for method, title in TAIL_METHODS.items():
            label = f"M{i} {title}"
            with collect():
                found = FittedTail(np.sort(sample), 0.95, method, k, fraction).metrics(PHI, 0)
            values, spreads = np.r_[found.qmu, found.t_qmu], np.r_[found.se_qmu, found.se_t_qmu]
            for j, symbol in enumerate([*_SYMBOLS.values(), "Q1", "Q2", "Q3"]):
                errors += [(f"{label} {symbol}", values[j]), (f"{label} {symbol} se", spreads[j])]
            ends += _ends(
                label, sample, ("lower", "upper"), method=method, k=k, tail_fraction=fraction
            )
    return errors, ends


def _compare(title: str, table: str, figures: list[Figure]) -> Section:
    rows = [
        (
            label,
            text,
            f"{value:.{max(4, len(Decimal(text).as_tuple().digits) + 2)}g}",
            _verdict(text, value),
        )
        for text, (label, value) in zip(table.split(), figures, strict=True)
    ]
    mismatches = sum(row[3] == "MISMATCH" for row in rows)
    return Section(title, ("Figure", "Printed", "Recomputed", ""), rows, mismatches=mismatches)


def _verdict(text: str, value: float) -> str:
    if agrees(text, value):
        return "agrees"
    # The tables were rounded from R's output, which was itself rounded to seven digits.
    if agrees(text, float(f"{value:.7g}")):
        return "agrees, rounded twice"
    if text in _SLIPS and agrees(_SLIPS[text][0], value):
        return f"{_SLIPS[text][1]}: R gives {_SLIPS[text][0]}"
    return "MISMATCH"
