"""Base R's summaries, bandwidths, sampling and seeds."""

from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case, Code, Data, Function
from parity.cases import base_r
from parity.cases.sampling import sample
from parity.cases.variates import nextRNGStream
from parity.generated.calls.registry import generates
from parity.generated.choices import NAN, Choices, significant

EITHER = (True, False)
# Labels whose order in English is not that of their character codes.
LABELS = ("acme", "Birch", "cole", "Acme", "éclair", "lot 10", "lot 9", "lot_2", "lot-3", "Zeta")


# R's summary of logicals is text, which starts with their mode.
_WITH_NAMES = Code(
    "lambda s: {'values': s, 'names': s.names}",
    """function(s) {
      s <- s[names(s) != "Mode"]
      list(values = as.numeric(s), names = names(s))
    }""",
)


def labels(choose: Choices, size: int) -> Any:
    """A column of a few labels, as text or as a factor with its levels in any order."""
    draws = choose.numbers()
    levels = LABELS[:3] if choose.one_in(2) else draws.choice(LABELS, choose.integer(2, 4), False)
    text = pd.Series(draws.permutation(np.resize(levels, size)).tolist())
    if choose.one_in(3):
        return text.astype(pd.CategoricalDtype(draws.permutation(levels).tolist()))
    return text


def _table(choose: Choices, rows: int) -> Any:
    """A matrix or a data frame of numbers."""
    columns = {name: choose.with_gaps(choose.sample((rows,))) for name in ("x", "y")}
    return pd.DataFrame(columns) if choose.one_in(2) else np.column_stack([*columns.values()])


@generates("quantile", "base", 3)
def _quantile(choose: Choices) -> Case:
    # Hundredths land on the ranks of 20 or 200 values, or a rounding error to either side.
    probs = [choose.one_of(choose.integer(0, 100) / 100, choose.probability()) for _ in range(3)]
    options = choose.options(
        probs=(probs, probs[0], [*probs, NAN]), na_rm=EITHER, names=EITHER, type=range(1, 10)
    )
    return base_r.quantile(choose.data(), **options | choose.rarely(probs=(1.5, [])))


@generates("sd", "base")
def _sd(choose: Choices) -> Case:
    return base_r.sd(choose.data(), **choose.options(na_rm=EITHER))


@generates("var", "base")
def _var(choose: Choices) -> Case:
    rows = choose.one_of(5, 1, 2, 30)
    given = [
        _table(choose, rows) if choose.one_in(3) else choose.data((rows,))
        for _ in range(choose.integer(1, 2))
    ]
    options = choose.options(na_rm=EITHER) | choose.rarely(use=("complete.obs",))
    return base_r.var(*given, **options)


@generates("ecdf", "base")
def _ecdf(choose: Choices) -> Case:
    values = choose.with_gaps(choose.sample())
    points = np.r_[values[:3], choose.with_gaps(choose.sample((3,)))]
    return base_r.ecdf(choose.held(values)).then_with(choose.held(points))


@generates("bw_nrd", "base")
def _bw_nrd(choose: Choices) -> Case:
    return base_r.bw_nrd(choose.data())


@generates("bw_nrd0", "base")
def _bw_nrd0(choose: Choices) -> Case:
    return base_r.bw_nrd0(choose.data())


@generates("bw_SJ", "base")
def _bw_sj(choose: Choices) -> Case:
    values = choose.sample((20, 2, 5, 60, 200, 700))
    spread = significant(values.std(), 2)
    options = choose.options(nb=(1000, 50, 5000), method=("ste", "dpi"))
    if choose.one_in(3):
        options |= choose.options(lower=(spread / 100,), upper=(2 * spread,), tol=(spread / 1e6,))
    data = choose.data() if choose.one_in(4) else choose.held(choose.with_gaps(values, 30))
    return base_r.bw_SJ(data, **options)


