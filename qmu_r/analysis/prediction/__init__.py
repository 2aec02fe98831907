"""The next failures of a load-sharing system, from an engineer's table."""
