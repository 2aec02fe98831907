"""Comparing a Python analysis with its R original, and sending results back to R."""
