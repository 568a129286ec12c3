import math

import pytest

from blimpboard.flight.actuators import Actuators
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.drive import throttle_of, tilt_of
from blimpctl.config.firmware import board_config

ESC = {"min_us": 1100, "centre_us": 1480, "max_us": 1900}
SERVO = {"min_us": 600, "centre_us": 1400, "max_us": 2400}
RANGE = {"tilt_range_deg": (-120, 60)}
WIRING = (
    {"esc": ESC, "servo": SERVO} | RANGE,
    {"esc": ESC, "reversible": True, "fixed_tilt_deg": 0},
    {"esc": ESC | {"reversed": True}, "reversible": True, "servo": SERVO | {"reversed": True}} | RANGE,
)


@pytest.fixture(scope="module")
def airship():
    places = ((0.5, 0.9, 0), (-1, 0, 0), (0.5, -0.9, 0))
    engines = [
        {"position_m": p, "max_thrust_n": 1} | wiring for p, wiring in zip(places, WIRING, strict=True)
    ]
    return Airship.model_validate(dict(load_airship("reference")) | {"engines": engines})


@pytest.mark.parametrize(
    ("throttle", "degrees", "pulses"),
    [
        (0, -30, [1100, 1480, 1480, 1400, 1400]),
        (1, 60, [1900, 1900, 1100, 2400, 600]),
        (-1, -120, [1100, 1100, 1900, 600, 2400]),
        (0.5, 15, [1500, 1690, 1290, 1900, 1000]),
        (7, 500, [1900, 1900, 1100, 2400, 600]),
    ],
)
def test_pulses_follow_the_ranges_centres_and_directions(airship, throttle, degrees, pulses):
    actuators = Actuators(board_config(airship))
    actuators.drive([throttle] * 3, [math.radians(degrees)] * 3)
    assert actuators.pulses == pulses


def test_off_is_the_centre_for_a_reversible_esc(airship):
    actuators = Actuators(board_config(airship))
    assert actuators.pulses[:3] == [1100, 1480, 1480]
    actuators.drive([1] * 3, [0] * 3)
    actuators.stop_motors()
    assert actuators.pulses[:3] == [1100, 1480, 1480]


def test_the_simulator_reads_back_what_was_meant(airship):
    actuators, engine = Actuators(board_config(airship)), airship.engines[2]
    for step in range(-100, 101):
        throttle, tilt = step / 100, math.radians(0.9 * step - 30)
        actuators.drive([throttle] * 3, [tilt] * 3)
        assert throttle_of(actuators.pulses[2], engine) == pytest.approx(throttle, abs=0.0016)
        assert tilt_of(actuators.pulses[4], engine) == pytest.approx(tilt, abs=0.0012)
