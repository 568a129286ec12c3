"""Simulated flights in which something goes wrong, or only seems to."""
