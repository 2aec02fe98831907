"""MASS's ``fitdistr``, and the package boot's ``boot`` and ``boot.ci``."""
