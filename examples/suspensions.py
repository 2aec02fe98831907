"""A Weibull likelihood with suspensions, written out and minimised. The twin of suspensions.R."""

import math

import numpy as np

from qmu_r import dweibull, integrate, optim, optimize, pweibull, rweibull, set_seed, uniroot

set_seed(11)
life = rweibull(45, 1.7, 1200)
failed = life < 1500
hours = np.minimum(life, 1500)


def nll(p):
    densities = dweibull(hours[failed], p[0], p[1], log=True)
    tails = pweibull(hours[~failed], p[0], p[1], lower_tail=False, log_p=True)
    # A search magnifies the sum's last bit, and fsum adds more nearly as R does than numpy's sum.
    return -math.fsum(densities) - math.fsum(tails)


simplex = optim([0.2, 300], nll, hessian=True)
scaled = optim([1, 1000], nll, method="BFGS", control={"parscale": [1, 1000]})
se = np.sqrt(np.diag(np.linalg.inv(simplex.hessian)))


def surviving(t):
    return pweibull(t, simplex.par[0], simplex.par[1], lower_tail=False)


def cost(t):
    return (1 + 9 * (1 - surviving(t))) / integrate(surviving, 0, t).value


b10 = uniroot(lambda t: surviving(t) - 0.9, [1, 5000]).root
replace_at = optimize(cost, [50, 3000]).minimum
shape, scale = simplex.par
print(f"Shape {shape:.3f} (se {se[0]:.3f}), scale {scale:.0f} h (se {se[1]:.0f})")
print(f"B10: {b10:.7g} h")
print(f"Cheapest age to replace at, if a failure costs ten times as much: {replace_at:.7g} h")
