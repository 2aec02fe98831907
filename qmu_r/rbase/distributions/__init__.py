"""R's d, p and q functions, on scipy's special functions.

`family` has what they all do alike. `closed_forms`, `gamma_beta` and `noncentral_t` have each
distribution's formulas, and `elementary`, `continuous` and `discrete` give them R's arguments.
`body` is the quick way for ordinary arguments, on the formulas in `textbook`.
"""
