"""The package survival. Its formulas come from a grammar, and are the same text on both sides."""

from typing import Any

import numpy as np
import pandas as pd

from parity.case import Case, Code, Data, Function
from parity.cases import fits
from parity.generated.calls.base_r import labels
from parity.generated.calls.registry import generates
from parity.generated.choices import INF, NAN, Choices, significant

EITHER = (True, False)
_DISTRIBUTIONS = ("weibull", *fits.DISTS)


def life_test(choose: Choices) -> pd.DataFrame:
    """A life test with run-outs, as it comes from a file: with gaps, and sorted or filtered."""
    draws, rows = choose.numbers(), choose.one_of(48, 30, 90)
    volts = draws.permutation(np.resize([20, 30, 40, 100][: choose.one_of(3, 4)], rows))
    load = draws.uniform(1, 4, rows).round(2)
    life = 10 + 900 * np.exp(-0.03 * volts) / load * draws.weibull(2, rows)
    end = draws.uniform(0.5, 3, rows) * np.quantile(life, 0.8)
    hours, failed = significant(np.minimum(life, end), choose.one_of(3, 7)), life < end
    frame = pd.DataFrame(
        {
            "hours": hours,
            "failed": choose.one_of(failed.astype(np.int64), failed),
            "state": np.where(failed, "F", "S").tolist(),
            "start": draws.randint(0, 10, rows).astype(np.int64),
            "volts": volts.astype(np.int64),
            "load.kN": load,
            "in^2 ~ size": significant(draws.lognormal(0, 0.3, rows) * choose.unit(), 4),
            "maker": labels(choose, rows),
            "hot": draws.uniform(size=rows) < 0.5,
            "after": np.where(hours < 50, NAN, hours // 50 * 50),
            "by": np.where(failed, hours // 50 * 50 + 50, NAN),
        }
    )
    if choose.one_in(25) and frame.maker.dtype == "category":
        frame["maker"] = frame.maker.cat.as_ordered()
    if choose.one_in(2):
        for name in choose.several("state", "volts", "maker", "hot", "load.kN", "failed", "hours"):
            column = frame[name].convert_dtypes() if choose.one_in(2) else frame[name]
            frame[name] = column.where(draws.uniform(size=rows) > 0.07)
    if choose.one_in(3):
        frame = frame.sort_values(choose.one_of("volts", "hours"))
    return frame[frame.start != 3] if choose.one_in(4) else frame


def _number(choose: Choices, depth: int) -> str:
    """An expression whose value is a positive number for each row."""
    if depth == 0 or choose.one_in(3):
        return choose.one_of("volts", "load.kN", "volts", "load.kN", "`in^2 ~ size`", "ambient")
    form = choose.one_of(
        "sqrt({x})",
        "{x} * 1000",
        "1/({x} + 273.15)",
        "({x})^2",
        "({x})^-1",
        "{x} / {y}",
        "{x} + {y} * 0.5",
        "pmin({x}, limit)",
        "pmax({x}, 2, {y})",
        "ifelse({test}, {x}, 1)",
        "exp(-load.kN/4)",
        "abs({x} - 25) + 1",
        "volts %% 7 + 1",
        "volts %/% 15",
        "round({x}) + 1",
        "(volts * 1000)^5",
        "as.numeric({test}) + {x}",
        "{x}/max(load.kN, na.rm = TRUE)",
    )
    return _filled(choose, form, depth - 1)


def _test(choose: Choices, depth: int) -> str:
    """An expression whose value is logical."""
    if depth == 0 or not choose.one_in(3):
        return choose.one_of(
            "hot",
            "volts > 25",
            "load.kN <= 2.5",
            "volts == 30",
            "volts %in% c(20, 40)",
            "start < 5",
        )
    form = choose.one_of("!{test}", "{test} & {test2}", "{test} | {test2}", "({test}) != hot")
    return _filled(choose, form, depth - 1)


def _filled(choose: Choices, form: str, depth: int) -> str:
    makers = {"x": _number, "y": _number, "test": _test, "test2": _test}
    return form.format(
        **{x: make(choose, depth) for x, make in makers.items() if f"{{{x}}}" in form}
    )


def _variable(choose: Choices) -> str:
    if choose.one_in(2):
        return choose.one_of("volts", "maker", "load.kN", "hot", "`in^2 ~ size`", "ambient")
    if choose.one_in(40):
        return choose.one_of("strata(maker)", "offset(log(volts))", "cut(load.kN, 3)")
    form = choose.one_of(
        "log({x})",
        "I({x})",
        "I({x})",
        "log({x}, 10)",
        "log2({x})",
        "log10({x})",
        "I({test})",
        "factor(volts)",
        "as.factor(volts)",
        "factor(maker)",
        "factor({test})",
        "factor(volts, levels = c(40, 30, 20))",
        "relevel(factor(volts), ref = '30')",
        "ifelse({test}, 'yes', 'No')",
        "scale({x})",
        "scale(volts, scale = FALSE)",
        "I(load.kN - mean(load.kN, na.rm = TRUE))",
        "poly(start, 2)",
        "as.numeric(factor(maker))",
        "is.na(state)",
    )
    return _filled(choose, form, 1)


def right_side(choose: Choices) -> str:
    form = choose.one_of(
        *("{}", "{} + {}") * 3,
        "1",
        "{} + {} + {}",
        "{} * {}",
        "{}:{}",
        "{0} + {0}:{1}",
        "{}/{}",
        "{} %in% {}",
        "({} + {})^2",
        "{0} * {1} - {0}",
        "({} + {}):{}",
    )
    side = form.format(*(_variable(choose) for _ in range(form.count("{"))))
    return choose.one_of("{} - 1", "0 + {}", "-1 + {}").format(side) if choose.one_in(8) else side


def _left_side(choose: Choices) -> str:
    if choose.one_in(2):
        return "Surv(hours, failed)"
    return choose.one_of(
        "Surv(hours)",
        'Surv(hours, state == "F")',
        "Surv(hours, state != 'S')",
        "Surv(hours, !(state %in% 'S'))",
        "Surv(hours, failed == 1 & start > 0)",
        "Surv(hours, failed + 1)",
        "Surv(time = hours/1000, event = failed)",
        "Surv(hours * 1e5, failed)",
        "Surv(hours - t0, failed)",
        "Surv(pmin(hours, 300, volts * 9), failed)",
        "Surv(hours, ifelse(state == 'F', 1, 0))",
        "Surv(hours, failed, type = 'left')",
        "Surv(after, by, type = 'interval2')",
        "stored",
    )


def _formula(text: str, frame: pd.DataFrame) -> Code:
    """The formula, and those of the caller's own variables that it names."""
    variables = {
        "limit": 35,
        "t0": frame.start,
        "ambient": 15 + (np.arange(len(frame)) * 7 % 11).astype(float),
        "stored": fits.Surv(frame.hours, frame.failed),
    }
    named = tuple(Data(name, value) for name, value in variables.items() if name in text)
    return Code(repr(text), text, named)


def regression(choose: Choices, frame: pd.DataFrame, right: str | None = None) -> Case:
    """A call of `survreg` with any of its arguments."""
    text = f"{_left_side(choose)} ~ {right or right_side(choose)}"
    if right is None and choose.one_in(12):
        frame = frame[["hours", "failed", "start", *choose.several("volts", "maker", "load.kN")]]
        text = "Surv(hours, failed) ~ " + choose.one_of(".", ". - start", ".^2", ". + I(start^2)")
    options = choose.options(dist=_DISTRIBUTIONS)
    if choose.one_in(5):
        options["weights"] = choose.one_of(frame.start + 1, (frame.start + 1).to_numpy() / 4)
    if choose.one_in(5):
        options["subset"] = choose.one_of(frame.start < 8, frame.get("volts", frame.start) < 40)
    options |= choose.rarely(
        scale=(0.5, 1),
        control=({"maxiter": 100}, {"rel.tolerance": 1e-11}),
        dist=("weib", "loggaussian", "rayleigh", "t"),
    )
    if choose.one_in(100):
        options |= choose.one_of({"robust": True}, {"x": True}, {"maxiter": 50})
    return fits.survreg(_formula(text, frame), frame, **options).within(fits.NEWTON)


# A centred column's mean is 0 but for rounding, so each is compared beside its column's size.
_WITH_NAMES = Code(
    """lambda fit: {x: fit[x] for x in FIELDS} | {
        'means': fit.means + 2 * abs(fit.regression.frame.matrix).mean(axis=0),
        'names': fit.coefficients.names,
    }""",
    """function(fit) modifyList(setNames(fit[gsub("_", ".", FIELDS)], FIELDS), list(
      means = fit$means + 2 * colMeans(abs(model.matrix(fit))), names = names(fit$coefficients)
    ))""",
    (Data("FIELDS", fits.survreg.fields),),
)


@generates("survreg", "survival", 10)
def survreg(choose: Choices) -> Case:
    return regression(choose, life_test(choose)).seen_through(_WITH_NAMES)


@generates("predict", "survival", 4)
def predict(choose: Choices) -> Case:
    frame = life_test(choose)
    options = choose.options(se_fit=EITHER) | choose.options(p=(0.1, [0.01, 0.5, 0.9]))
    if not choose.one_in(4):
        options["type"] = choose.one_of("quantile", "lp", "response", "uquantile", "link", "quant")
    if not choose.one_in(4):
        rows = frame.iloc[choose.numbers().choice(len(frame), choose.one_of(3, 1), replace=False)]
        rows = rows.assign(ambient=18.0)
        options["newdata"] = rows.assign(volts=25.0) if choose.one_in(4) else rows
    return Function("predict", "survival")(regression(choose, frame), **options).within(fits.NEWTON)


@generates("residuals", "survival", 2)
def residuals(choose: Choices) -> Case:
    kinds = ("response", "deviance", "working", "dev")
    options = choose.options(type=kinds) | choose.rarely(type=("dfbeta",), weighted=(True,))
    fit = regression(choose, life_test(choose))
    return Function("residuals", "survival")(fit, **options).within(fits.NEWTON)


@generates("Surv", "survival")
@np.errstate(invalid="ignore")  # A time of 0 with an infinite end gives a gap.
def _surv(choose: Choices) -> Case:
    times = choose.with_gaps(np.abs(choose.sample((5, 1, 2, 12))))
    draws = choose.numbers()
    kind = choose.one_of("right", "right", "left", "interval", "interval2")
    if kind in ("right", "left"):
        status = draws.randint(0, 2, times.size) + choose.one_of(0.0, 1.0)
        status[0] = choose.one_of(0, 2, 3) if choose.one_in(12) else status[0]
        event = status == 1 if choose.one_in(3) else choose.held(choose.with_gaps(status))
        options = {"type": kind} if kind == "left" or choose.one_in(4) else {}
        given = choose.one_of({"time2": event}, {"event": event}, {})
        return fits.Surv(choose.held(times), **given, **options, **choose.rarely(origin=(1,)))
    ends: Any = times * draws.choice([1, 1.5, 2, INF if kind == "interval2" else 3], times.size)
    ends = choose.with_gaps(ends * (0.5 if choose.one_in(20) else 1), 3)
    events = [draws.randint(0, 4, times.size)] if kind == "interval" else []
    return fits.Surv(choose.held(times), choose.held(ends), *events, type=kind)
