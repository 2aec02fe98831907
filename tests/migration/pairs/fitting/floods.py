import numpy as np

from qmu_r import AIC, anova, confint, fgev, fpot, rgev, rgpd, set_seed

set_seed(13)
year = (np.arange(1, 71) - 35) / 100
peak = rgev(70, 4 + 0.9 * year, 0.5, 0.1)
steady = fgev(peak)
trend = fgev(peak, nsloc=year)
test = anova(trend, steady)
century = fgev(peak, prob=0.01)
wald = confint(century)
daily = rgpd(3650, 0, 0.3, 0.1)
declustered = fpot(daily, 1, cmax=True, r=2, npp=365, mper=100)
process = fpot(daily, 1, model="pp", npp=365)
aic = AIC(steady)
