"""Each servo and motor in turn, with the user saying what moved."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

from blimpctl.bringup.dialogue import Dialogue, Fault, engine_name, servo_name
from blimpctl.bringup.outputs import Outputs
from blimpctl.config.airship import Airship
from blimpctl.config.engine import Engine, servo_owner
from blimpctl.config.outputs import Output

MOTOR_S = 2.0
SWING_S = 0.6
# Throttles of the motor test. The last is the board's own limit.
_USUAL_POWER, _ABOVE_IDLE, _MOST_POWER = 0.12, 0.05, 0.2
_LEVEL = ("forward", "forward and right", "to the right", "backward and right", "backward")
_WIRING_KEYS = ("pin", "reverse_pin", "direction_pin")


def direction(tilt_deg: float, azimuth_deg: float = 0.0) -> str:
    """Where an engine at this tilt and azimuth pushes the airship."""
    angle = (tilt_deg + 180) % 360 - 180
    if abs(angle) > 90:
        angle, azimuth_deg = math.copysign(180, angle) - angle, azimuth_deg + 180
    level, upright = _bearing(azimuth_deg), "down" if angle > 0 else "up"
    words = {0: level, 45: f"{level} and {upright}", 90: upright}
    return words.get(
        round(abs(angle)), f"{abs(angle):.0f} degrees {upright} from {level.removeprefix('to ')}"
    )


def _bearing(azimuth_deg: float) -> str:
    angle = (azimuth_deg + 180) % 360 - 180
    words = (
        _LEVEL[round(abs(angle) / 45)] if angle % 45 == 0 else f"{abs(angle):.0f} degrees right of forward"
    )
    return words.replace("right", "left") if angle < 0 else words


def check_servos(outputs: Outputs, airship: Airship, dialogue: Dialogue) -> Iterator[Fault]:
    for index, engine in enumerate(airship.engines):
        if not engine.has_servo:
            continue
        there, mirrored = _test_tilts(engine)
        pulses = [outputs.servo_pulse(index, tilt) for tilt in (there, mirrored, there)]
        dialogue.say(f"Swinging {servo_name(airship, index)}.")
        fault = _identify(partial(_swing, outputs, index, pulses), "servo", index, airship, dialogue)
        if fault is None:
            with outputs.servo(index, pulses[0]):
                fault = _pointing(airship, index, dialogue)
        if fault:
            yield fault
        outputs.stop()


def _test_tilts(engine: Engine) -> tuple[float, float]:
    """A tilt in degrees, easy to name and clear of the ends, and where a reversed servo goes instead."""
    low, high = map(math.degrees, engine.tilt_limits)
    middle = (low + high) / 2
    there = 45 * round(middle / 45 - 1) if high - low > 179 else middle - min(45, (high - low) / 3)
    return there, 2 * middle - there


def _pointing(airship: Airship, index: int, dialogue: Dialogue) -> Fault | None:
    engine, name = airship.engines[index], servo_name(airship, index)
    there, mirrored = (direction(tilt, engine.azimuth_deg) for tilt in _test_tilts(engine))
    if dialogue.choose(f"Would its propeller now push the airship {there}?", ["yes", "no"]) == "yes":
        return None
    if dialogue.choose(f"{mirrored.capitalize()}, then?", ["yes", "no"]) == "yes":
        line = f"reversed = {str(not engine.servo.reversed).lower()}"
        return Fault(f"{name} turns the wrong way", _under(airship, index, "servo", line))
    gears = "" if engine.servo_gear == 1 else " and check that tilt_range_deg is the range after the gears"
    return Fault(f"{name} points wrongly: refit its horn{gears}, then `blimpctl calibrate servo`")


def check_motors(
    outputs: Outputs, airship: Airship, dialogue: Dialogue, asked: float | None
) -> Iterator[Fault]:
    for index, engine in enumerate(airship.engines):
        name = engine_name(airship, index)
        power = asked or min(max(_USUAL_POWER, engine.idle_throttle + _ABOVE_IDLE), _MOST_POWER)
        dialogue.wait(f"Next: the motor of {name}, at {power:.0%} for {MOTOR_S:g} s. Keep your hands clear.")
        run, back = (
            partial(outputs.run_motor, index, outputs.motor_pulse(index, p), MOTOR_S) for p in (power, -power)
        )
        fault = _identify(run, "motor", index, airship, dialogue) or _turning(run, airship, index, dialogue)
        if fault:
            yield fault
        elif engine.esc.brushed and engine.reversible:
            # Each way of a bridge has a wire of its own.
            dialogue.wait("Next: the same motor in reverse.")
            back()
            if _watched(back, "Did it turn the other way?", ["yes", "no"], dialogue) == "no":
                yield Fault(f"the motor of {name} does not reverse: check its bridge and {_pins(engine.esc)}")


def _turning(run: Callable[[], None], airship: Airship, index: int, dialogue: Dialogue) -> Fault | None:
    engine = airship.engines[index]
    where = direction(engine.fixed_tilt_deg or 0, engine.azimuth_deg) + " at a tilt of 0" * engine.tilts
    question = (
        f"Did it turn the way its propeller must, to push {'' if engine.tilts else 'the airship '}{where}?"
    )
    if _watched(run, question, ["yes", "no"], dialogue) == "yes":
        return None
    text = f"the motor of {engine_name(airship, index)} turns the wrong way"
    if engine.reversible:
        return Fault(
            text, _under(airship, index, "esc", f"reversed = {str(not engine.esc.reversed).lower()}")
        )
    return Fault(f"{text}: swap {'its two' if engine.esc.brushed else 'two of its'} wires")


def _swing(outputs: Outputs, index: int, pulses: list[int]) -> None:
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
    engines, key = airship.engines, "esc" if part == "motor" else "servo"

    def name(engine: int) -> str:
        return (
            servo_name(airship, engine) if key == "servo" else f"the motor of {engine_name(airship, engine)}"
        )

    output = getattr(engines[index], key)
    numbers = [str(number) for number, other in enumerate(engines, 1) if key == "esc" or other.tilts]
    move()
    answer = _watched(move, f"Which engine's {part} moved?", [*numbers, "none"], dialogue)
    if answer == "none":
        also = "; if it only needs more throttle, `blimpctl calibrate esc`" if part == "motor" else ""
        return Fault(f"{name(index)} did not move: check its power, its ground and {_pins(output)}{also}")
    moved = servo_owner(engines, int(answer) - 1) if key == "servo" else int(answer) - 1
    if moved == index:
        return None
    lines = [f"{wire} = {pin}" for wire, pin in _wires(output).items()]
    if _wires(output).keys() != _wires(getattr(engines[moved], key)).keys():
        lines = []  # another kind of driver: only the wires can be moved
    verb = "drive" if len(_wires(output)) > 1 else "drives"
    text = f"{_pins(output)} {verb} {name(moved)}, not of {engine_name(airship, index)}"
    return Fault(text, _under(airship, moved, key, *lines)) if lines else Fault(f"{text}: move the wires")


def _wires(output: Output) -> dict[str, int]:
    return {key: pin for key in _WIRING_KEYS if (pin := getattr(output, key, None)) is not None}


def _pins(output: Output) -> str:
    pins = list(_wires(output).values())
    return f"pin{'s' * (len(pins) > 1)} {' and '.join(map(str, pins))}" if pins else "its pin"


def _under(airship: Airship, index: int, key: str, *lines: str) -> tuple[str, ...]:
    return f"# in {key} = {{ ... }} of {engine_name(airship, index)}", *lines
