"""Runs the gamepad's worker with one of SDL's virtual gamepads, which a JSON file sets.

python virtual_gamepad.py STATE_FILE WORKER. The file has "axes" and "buttons" by SDL's numbers, or is absent
for a gamepad that is unplugged.
"""

import ctypes
import json
import os
import runpy
import sys
from pathlib import Path

os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"
import pygame

sdl = ctypes.CDLL(pygame.base.__file__)  # which is linked to SDL
sdl.SDL_JoystickOpen.restype = ctypes.c_void_p
state_file, get_events, plugged = Path(sys.argv[1]), pygame.event.get, []


def set_and_get_events():
    if not state_file.exists():
        if plugged:
            sdl.SDL_JoystickDetachVirtual(plugged.pop()[0])
        return get_events()
    if not plugged:
        index = sdl.SDL_JoystickAttachVirtual(1, 6, 15, 0)  # a game controller, with axes and buttons
        plugged.append((index, ctypes.c_void_p(sdl.SDL_JoystickOpen(index))))
    state, joystick = json.loads(state_file.read_text()), plugged[0][1]
    for axis, value in enumerate(state["axes"]):
        sdl.SDL_JoystickSetVirtualAxis(joystick, axis, round(32767 * value))
    for button in range(15):
        sdl.SDL_JoystickSetVirtualButton(joystick, button, button in state["buttons"])
    return get_events()


pygame.event.get = set_and_get_events
runpy.run_path(sys.argv[2], run_name="__main__")
