"""The ways to estimate pi, MTF and MS from independent units, without a stated family."""
