"""Flight records: storing, reading and showing them."""