@generates("density", "base", 2)
def _density(choose: Choices) -> Case:
    values = choose.sample((20, 2, 5, 60, 200))
    spread, weights = significant(values.std(), 2), choose.numbers().uniform(size=values.size)
    options = choose.options(
        bw=("nrd0", "nrd", "SJ", "sj-dpi", spread / 3),
        adjust=(2, 0.5),
        n=(16, 100, 512, 600),
        from_=(values.min(), values.mean()),
        to=(values.max() + spread,),
        cut=(0, 1, 5),
        na_rm=(True,),
    )
    if choose.one_in(5):
        options["weights"] = weights / choose.one_of(weights.sum(), 1)
    options |= choose.rarely(kernel=("gaussian", "g", "epanechnikov"), bw=("ucv",))
    return base_r.density(choose.held(choose.with_gaps(values)), **options)


def summary_of_data(choose: Choices) -> Case:
    """`summary` of what is no fit: numbers, logicals, a matrix or a factor."""
    summary = Function("summary", "base")
    kind = choose.one_of("numbers", "numbers", "matrix", "factor")
    if kind == "factor":
        column = labels(choose, choose.one_of(5, 30))
        column = column.where(column.index > 0) if choose.one_in(4) else column
        if column.dtype != "category" and not choose.one_in(8):
            column = column.astype("category")
        values = column
    else:
        values = choose.data() if kind == "numbers" else np.asarray(_table(choose, 8))
    if np.ndim(values) == 2:  # R's result is text, which shows each column's own summary.
        in_r = "function(found) apply(x, 2, function(column) summary(column)[1:6])"
        return summary(values).seen_through(Code("lambda s: s[:6]", in_r, (Data("x", values),)))
    return summary(values).seen_through(_WITH_NAMES)


@generates("sample", "base", 3)
def _sample(choose: Choices) -> Case:
    kind = choose.one_of("count", "numbers", "labels", "large")
    population: Any
    if kind == "count":
        population = size = choose.one_of(10, 1, 2, 250, 1000)
    elif kind == "large":
        population, size = round(choose.size_between(1e4, 1e14)), 20
    else:
        size = choose.one_of(5, 1, 2, 30, 300)
        population = choose.data((size,)) if kind == "numbers" else labels(choose, size)
    options = choose.options(replace=EITHER)
    if kind == "large" or choose.one_in(2):
        options["size"] = choose.one_of(1, size, size // 2, 0, 2 * size if options else 1)
    if kind != "large" and choose.one_in(3):
        weights = choose.numbers().uniform(0, 3, size).round(choose.one_of(3, 0, 1))
        options["prob"] = choose.held(choose.with_gaps(weights, 30))
    if np.size(population) == 1 and kind == "numbers":  # R takes it for a count, which may be vast.
        options["size"] = 1
    case = sample(population, **options | choose.rarely(size=(1.5,)))
    if kind == "labels":
        case = case.seen_through(Code("lambda x: x.astype(str)", "as.character"))
    return choose.seeded(case)


@generates("set_seed", "base")
def _set_seed(choose: Choices) -> Case:
    seed = choose.one_of(choose.integer(0, 99999), choose.integer(1 - 2**31, 2**31 - 1), 20240131)
    options = choose.options(
        kind=("Mersenne-Twister", "L'Ecuyer-CMRG", "default", "Mersenne"),
        normal_kind=("Inversion", "default"),
        sample_kind=("Rounding", "Rejection", "default"),
    )
    options |= choose.rarely(kind=("Wichmann-Hill",), normal_kind=("Box-Muller",))
    seed = choose.one_of(1.5, 2**31, NAN) if choose.one_in(30) else seed
    draws = Code("lambda _: np.r_[rnorm(2), sample(9)]", "function(x) c(rnorm(2), sample(9))")
    return Function("set_seed", "base")(seed, **options).seen_through(draws).at_seed(1)


@generates("nextRNGStream", "base", 0.3)
def _next_stream(choose: Choices) -> Case:
    state = choose.numbers().randint(1 - 2**31, 2**31, 6, dtype=np.int64).tolist()
    return nextRNGStream([choose.one_of(10407, 407, 10407, 10403), *state])
