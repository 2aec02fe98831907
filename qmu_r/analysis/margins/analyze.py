"""`analyze`: from a user's data and options to the result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.analysis.margins.arguments import read_data, stated_terms
from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS
from qmu_r.analysis.margins.methods import METHODS
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import answer, prepare
from qmu_r.analysis.margins.result import Analysis, result_of
from qmu_r.analysis.margins.sample import Sample
from qmu_r.errors import collect, warn_all
from qmu_r.frames import columns_of

_SHAPES = 0.01, 1000  # Far beyond any Weibull of practice, and short of overflow in its powers.


def analyze(
    margin: ArrayLike | str | None = None,
    phi: float = 0.01,
    conf_level: float = 0.95,
    method: str = "auto",
    k: int | None = None,
    tail_fraction: float = 1.0,
    *,
    performance: ArrayLike | str | None = None,
    threshold: ArrayLike | str | None = None,
    paired: bool = False,
    fail_when: str = "above",
    limits: tuple[float, float] | None = None,
    lot: ArrayLike | str | None = None,
    censored: ArrayLike | str | None = None,
    upper_end: ArrayLike | str | None = None,
    counts: ArrayLike | str | None = None,
    covariate: ArrayLike | str | Sequence[str] | None = None,
    at: float | Mapping[str, float] | None = None,
    shape: float | None = None,
    assume_independent: bool = False,
    data: Any = None,
) -> Analysis:
    """Estimate how likely a component is to fail, how far it could move, and how sensitive it is.

    These are pi; the margin to failure rate, MTF; and the margin sensitivity, MS. Each has a
    confidence interval. A margin is performance minus threshold, so **zero or more fails**.

    Give either ``margin``, or ``performance`` with ``threshold`` or ``limits``. Missing values are
    dropped and counted. The rows are tested for serial correlation and drift, so keep them in the
    order of production or test. Warnings are listed in the result, and issued as one `QMUWarning`.

    Parameters
    ----------
    margin
        Ten or more margins; or three or more, if ``method`` is a family.
    phi
        The failure rate that MTF aims at.
    conf_level
        The level of the two-sided intervals.
    method
        "auto" assumes no family of distributions, and has intervals that cover. The Los Alamos
        report's own recipes are "nonparametric", "gpd", "pareto1" and "pareto2". Or state the
        family of the performance as measured: "normal", "lognormal", "weibull", "loglogistic", or
        "gumbel", whose long tail is on the failing side. Its intervals are far shorter, and only as
        good as that statement. The three positive families need ``performance``.
    k
        For the three tail recipes, the size of the tail. By default `select_threshold` finds it.
    tail_fraction
        For the same methods, the share of the largest values to keep before they are shifted.
    performance, threshold
        Two independent samples of any sizes, or a sample and a number. The margin is their
        difference.
    paired
        Whether the two samples were measured unit by unit, in the same order.
    fail_when
        "below" is for a quantity that fails when it is too low. The margin is then the threshold
        minus the performance, or minus ``margin``, and MTF and shifts refer to that.
    limits
        A lower and an upper limit for the performance. The margin is its distance beyond the
        nearer one.
    lot
        Each row's lot. Units of one lot are alike, and the figures are for a unit from a new lot.
    censored
        True where the real value is higher than the reading, as for a test that was stopped early;
        or -1 where it is lower. The values may also be a `scipy.stats.CensoredData`.
    upper_end
        For values that are known only to lie in an interval, as when a failure is found at an
        inspection. The performance or margin is then the lower end. An end that is missing is
        open, so a missing upper end is a run-out.
    counts
        How many units each row stands for.
    covariate
        A factor, such as age, with which the values move linearly. With ``data``, it may be a term
        or a list of terms. A term is a column's name; ``log``, ``sqrt``, ``inverse`` or
        ``arrhenius`` of one, as in ``"log(volts)"``; or ``quadratic`` of either. Arrhenius's term
        takes degrees Celsius, unless the column's unit or name says kelvin or Fahrenheit. Several
        terms need a stated family.
    at
        The covariate for which the figures are wanted, in its own units. By default, the worst
        value in its range. With several, a value for each, as in ``{"volts": 35, "age": 2}``.
    shape
        With ``method="weibull"``, its shape, if you know that from other evidence. No unit then
        needs to have failed. It is a condition of "met".
    assume_independent
        Switches off the tests of the rows' order.
    data
        A data frame. Each argument that takes a column may then be the name of one of its columns.
        Plots and messages use those names, as they do the names of Series.

    Returns
    -------
    Analysis
        With ``pi``, ``mtf``, ``ms``, ``quantile``, ``coefficients``, ``assumptions``,
        ``warnings``, ``verdict`` and ``plot``.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480.

    Examples
    --------
    >>> from qmu_r import RStream, rnorm
    >>> result = analyze(rnorm(1000, -2, 1, rng=RStream(2001)))
    >>> print(result.pi)
    0.018 [0.01109, 0.02769] (Jeffreys)
    """
    margin, performance, threshold, lot, censored, upper_end, counts, *_ = columns_of(
        "analyze",
        data,
        phi,
        margin=margin,
        performance=performance,
        threshold=threshold,
        lot=lot,
        censored=censored,
        upper_end=upper_end,
        counts=counts,
        covariate=covariate if data is None else None,  # With data, it may be a term.
    )
    options = check_options(phi, conf_level, method, k, tail_fraction, fail_when, shape)
    if checks.flag("assume_independent", assume_independent):
        options = replace(options, skip=SWITCHED_OFF)
    result = analyze_arguments(
        options,
        margin=margin,
        performance=performance,
        threshold=threshold,
        limits=limits,
        paired=checks.flag("paired", paired),
        fail_when=fail_when,
        at=at,
        columns={
            "censored": censored,
            "upper_end": upper_end,
            "counts": counts,
            "lot": lot,
            "covariate": stated_terms("analyze", data, covariate),
        },
    )
    warn_all(result.warnings)
    return result


def analyze_arguments(options: Options, at: Any = None, **arguments: Any) -> Analysis:
    """Run `analyze` with checked ``options``. Warnings go into the result, and are not issued."""
    with collect() as warnings:
        data = read_data(**arguments)
    return result_of(answer(prepare(data, options, point_of(data.sample, at), warnings)))


def point_of(sample: Sample, at: Any) -> Point | None:
    """Return the user's ``at`` as a checked point. Several covariates require it."""
    if (covariates := sample.covariates) is None:
        if at is not None:
            raise ValueError("at needs a covariate, of which it is a value")
        return None
    return None if at is None and len(covariates.labels) == 1 else covariates.point(at)


def check_options(
    phi: float,
    conf_level: float,
    method: str,
    k: int | None,
    tail_fraction: float,
    fail_when: str,
    shape: float | None = None,
) -> Options:
    """Check the arguments that can be checked without the data."""
    method = checks.choice_in_any_case("method", method, METHODS)
    checks.choice("fail_when", fail_when, ("above", "below"))
    fraction = checks.number("tail_fraction", tail_fraction, above=0, at_most=1)
    if method not in TAIL_METHODS and (k is not None or fraction != 1):
        name, value = ("k", k) if k is not None else ("tail_fraction", fraction)
        allowed = f"left out unless method is one of {', '.join(map(repr, TAIL_METHODS))}"
        raise checks.bad(name, value, allowed)
    phi, conf_level = checks.probability("phi", phi), checks.probability("conf_level", conf_level)
    if shape is not None:
        if method != "weibull":
            raise checks.bad("shape", shape, "left out unless method is 'weibull'")
        shape = checks.number("shape", shape, at_least=_SHAPES[0], at_most=_SHAPES[1])
    return Options(phi, conf_level, method, k, fraction, shape=shape)
