"""Arrays in, matplotlib Axes out. Nothing here changes matplotlib's global style."""
