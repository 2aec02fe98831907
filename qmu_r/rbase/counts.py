"""R's discrete random variates. Their arguments follow the rules of the continuous ones."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.distributions.discrete import qbinom
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.parameters import (
    NOT_NEGATIVE,
    POSITIVE_OR_INFINITE,
    POSITIVE_PROBABILITY,
    PROBABILITY,
    at_most,
    require_prob_or_mu,
)
from qmu_r.rbase.samplers import arrays, binomial, gamma, poisson, standard
from qmu_r.rbase.samplers.running import VariateSampler
from qmu_r.rbase.stream import RStream, resolve
from qmu_r.rbase.variates import draw_count

_BINOMIAL = VariateSampler(binomial.binomial_setup, binomial.binomial)
_POISSON = VariateSampler(
    poisson.poisson_setup, poisson.poisson, arrays.poisson, arrays_suffice=True
)
_GEOMETRIC = VariateSampler(standard.as_given, poisson.geometric)
_NEGATIVE_BINOMIAL = VariateSampler(gamma.gamma_setup, poisson.negative_binomial)
# From this variance on, the count at which R overflows is within five standard deviations of the
# mean.
_OVERFLOWING_VARIANCE = (binomial.LARGEST_SQUARED / 5) ** 2


def _as_counts(drawn: Floats) -> NDArray[Any]:
    """Return the draws as integers, unless one is too large for that."""
    fits = not drawn.size or drawn.item(drawn.argmax()) < 2.0**63
    return drawn.astype(np.int64) if fits else drawn


@distribution_function
def rbinom(
    n: ArrayLike, size: ArrayLike, prob: ArrayLike, *, rng: RStream | None = None
) -> NDArray[Any]:
    """Draw ``n`` binomial counts, as R's ``rbinom``, by Kachitvichyanukul and Schmeiser (1988).

    Examples
    --------
    >>> rbinom(5, 10, 0.3, rng=RStream(1))
    array([2, 2, 3, 5, 2])
    """
    count = draw_count(n)
    sizes = NOT_NEGATIVE.for_draws("size", size, count)
    probs = PROBABILITY.for_draws("prob", prob, count)
    if (is_whole := sizes % 1 == 0) is not True:
        checks.require("size", np.asarray(sizes), np.asarray(is_whole), "a whole number")
    variances = sizes * probs * (1 - probs)
    # With too many trials for its sampler, R inverts the distribution function and is exact.
    overflows = (variances > _OVERFLOWING_VARIANCE) & (sizes < binomial.TOO_MANY_TRIALS)
    if overflows is not False and np.any(overflows):  # The first test keeps scalars quick.
        largest = np.max(variances, where=overflows, initial=0)
        warn(
            f"At a variance of {largest:.3g}, R's rbinom overflows and gives too many "
            "far values, as these draws do. qbinom(runif(n), size, prob) is exact."
        )
    drawn = _BINOMIAL.run(resolve(rng), count, sizes, probs)
    # For too many trials, the sampler gives minus an upper tail, whose quantile is the count.
    if drawn.size and drawn.item(drawn.argmin()) < 0:
        are_tails = drawn < 0
        sizes, probs = (np.broadcast_to(each, count)[are_tails] for each in (sizes, probs))
        drawn[are_tails] = qbinom(-drawn[are_tails], sizes, probs, lower_tail=False)
    return _as_counts(drawn)


@distribution_function
def rpois(n: ArrayLike, lambda_: ArrayLike, *, rng: RStream | None = None) -> NDArray[Any]:
    """Draw ``n`` Poisson counts, as R's ``rpois``, by Ahrens and Dieter's (1982) algorithm PD."""
    count = draw_count(n)
    means = NOT_NEGATIVE.for_draws("lambda_", lambda_, count)
    return _as_counts(_POISSON.run(resolve(rng), count, means))


@distribution_function
def rgeom(n: ArrayLike, prob: ArrayLike, *, rng: RStream | None = None) -> NDArray[Any]:
    """Draw ``n`` numbers of failures before the first success, as R's ``rgeom``."""
    count = draw_count(n)
    probs = POSITIVE_PROBABILITY.for_draws("prob", prob, count)
    return _as_counts(_GEOMETRIC.run(resolve(rng), count, 0.0, (1 - probs) / probs))


@distribution_function
def rnbinom(
    n: ArrayLike,
    size: ArrayLike,
    prob: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    *,
    rng: RStream | None = None,
) -> NDArray[Any]:
    """Draw ``n`` numbers of failures before success number ``size``, as R's ``rnbinom``."""
    count = draw_count(n)
    require_prob_or_mu(prob, mu)
    # An infinite size is the Poisson limit, which R reaches through a huge finite one.
    sizes = at_most(POSITIVE_OR_INFINITE.for_draws("size", size, count), sys.float_info.max / 2)
    if mu is None:
        probs = POSITIVE_PROBABILITY.for_draws("prob", prob, count)
        scales = (1 - probs) / probs
    else:
        scales = NOT_NEGATIVE.for_draws("mu", mu, count) / sizes
    return _as_counts(_NEGATIVE_BINOMIAL.run(resolve(rng), count, sizes, scales))
