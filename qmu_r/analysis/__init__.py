"""The analysis layer: Python names, sound defaults, and intervals that cover."""
