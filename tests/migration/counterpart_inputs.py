"""Generates the inputs on which the rows of counterparts.toml are held to R.

Each function of INPUTS gives one draw of the variables that a case may use. It asks `has` before
it adds an awkward kind of input, so that a case can leave out the kind that its row's trap names.
"""

import numpy as np
import pandas as pd

INPUTS = {}


def inputs(function):
    INPUTS[function.__name__] = function
    return function


class Draw:
    def __init__(self, seed, without):
        self.rng, self.without, self.asked = np.random.default_rng(seed), without, set()

    def has(self, kind, chance=0.4):
        self.asked.add(kind)
        return self.rng.random() < chance and kind not in self.without

    def whole(self, low, high, size=None):
        found = self.rng.integers(low, high + 1, size)
        return int(found) if size is None else found

    def one(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def holes(self, values, keep=2):
        """The values, perhaps with some missing. At least ``keep`` of them stay."""
        if not self.has("missing") or values.size <= keep:
            return values
        values = values.astype(object if values.dtype.kind in "UOb" else float)
        count = min(self.whole(1, 1 + values.size // 5), values.size - keep)
        places = self.rng.choice(values.size, count, replace=False)
        values.flat[places] = None if values.dtype == object else np.nan
        return values

    def numbers(self, size, keep=2):
        """Unsorted numbers, which may be negative, tied, whole or missing."""
        values = self.rng.normal(0.5, 2, size) * self.one(0.3, 1, 1, 10)
        if self.has("whole", 0.3):
            values = np.round(values * 2).astype(int)
        elif self.has("decimal", 0.3):
            values = np.round(values, 1) + 0.0
        if not self.has("negative", 0.7):
            values = np.abs(values) + 1
        return self.holes(values, keep)

    def varied(self, size):
        """Numbers of which at least four differ and are not missing."""
        while len(np.unique((values := self.numbers(size))[~np.isnan(values)])) < 4:
            pass
        return values

    def labels(self, size, choices="bcad"):
        """Each choice twice or more, in any order."""
        return self.rng.permutation([*choices * 2, *self.rng.choice([*choices], size)][:size])


@inputs
def vectors(draw):
    size = draw.one(1, 2, 5, 6, 7, 8, 11, 20)
    x, y = draw.numbers(size, 1), draw.numbers(size, 1)
    weights = draw.rng.random(size) + 0.1
    if draw.has("zero weight") and size > 1:
        weights[1::2] = 0
    breaks = np.unique([-200, 200, *np.round(draw.rng.normal(0, 2, 6), draw.whole(0, 1))])
    return {
        **{"x": x, "y": y, "w": weights, "breaks": breaks, "times": draw.whole(0, 3, size)},
        **{"a": draw.whole(-3, 0), "b": draw.whole(1, 4), "n": draw.whole(1, 14)},
        **{"k": draw.whole(1, min(size, 4)), "z": x + 1j * y},
    }


@inputs
def samples(draw):
    size = draw.one(6, 7, 8, 9, 12, 30, 49, 50, 99, 120)
    return {
        **{"x": draw.varied(size), "y": draw.varied(size), "k": draw.whole(1, 2)},
        **{"w": draw.rng.random(draw.whole(1, 5)), "at": draw.rng.normal(0, 3, 9).round(1)},
    }


@inputs
def two_samples(draw):
    return {name: draw.varied(draw.one(5, 8, 9, 20, 49, 50, 70)) for name in "xy"}


@inputs
def knots(draw):
    x = draw.rng.permutation(np.cumsum(draw.rng.random(size := draw.whole(3, 9)) + 0.1) - 2)
    at = np.r_[x[0], draw.rng.uniform(x.min(), x.max(), 5)]
    return {"x": x, "y": draw.rng.normal(size=size), "at": at}


@inputs
def decimals(draw):
    k = draw.whole(1, 4)
    x = draw.rng.normal(size=30) * 10.0 ** draw.whole(-3, 5, 30)
    if draw.has("halves", 0.6):
        x = (draw.whole(-(10**k), 10**k, 30) * 10 + 5) / 10 ** draw.one(k + 1, k, 1)
    return {"x": draw.holes(np.r_[x, 0, np.inf, 100, 999.9999]), "k": k}


@inputs
def divisions(draw):
    y = draw.one(2, -3, 7, 0.25, draw.rng.normal())
    y = 0.1 if draw.has("decimal divisor") else 0 if draw.has("zero divisor", 0.2) else y
    return {"x": draw.numbers(9), "y": y}


@inputs
def counts(draw):
    n = draw.whole(0, draw.one(6, 60))
    return {
        **{"x": draw.whole(0, 8, 15), "a": draw.whole(-3, 9), "b": draw.whole(-3, 9)},
        **{"n": n, "k": draw.whole(0, n + 2), "by": draw.one(0.1, 0.25, 0.7, 1, 3)},
    }


@inputs
def binomials(draw):
    n = draw.one(draw.whole(0, 60), draw.rng.uniform(0, 9))
    return {"n": -n - 1 if draw.has("negative") else n, "k": draw.whole(-1, 12)}


@inputs
def trials(draw):
    tried = draw.whole(5, 40, draw.whole(2, 4))
    return {
        **{"n": (n := draw.whole(1, 60)), "k": draw.one(0, n, *draw.whole(0, n, 4).tolist())},
        **{"a": draw.whole(30, 50), "b": draw.whole(30, 50), "q": draw.whole(-1, 30, 5)},
        **{"p": draw.one(0.5, draw.rng.random()), "tried": tried},
        "failed": draw.rng.integers(1, tried),
    }


@inputs
def p_values(draw):
    return {"p": draw.holes(np.round(draw.rng.random(draw.whole(1, 12)) ** 3, draw.one(2, 9)))}


@inputs
def tables(draw):
    shape = draw.one((3,), (5,), (1, 3), (2, 3), (4, 3)) if draw.has("not 2 by 2", 0.6) else (2, 2)
    return {"m": draw.whole(1, draw.one(4, 30), shape)}


@inputs
def neighbours(draw):
    x = draw.holes(draw.rng.normal(size=6) * draw.one(0, 1e-12, 1, 1, 1e6))
    noise = draw.rng.normal(size=6) * draw.one(0, 1e-16, 1e-9, 1e-8, 3e-8, 1e-7)
    noise *= draw.rng.random(6) < 0.6
    return {"x": x, "y": draw.one(x + noise, x * (1 + noise), x * (1 + noise), x[::-1])}


@inputs
def convertibles(draw):
    texts = ["TRUE", "FALSE", "T", "F", "true", "False", "yes", "0", "-2.5", " 3 ", "1e3", ""]
    words = draw.holes(draw.rng.choice(texts, 8).astype(object))
    flags = draw.rng.random(5) < 0.5 if draw.has("logical", 0.3) else None
    numbers = draw.numbers(6) * (10**5 if draw.has("exponent") else 1)
    return {"x": draw.one(words, numbers) if flags is None else flags}


@inputs
def anything(draw):
    number, flag = draw.rng.normal(), draw.rng.normal(size=1) > 0
    single = number, 1, "a", flag, flag[0], bool(flag[0]), np.array([True, True])
    others = draw.numbers(4), draw.labels(8), pd.Series(draw.labels(8))
    return {"x": draw.one(*single, *others, pd.Categorical(draw.whole(1, 3, 4)))}


@inputs
def containers(draw):
    x = draw.numbers(4)
    return {"x": draw.one(x, x.reshape(2, 2), pd.DataFrame({"x": x}), None, "a")}


@inputs
def scalars(draw):
    a = draw.one(draw.rng.normal() * 10 ** draw.whole(0, 3), draw.whole(-999, 999) / 8)
    a = draw.one(1e5, 1e-4, 123456789.0) if draw.has("exponent", 0.2) else a
    a = np.nan if draw.has("missing", 0.1) else a
    return {"a": a, "b": draw.whole(-9, 9), "word": "lot", "parts": {"b": 1.5, "a": 0}, "k": 3}


@inputs
def matrices(draw):
    rows, columns = draw.whole(4, 7), draw.whole(2, 4)
    if draw.has("wide"):
        rows, columns = columns, rows
    m = draw.rng.normal(1, 9, (rows, columns))
    m = draw.holes(m.round().astype(int) if draw.has("whole") else m)
    return {"m": m, "v": draw.rng.normal(size=rows)}


@inputs
def full_matrices(draw):
    """For the functions to which R gives no missing value."""
    draw.without = {*draw.without, "missing"}
    return matrices(draw)


@inputs
def squares(draw):
    size = draw.whole(2, 5)
    m = draw.rng.normal(size=(size, size)) * 3
    m = m + m.T if draw.has("symmetric") else m
    return {"m": m, "v": draw.rng.normal(size=size), "x": draw.rng.normal(size=size)}


@inputs
def covariances(draw):
    given = squares(draw)
    m = given["m"] @ given["m"].T + np.eye(len(given["m"]))
    return given | {"m": m + np.tril(m, -1) * 0.01 * draw.has("asymmetric")}


@inputs
def frames(draw):
    size = draw.whole(9, 16)
    lot, site = draw.labels(size), draw.labels(size, "uv")
    frame = pd.DataFrame({"x": draw.numbers(size, 6), "y": draw.numbers(size)})
    frame = frame.assign(lot=draw.holes(lot), site=site)
    keys = draw.holes(draw.rng.choice([*"bcdef"], 6))
    other = pd.DataFrame({"lot": keys, "w": draw.numbers(6)})
    pairs = draw.rng.permutation([(lot, name) for lot in "abc" for name in "uvw"])[:7]
    long = pd.DataFrame(pairs, columns=["lot", "name"]).assign(value=draw.numbers(7))
    frame = pd.concat([frame, frame[2:4]], ignore_index=True)
    return {"frame": frame, "other": other, "long": long, "s": frame.lot, "k": draw.whole(1, 5)}


def _design(draw):
    size = draw.whole(30, 60)
    x = draw.rng.normal(size=size).round(draw.one(1, 9))
    frame = pd.DataFrame({"x": x, "lot": draw.labels(size, "bca"), "w": draw.rng.random(size) + 1})
    return frame, 1 + 0.5 * x + 0.4 * (frame.lot == "b").to_numpy()


def _with_response(draw, frame, y):
    return {"frame": frame.assign(x=draw.holes(frame.x.to_numpy()), y=draw.holes(y))}


@inputs
def regressions(draw):
    frame, mean = _design(draw)
    y = draw.rng.normal(mean - 1, 0.6)
    return _with_response(draw, frame, (y * 5).round().astype(int) if draw.has("whole") else y)


@inputs
def growths(draw):
    frame, mean = _design(draw)
    return _with_response(draw, frame, draw.rng.gamma(30, np.exp(mean / 2) / 30))


@inputs
def outcomes(draw):
    frame, mean = _design(draw)
    y = draw.rng.logistic(mean - 1) > 0
    texts = np.where(y, "pass", "fail"), np.where(y, draw.labels(len(y), "cb"), "a")
    frame = frame.assign(failed=draw.rng.poisson(np.exp(mean)), held=draw.whole(1, 9, len(y)))
    return _with_response(draw, frame, draw.one(y, y.astype(int), *texts))


@inputs
def events(draw):
    frame, mean = _design(draw)
    return _with_response(draw, frame, draw.rng.poisson(np.exp(mean)))


@inputs
def fits(draw):
    """The data of a model, and its family. The case's own code makes the fit."""
    family = (
        "Gamma" if draw.has("Gamma", 0.2) else draw.one("lm", "gaussian", "poisson", "binomial")
    )
    frame = {"Gamma": growths, "poisson": events}.get(family, regressions)(draw)["frame"]
    if family == "binomial":
        frame["y"] = (draw.rng.logistic(frame.y) > 0) + 0 * frame.y
    return {"frame": frame, "family": family}


@inputs
def lifetimes(draw):
    frame, mean = _design(draw)
    time = draw.rng.weibull(1.5, len(frame)) * np.exp(mean)
    status = draw.rng.random(len(frame)) < draw.one(0.6, 0.8, 1)
    status = status + 1 if draw.has("1 and 2") else draw.one(status, status.astype(int))
    time = draw.holes(np.ceil(time) if draw.has("ties") else time)
    return {"frame": frame.assign(time=time, status=status)}


@inputs
def texts(draw):
    pieces = ["a", "aa", "b", "B", "é", " ", "  ", "-", "7", "42", "."]
    words = ["".join(draw.rng.choice(pieces, draw.whole(2, 6))) for _ in range(8)]
    words += [""] * draw.has("empty")
    a = draw.whole(1, 4)
    given = {"a": a, "b": a + draw.whole(-1, 4), "n": draw.whole(0, 9), "k": draw.whole(0, 3)}
    return given | {"s": pd.Series([*draw.holes(np.array(words))])}


@inputs
def amounts(draw):
    forms = "{:.2f} kg", "${:,.1f}", "lot {:.0f}", "{:.2e}", "none"
    words = [draw.one(*forms).format(value) for value in draw.rng.normal(0, 3000, 8)]
    return {"s": pd.Series([*draw.holes(np.array(words))])}


@inputs
def dates(draw):
    days = pd.to_timedelta(draw.whole(-20000, 22000, 12), "D") + pd.Timestamp("1970-01-01")
    days = days[(days.month != 2) | (days.day != 29)]
    edges = ["2000-12-31", "2021-01-03", *["2024-02-29"] * draw.has("leap day")]
    days = pd.Series([*days, *pd.to_datetime(edges)])
    d = days + pd.to_timedelta(draw.holes(draw.whole(0, 86399, len(days))), "s")
    parts = {"year": days.dt.year, "month": days.dt.month, "day": draw.whole(1, 31, len(days))}
    given = {"d": d, "start": days[0], "parts": pd.DataFrame(parts)}
    return given | {"k": draw.whole(-9, 9), "n": draw.whole(1, 70)}


@inputs
def cells(draw):
    """The cells of a file, as text."""
    words = ["None", "null", "N/A", "a", "b", *[""] * draw.has("empty text")]
    flags = ["T", "F"] if draw.has("T and F") else ["TRUE", "FALSE"]
    numbers = ["NA" if np.isnan(value) else str(value) for value in draw.numbers(8)]
    columns = numbers, ["a", *draw.holes(draw.rng.choice(words, 7))], draw.rng.choice(flags, 8)
    rows = [
        [str(cell or ("NA" if cell is None else "")) for cell in row]
        for row in zip(*columns, strict=True)
    ]
    return {"lines": [";".join(row) for row in [["x", "lot", "ok"], *rows]], "numbers": numbers}
