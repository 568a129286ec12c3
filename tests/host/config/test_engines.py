import math

import numpy as np
import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import validate
from blimpctl.config.drive import Engines, channel_count, commanded, servo_channels, wrench_of
from blimpctl.errors import BlimpError

LEFT = {"name": "Left", "position_m": (0, -0.2, 0.1), "max_thrust_n": 0.2, "tilt_range_deg": (-180, 90)}
RIGHT = {"position_m": (0, 0.2, 0.1), "max_thrust_n": 0.2, "servo_of": "left"}
TAIL = {"position_m": (-0.5, 0, 0), "max_thrust_n": 0.1, "fixed_tilt_deg": 0, "azimuth_deg": 90}


def airship(*engines):
    return validate(dict(load_airship("small")) | {"engines": engines}, Airship, "file")


def test_a_shared_servo_has_one_channel_and_survives_a_dump():
    ship = airship(RIGHT, TAIL, LEFT | {"tilt_offset_deg": 5, "servo_gear": 2})
    assert (servo_channels(ship.engines), channel_count(ship.engines)) == ([3, None, 3], 4)
    assert np.degrees(ship.engines[0].tilt_limits) == pytest.approx([-175, 95])
    assert ship.engines[0].tilt_rate == 12
    dumped = ship.model_dump(mode="json")
    dumped["engines"][2]["tilt_offset_deg"] = 0
    assert np.degrees(Airship.model_validate(dumped).engines[0].tilt_limits) == pytest.approx([-180, 90])


def test_pulses_give_the_wrench_with_side_thrust_strength_and_a_weak_reverse():
    tail = TAIL | {"reversible": True, "max_reverse_thrust_n": 0.04, "strength": 0.5}
    engines = airship(LEFT, RIGHT | {"servo_of": 1}, tail).engines
    pulses = [2000, 1500, 1000, 1000]
    thrust, tilt = commanded([pulses], engines)
    assert thrust[0] == pytest.approx([0.2, 0.05, -0.02])
    assert tilt[0] == pytest.approx([-math.pi, -math.pi, 0])
    right = [-0.25, -0.02, 0, 0, -0.025, -0.02]
    assert wrench_of(thrust, tilt, engines)[0] == pytest.approx(right)
    ideal = Engines(engines, 0.1)
    for _ in range(50):
        ideal.step(pulses)
    assert ideal.wrench == pytest.approx(right)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (RIGHT | {"servo_of": "lift"}, "there is no engine 'lift'"),
        (RIGHT | {"servo_of": 2}, "has no servo of its own"),
        (RIGHT | {"tilt_range_deg": (0, 90)}, "remove tilt_range_deg here"),
        (TAIL | {"max_reverse_thrust_n": 0.05}, "needs reversible = true"),
    ],
)
def test_a_contradiction_is_named(second, message):
    with pytest.raises(BlimpError, match=message):
        airship(LEFT, second)
