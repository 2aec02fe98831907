"""Stated families: the normal, lognormal, Weibull and Gumbel, as one location-scale model."""
