"""A quantile of the values themselves, such as a B10 life. It is MTF, read from the limit."""

from dataclasses import replace

import numpy as np

from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.pipeline import Answer, answer, prepare
from qmu_r.analysis.margins.sample import Limits
from qmu_r.errors import collect, discard_warnings
from qmu_r.estimate import Estimate


def quantile(found: Answer, p: float) -> tuple[Estimate, list[str]]:
    """Return the value below which a share ``p`` lies, and the warnings about it."""
    model = found.question.model
    side = model.data.limits.side or (-1 if p <= 0.5 else 1)
    if model.data.threshold is not None:
        # The performance stands alone, and a limit of 0 only says which side is the worse.
        data = replace(model.data, threshold=None)
        with discard_warnings(because="the result has the same warnings on these data"):
            found = answer(prepare(data, model.options, found.question.at))
    elif not model.data.limits.side:
        found = found.with_changes(model=model.one_sided(side))
    elif model.fits and not found.widenings:
        # Measured from a limit of 0, a life far smaller than the real limit loses no digits.
        limits = Limits(lower=0.0) if side < 0 else Limits(upper=0.0)
        found = found.with_changes(model=replace(model, data=replace(model.data, limits=limits)))
    with collect() as warnings, np.errstate(over="ignore"):
        mtf = found.metrics.mtf(p if side < 0 else 1 - p).estimate
    edge, least = found.question.model.data.limits.edge, 0 if model.in_logs else -np.inf
    value, *ends = (max(edge - side * x, least) for x in (mtf.estimate, mtf.lower, mtf.upper))
    if warnings:
        warnings.insert(0, "A quantile is found as MTF is, so the warnings about MTF apply to it.")
    return around(value, min(ends), max(ends), mtf.method), warnings
