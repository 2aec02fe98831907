"""Simulation studies, and the one runner that spreads them over workers."""
