"""Confidence bounds for extreme quantiles, after Breiman, Stone and Kooperberg (1990).

Equation numbers are those of their "Robust confidence bounds for extreme upper quantiles".
Throughout, ``top`` holds the largest values of each sample, descending along its last axis.
"""
