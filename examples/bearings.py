"""Will a batch of bearings last through its warranty? The twin of bearings.R."""

import numpy as np
import pandas as pd

from qmu_r import (
    ecdf,
    pweibull,
    quantile,
    qweibull,
    rbeta,
    rbinom,
    rgamma,
    rweibull,
    sample,
    sd,
    set_seed,
    var,
)

set_seed(2024)
n = 60
warranty = 400  # Hours.

# Lives on the test rig, and the median-rank regression of a Weibull plot.
life = np.sort(rweibull(n, shape=2.2, scale=1500))


def fit_weibull(hours):
    x = np.log(np.sort(hours))
    y = np.log(-np.log(1 - (np.arange(1, len(x) + 1) - 0.3) / (len(x) + 0.4)))
    shape = var(x, y) / var(x)
    return shape, np.exp(x.mean() - y.mean() / shape)


fit = fit_weibull(life)
life_sd = sd(life)
b10_observed = life[n // 10 - 1]
b10 = qweibull(0.1, *fit)

# A bootstrap of the fit, with a row for each resample.
B = 500
boot = np.array([fit_weibull(sample(life, replace=True)) for _ in range(B)])
b10_interval = quantile(qweibull(0.1, boot[:, 0], boot[:, 1]), [0.05, 0.95])

# In the field, duty varies between sites, and a seal can fail too: 2 did, of 150 tested.
duty = rgamma(B, shape=25, rate=25)
seal = rbeta(B, 2 + 0.5, 148 + 0.5)
survival = pweibull(warranty * duty, boot[:, 0], boot[:, 1], lower_tail=False) * (1 - seal)
claims = rbinom(B, size=2000, prob=1 - survival)

forecast = pd.DataFrame({"level": [0.5, 0.9, 0.99]})
forecast["claims"] = quantile(claims, forecast["level"])

print(f"Weibull shape {fit[0]:.3f} and scale {fit[1]:.1f} h")
print(f"Standard deviation: {life_sd:.7g} h")
print(f"B10: {b10:.7g} h; observed: {b10_observed:.7g} h")
print("90% interval:", b10_interval.round(1))
print("Mean claims:", claims.mean())
print(f"Chance of over 250 claims: {1 - ecdf(claims)(250):.1%}")
print(forecast)
forecast.to_csv("forecast.csv", index=False)
