"""The qmu-r command. Each module parses, calls and prints."""
