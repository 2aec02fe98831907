"""Margins in, estimates with intervals out."""
