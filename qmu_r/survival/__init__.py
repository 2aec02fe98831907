"""The likelihood of a location-scale regression on censored data, and R's ``survreg`` on it.

The stated families of `analyze` use the same `distributions` and `likelihood`.
"""
