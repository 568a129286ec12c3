"""One thin file for each kind of hardware. MicroPython only."""
