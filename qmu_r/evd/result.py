"""What the results of `fgev` and `fpot` have in common, and R's generics for them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.evd.models import EvdModel
from qmu_r.plots.extremes import DistributionFunctions, diagnostic_plots
from qmu_r.rbase.fits import LogLik, RModelFit
from qmu_r.rbase.named import NamedMatrix, NamedVector

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class EvdFit(RModelFit):
    """A fit of `fgev` or `fpot`. Its vectors can be indexed by the parameters' names.

    A field that was not asked for is None. Such fields are typed Any, so that a caller who did ask
    for one need not check it for None.
    """

    estimate: NamedVector
    std_err: NamedVector | Any
    fixed: NamedVector | Any
    param: NamedVector
    deviance: float
    corr: NamedMatrix | Any
    var_cov: NamedMatrix | Any
    convergence: str
    counts: checks.Ints | Any
    message: str | None
    data: Floats

    R_NAMES = ("std.err", "var.cov")

    def model(self) -> EvdModel:
        """The likelihood that was maximised."""
        raise NotImplementedError

    def distribution(self) -> DistributionFunctions:
        """The fitted distribution, and the values that it should describe."""
        raise NotImplementedError

    def facts(self) -> list[str]:
        """The lines that print above the estimates."""
        raise NotImplementedError

    def estimates(self) -> NamedVector:
        return self.estimate

    def covariance(self) -> NamedMatrix:
        if self.var_cov is None:
            raise ValueError("the fit has no standard errors, as it was made with std_err=False")
        return self.var_cov

    def log_likelihood(self) -> LogLik:
        return LogLik(-self.deviance / 2, self.estimate.size)

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        table = NamedMatrix(self.estimate, ["Estimate"], self.estimate.names)
        if self.var_cov is not None:
            table = self.estimates_over_errors()
        below = []
        if self.fixed is not None:
            held = zip(self.fixed.names, self.fixed, strict=True)
            below += [f"Fixed {name}: {value:.7g}" for name, value in held]
        below.append(f"Convergence: {self.convergence}")
        return self.facts(), table, below

    def against(self, others: tuple[Any, ...], half: bool) -> pd.DataFrame:
        import pandas as pd

        if not others or any(type(each) is not type(self) for each in others):
            raise ValueError("anova needs two or more fits, all of fgev or all of fpot")
        fits = self, *others
        if any(each.distribution().values.size != self.distribution().values.size for each in fits):
            raise ValueError("the fits must be of the same values, and so of the same threshold")
        sizes = np.array([each.estimate.size for each in fits])
        deviances = np.array([each.deviance for each in fits])
        dropped_df = -np.diff(sizes)
        chisq = np.diff(deviances) * (2 if half else 1)
        if (dropped_df <= 0).any() or (chisq < 0).any():
            raise ValueError(
                "each fit must be nested in the one before it, with fewer parameters and no less "
                f"deviance; got {sizes.tolist()} parameters and {deviances.round(4).tolist()}"
            )
        tests = {"Df": dropped_df, "Chisq": chisq, "Pr(>chisq)": chdtrc(dropped_df, chisq)}
        columns = {name: np.r_[np.nan, values] for name, values in tests.items()}
        return pd.DataFrame({"M.Df": sizes, "Deviance": deviances, **columns})

    def plot(self, which: Any = (1, 2, 3, 4), ci: bool = True, a: float = 0) -> Figure:
        """Draw evd's diagnostic plots. With a trend, they are of the values moved to a trend of 0.

        Parameters
        ----------
        which
            Some of 1 for probabilities, 2 for quantiles, 3 for the density and 4 for return levels.
        ci
            Whether to add 95% bands from 99 simulated samples. As in R, these are drawn from the
            shared random stream.
        a
            The plotting positions are (i - a) / (n + 1 - 2a).

        Returns
        -------
        matplotlib.figure.Figure
            With a panel for each plot.
        """
        panels = [checks.choice("which", x, (1, 2, 3, 4)) for x in np.atleast_1d(which).tolist()]
        offset = checks.number("a", a, at_least=0, below=1)
        return diagnostic_plots(self.distribution(), panels, checks.flag("ci", ci), offset)
