"""The table of cases. It drives live parity, the snapshots and the manual's list of them."""

from parity.case import Case, Function
from parity.cases import (
    base_r,
    distributions,
    evd,
    evd_models,
    fits,
    loadshare,
    metrics,
    optimisers,
    sampling,
    tail_index,
    two_samples,
    variates,
)

CASES: list[Case] = [
    *metrics.CASES,
    *two_samples.CASES,
    *tail_index.CASES,
    *loadshare.CASES,
    *evd.CASES,
    *evd_models.CASES,
    *fits.CASES,
    *optimisers.CASES,
    *base_r.CASES,
    *distributions.CASES,
    *variates.CASES,
    *sampling.CASES,
]

BY_FUNCTION: dict[Function, list[Case]] = {}
for _case in CASES:
    BY_FUNCTION.setdefault(_case.function, []).append(_case)
