"""Tolerance bounds and basis values."""
