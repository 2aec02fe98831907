"""Today's figures for each kind of data and method, so that no change moves one unnoticed.

They are no evidence of being right: test_coverage.py has that. After a change that is meant to
move them, run pytest with --force-regen, and read the difference.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from qmu_r import RStream, analyze, analyze_system, pass_fail, rnorm, runif, tolerance_bound

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

STREAM, N = RStream(22), 240
NOISE, OTHER, AGE = rnorm(N, rng=STREAM), rnorm(N, rng=STREAM), runif(N, 0, 10, rng=STREAM)
LOT, ROW = np.arange(N) // 20, np.arange(N) / N
UNEVEN_LOT = (8 * ROW**2).astype(int)
EFFECTS = rnorm(12, rng=STREAM)
SERIAL = signal.lfilter([0.7], [1, -0.7], NOISE)
COUNTS = 1 + np.arange(N) % 4


def strength(scores, **more):
    """A positive performance that fails if it is low, about two deviations below its mean."""
    values = 100 * np.exp(np.asarray(scores) / 10)
    return {"performance": values, "threshold": 82, "fail_when": "below", **more}


def stopped(arguments, ends=104):
    values = arguments["performance"]
    return arguments | {"performance": np.minimum(values, ends), "censored": values > ends}


def between(arguments):
    return arguments | {"threshold": None, "fail_when": "above", "limits": (82, 125)}


PLAIN, AGED = strength(NOISE), strength(NOISE + 0.5 - AGE / 8, covariate=AGE)
LOTS = strength(0.8 * NOISE + 0.6 * EFFECTS[LOT], lot=LOT)
AGED_LOTS = strength(0.8 * NOISE + 0.6 * EFFECTS[LOT] - LOT / 12, lot=LOT, covariate=LOT)
DRIFTING = strength(NOISE + 1 - 2 * ROW)
LOADS = 78 * np.exp(OTHER[:90] / 20)
VALUES = PLAIN["performance"]
KINDS = {
    "plain": PLAIN,
    "small": strength(NOISE[:12]),
    "far": PLAIN | {"threshold": 60},
    "high fails": PLAIN | {"threshold": 120, "fail_when": "above"},
    "rounded": PLAIN | {"performance": 4 * np.round(VALUES / 4) + 1},
    "counts": PLAIN | {"counts": COUNTS},
    "limits": between(PLAIN),
    "paired": PLAIN | {"threshold": 80 + 3 * OTHER, "paired": True},
    "two samples": PLAIN | {"threshold": LOADS},
    "two samples, serial": strength(SERIAL, threshold=LOADS),
    "two samples, drift": DRIFTING | {"threshold": LOADS + 40 * ROW[:90] - 8},
    "two samples, lots": LOTS | {"threshold": LOADS},
    "serial": strength(SERIAL),
    "drift": DRIFTING,
    "drift, limits": between(DRIFTING),
    "drift, serial": strength(SERIAL + 2 - 4 * ROW),
    "lots": LOTS,
    "lots that differ much": strength(0.3 * NOISE + EFFECTS[LOT // 2], lot=LOT // 2, threshold=95),
    "uneven lots": strength(NOISE + EFFECTS[UNEVEN_LOT], lot=UNEVEN_LOT),
    "lots, counts": LOTS | {"counts": COUNTS},
    "lots, limits": between(LOTS),
    "lots, drift": strength(NOISE + EFFECTS[LOT] / 2 - np.arange(N) % 20 / 10, lot=LOT),
    "covariate": AGED,
    "covariate, beyond": AGED | {"at": 14},
    "covariate, limits": between(AGED),
    "covariate, counts": AGED | {"counts": COUNTS},
    "covariate, lots": AGED_LOTS,
    "covariate, lots, limits": between(AGED_LOTS),
    "covariate, serial": strength(SERIAL + 0.5 - AGE / 8, covariate=AGE),
    "covariate, drift": strength(NOISE + 1.5 - AGE / 8 - 2 * ROW, covariate=AGE),
    "stopped": stopped(PLAIN),
    "stopped at random": stopped(PLAIN, 100 + 10 * OTHER),
    "stopped, counts": stopped(PLAIN) | {"counts": COUNTS},
    "stopped, limits": stopped(between(PLAIN), 127),
    "stopped, covariate": stopped(AGED),
    "stopped, drift": stopped(DRIFTING, 112),
    "stopped before the limit": stopped(PLAIN) | {"threshold": 110},
    "floor": PLAIN | {"performance": VALUES.clip(78), "censored": -1 * (VALUES < 78)},
    "inspected": PLAIN
    | {"performance": stats.CensoredData.interval_censored(VALUES // 5 * 5, VALUES // 5 * 5 + 5)},
}
METHODS = "auto", "nonparametric", "gpd", "pareto1", "normal", "lognormal", "weibull", "gumbel"


def figures(result):
    found = {name: getattr(result, name, None) for name in ("pi", "mtf", "ms", "slope")}
    row = {
        f"{name} {end}": getattr(estimate, end, np.nan)
        for name, estimate in found.items()
        for end in ("lower", "estimate", "upper")
    }
    failed = [each.name for each in result.assumptions if each.status == "failed"]
    return row | {"method": result.pi.method, "failed": "; ".join(failed) or "none"}


@pytest.fixture
def pin(dataframe_regression):
    def check(rows):
        frame = pd.DataFrame.from_dict(rows, "index")
        frame = frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), object))
        # Root searches stop at about 1e-7, where another platform's last bits can move them.
        dataframe_regression.check(frame, default_tolerance={"rtol": 1e-5, "atol": 1e-14})

    return check


@pytest.mark.parametrize("method", METHODS)
def test_components(pin, method):
    rows = {}
    for kind, arguments in KINDS.items():
        try:
            rows[kind] = figures(analyze(**arguments, method=method))
        except ValueError:  # The kind then has no row, so a new refusal is noticed too.
            continue
    pin(rows)


def test_what_ifs(pin):
    rows = {}
    for method in ("auto", "lognormal"):
        for kind in ("covariate", "covariate, lots", "covariate, drift", "covariate, limits"):
            result = analyze(**KINDS[kind], method=method)
            alarm = result.alarm(0.05)
            for name, other in (("shifted", result.shifted(2, 1.5)), ("at 3", result.at(3))):
                rows[f"{method}, {kind}, {name}"] = figures(other) | {"alarm": alarm.lower}
    pin(rows)


def test_systems(pin):
    margins = {"a": NOISE - 1.5, "b": OTHER - 1.7, "c": (NOISE + OTHER) / 2**0.5 - 1.5}
    parts = margins | {"lots": analyze(**LOTS), "aged": analyze(**AGED)}
    parts |= {"stopped": analyze(**stopped(PLAIN)), "trials": pass_fail(1, 90)}
    parts["stated"] = analyze(**KINDS["small"], method="weibull")
    cases = {
        "series(a, b)": (False, True),
        "parallel(a, c)": (False, True),
        "k_of_n(2, copies(3, a))": (False,),
        "series(b, aged)": (False, True),
        "parallel(b, lots)": (False, True),
        "series(trials, stated, parallel(stopped, c))": (False,),
    }
    pin(
        {
            f"{diagram}, paired {paired}": figures(analyze_system(parts, diagram, paired=paired))
            for diagram, pairings in cases.items()
            for paired in pairings
        }
    )


def test_tolerance_bounds(pin):
    rows = {}
    for method in ("normal", "lognormal", "weibull", "gumbel", "nonparametric"):
        for side in ("lower", "both"):
            for name, lot in (("", None), (", lots", LOT[:60])):
                found = tolerance_bound(LOTS["performance"][:60], 0.99, 0.95, side, method, lot)
                rows[f"{method}, {side}{name}"] = {"lower": found.lower, "upper": found.upper}
    pin(rows)
