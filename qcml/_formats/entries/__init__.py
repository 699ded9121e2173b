"""The parts of the format table."""
