"""R's d, p and q functions, on scipy's special functions.

`family` has what they all do alike. `closed_forms`, `gamma_beta` and `noncentral_t` have each
distribution's formulas, and `elementary`, `continuous` and `discrete` give them R's arguments.
`body` says which values the quick formulas in `textbook` serve, and `r_limits` where R's own
functions are not accurate.
"""
