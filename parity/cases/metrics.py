"""The report's metrics and intervals for one sample."""

from parity.case import Case, Function
from parity.cases.data import normal

Metrics1 = Function("Metrics1", "report")

CASES: list[Case] = [
    Metrics1(normal),
]
