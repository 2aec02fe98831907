"""A generator of calls for each ported function. Importing a module registers its generators."""

from parity.generated.calls import (
    base_r,
    distributions,
    evd,
    fits,
    optimisers,
    report,
    resampling,
    survival,
)
from parity.generated.calls.registry import GENERATORS, Generator

__all__ = [
    "GENERATORS",
    "Generator",
    "base_r",
    "distributions",
    "evd",
    "fits",
    "optimisers",
    "report",
    "resampling",
    "survival",
]
