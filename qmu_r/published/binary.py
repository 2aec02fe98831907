"""Tables 1 to 8 of Broniatowski and Miranda (2019), beside a rerun. Nothing is tuned to them."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qmu_r import checks
from qmu_r.display import with_error
from qmu_r.published import binary_figures
from qmu_r.published.binary_rerun import Rerun, name_of, true_quantile
from qmu_r.published.chance import FEWEST_REPS, SEED, TOO_FEW
from qmu_r.published.section import Check, CheckOutcome, Paper, Section, fact, last_place
from qmu_r.studies.binary import information_limit
from qmu_r.studies.engines import Engine
from qmu_r.studies.summary import Summary

CITATION = "Broniatowski and Miranda (2019), extreme quantiles under binary sampling"
# The mean and sd of the relative error, as printed.
ENHANCED = {
    "gpd1": ("-0.222", "0.554"),
    "gpd2": ("-0.504", "0.720"),
    "gpd3": ("0.310", "0.590"),
    "weibull1": ("0.282", "0.520"),
    "weibull2": ("-0.260", "0.490"),
    "weibull3": ("-0.241", "0.450"),
}
COMPLETE = {
    "gpd1": ("0.052", "0.257"),
    "gpd2": ("0.086", "0.530"),
    "gpd3": ("0.116", "0.625"),
    "weibull1": ("0.127", "0.197"),
    "weibull2": ("0.084", "0.122"),
    "weibull3": ("0.088", "0.140"),
}
QUANTILES = {
    "gpd1": "469.103",
    "gpd2": "31621.777",
    "gpd3": "63243.550",
    "weibull1": "25.69",
    "weibull2": "10.88",
    "weibull3": "7.25",
}

# No row of these tables can be a mismatch, so an allowance of fewer standard errors than
# `chance.MAX_Z` raises no false alarm.
_ALLOWANCE = 3
# If the relative error of our sd were larger than this, anything would agree.
_LARGEST_SD_ERROR = 0.2
_RULE = (
    f"A row agrees if its figures are all within {_ALLOWANCE} standard errors of the difference, "
    f"with the paper's error taken as ours. That needs {FEWEST_REPS} campaigns, and our sd to "
    f"within {_LARGEST_SD_ERROR:.0%}. The paper leaves out too much for any row to be a mismatch."
)
_NOT_ML = "A staircase fitted by maximum likelihood, as the paper describes, is far better."
_NO_LEVELS = "The paper gives neither the levels nor the start."
_NO_TAIL = "The paper does not say which theta, g and l it used."


def reproduce(reps: int, engine: Engine | None = None) -> Paper:
    rerun = Rerun(checks.integer("reps", reps, at_least=10), engine or Engine())
    sections = [
        *_classical(rerun),
        *_stagewise_ml(rerun),
        *_splitting(rerun),
        _quantiles(),
        binary_figures.claims(rerun),
    ]
    pictures = binary_figures.pictures(rerun)
    return Paper("binary", CITATION, sections, pictures, {"The simulations": SEED}, reps=reps)


def _row(
    label: str, cells: dict[str, tuple[str, float, float]], reason: str, is_precise: bool
) -> list[Check]:
    """Judge a row as a whole. ``cells`` has, by column, the printed figure, ours and its error."""
    allowed_errors = _ALLOWANCE * math.sqrt(2)
    outcome = CheckOutcome.NOT_REPRODUCIBLE
    if all(
        abs(float(text) - value) <= allowed_errors * error for text, value, error in cells.values()
    ):
        if is_precise:
            outcome, reason = CheckOutcome.AGREES, ""
        else:
            reason = TOO_FEW
    return [
        Check(label, text, with_error(value, error), outcome, reason, column)
        for column, (text, value, error) in cells.items()
    ]


def _moments(
    label: str, printed: tuple[str, str], ours: Summary, reason: str, truth: float = 0
) -> list[Check]:
    """Judge a printed mean and sd of the relative error.

    If ``truth`` is given, they are instead the mean and sd of the estimate itself.
    """
    unit = truth or 1
    cells = {
        "Mean": (printed[0], truth + unit * ours.mean, unit * ours.mean_error),
        "Sd": (printed[1], unit * ours.sd, unit * ours.sd_error),
    }
    is_precise = ours.count >= FEWEST_REPS and ours.sd_error <= _LARGEST_SD_ERROR * ours.sd
    return _row(label, cells, reason, is_precise)


def _table(title: str, rows: list[list[Check]], *notes: str) -> Section:
    return Section(title, _RULE, [check for row in rows for check in row], notes)


def _quantiles() -> Section:
    found = []
    for distribution, printed in QUANTILES.items():
        value = true_quantile(distribution)
        holds = abs(float(printed) - value) < last_place(printed.removesuffix("0"))
        found.append(fact(name_of(distribution), printed, f"{value:.4f}", holds))
    rule = (
        "A figure agrees within one unit of its last digit, as the paper cuts 469.1037 to 469.103. "
        "A final 0 is padding."
    )
    return Section("The true quantiles of 1/strength", rule, found)


def _classical(rerun: Rerun) -> Iterator[Section]:
    found = rerun("staircase", "exponential")
    yield _table(
        "Table 1: the staircase, on the exponential",
        [
            _moments("Rate", ("-0.252", "0.178"), found["rate"], _NOT_ML),
            _moments("Quantile", ("0.406", "0.304"), found["error"], _NOT_ML),
        ],
        f"Figures are of the relative error, except in Tables 4 and 5. Ours have {rerun.reps:,} "
        "campaigns a row, with standard errors in brackets.",
    )
    found = rerun("staircase", "normal")
    yield _table(
        "Table 2: the staircase, on the normal",
        [
            _moments("Its mean", ("-0.059", "0.034"), found["mean"], _NOT_ML),
            _moments("Its sd", ("1.544", "0.903"), found["sd"], _NOT_ML),
            _moments("Quantile", ("-1.753", "0.983"), found["error"], _NOT_ML),
        ],
    )
    near, far = rerun("crm", "exponential", alpha=0.1), rerun("crm", "exponential")
    yield _table(
        "Table 3: the CRM, on the exponential",
        [
            _moments("0.1 quantile", ("0.129", "0.48"), near["error"], _NO_LEVELS),
            _moments("0.001 quantile", ("-0.799", "0.606"), far["error"], _NO_LEVELS),
        ],
        "Our levels are 10 even steps up to twice the quantile, from the top. At 0.001, "
        f"{1 - far['answered'].mean:.0%} of campaigns see no failure and so have no estimate. They "
        "are left out, which biases the rest.",
    )


def _stagewise_ml(rerun: Rerun) -> Iterator[Section]:
    truth, no_start = true_quantile("gpd1"), binary_figures.NO_START
    at_30, at_50 = (rerun("ml", "gpd1", n=n)["last level"] for n in (30, 50))
    middle = {
        "Q25": ("226.50", at_50.quantile(0.25), at_50.quantile_error(0.25)),
        "Q50": ("327.40", at_50.median, at_50.median_error),
        "Mean": ("441.60", at_50.mean, at_50.mean_error),
        "Q75": ("498.90", at_50.quantile(0.75), at_50.quantile_error(0.75)),
    }
    cells = {key: (text, truth * (1 + x), truth * se) for key, (text, x, se) in middle.items()}
    reason = "An extreme depends on the seed and on the number of campaigns."
    least, most = (
        Check(
            "ml",
            text,
            f"{truth * (1 + at_50.quantile(p)):.0f}",
            CheckOutcome.NOT_REPRODUCIBLE,
            reason,
            key,
        )
        for key, text, p in (("Minimum", "67.07", 0), ("Maximum", "10320", 1))
    )
    yield _table(
        f"Table 4: the last level, for {name_of('gpd1')}, whose quantile is {truth:.1f}",
        [[least], _row("ml", cells, no_start, rerun.reps >= FEWEST_REPS), [most]],
        "One stage gives one proportion, which cannot identify two parameters. So ml and enhanced "
        "depend on their starting values, and any agreement in Tables 4 to 8 is luck. Ours start "
        "at a shape of 1.",
    )
    yield _table(
        "Table 5: the same, by the number of trials in a stage",
        [
            _moments("30 trials", ("1276", "12577"), at_30, no_start, truth),
            _moments("50 trials", ("441.6", "562.8"), at_50, no_start, truth),
        ],
    )


def _splitting(rerun: Rerun) -> Iterator[Section]:
    def enhanced(distribution: str) -> list[Check]:
        ours = rerun("enhanced", distribution)["last level"]
        return _moments(
            f"{name_of(distribution)}, enhanced",
            ENHANCED[distribution],
            ours,
            binary_figures.NO_START,
        )

    def complete(distribution: str) -> list[Check]:
        ours = rerun("de-valk-known", distribution)["error"]
        return _moments(f"{name_of(distribution)}, de Valk", COMPLETE[distribution], ours, _NO_TAIL)

    def with_our_methods(section: Section, distributions: list[str], *methods: str) -> Section:
        """Add the figures of our own estimators, for which the paper has none."""
        rows = []
        for distribution, method in (
            (distribution, method) for distribution in distributions for method in methods
        ):
            error, log = (rerun(method, distribution)[name] for name in ("error", "log"))
            moments = (
                (error.mean, error.mean_error),
                (error.sd, error.sd_error),
                (log.sd, log.sd_error),
            )
            limit = information_limit(rerun.setting(method, distribution))
            shown = "none" if math.isnan(limit) else f"{limit:.3f}"
            rows.append((name_of(distribution), method, *(with_error(*x) for x in moments), shown))
        columns = "Law", "Our method", "Mean", "Sd", "Sd of log", "Cramér-Rao"
        return replace(section, columns=columns, rows=rows)

    gpds, weibulls = [*ENHANCED][:3], [*ENHANCED][3:]
    table = _table(
        "Table 6: splitting on GPDs, which is also the binary half of Table 7",
        [*map(enhanced, gpds)],
        "As in the paper, enhanced is judged by its last level. The last two laws differ only in "
        "units, so their rows should be alike, and the printed ones are not. The printed "
        "GPD(1.5, 3) row is below the Cramér-Rao bound.",
    )
    yield with_our_methods(table, gpds, "pooled")
    table = _table(
        "Table 7: de Valk's estimator on complete data from GPDs",
        [*map(complete, gpds)],
        "The printed figures are approached only with the true theta and g, and l = 12, which "
        "ours have. The method de-valk estimates theta and g from the data.",
    )
    yield with_our_methods(table, gpds, "de-valk")
    table = _table(
        "Table 8: Weibulls",
        [row(distribution) for distribution in weibulls for row in (enhanced, complete)],
        "Our de Valk rows have the true theta and g, which leave no bias.",
    )
    yield with_our_methods(table, weibulls, "pooled", "de-valk")
