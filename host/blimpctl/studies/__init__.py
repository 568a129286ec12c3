"""Many simulated flights at once: compare controllers, tune gains, and run campaigns."""
