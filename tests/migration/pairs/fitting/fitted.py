import numpy as np

from qmu_r import boot, boot_ci, fitdistr, predict, quantile, rweibull, set_seed, survreg

set_seed(12)
life = rweibull(60, 2.1, 40)
weibull = fitdistr(life, "weibull")
gamma_fit = fitdistr(life, "gamma")
resampled = boot(life, lambda x, i: quantile(x[i], 0.1), R=499)
limits = boot_ci(resampled, type=["perc", "bca"])
volts = np.repeat([20, 30, 40], 20)
hours = life * np.exp(-0.04 * volts)
accelerated = survreg("Surv(pmin(hours, 15), hours < 15) ~ volts", dist="weibull")
b10 = predict(accelerated, {"volts": 10}, type="quantile", p=0.1, se_fit=True)
