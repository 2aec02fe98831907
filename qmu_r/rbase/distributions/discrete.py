"""R's d, p and q functions for counts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from qmu_r.rbase.distributions import body
from qmu_r.rbase.distributions.family import Parameters
from qmu_r.rbase.distributions.gamma_beta import (
    BINOMIAL,
    GEOMETRIC,
    NEGATIVE_BINOMIAL,
    POISSON,
)
from qmu_r.rbase.distributions.r_limits import NEARLY_INFINITE
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.parameters import (
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    POSITIVE_PROBABILITY,
    PROBABILITY,
    at_most,
    require_prob_or_mu,
    trials,
)


def _binomial(size: ArrayLike, prob: ArrayLike) -> Parameters:
    return trials(size), PROBABILITY.checked("prob", prob)


@distribution_function
def dbinom(x: ArrayLike, size: ArrayLike, prob: ArrayLike, log: bool = False) -> Any:
    """The binomial probability, as R's ``dbinom``."""
    return BINOMIAL.d(x, log, *_binomial(size, prob))


@distribution_function
def pbinom(
    q: ArrayLike, size: ArrayLike, prob: ArrayLike, lower_tail: bool = True, log_p: bool = False
) -> Any:
    """The binomial distribution function, as R's ``pbinom``."""
    return BINOMIAL.p(q, lower_tail, log_p, *_binomial(size, prob))


@distribution_function
def qbinom(
    p: ArrayLike, size: ArrayLike, prob: ArrayLike, lower_tail: bool = True, log_p: bool = False
) -> Any:
    """The binomial quantile, as R's ``qbinom``."""
    return BINOMIAL.q(p, lower_tail, log_p, *_binomial(size, prob))


def _poisson(lambda_: ArrayLike) -> Parameters:
    return (NOT_NEGATIVE.checked("lambda_", lambda_),)


@distribution_function
def dpois(x: ArrayLike, lambda_: ArrayLike, log: bool = False) -> Any:
    """The Poisson probability, as R's ``dpois``."""
    return POISSON.d(x, log, *_poisson(lambda_))


@distribution_function
def ppois(q: ArrayLike, lambda_: ArrayLike, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The Poisson distribution function, as R's ``ppois``."""
    return POISSON.p(q, lower_tail, log_p, *_poisson(lambda_))


@distribution_function
def qpois(p: ArrayLike, lambda_: ArrayLike, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The Poisson quantile, as R's ``qpois``."""
    return POISSON.q(p, lower_tail, log_p, *_poisson(lambda_))


def _negative_binomial(size: ArrayLike, prob: ArrayLike | None, mu: ArrayLike | None) -> Parameters:
    require_prob_or_mu(prob, mu)
    if mu is None:
        return NOT_NEGATIVE.checked("size", size), POSITIVE_PROBABILITY.checked("prob", prob), 0.0
    # With a mean, an infinite size is the Poisson limit.
    sizes = at_most(NOT_NEGATIVE_OR_INFINITE.checked("size", size), NEARLY_INFINITE)
    return sizes, 0.0, NOT_NEGATIVE.checked("mu", mu)


@distribution_function
def dnbinom(
    x: ArrayLike,
    size: ArrayLike,
    prob: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    log: bool = False,
) -> Any:
    """The negative binomial probability, as R's ``dnbinom``."""
    return NEGATIVE_BINOMIAL.d(x, log, *_negative_binomial(size, prob, mu))


def smooth_dnbinom(
    x: ArrayLike, size: ArrayLike, prob: Any = None, mu: Any = None, log: bool = False
) -> Any:
    """`dnbinom` by Loader's formula alone, which is slower and has a tenth of the rounding.

    A fit's likelihood is so flat in the size that its Hessian would show the textbook's rounding.
    """
    family = replace(NEGATIVE_BINOMIAL, textbook=body.NONE)
    return family.d(x, log, *_negative_binomial(size, prob, mu))


@distribution_function
def pnbinom(
    q: ArrayLike,
    size: ArrayLike,
    prob: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The negative binomial distribution function, as R's ``pnbinom``."""
    return NEGATIVE_BINOMIAL.p(q, lower_tail, log_p, *_negative_binomial(size, prob, mu))


@distribution_function
def qnbinom(
    p: ArrayLike,
    size: ArrayLike,
    prob: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Any:
    """The negative binomial quantile, as R's ``qnbinom``."""
    return NEGATIVE_BINOMIAL.q(p, lower_tail, log_p, *_negative_binomial(size, prob, mu))


def _geometric(prob: ArrayLike) -> Parameters:
    return _negative_binomial(1, prob, None)


@distribution_function
def dgeom(x: ArrayLike, prob: ArrayLike, log: bool = False) -> Any:
    """The geometric probability, as R's ``dgeom``."""
    return GEOMETRIC.d(x, log, *_geometric(prob))


@distribution_function
def pgeom(q: ArrayLike, prob: ArrayLike, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The geometric distribution function, as R's ``pgeom``."""
    return GEOMETRIC.p(q, lower_tail, log_p, *_geometric(prob))


@distribution_function
def qgeom(p: ArrayLike, prob: ArrayLike, lower_tail: bool = True, log_p: bool = False) -> Any:
    """The geometric quantile, as R's ``qgeom``."""
    return GEOMETRIC.q(p, lower_tail, log_p, *_geometric(prob))
