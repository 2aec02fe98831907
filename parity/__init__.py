"""Compares the port with R, case by case. See docs/parity.md."""
