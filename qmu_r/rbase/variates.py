"""R's continuous random variates."""

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase.stream import RStream, resolve


def runif(n: int, *, rng: RStream | None = None) -> Floats:
    """Draw ``n`` uniforms."""
    return resolve(rng).uniforms(checks.integer("n", n, at_least=0))
