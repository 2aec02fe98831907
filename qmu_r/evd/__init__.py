"""Extreme value distributions and their fits, as R's evd has them."""
