"""The refusals and the differences that the manual lists. Any other is a failure."""

import re
from dataclasses import dataclass

from parity.case import Case


@dataclass(frozen=True)
class Entry:
    """In a call of these ``functions``, the port gives this ``message``.

    Both are patterns. ``in_manual`` are words of the entry's row in docs/differences-from-r.md.
    """

    functions: str
    message: str
    in_manual: str


_ANY = ".*"
_DISTRIBUTIONS = "[dpqr](?!uantile|ensity|redict|rofile|esiduals|c$).+"
_EVD_FITS = "fgev|fpot|mlgev|Q3|tcplot|profile"
_TAIL_INDEX = "Q[1-4]|.*Hat|xihat_ks|ks|q|rc"

REFUSALS = [
    Entry(_ANY, "unexpected keyword argument|does not support", "An argument that is not ported"),
    Entry(_ANY, "must be (finite|a finite number); got -?inf", "Infinite data"),
    Entry(
        _DISTRIBUTIONS,
        "must be (finite|a finite|free of|above|at least|at most|from 0)",
        "Parameters",
    ),
    Entry(_DISTRIBUTIONS, "non-central distribution is not supported", "Only for t"),
    Entry(f"sample|set_seed|{_DISTRIBUTIONS}", "must be a whole number", "a fractional size"),
    Entry("set_seed", "kind must be one of", "Has more generators"),
    Entry("density", "(kernel|bw) must be one of", "Has more kernels"),
    Entry("density", "to must be a finite number, at least", "a grid that runs backwards"),
    Entry("fitdistr", "at least 2 different values", "values that are all equal"),
    Entry("summary", "object must be numeric", "text that is no factor"),
    Entry("optim", "upper must be at least lower", "bounds that cross"),
    Entry("optim", "method must be one of", '"CG" and "SANN"'),
    Entry("optim|optimHess|nlm|uniroot", "math (range|domain) error", "An error of `math`"),
    Entry("nlm|optim", "finite at the start", "is not finite at the start"),
    Entry("fitdistr", "Singular matrix", "rounding decides"),
    Entry("bw_SJ", "lower must be below upper", "bounds that cross"),
    Entry("fitdistr", "line search failed", "its line search fails"),
    Entry("optim", 'L-BFGS-B" needs a finite objective', "its other steps meet an infinite value"),
    Entry("fgev|fpot", "L-BFGS-B ends and R's may not", "may end where there are none"),
    Entry("Metrics1", "must be a vector", "the least of its covariances"),
    Entry("CI.quantile", "a value that is not missing", "no value at all"),
    Entry("Q3", "gev must be False", "every resample gives the same"),
    Entry("boot", "sim must be one of", "Has more kinds of resampling"),
    Entry("boot_ci", "same in all resamples|needs|must be", "Gives NULL or NA"),
    Entry("survreg", "is not ported|dist must be one of", "Has `strata`"),
    Entry("survreg", "has no maximum|no row with all", "a group without failures"),
    Entry("survreg|Surv", "event must be|time2 must be|must be finite", "an invalid status"),
    Entry("residuals", "type must be one of|between two ends", "Has more kinds of residual"),
    Entry("anova", "needs a formula with an intercept|of the same", "fits of different values"),
    Entry(_TAIL_INDEX, "sorted in ascending|must be positive", "Take unsorted data"),
]
DIFFERENCES = [
    Entry(
        f"{_DISTRIBUTIONS}|Q5|Q6|optim.*|nlm|fitdistr|uniroot|integrate",
        "own function loses",
        "Lose digits",
    ),
    Entry("rt|rf", "R repeats its draws", "more degrees of freedom than `n`"),
    Entry(_DISTRIBUTIONS, "several zeros", "Only for t"),
    Entry("bw_nrd|CI.kde0|Metrics1", "is a matrix", "the least of its covariances"),
    Entry("bw_SJ", "loses the farthest pairs", "loses the farthest pairs"),
    Entry("optim", "with maxit=0", "with `maxit` 0"),
    Entry(
        "optim|fgev|fpot|fitdistr",
        "line search failed|R's may stop elsewhere",
        "its line search fails",
    ),
    Entry("fgev|fpot", "likelihood is 0 at the starting", "a start with a likelihood of 0"),
    Entry("confint", "is ragged", "a ragged trace"),
    Entry("fitdistr", "rounding decides", "rounding decides"),
    Entry("fpot", "do not hold .* and it is -0.9", "near -1, rounding decides"),
    Entry("fpot", "nat is one too few", "one too few"),
    Entry("nlm", "gradient is not near 0", "does not converge, it may stop elsewhere"),
    Entry("uniroot", "taken as NaN", "An error of `math`"),
    Entry("CI.quantile", "may lose an end", "Loses an upper end of rank 1"),
    Entry("CI.kde0", "variance is rounding noise", "the variance is rounding noise"),
    Entry("CI.kde0", "squares underflow", "the kernels' squares underflow"),
    Entry("fgev", "only as a data frame", "`nsloc` that is no data frame"),
    Entry("boot", "R's workers would draw|ran on one core", "its workers draw"),
    Entry("boot", "weights do not sum to 1", "The weights do not sum to 1"),
    Entry("boot_ci", "with simple=True", "from other resamples"),
    Entry("boot_ci", "takes them as equal", "Takes resamples as equal"),
    Entry("boot_ci", "R leaves the studentized", "unless `index` has two"),
    Entry("survreg", "so nearly redundant", "is nearly redundant"),
    Entry("survreg", "is an ordered factor", "polynomial contrasts"),
    Entry("survreg", "units are so far apart", "units that are far apart"),
    Entry("survreg", "constant but for rounding", "constant but for rounding"),
    Entry("survreg", "likelihood underflows", "Its likelihood underflows"),
    Entry("survreg", "may stop R's search short", "`control`"),
    Entry("anova", "takes rows with a missing", "takes rows back"),
    Entry("predict", "NaN is taken as 0", "if a coefficient is NA"),
    Entry("predict", "repeats the fit's own transform", "inside another call"),
]
# These excuse a value only where R gives none.
R_STOPS = [
    Entry("Q4", "stops at a k as large", "Fails at `k` = n"),
    Entry(_EVD_FITS, "at the Hessian that it takes", "even without `std.err`"),
    Entry("fpot|tcplot", "R stops at the point process", "Stops, unless it has a `start`"),
    Entry("boot_ci", "left out of a parametric", "for a parametric bootstrap"),
    Entry("Surv|survreg", "without an event", "a `type` without an `event`"),
    Entry("survreg", "interval from 0", "an interval from 0"),
    Entry("survreg", "only one level", "a factor with one level"),
    Entry("anova", "no terms to test", "a formula without terms"),
    Entry("profile", "just one free parameter", "just one parameter is free"),
    Entry("profile", "was ended after", "never ends on a flat likelihood"),
    Entry("fpot", "divides by a shape", "a shape that is all but 0"),
    Entry("fitdistr", "fixed parameter of the gamma", "Stops at a fixed parameter"),
    Entry("fitdistr", "so near to singular", "singular to the last bit"),
    Entry("bw_SJ|CI.kde0", "x is logical", "Refuses logicals"),
]


def _first(entries: list[Entry], case: Case, messages: list[str]) -> Entry | None:
    for entry in entries:
        is_its_own = any(re.fullmatch(entry.functions, name) for name in case.function_names())
        if is_its_own and any(re.search(entry.message, text) for text in messages):
            return entry
    return None


def refusal(case: Case, error: str) -> Entry | None:
    return _first(REFUSALS, case, [error])


def difference(case: Case, warnings: list[str], r_stops: bool) -> Entry | None:
    return _first(DIFFERENCES + R_STOPS if r_stops else DIFFERENCES, case, warnings)
