"""What is fitted to a component's data once, whatever is asked of them afterwards."""

from dataclasses import dataclass, replace

import numpy as np

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.families.choice import family_estimator
from qmu_r.analysis.margins.families.fit import fit_samples
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.methods import AnalysisMethod, choose
from qmu_r.analysis.margins.metrics import Estimator
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data, Limits, Sample
from qmu_r.analysis.margins.trend import Trend, robust_trend


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """A component's data, and the method that takes them.

    Attributes
    ----------
    fits
        Under a stated family, its fit to each sample. Between two limits a Gumbel has two.
    trend
        How the values move with their covariates, if they have any.
    """

    data: Data
    options: Options
    method: AnalysisMethod
    fits: tuple[FittedDistribution, ...]
    trend: Trend | None

    @classmethod
    def fit(cls, data: Data, options: Options) -> "ComponentModel":
        method, sample = choose(options.method, data), data.sample
        if method.estimator is None:
            fits = fit_samples(data, method.name, options.shape)
            return cls(data, options, method, fits, fits[0].trend)
        trend = robust_trend(sample, sample.covariates.design) if sample.covariates else None
        if trend is not None and not trend.errors.any(axis=1).all():
            raise ValueError(f"{sample.name} lies exactly on a line, and shows no scatter")
        return cls(data, options, method, (), trend)

    @property
    def in_logs(self) -> bool:
        """Whether lines are straight in the logs of the values, as under a positive family."""
        return bool(self.fits) and self.fits[0].family.in_logs

    def sample_at(self, at: Point | None = None) -> Sample:
        """Return the rows moved along any trend to the point ``at``, by default its centre."""
        sample = self.data.sample
        return sample if self.trend is None else self.trend.detrended(sample, at)

    def estimator(self, at: Point | None) -> Estimator:
        if self.method.estimator is None:
            return family_estimator(
                self.data, self.options, [fitted.at(at) for fitted in self.fits]
            )
        return self.method.estimator(replace(self.data, sample=self.sample_at(at)), self.options)

    def one_sided(self, side: int) -> "ComponentModel":
        """Return the model with only one limit: the upper if ``side`` is 1, else the lower."""
        both = self.data.limits
        limits = Limits(upper=both.upper) if side > 0 else Limits(lower=both.lower)
        fits = self.fits[-1:] if side > 0 else self.fits[:1]
        return replace(self, data=replace(self.data, limits=limits), fits=fits)

    def between_lots(self) -> float | None:
        """Return the share of the values' variance that lies between lots, after any trend."""
        if (lots := self.data.sample.lots) is None:
            return None
        if self.fits and (effects := self.fits[0].lot_effects):
            return effects.share
        sample = self.sample_at().logs() if self.in_logs else self.sample_at()
        values = sample.readings / np.abs(sample.readings).max()
        return OneWay(
            values, lots, sample.weights, self.trend.between_lots if self.trend else 0
        ).icc
