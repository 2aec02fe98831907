"""Writes strengths.csv: twenty made-up tensile strengths in MPa, drawn from a Weibull law."""

from pathlib import Path

import numpy as np

strengths = 520 * np.random.default_rng(1).weibull(25, 20)
rows = (f"{number},{strength:.1f}" for number, strength in enumerate(strengths, 1))
Path(__file__).with_name("strengths.csv").write_text("\n".join(["specimen,strength", *rows, ""]))
