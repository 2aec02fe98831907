"""Declared families: normal, lognormal, Weibull and Gumbel, as one location-scale model."""
