"""Show a flight: in the terminal, as JSON and as a page."""
