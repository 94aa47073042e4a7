"""The parts that the sections of a panel are built from."""
