"""An emulated Raspberry Pi Pico running the official MicroPython image."""
