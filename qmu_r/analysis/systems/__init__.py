"""Components joined by a block diagram."""
