from parity.case import Case

CASES: list[Case] = []
