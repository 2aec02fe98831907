"""R's ``loadshare``: prediction intervals for the failures of load-sharing systems.

The source throughout is Leckey, Müller, Szugat and Maurer (2019), "Prediction intervals for load
sharing systems in accelerated life testing: implementation details and further simulations".
"""
