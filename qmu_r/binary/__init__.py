"""Pass/fail test campaigns for a rare failure, after Broniatowski and Miranda (2019).

Section numbers are those of their "A sequential design for extreme quantiles estimation under
binary sampling".
"""
