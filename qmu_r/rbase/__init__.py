"""The parts of base R whose digits the port depends on."""
