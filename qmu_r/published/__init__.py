"""Each paper's printed figures beside a recomputation."""
