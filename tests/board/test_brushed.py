"""Brushed motors at the pins, on real MicroPython against the stand-ins in stand_ins.py."""

import json
import subprocess
from pathlib import Path

import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.firmware import board_config
from blimpctl.config.outputs import Motor
from tools import fuzz

pytestmark = pytest.mark.skipif(not fuzz.micropython(), reason="needs the micropython command")
PROGRAM = """
import json, sys
sys.path.append({folder!r})
import stand_ins
stand_ins.install({chip!r})
from blimpboard.hardware.devices import open_outputs
outputs, seen, pins = open_outputs(json.loads({config!r})), [], {{}}
for pulse in {pulses}:
    stand_ins.state.us += 20_000
    outputs.write([pulse])
    for kind, pin, *rest in stand_ins.log:
        pins[pin] = rest[0] if kind == "level" else rest[kind == "pwm"] / 65535
    seen.append([round(pins.get(pin, 0), 2) for pin in (4, 5)])
print(json.dumps([seen, stand_ins.log[0]]))
"""


def at_the_pins(pulses, chip="RP2040", reversible=True, **motor):
    """GPIO 4 and 5 after each pulse, 20 ms apart, and how the first was set up."""
    engine = {"max_thrust_n": 1, "fixed_tilt_deg": 0}
    engines = [
        engine | {"position_m": (0, 1, 0), "reversible": reversible, "esc": {"pin": 4, **motor}},
        engine | {"position_m": (0, -1, 0)},
    ]
    config = board_config(
        Airship.model_validate(load_airship("reference").model_dump() | {"engines": engines})
    )
    config = {"board": {"type": "pico" if chip == "RP2040" else "esp32"}, "outputs": config["outputs"][:1]}
    program = PROGRAM.format(
        folder=str(Path(__file__).parent), chip=chip, config=json.dumps(config), pulses=pulses
    )
    done = subprocess.run(
        [fuzz.micropython(), "-c", program], env=fuzz.ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("chip", ["RP2040", "ESP32C3"])
def test_a_mosfet_spreads_the_throttle_over_the_duties_that_turn_the_motor(chip):
    seen, setup = at_the_pins(
        [1000, 1001, 1500, 2000, 1000], chip, False, driver="mosfet", dead_band=0.2, pwm_hz=8000
    )
    assert [duty for duty, _ in seen] == [0, 0.2, 0.6, 1, 0]
    assert setup == ["pwm", 4, 8000, 0]


@pytest.mark.parametrize("chip", ["RP2040", "ESP32C3"])
@pytest.mark.parametrize(
    ("second_pin", "backward"),
    [("reverse_pin", [[0, 0.5], [0, 1], [0, 0]]), ("direction_pin", [[0.5, 1], [1, 1], [0, 1]])],
)
def test_a_bridge_coasts_before_it_reverses_and_then_rises_gently(chip, second_pin, backward):
    pulses = [1750, 1000, 1000, 1000, 1000, 1000, 1500]
    seen, _ = at_the_pins(pulses, chip, driver="h-bridge", reversal_s=0.04, **{second_pin: 5})
    assert seen == [[0.5, 0], [0, 0], [0, 0], [0, 0], *backward]


def test_going_on_the_same_way_needs_no_pause():
    seen, _ = at_the_pins([2000, 1500, 2000, 1000, 2000], driver="h-bridge", reverse_pin=5)
    assert seen == [[1, 0], [0, 0], [1, 0], [0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dead_band": 0.1}, 'dead_band is for driver = "mosfet" or "h-bridge"'),
        ({"driver": "mosfet", "reverse_pin": 3}, 'reverse_pin is for driver = "h-bridge"'),
        ({"driver": "h-bridge", "rate_hz": 400}, "rate is pwm_hz"),
        ({"driver": "h-bridge", "reverse_pin": 3, "direction_pin": 4}, "not both"),
    ],
)
def test_a_key_of_another_driver_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Motor(**keys)
