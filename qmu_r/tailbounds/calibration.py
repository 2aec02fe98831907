"""The t at which a bound covers as often as it should on the exponential (section 3.1)."""

import math
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.progress import track
from qmu_r.tailbounds.fit import fit_tails
from qmu_r.tailbounds.quadratic import reach
from qmu_r.tailbounds.sizes import TailSizes

# The simulation is long enough to keep the standard error of the coverage within this.
COVERAGE_ERROR = 0.001
FEWEST_TRIALS = 100_000

_SEED = 1990
_HIGHEST_SIMULATED_LEVEL = 0.9999
_BLOCK_VALUES = 250_000  # About 2 MB for each array.


def exponential_top(n: int, depth: int, samples: int, rng: np.random.Generator) -> Floats:
    """Draw the ``depth`` largest of n exponentials, in ``samples`` rows, without the rest."""
    steps = rng.standard_exponential((samples, depth))
    steps /= np.arange(depth, 0, -1)
    # The lowest is minus the log of a beta variable. Above it, spacing i has mean 1/i.
    lower, upper = (rng.standard_gamma(shape, samples) for shape in (n - depth + 1, depth))
    steps[:, 0] = np.log1p(lower / upper)
    return steps.cumsum(axis=1, out=steps)[:, ::-1]


@lru_cache(maxsize=1024)
def calibrated_t(design: TailSizes, p: float, conf_level: float) -> float:
    """Return the number of standard errors to add: exact for ET, and otherwise simulated."""
    if design.method == "ET":
        return _exact_t(design.n, design.m, p, conf_level)
    if not 1 - _HIGHEST_SIMULATED_LEVEL <= conf_level <= _HIGHEST_SIMULATED_LEVEL:
        allowed = f"from 0.0001 to 0.9999 for {design.method}, whose t is simulated (ET's is exact)"
        raise checks.bad("conf_level", conf_level, allowed)
    trials = max(FEWEST_TRIALS, math.ceil(conf_level * (1 - conf_level) / COVERAGE_ERROR**2))
    rng = np.random.default_rng(_SEED)
    block = max(1, _BLOCK_VALUES // design.depth)

    def t_needed(top: Floats) -> Floats:
        return fit_tails(top, design).t_to_reach(p, -math.log(p))

    # All draws are made in order on this thread, so the result does not depend on the others.
    fits: list[Future[Floats]] = []
    with track(f"Calibrating {design.method}", trials) as advance, ThreadPoolExecutor(2) as pool:
        for _ in range(0, trials, block):
            fits.append(pool.submit(t_needed, exponential_top(design.n, design.depth, block, rng)))
            wait(fits[-4:-3])  # This limits the blocks that are held in memory.
            advance(block)
    needed = [fit.result() for fit in fits]
    return float(np.quantile(np.concatenate(needed)[:trials], conf_level, method="weibull"))


def _exact_t(n: int, m: int, p: float, conf_level: float) -> float:
    """Solve E[I_x(m, n - m + 1)] = c, for x = min(1, p exp((L + t) S/(m - 1))), S ~ gamma(m - 1).

    The integral is cut at quantiles of both variables, so that neither changes abruptly in a piece.
    """
    a, b = m, n - m + 1
    tails = special.ndtr(-np.arange(0, 12, 0.5))
    of_gamma = np.r_[special.gammaincinv(m - 1, tails), special.gammainccinv(m - 1, tails)]
    of_beta = np.r_[special.betaincinv(a, b, tails), special.betainccinv(a, b, tails), 1]
    gaps = np.log(of_beta) - math.log(p)
    nodes, weights = np.polynomial.legendre.leggauss(8)

    def surplus(slope: float) -> float:
        cuts = np.r_[of_gamma, gaps * (m - 1) / slope if slope else []]
        cuts = np.unique(np.clip(cuts, of_gamma.min(), of_gamma.max()))
        half = np.diff(cuts)[:, None] / 2
        s = cuts[:-1, None] + half * (1 + nodes)
        mass = half * weights * np.exp(special.xlogy(m - 2, s) - s - special.gammaln(m - 1))
        x = np.exp(np.minimum(math.log(p) + slope * s / (m - 1), 0))
        # Of the coverage and its complement, the smaller one keeps its digits.
        if conf_level < 0.5:
            return float((mass * special.betainc(a, b, x)).sum() - conf_level)
        return float(1 - conf_level - (mass * special.betaincc(a, b, x)).sum())

    far = 1.0 if surplus(0.0) < 0 else -1.0
    while surplus(far) * far < 0:
        far *= 4
        if abs(far) > 1e30:
            raise checks.bad("conf_level", conf_level, "further from 0 and 1")
    return optimize.brentq(surplus, 0, far, xtol=1e-12) - reach(n, m, p)[0]
