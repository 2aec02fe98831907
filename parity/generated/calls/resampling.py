"""The package boot."""

from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case, Code
from parity.cases import fits
from parity.generated.calls.base_r import labels
from parity.generated.calls.registry import generates
from parity.generated.choices import POSITIVE_SHAPES, Choices

# The sums are R's, since a resample that ties with the data decides the BCa's correction for bias.
_MEAN = Code("lambda x, i: r_sum(x[i]) / len(i)", "function(x, i) sum(x[i]) / length(i)")
_WITH_VARIANCE = Code(
    "lambda x, i: [r_sum(x[i]) / len(i), var(x[i]) / len(i)]",
    "function(x, i) c(sum(x[i]) / length(i), var(x[i]) / length(i))",
)
_OF_POSITIONS = (
    _MEAN,
    _WITH_VARIANCE,
    Code("lambda x, i: quantile(x[i], 0.1, True)", "function(x, i) quantile(x[i], 0.1, TRUE)"),
    Code(
        "lambda x, i: [r_sum(x[i]) / len(i), var(x[i][i < 2])]",
        "function(x, i) c(sum(x[i]) / length(i), var(x[i][i <= 2]))",
    ),
    Code("lambda x, i: sd(x[i][i < 3])", "function(x, i) sd(x[i][i <= 3])"),
    Code("lambda x, i: x[i][0] * runif(1)", "function(x, i) x[i][1] * runif(1)"),
)
_OF_WEIGHTS = (  # In doubles, since R's integers would overflow where numpy's do not.
    Code(
        "lambda x, w: r_sum(x * (1.0 * w)) / r_sum(1.0 * w)",
        "function(x, w) sum(x * (1 * w)) / sum(w)",
    ),
    Code(
        "lambda x, w: r_sum(x * (1.0 * w)) ** 2 / r_sum(x * (1.0 * w) * x)",
        "function(x, w) sum(x * (1 * w))^2 / sum(x * (1 * w) * x)",
    ),
)
_OF_FRAMES = (
    Code("lambda d, i: sd(d.hours[i])", "function(d, i) sd(d$hours[i])"),
    Code(
        "lambda d, i: var(d.iloc[i].hours, d.iloc[i].load)",
        "function(d, i) var(d[i, ]$hours, d[i, ]$load)",
    ),
    # It changes its own copy of the data, as R's scripts do to resample residuals.
    Code(
        "lambda d, i: d.update({'hours': d.hours.to_numpy()[i]}) or var(d.hours, d.load)",
        "function(d, i) { d$hours <- d$hours[i]; var(d$hours, d$load) }",
    ),
)
_SIMULATED = Code("lambda x, m: m * rexp(len(x))", "function(x, m) m * rexp(length(x))")


def _boot(choose: Choices, count: int) -> Case:
    values = choose.sample((9, 3, 20, 40), POSITIVE_SHAPES)
    kind = choose.one_of("vector", "vector", "frame", "weights", "parametric")
    options: dict[str, Any] = {}
    data = choose.held(choose.with_gaps(values, 30))
    if kind == "parametric":
        statistic = Code("lambda x: sd(x)", "function(x) sd(x)")
        options = {"sim": "parametric", "ran_gen": _SIMULATED, "mle": values.mean()}
    elif kind == "weights":
        statistic, options["stype"] = choose.one_of(*_OF_WEIGHTS), choose.one_of("w", "f")
    elif kind == "frame":
        statistic = choose.one_of(*_OF_FRAMES)
        data = pd.DataFrame({"hours": values, "load": choose.sample((values.size,))})
        data = choose.one_of(data, data.sort_values("load"), data.set_axis(3 * data.index + 1))
    else:
        statistic = choose.one_of(*_OF_POSITIONS)
        options = choose.options(simple=(True,))
    if kind != "parametric" and choose.one_in(3):
        numbers = choose.numbers().choice([2, 10, 1], values.size)
        strata = choose.one_of(numbers, numbers > 1, labels(choose, values.size))
        # R's boot takes no text for strata, so its scripts make a factor of it.
        is_text = getattr(strata, "dtype", None) not in ("category", np.int64, np.bool_)
        options["strata"] = fits.as_factor(strata) if is_text else strata
        if choose.one_in(8):  # But it does take numbers that are held as text.
            options["strata"] = pd.Series(numbers.astype(str).tolist())
    options |= choose.rarely(parallel=("multicore", "no"), ncpus=(2, 1))
    if choose.one_in(30):
        options |= {"parallel": "multicore", "ncpus": 2}
    if kind != "parametric" and choose.one_in(50):
        options |= choose.one_of({"sim": "balanced"}, {"sim": "permutation"}, {"weights": values})
    return fits.boot(data, statistic, count, **options)


@generates("boot", "boot", 2)
def boot(choose: Choices) -> Case:
    return choose.seeded(_boot(choose, choose.one_of(3, 1, 25)))


@generates("boot_ci", "boot", 2)
def boot_ci(choose: Choices) -> Case:
    options = choose.options(conf=(choose.level(), [0.8, 0.95]), index=(1,))
    if not choose.one_in(4):
        options["type"] = choose.several("perc", "norm", "basic", "bca")
        options["type"] += ["stud"] if choose.one_in(4) else []
    if choose.one_in(6):
        options |= {"h": fits.log, "hdot": fits.inverse} | choose.options(hinv=(fits.exp,))
    count = choose.one_of(99, 49, 200)
    if choose.one_in(6):
        options |= choose.options(var_t0=(2.5,), var_t=(np.linspace(1, 4, count),))
    return choose.seeded(fits.boot_ci(_boot(choose, count), **options))
