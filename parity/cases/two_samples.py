"""The report's metrics for samples of performance and threshold."""

from math import nan

import numpy as np

from parity.case import Case, Function
from parity.cases.data import dataset, heavy, integers, mostly_tied, no_failures, normal

Metrics2 = Function("Metrics2", "report")

limits = dataset("limits", np.random.RandomState(21).normal(0.5, 0.6, 150))
distant = dataset("distant", np.random.RandomState(22).normal(6, 0.8, 70))
cauchy = dataset("cauchy", np.random.RandomState(23).standard_cauchy(200))
tenths = dataset("tenths", np.random.RandomState(24).randint(0, 30, 120) / 10)
more_tenths = dataset("more_tenths", np.random.RandomState(25).randint(20, 45, 90) / 10)
narrow = dataset("narrow", np.random.RandomState(26).normal(0, 1e-5, 60))
wild = dataset("wild", np.random.RandomState(27).uniform(size=200) ** -8)

CASES: list[Case] = [
    Metrics2(normal, limits),
    Metrics2(limits, normal, phi=0.3),
    Metrics2(P_vec=normal, T_vec=limits, phi=1e-5),
    Metrics2(normal, limits, 1e-12),
    Metrics2(normal, limits, 0),
    Metrics2(normal, limits, 1),
    Metrics2(normal, limits, 0.999999),
    Metrics2(normal, limits, [0.1, 0.01, 0.5]),
    Metrics2(heavy, cauchy),
    Metrics2(wild, cauchy, 0.9),
    Metrics2(wild, wild),
    Metrics2(normal, narrow),
    Metrics2(integers, integers, 0.5),
    Metrics2(integers, [0, 0, 1, 2, 2]),
    Metrics2(tenths, more_tenths),
    Metrics2(tenths, more_tenths, 0.37),
    Metrics2(no_failures, limits),
    Metrics2(no_failures, distant),
    Metrics2(distant, no_failures),
    Metrics2([0, 1, 2], [1000, 1001, 1003]),
    Metrics2([1e15, 1e15 + 1, 1e15 + 4], [1e15 + 2, 1e15 + 3, 1e15 + 9]),
    Metrics2([1, 2], [2, 4]),
    Metrics2(mostly_tied, limits).warns("interquartile range of P_vec is 0"),
    Metrics2(normal, [0, 0]).warns("interquartile range of T_vec is 0"),
    Metrics2(normal, 0).raises("T_vec must have at least 2"),
    Metrics2([1, nan, 3], limits).raises("P_vec must be free of missing"),
    Metrics2(normal, limits, 1.5).raises("phi must be"),
]
