"""Store a flight, and read it back."""
