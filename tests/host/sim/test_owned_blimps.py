"""The bundled blimps that people own, with real parts in moving air."""

import numpy as np
import pytest

from blimpcore.pilot import Pilot
from blimpctl import load_scenario
from blimpctl.config.mission import Mission
from blimpctl.frames import to_euler
from blimpctl.sim.flight import fly

MISSIONS = {
    "hold": Mission(kind="hold", position_m=(0, 0, -2)),
    "circle": Mission(kind="circle", start_m=(0, 0, -2), radius_m=1, speed_m_s=0.1),
}


def flown(airship, mission, controller="tracking", duration_s=80):
    times = {"duration_s": duration_s, "score_after_s": duration_s / 2}
    scenario = load_scenario("room-hold").changed(airship=airship, mission=MISSIONS[mission], **times)
    return fly(scenario.changed(controller=controller), 0)


@pytest.mark.parametrize("mission", MISSIONS)
@pytest.mark.parametrize(("airship", "most_m"), [("bicopter", 0.25), ("gondola", 0.25), ("disc", 0.08)])
def test_each_keeps_to_its_reference(airship, most_m, mission):
    flight = flown(airship, mission)
    assert flight.disarmed_s is None and flight.score.norm < most_m


def test_side_thrust_holds_the_heading_asked_for_all_round_a_circle(monkeypatch):
    track = Pilot.track

    def with_heading(pilot, target, dt):
        target.yaw = 2.0
        track(pilot, target, dt)

    monkeypatch.setattr(Pilot, "track", with_heading)
    flight = flown("disc", "circle")
    # The markers are 3° off the nose.
    assert np.degrees(np.abs(to_euler(flight.quaternion[flight.t > 20])[:, 2] - 2.0)).max() < 5
    assert flight.score.norm < 0.08


def test_the_papers_law_uses_no_side_thrust():
    flight = flown("disc", "circle", "paper", 10)
    assert flight.commanded[:, 0].any() and not flight.commanded[:, 1].any()
