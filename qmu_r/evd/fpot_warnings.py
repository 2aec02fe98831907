"""Warnings for `fpot`: R's search missed the maximum, or its standard errors do not hold."""

import math

import numpy as np

from qmu_r.checks import Floats
from qmu_r.evd.gpd_likelihood import GpdLikelihood
from qmu_r.evd.likelihood_fit import EvdEstimates
from qmu_r.evd.models import OUTSIDE
from qmu_r.evd.profile import GpdFit, covariance, fit_gpd
from qmu_r.rbase.optimisers.problem import DIFFERENCE_STEP
from qmu_r.rbase.optimisers.shortfall import MATERIAL_SHORTFALL

ADVICE = 'use fpot(..., method="profile")'
_MATERIAL_ERROR = 0.1  # The relative error in a standard error that is worth a warning.
# The profile is sampled at steps in log ratio from R's fit. Fine steps find the top of R's peak.
# Coarse steps reveal any other peak, since a peak is a few units wide.
_FINE_STEPS = np.array([-0.02, 0, 0.02])
_COARSE_STEP = 1.0
# If the least excess is a smaller share of the largest, the grid is too long to save time.
_SMALLEST_RATIO = 1e-12


def shape_warnings(fit: EvdEstimates) -> list[str]:
    """Warn if the shape is -1/2 or less, where the estimates are not normal (Smith 1985)."""
    if fit.var_cov is None or (shape := fit.param["shape"]) > -0.5:
        return []
    return [
        f"standard errors do not hold at a shape of -0.5 or less, and it is {shape:.3g}; "
        "std_err=False leaves them out"
    ]


def search_warnings(excesses: Floats, fit: EvdEstimates) -> list[str]:
    """Warn if R's fit of scale and shape is below the maximum, or has poor standard errors."""
    found = GpdFit(fit.param["scale"], fit.param["shape"], -fit.deviance / 2)
    if found.shape < -1:
        return [
            f"the shape is {found.shape:.4g}, and below -1 the likelihood has no maximum; {ADVICE}"
        ]
    is_outside = fit.deviance == 2 * OUTSIDE
    if is_outside or not _is_plainly_highest(excesses, found):
        best = fit_gpd(excesses)
        shortfall = best.log_likelihood - found.log_likelihood
        if is_outside or shortfall > MATERIAL_SHORTFALL:
            return [
                f"R's search stops at scale {found.scale:.4g} and shape {found.shape:.4g}, but the "
                f"log-likelihood is {shortfall:.3g} higher at scale {best.scale:.4g} and shape "
                f"{best.shape:.4g}; {ADVICE}"
            ]
    if fit.var_cov is not None and not _do_steps_suit(float(excesses.max()), found):
        variances = dict(zip(fit.estimate, fit.var_cov.diagonal(), strict=True))
        exact = covariance(excesses, found).diagonal()
        ratios = np.sqrt([variances["scale"], variances["shape"]] / exact)
        if not (np.abs(ratios - 1) <= _MATERIAL_ERROR).all():
            return [
                f"R's standard errors are more than {_MATERIAL_ERROR:.0%} off, as its fixed "
                f"differences of 0.001 do not suit this fit; {ADVICE}"
            ]
    return []


def _do_steps_suit(largest: float, found: GpdFit) -> bool:
    """Return whether R's finite differences are surely accurate enough for the Hessian.

    They are if a step changes no term 1 + shape z by 1%, and the scale is too small for rounding to
    swamp the step.
    """
    z = largest / found.scale
    rate = z / (1 + found.shape * z) * (1 + abs(found.shape) / found.scale) + 1 / found.scale
    return found.shape > -0.5 and found.scale < 100 and DIFFERENCE_STEP * rate < 0.01


def _is_plainly_highest(excesses: Floats, found: GpdFit) -> bool:
    """Return whether a coarse grid along the profile shows one peak, with ``found`` at its top.

    This is a shortcut that usually succeeds. It covers the range that `fit_gpd` searches, in a
    fraction of the time.
    """
    largest, log_n = float(excesses.max()), math.log(excesses.size)
    theta, ratio = found.shape * largest / found.scale, float(excesses.min()) / largest
    if theta <= -1 or ratio < _SMALLEST_RATIO:
        return False
    centre, span = math.log1p(theta), -math.log(ratio)
    below = np.arange(centre - _COARSE_STEP, -2 * log_n - 1 - _COARSE_STEP, -_COARSE_STEP)[::-1]
    above = np.arange(centre, span + math.log(2 + span) + 2, _COARSE_STEP) + _COARSE_STEP
    grid = np.concatenate([below, centre + _FINE_STEPS, above])
    _, shapes, logliks = GpdLikelihood(excesses / largest).profile(grid)
    top, steps = below.size + 1, np.diff(logliks)
    # At shape -1 the profile leads to the uniform fit, whose log-likelihood in these units is 0.
    rises = (steps[:top] > 0) | (shapes[:top] <= -1)
    if not (rises.all() and (steps[top:] < 0).all()):
        return False
    # A parabola's top is above the highest of three points by at most a quarter of the drop.
    highest = max(logliks[top] + max(steps[top - 1], -steps[top]) / 4, 0)
    return highest - found.log_likelihood - excesses.size * math.log(largest) < MATERIAL_SHORTFALL
