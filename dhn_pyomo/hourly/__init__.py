"""Runs a design through every hour of its year on the simulator."""
