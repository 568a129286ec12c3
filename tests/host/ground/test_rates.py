import math
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from pymavlink.dialects.v20 import common

from blimpctl.config.airship import load_airship
from blimpctl.config.board import Board, Link
from blimpctl.errors import BlimpError
from blimpctl.ground import budget
from blimpctl.ground.sources import Sample
from blimpctl.ground.stream import Pace, PoseStream
from tests.support.ground import until


def test_frame_sizes_are_those_on_the_wire():
    mav = common.MAVLink(None)
    messages = [
        mav.att_pos_mocap_encode(1, (1, 0, 0, 0), 1, 1, math.nan),
        mav.vision_speed_estimate_encode(1, 1, 1, 1),
        mav.set_position_target_local_ned_encode(1, 1, 1, 1, 0xC00, *[1] * 11),
        mav.heartbeat_encode(6, 8, 0, 0, 0),
    ]
    sizes = [budget.POSE, budget.VELOCITY, budget.SETPOINT, budget.HEARTBEAT]
    assert [len(message.pack(mav)) for message in messages] == sizes


def linked(loop_hz=100, **link):
    airship = load_airship("reference")
    return airship.model_copy(update={"link": Link(**link), "board": Board(loop_hz=loop_hz)})


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(
    ("link", "carries", "limit"),
    [
        ({"baud": 9600}, 960, "9600 baud"),
        ({"baud": 57600}, 5760, "57600 baud"),
        ({"radio": "SiK"}, 2000, "64 kbit/s in the air"),
        ({"radio": "sik", "air_rate_kbit_s": 250}, 5760, "57600 baud"),
        ({"kind": "espnow"}, 6000, "the ESP-NOW radio"),
    ],
)
def test_the_default_is_the_most_that_fits_and_one_more_is_refused(link, carries, limit, signed):
    most = budget.rates_for(linked(**link), None, signed)
    assert 0.7 < most.bytes_per_second / carries <= 0.8
    assert limit in budget.describe_load(most, Link(**link))
    with pytest.raises(BlimpError, match=f"{limit} .* use {most.pose_hz} Hz or less"):
        budget.rates_for(linked(**link), most.pose_hz + 1, signed)


@pytest.mark.parametrize("loop_hz", [50, 100])
def test_at_115200_baud_signed_pose_comes_at_the_loops_rate(loop_hz):
    assert budget.rates_for(linked(loop_hz), None, signed=True).pose_hz == loop_hz


@pytest.mark.parametrize("rate", [0, -1, 201, math.nan])
def test_rates_the_board_cannot_use_are_refused(rate):
    with pytest.raises(BlimpError, match="outside 1 to 200"):
        budget.rates_for(linked(), rate, False)


@pytest.mark.parametrize(("offered", "passed"), [(30, 30), (100, 100), (120, 100), (360, 100)])
def test_pacing_thins_a_fast_tracker_and_forgives_jitter(offered, passed):
    pace = Pace(100)
    times = [(n + 0.4 * math.sin(n)) / offered for n in range(10 * offered)]
    assert sum(map(pace.allows, times)) == pytest.approx(10 * passed, abs=2)


@pytest.mark.parametrize(("every", "positions"), [(100, range(10, 11)), (2, range(20, 231))])
def test_thinning_keeps_a_rare_position_and_still_fits_the_link(monkeypatch, every, positions):
    clock, sent = SimpleNamespace(now=0.0), []
    monkeypatch.setattr("blimpctl.ground.stream.time", SimpleNamespace(monotonic=lambda: clock.now))

    def samples():
        for n in range(1, 1001):
            clock.now = n / 100
            yield Sample(clock.now, None if n % every else (1, 2, 3), (1, 0, 0, 0))
        raise OSError("unplugged")

    link = Mock(armed=False, mav=common.MAVLink(None), send=sent.append)
    link.transport.congested.return_value = False
    source = Mock(**{"read.side_effect": samples(), "problem.return_value": ""})
    stream = PoseStream(source, link, budget.rates_for(linked(), 20, False))
    assert "unplugged" in until(stream.problem)
    assert sum(message.x == 1 for message in sent) in positions
    assert 200 <= len(sent) <= 225
