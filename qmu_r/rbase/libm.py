"""The C library's functions, which R uses. numpy's own can differ in the last bit, and a search
for a maximum likelihood magnifies that. ``np.float_power`` is the C library's ``pow``."""

from typing import Any

from scipy.special import inv_boxcox, xlogy

from qmu_r.checks import Floats


def c_log(values: Any) -> Floats:
    return xlogy(1.0, values)


def c_exp(values: Any) -> Floats:
    return inv_boxcox(values, 0.0)
