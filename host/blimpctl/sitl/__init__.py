"""Software in the loop: the real firmware on real MicroPython, flying the simulated airship in real time."""
