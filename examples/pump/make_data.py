"""Writes the made-up test records of pump P-7, for 2025 and 2026.

The second year keeps the first year's rows and adds its own. Its seals have aged, and its newer
impellers are a little weaker.
"""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(2026)
rows = {}

age = np.repeat([0, 2, 4, 6, 8, 10], 24)
plant = np.resize(["A", "A", "A", "B"], age.size)
burst = 62 - 0.9 * age - 5 * (plant == "B") + rng.normal(0, 2.6, age.size)
rows["seals"] = {"plant": plant, "age": age, "burst": burst.round(1)}

age, lot = np.repeat([1, 4, 7, 10], 18), np.resize([f"L{x}" for x in range(1, 7)], 72)
leak = -0.4 + 0.055 * age + np.resize(rng.normal(0, 0.05, 6), 72) + rng.normal(0, 0.16, 72)
rows["gaskets"] = {"lot": lot, "age": age, "leak": np.exp(leak).round(3)}

errors = rng.normal(0, 0.014, 1000)
rows["shafts"] = {"diameter": (20 + errors[abs(errors) < 0.018][:300]).round(3)}

load, strength = rng.normal(310, 22, 60), rng.normal(np.repeat([455, 440], 30), 20)
rows["impellers"] = {"load": load.round(), "strength": strength.round()}

wear, seizure = 9000 * rng.weibull(3.2, 80), 15000 * rng.weibull(2.2, 80)
hours = np.minimum(np.minimum(wear, seizure), 8000)
mode = np.select([hours == wear, hours == seizure], ["wear", "seizure"], "running")
rows["bearings"] = {"hours": hours.round(), "mode": mode}

celsius = np.resize([120, 140, 160], 60)
lives = np.exp(-12.6 + 0.7 * 11604.518 / (celsius + 273.15) + rng.normal(0, 0.5, 60))
rows["windings"] = {"celsius": celsius, "hours": lives.clip(max=4000).round()}
rows["windings"]["running"] = (lives > 4000).astype(int)

rows["valves"] = {"result": np.where(rng.random(150) < 0.02, "fail", "pass")}
rows["housings"] = {"margin": (rng.gamma(6, 0.5, 900) - 8.6).round(2)}

for name, columns in rows.items():
    table = pd.DataFrame(columns)
    earlier = table[table.age < 10] if "age" in table else table[: len(table) * 2 // 3]
    for year, own in ((2025, earlier), (2026, table)):
        (folder := Path(__file__).with_name(str(year))).mkdir(exist_ok=True)
        own.to_csv(folder / f"{name}.csv", index=False)
