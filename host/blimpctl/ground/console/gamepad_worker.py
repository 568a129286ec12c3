"""A script that reports the first gamepad's state, as one line of JSON every 20 ms.

It needs a process of its own: on macOS SDL works only in the main thread, which in `fly` may be waiting for
the board. It ends when nobody reads its lines any more.
"""

import json
import os
import time
from typing import Any

PERIOD_S = 0.02
_FULL = 32767


def main() -> None:
    # With no window there is no focus to lose, and the terminal keeps the keyboard.
    os.environ |= {"SDL_VIDEODRIVER": "dummy", "SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS": "1"}
    os.environ |= {"PYGAME_HIDE_SUPPORT_PROMPT": "1", "SDL_NO_SIGNAL_HANDLERS": "1"}
    import pygame
    from pygame._sdl2 import controller

    pygame.display.init()
    pygame.joystick.init()
    controller.init()
    # Forward, right, up and yaw. SDL counts an axis to the right or towards the pilot.
    axes = [(pygame.CONTROLLER_AXIS_RIGHTY, -1), (pygame.CONTROLLER_AXIS_RIGHTX, 1)]
    axes += [(pygame.CONTROLLER_AXIS_LEFTY, -1), (pygame.CONTROLLER_AXIS_LEFTX, 1)]
    buttons = {getattr(pygame, f"CONTROLLER_BUTTON_{name}"): name for name in ("A", "B", "X", "Y", "START")}
    pad = None
    while True:
        # Presses are taken from the events, so that one between two lines is not lost.
        events = [event for event in pygame.event.get() if event.type == pygame.CONTROLLERBUTTONDOWN]
        state: dict[str, Any] = {"pressed": [buttons[e.button] for e in events if e.button in buttons]}
        devices = range(controller.get_count())
        if pad is None or not pad.attached():
            pad = next((controller.Controller(n) for n in devices if controller.is_controller(n)), None)
        if pad is None:
            state["unknown"] = [pygame.joystick.Joystick(n).get_name() for n in devices]
        else:
            state |= {"name": pad.name, "sticks": [sign * pad.get_axis(axis) / _FULL for axis, sign in axes]}
        print(json.dumps(state), flush=True)
        time.sleep(PERIOD_S)


if __name__ == "__main__":
    main()
