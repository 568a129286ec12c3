"""Each servo and motor in turn, with the user saying what moved."""

import time
from collections.abc import Callable
from functools import partial

from blimpctl.bringup.dialogue import Dialogue, Fault, engine_name
from blimpctl.bringup.outputs import Outputs
from blimpctl.config.airship import Airship

MOTOR_S = 2.0
SWING_S = 0.6
_COMPASS = (
    "forward",
    "forward and down",
    "down",
    "backward and down",
    "backward",
    "backward and up",
    "up",
    "forward and up",
)


def direction(tilt_deg: float) -> str:
    """Where an engine at this tilt pushes the airship."""
    if tilt_deg % 45 == 0:
        return _COMPASS[round(tilt_deg / 45) % 8]
    angle = (tilt_deg + 180) % 360 - 180
    return f"{abs(angle):.0f} degrees {'down' if angle > 0 else 'up'} from forward"


def check_servos(outputs: Outputs, airship: Airship, dialogue: Dialogue) -> list[Fault]:
    faults = []
    for index, engine in enumerate(airship.engines):
        if engine.tilt_range_deg is None:
            continue
        low, high = engine.tilt_range_deg
        middle, name = (low + high) / 2, engine_name(airship, index)
        # Clear of the ends, which may not be calibrated yet, and where the wrong way looks different.
        swing = 45 if high - low >= 120 else (high - low) / 4
        there, back = (outputs.servo_pulse(index, middle + side * swing) for side in (-1, 1))
        dialogue.say(f"Swinging the servo of {name}.")
        fault = _identify(
            partial(_swing, outputs, index, (there, back, there)), "servo", index, airship, dialogue
        )
        if fault is None:
            with outputs.servo(index, there):
                question = f"Would its propeller now push the airship {direction(middle - swing)}?"
                answer = dialogue.choose(question, ["yes", "no"])
                mirrored = answer == "no" and dialogue.choose(
                    f"{direction(middle + swing).capitalize()}, then?", ["yes", "no"]
                )
            if mirrored == "yes":
                line = f"servo.reversed = {str(not engine.servo.reversed).lower()}"
                fault = Fault(f"the servo of {name} turns the wrong way", _under(airship, index, line))
            elif mirrored:
                fault = Fault(
                    f"the servo of {name} points wrongly: refit its horn, then `blimpctl calibrate servo`"
                )
        outputs.stop()
        faults += [fault] if fault else []
    return faults


def check_motors(outputs: Outputs, airship: Airship, dialogue: Dialogue, power: float) -> list[Fault]:
    faults = []
    for index, engine in enumerate(airship.engines):
        name = engine_name(airship, index)
        dialogue.wait(f"Next: the motor of {name}, at {power:.0%} for {MOTOR_S:g} s. Keep your hands clear.")
        run = partial(outputs.run_motor, index, outputs.motor_pulse(index, power), MOTOR_S)
        fault = _identify(run, "motor", index, airship, dialogue)
        question = "Did it turn the way its propeller must, to push forward at a tilt of 0?"
        if fault is None and _watched(run, question, ["yes", "no"], dialogue) == "no":
            text = f"the motor of {name} turns the wrong way"
            line = f"esc.reversed = {str(not engine.esc.reversed).lower()}"
            swap = Fault(f"{text}: swap two of its wires")
            fault = Fault(text, _under(airship, index, line)) if engine.reversible else swap
        faults += [fault] if fault else []
    return faults


def _swing(outputs: Outputs, index: int, pulses: tuple[int, ...]) -> None:
    for pulse in pulses:
        with outputs.servo(index, pulse):
            time.sleep(SWING_S)


def _watched(move: Callable[[], None], question: str, choices: list[str], dialogue: Dialogue) -> str:
    while (answer := dialogue.choose(question, [*choices, "again"])) == "again":
        move()
    return answer


def _identify(
    move: Callable[[], None], part: str, index: int, airship: Airship, dialogue: Dialogue
) -> Fault | None:
    """Move one output, and find out which engine it is wired to."""
    engine, key = airship.engines[index], "esc" if part == "motor" else "servo"
    pin, name = getattr(engine, key).pin, engine_name(airship, index)
    numbers = [str(number) for number, other in enumerate(airship.engines, 1) if key == "esc" or other.tilts]
    move()
    answer = _watched(move, f"Which engine's {part} moved?", [*numbers, "none"], dialogue)
    if answer == "none":
        also = "; if it only needs more throttle, `blimpctl calibrate esc`" if part == "motor" else ""
        return Fault(f"the {part} of {name} did not move: check its power, its ground and pin {pin}{also}")
    if (moved := int(answer) - 1) != index:
        text = f"pin {pin} drives the {part} of {engine_name(airship, moved)}, not of {name}"
        return Fault(text, _under(airship, moved, f"{key}.pin = {pin}"))
    return None


def _under(airship: Airship, index: int, line: str) -> tuple[str, ...]:
    key, _, setting = line.partition(".")
    return f"# in {key} = {{ ... }} of {engine_name(airship, index)}", setting
