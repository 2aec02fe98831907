"""How often does a pump's peak load exceed its strength? The twin of pumps.R."""

import numpy as np
from joblib import Parallel, delayed

import qmu_r as r


def simulate(seed):
    r.set_random_seed(seed)
    strength = r.rlnorm(2000, meanlog=np.log(90), sdlog=0.1)
    surges = 1 + r.rpois(2000, lambda_=12)
    peak = r.qgamma(r.runif(2000) ** (1 / surges), shape=20, scale=2)
    return np.mean(peak >= strength), r.quantile(strength - peak, 0.01)


r.set_seed(7, kind="L'Ecuyer-CMRG")
tasks = 8
seeds = [r.nextRNGStream(r.get_random_seed())]
while len(seeds) < tasks:
    seeds.append(r.nextRNGStream(seeds[-1]))

results = np.array(Parallel(n_jobs=2)(delayed(simulate)(seed) for seed in seeds))

failure_rate = results[:, 0].mean()
standard_error = r.sd(results[:, 0]) / np.sqrt(tasks)
print("Failure rate:", failure_rate, "with a standard error of", standard_error)
print("Margin that 99 pumps in 100 keep:", results[:, 1].mean())
r.write_rds(results, "pumps.rds")
