"""The margins of the coverage study, by group."""

from functools import cache

from scipy import stats

from qmu_r.studies import families, records, stresses
from qmu_r.studies.cases import CoverageCase, Mixture, one, system, two


@cache
def groups() -> dict[str, dict[str, CoverageCase]]:
    """Return the margins by group. The first group is the report's, at its own sizes."""
    normal, t, gpd = stats.norm, stats.t, stats.genpareto
    return {
        "report": {
            "normal1": one("N(-2, 1)", normal(-2, 1), 1000),
            "normal2": one("N(-3, 1.6)", normal(-3, 1.6), 1000),
            "gpd1": one("GPD(-10, 1, 1)", gpd(1, -10, 1), 1000),
            "gpd2": one("GPD(-25, 0.5, 1.5)", gpd(1.5, -25, 0.5), 1000),
            "t1": one("-6 + 1.5 t(3)", t(3, -6, 1.5), 2500, fraction=0.4),
            "t2": one("-10 + t(1)", t(1, -10, 1), 2500, fraction=0.4),
            "t3": one("-25 + 0.5 t(2/3)", t(2 / 3, -25, 0.5), 2500, fraction=0.4),
        },
        "others": {
            "uniform": one("uniform", stats.uniform(), 500, 0.02),
            "beta": one("beta(2, 5)", stats.beta(2, 5), 2000, 0.01),
            "weibull": one("Weibull(3)", stats.weibull_min(3), 5000, 0.002),
            "gamma": one("gamma(2)", stats.gamma(2), 500, 0.05),
            "gumbel": one("Gumbel", stats.gumbel_r(), 5000, 0.1),
            "lognormal": one("lognormal(1)", stats.lognorm(1), 1000, 0.01),
            "frechet": one("Frechet(0.4)", stats.invweibull(0.4), 2000, 0.02),
            "centre": one("normal", normal(), 1000, 0.5),
            "failing": one("lognormal(0.5)", stats.lognorm(0.5), 2000, 0.85),
        },
        "pairs": {
            "normal-pair": two("normal - normal", normal(), normal(), 500, 1500, 0.02),
            "few-limits": two("normal - narrow normal", normal(), normal(0, 0.3), 2000, 50, 0.01),
            "skewed-pair": two("lognormal - normal", stats.lognorm(1), normal(), 800, 300, 0.03),
            "gamma-pair": two(
                "gamma - Weibull", stats.gamma(2), stats.weibull_min(2), 1000, 400, 0.1
            ),
            "t-pair": two("t(3) - t(3)", t(3), t(3), 600, 2000, 0.02),
            "cauchy-pair": two("Cauchy - Cauchy", t(1), t(1), 1000, 600, 0.03),
        },
        "systems": {
            "series": system("series(a, b, c)", 1000, [0.01, 0.02, 0.03]),
            "parallel": system("parallel(a, b, c)", 500, [0.02, 0.02, 0.05]),
            "mixed": system(
                "series(a, parallel(b, c), k_of_n(2, d, e, f))", 1000, [0.01, *[0.08] * 5]
            ),
            "shared": system("parallel(series(a, b), series(a, c))", 1000, [0.01, 0.1, 0.1]),
            "long": system(f"series({', '.join('abcdefghijkl')})", 500, [0.004] * 12),
        },
        "beyond": {
            "normal-far": one("normal", normal(), 200, 5e-4),
            "uniform-far": one("uniform", stats.uniform(), 200, 1e-3),
            "lognormal-far": one("lognormal(1)", stats.lognorm(1), 200, 5e-4),
            "t-far": one("t(3)", t(3), 200, 1e-4),
            "small": one("normal", normal(), 30, 5e-3),
        },
        "hard": {
            "outliers": one("5% outliers", Mixture(normal(), normal(0, 3), 0.05), 5000, 0.002),
            "two-modes": one("two modes", Mixture(normal(), normal(4), 0.2), 500, 0.1),
            "cusp": one("Laplace", stats.laplace(), 5000, 0.5),
            "small-pair": two("normal - normal", normal(), normal(), 2000, 50, 0.01),
        },
        **records.groups(),
        **families.groups(),
        **stresses.groups(),
    }


@cache
def by_name() -> dict[str, CoverageCase]:
    return {name: margin for group in groups().values() for name, margin in group.items()}
