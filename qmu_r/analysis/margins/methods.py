"""The table of methods, each with the kinds of data that it takes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmu_r.analysis.margins.covariates import Covariates, whitening
from qmu_r.analysis.margins.estimators.censored import Censored
from qmu_r.analysis.margins.estimators.empirical import Empirical
from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS, Nonparametric, tail_recipe
from qmu_r.analysis.margins.estimators.two_samples import ReportsTwoSamples, TwoSamples
from qmu_r.analysis.margins.families.family import FAMILIES, FEWEST, NORMAL_THEORY
from qmu_r.analysis.margins.metrics import Estimator
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data
from qmu_r.checks import Floats

# What data may have, in the words of the user's arguments.
TWO_SAMPLES, LIMITS, COUNTS, LOT, COVARIATE = "two samples", "limits", "counts", "lot", "covariate"
CENSORED, INTERVALS = "censored", "intervals or censoring on both sides"
SEVERAL = "several terms"


@dataclass(frozen=True)
class AnalysisMethod:
    """One way to analyse data. Several may share a ``name``, for different data.

    Attributes
    ----------
    estimator
        What gives the figures. It is None for a family, which has a distribution to fit first.
    needs, takes
        The method serves data that have all that it needs, and besides only what it takes.
    fewest
        The fewest units in each sample.
    is_empirical
        Whether the estimator is `Empirical`, whose ranks allow a closer widening.
    """

    name: str
    estimator: Callable[[Data, Options], Estimator] | None
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    fewest: int = 10
    is_empirical: bool = False


_RECORDS = LIMITS, COUNTS, COVARIATE, SEVERAL, CENSORED, INTERVALS
TABLE = (
    AnalysisMethod("auto", Empirical, takes=(LIMITS, COUNTS, LOT, COVARIATE), is_empirical=True),
    AnalysisMethod("auto", Censored, needs=(CENSORED,), takes=(LIMITS, COUNTS)),
    AnalysisMethod("auto", TwoSamples, needs=(TWO_SAMPLES,)),
    AnalysisMethod("nonparametric", Nonparametric, takes=(LIMITS,), is_empirical=True),
    AnalysisMethod("nonparametric", ReportsTwoSamples, needs=(TWO_SAMPLES,)),
    *(
        AnalysisMethod(x, tail_recipe, takes=(TWO_SAMPLES, LIMITS), is_empirical=True)
        for x in TAIL_METHODS
    ),
    *(AnalysisMethod(x, None, takes=(*_RECORDS, TWO_SAMPLES), fewest=FEWEST) for x in FAMILIES),
    *(AnalysisMethod(x, None, takes=(*_RECORDS, LOT), fewest=FEWEST) for x in FAMILIES),
    *(
        AnalysisMethod(x, None, takes=(*_RECORDS, TWO_SAMPLES, LOT), fewest=FEWEST)
        for x in NORMAL_THEORY
    ),
)
METHODS = tuple(dict.fromkeys(method.name for method in TABLE))


def features(data: Data) -> set[str]:
    """Return the features of the data that a method must be able to take."""
    sample, censoring = data.sample, data.sample.censoring
    # A quadratic is one term to the user, though it has two slopes.
    terms = [x for x in sample.covariates.terms if x.power == 1] if sample.covariates else []
    present = {
        TWO_SAMPLES: data.threshold is not None,
        LIMITS: data.limits.side == 0,
        CENSORED: censoring in ("right", "left"),
        INTERVALS: censoring == "interval",
        COUNTS: sample.counts is not None,
        LOT: sample.lots is not None,
        COVARIATE: len(terms) == 1,
        SEVERAL: len(terms) > 1,
    }
    return {name for name, is_present in present.items() if is_present}


def choose(name: str, data: Data) -> AnalysisMethod:
    """Return the method of that name which takes ``data``, or raise an error naming others."""
    given = features(data)
    able = [each for each in TABLE if {*each.needs} <= given <= {*each.needs, *each.takes}]
    for method in able:
        if method.name == name:
            return method
    others = ", ".join(dict.fromkeys(repr(each.name) for each in able))
    raise ValueError(
        f"method {name!r} cannot take {' together with '.join(sorted(given)) or 'these data'}; "
        + (f"these methods can: {others}" if others else "nor can any other")
    )


def require_enough(data: Data, fewest: int) -> None:
    """Stop unless the data are enough to show a scatter, and any slope or difference of lots."""
    for sample in data.samples:
        if sample.size < fewest:
            missing = int((~sample.kept).sum())
            besides = f", besides {missing} missing" if missing and sample.counts is None else ""
            hint = ""
            if sample.size >= FEWEST:
                hint = '. A family that you state, as in method "normal", takes fewer'
            raise ValueError(
                f"{sample.name} must have at least {fewest} values; got {sample.size}{besides}"
                + hint
            )
    sample = data.sample
    if sample.covariates is not None:
        _require_distinct_terms(sample.covariates, sample.weights)
    if sample.lots is not None and len(sample.lot_names) < 2:
        raise ValueError(
            f"lot must name at least 2 lots, to show how they differ; got only "
            f"{sample.lot_names[0]!r}. Without lot, the figures are for that lot alone"
        )
    margins = sample.readings if data.threshold is not None else data.margins
    if sample.censoring is None and margins.min() == margins.max():
        raise ValueError(
            f"{sample.name} must vary; got {sample.size} values, all equal to {sample.lower[0]:g}"
        )


def _require_distinct_terms(covariates: Covariates, counts: Floats) -> None:
    for label, values in zip(covariates.labels, covariates.values, strict=True):
        if values.min() == values.max():
            name = f" for {label.name}" if len(covariates.labels) > 1 else ""
            raise ValueError(f"covariate must vary; got only {values[0]:g}{name}")
    if not np.isfinite(covariates.design).all():
        raise ValueError("a term of covariate is too large to compute with; change its units")
    for count, name in enumerate(covariates.term_names, 1):
        if whitening(covariates.design[:count], counts) is None:
            raise ValueError(
                f"the term {name} follows from the others in these rows, so its own effect cannot "
                "be told. Leave it out, or test at more levels"
            )
