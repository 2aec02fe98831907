"""Tables 1 to 8 of Broniatowski and Miranda (2019), beside a rerun. Nothing is tuned to them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from qmu_r import checks
from qmu_r.display import with_error
from qmu_r.published.section import Section, last_place
from qmu_r.studies import binary
from qmu_r.studies.engines import Engine
from qmu_r.studies.runner import run
from qmu_r.studies.summary import Summary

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
_COLUMNS = ("", "Mean", "Ours", "Sd", "Ours", "Reproduces")
_CHANCE = 3  # Standard errors of a difference, in which the paper's error is taken as ours.

Row = Sequence[object]


class _Rerun:
    def __init__(self, reps: int, engine: Engine) -> None:
        self.reps, self._engine = reps, engine

    def __call__(self, method: str, law: str, **options: Any) -> dict[str, Summary]:
        (outcome,) = run(binary.plan(method, law, **options), self.reps, 1, self._engine)
        if outcome.failed:
            raise ValueError(f"{outcome.failed} campaigns raised: {[*outcome.errors]}")
        return outcome.figures


def _near(printed: str, value: float, error: float) -> bool:
    return abs(float(printed) - value) <= _CHANCE * math.sqrt(2) * error


def _row(label: str, printed: tuple[str, str] | None, ours: Summary, truth: float = 0) -> Row:
    """With ``truth``, the figures are those of the estimate, and not of its relative error."""
    unit = truth or 1
    mean, sd = (
        (truth + unit * ours.mean, unit * ours.mean_error),
        (unit * ours.sd, unit * ours.sd_error),
    )
    if printed is None:
        return label, "", with_error(*mean), "", with_error(*sd), ""
    verdict = "yes" if _near(printed[0], *mean) and _near(printed[1], *sd) else "no"
    if verdict == "yes" and sd[1] > 0.2 * sd[0]:
        verdict = "too noisy"
    return label, printed[0], with_error(*mean), printed[1], with_error(*sd), verdict


def _name(law: str) -> str:
    tail = binary.TAILS[law]
    if tail.model == "gpd":
        return f"GPD({tail.shape:g}, {tail.scale:g})"
    return f"Weibull({tail.scale:g}, {tail.shape:g})"


def _truth(law: str) -> float:
    return binary.TAILS[law].value(math.log(1000))


def _is_right(printed: str, value: float) -> bool:
    """The paper cuts 469.1037 to 469.103, and pads 63243.55 with a zero."""
    return abs(float(printed) - value) < last_place(printed.removesuffix("0"))


def sections(reps: int, engine: Engine | None = None) -> Iterator[Section]:
    rerun = _Rerun(checks.integer("reps", reps, at_least=10), engine or Engine())
    yield Section(
        "Broniatowski and Miranda (2019), extreme quantiles under binary sampling",
        notes=[
            f"Ours has {reps:,} campaigns a row, with simulation errors in brackets. Figures are "
            "of the relative error, except in Tables 4 and 5. A row reproduces if both figures are "
            f"within {_CHANCE} standard errors of the difference. Most do not, for the reasons "
            "given, so only a wrong true quantile fails this command."
        ],
    )
    yield from _classical(rerun)
    yield from _stagewise_ml(rerun)
    yield from _splitting(rerun)
    rows = [
        (_name(law), printed, f"{_truth(law):.4f}", _is_right(printed, _truth(law)))
        for law, printed in QUANTILES.items()
    ]
    yield Section(
        "The true quantiles of 1/strength",
        ("Law", "Printed", "Ours", ""),
        [(*row[:3], "" if row[3] else "MISMATCH") for row in rows],
        mismatches=sum(not row[3] for row in rows),
    )


def _classical(rerun: _Rerun) -> Iterator[Section]:
    found = rerun("staircase", "exponential")
    yield Section(
        "Table 1: the staircase, on the exponential",
        _COLUMNS,
        [
            _row("Rate", ("-0.252", "0.178"), found["rate"]),
            _row("Quantile", ("0.406", "0.304"), found["error"]),
        ],
        ["Maximum likelihood is nearly unbiased here, so the printed figures are not its own."],
    )
    found = rerun("staircase", "normal")
    yield Section(
        "Table 2: the staircase, on the normal",
        _COLUMNS,
        [
            _row("Mean", ("-0.059", "0.034"), found["mean"]),
            _row("Sd", ("1.544", "0.903"), found["sd"]),
            _row("Quantile", ("-1.753", "0.983"), found["error"]),
        ],
        ["As in Table 1, a staircase fitted by maximum likelihood is far better than printed."],
    )
    near, far = (rerun("crm", "exponential", alpha=alpha) for alpha in (0.1, 1e-3))
    yield Section(
        "Table 3: the CRM, on the exponential",
        _COLUMNS,
        [
            _row("0.1 quantile", ("0.129", "0.48"), near["error"]),
            _row("0.001 quantile", ("-0.799", "0.606"), far["error"]),
        ],
        [
            "The paper gives neither its levels nor its start. Ours are 10 even steps up to twice "
            f"the quantile, from the top. At 0.001, {1 - far['answered'].mean:.0%} of campaigns "
            "see no failure and so have no estimate. They are left out, which biases the rest."
        ],
    )


def _stagewise_ml(rerun: _Rerun) -> Iterator[Section]:
    truth = _truth("gpd1")
    at_30, at_50 = (rerun("ml", "gpd1", n=n)["last level"] for n in (30, 50))
    rows = []
    for label, printed, p in (
        ("Minimum", "67.07", 0),
        ("Q25", "226.50", 0.25),
        ("Q50", "327.40", 0.5),
        ("Mean", "441.60", None),
        ("Q75", "498.90", 0.75),
        ("Maximum", "10320", 1),
    ):
        value, error = (
            (at_50.mean, at_50.mean_error)
            if p is None
            else (at_50.quantile(p), at_50.quantile_error(p))
        )
        ours = truth * (1 + value), truth * error
        if p in (0, 1):  # An extreme depends on the number of campaigns.
            rows.append((label, printed, f"{ours[0]:.0f}", ""))
        else:
            rows.append(
                (label, printed, with_error(*ours), "yes" if _near(printed, *ours) else "no")
            )
    yield Section(
        f"Table 4: the last level under ml, for {_name('gpd1')}, whose quantile is {truth:.1f}",
        ("", "Printed", "Ours", "Reproduces"),
        rows,
        [
            "One stage gives one proportion, which cannot identify two parameters. So the ml and "
            "enhanced rows of Tables 4 to 8 depend on starting values that the paper does not "
            "give, and any agreement is luck. Ours start at a shape of 1."
        ],
    )
    yield Section(
        "Table 5: the same, by the number of trials in a stage",
        _COLUMNS,
        [
            _row("30", ("1276", "12577"), at_30, truth),
            _row("50", ("441.6", "562.8"), at_50, truth),
        ],
    )


def _splitting(rerun: _Rerun) -> Iterator[Section]:
    def binary_rows(law: str) -> list[Row]:
        return [
            (_name(law),),
            _row("  enhanced", ENHANCED[law], rerun("enhanced", law)["last level"]),
            _row("  pooled", None, rerun("pooled", law)["error"]),
        ]

    def complete_rows(law: str) -> list[Row]:
        return [
            _row("  de Valk", COMPLETE[law], rerun("de-valk-known", law)["error"]),
            _row("  de Valk, fitted", None, rerun("de-valk", law)["error"]),
        ]

    gpds, weibulls = [*ENHANCED][:3], [*ENHANCED][3:]
    yield Section(
        "Table 6: splitting on GPDs, which is also the binary half of Table 7",
        _COLUMNS,
        [row for law in gpds for row in binary_rows(law)],
        [
            "As in the paper, enhanced is judged by its last level. The last two laws differ only "
            "in units, so their rows should be alike, and the printed ones are not. The printed "
            "GPD(1.5, 3) row is below the information limit, an sd of 0.82 in the log. The pooled "
            "method is ours."
        ],
    )
    yield Section(
        "Table 7: de Valk's estimator on complete data from GPDs",
        _COLUMNS,
        [row for law in gpds for row in ((_name(law),), *complete_rows(law))],
        [
            "The printed figures are approached only with the true theta and g, and l = 12. The "
            "fitted rows estimate both from the data."
        ],
    )
    yield Section(
        "Table 8: Weibulls",
        _COLUMNS,
        [row for law in weibulls for row in (*binary_rows(law), *complete_rows(law))],
        [
            "The de Valk rows have the true theta and g, which leave no bias. The paper does not "
            "say which it used."
        ],
    )
