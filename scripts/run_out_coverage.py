"""Prints the table "With run-outs" of docs/accuracy-papers.md."""

import numpy as np
import pandas as pd

from qmu_r import getRates, phypoexp2, predict_failures
from qmu_r.errors import collect

REPS, COMPONENTS, THETA = 200, 35, (28, 3)
STRESSES = [200, 100, 80] * 4
METHODS = ("3depth", "wald", "LR", "delta")
RATES = [getRates(THETA, stress, COMPONENTS, COMPONENTS) for stress in STRESSES]
STOPS = {
    "When its sixth failure is due": [(1 / rates[:6]).sum() for rates in RATES],
    "When its first is due": [1 / rates[0] for rates in RATES],
    "At 1.5 million cycles": [1.5e6] * len(RATES),
}


def coverages(stops: list[float], rng: np.random.Generator) -> list[float]:
    """The exact chance that an interval holds the least worn system's second failure from now."""
    rows = []
    for system, (stress, rates, stop) in enumerate(zip(STRESSES, RATES, stops, strict=True)):
        times = rng.exponential(1 / rates).cumsum()
        seen = times[times < stop]
        rows += [(system, stress, COMPONENTS, time, 1) for time in seen]
        if seen.size < COMPONENTS:
            rows.append((system, stress, COMPONENTS, stop, 0))
    table = pd.DataFrame(rows, columns=["system", "stress", "components", "time", "failed"])
    counts = table.groupby("system").failed.sum()
    system, count, chances = counts.idxmin(), counts.min(), []
    for method in METHODS:
        with collect():
            found = predict_failures(table, None, None, count + 2, method, system=system)
        (limits,) = found.to_frame()[["lower", "upper"]].to_numpy() - stops[system]
        lower, upper = phypoexp2(np.minimum(limits, 1e300), RATES[system][count:][:2])
        chances.append(upper - lower)
    return chances


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for name, stops in STOPS.items():
        found = 100 * np.array([coverages(stops, generator) for _ in range(REPS)])
        cells = zip(found.mean(axis=0), found.std(axis=0) / REPS**0.5, strict=True)
        print("|", name, *(f"| {mean:.1f} ({error:.1f})" for mean, error in cells), "|", flush=True)
