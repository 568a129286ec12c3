"""Each finding on a flight with that fault planted among ordinary flaws, and none on a good flight."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from blimpctl import load_scenario, simulate
from blimpctl.report.findings import checks_of, findings_of
from blimpctl.report.findings.oscillation import oscillation
from blimpctl.sim.actual import draw
from tests.support.logged import LoggedRig


def room(airship="small", **changes):
    return load_scenario("room-eight").changed(airship=airship, duration_s=45, score_after_s=20, **changes)


def found_in(run):
    return {finding.kind: finding for finding in findings_of(run)}


def flown(scenario, **options):
    """With the truth taken out, which a real flight does not have."""
    run = simulate(scenario, flights=1, **options)
    hidden = {name: np.nan * getattr(run.flights[0], name) for name in ("position", "quaternion", "velocity")}
    run.flights[0] = replace(run.flights[0], **hidden)
    return run


@pytest.mark.parametrize("airship", ["reference", "small"])
def test_a_good_flight_with_ordinary_parts_has_no_findings(airship):
    run = flown(room(airship).changed(duration_s=90))
    assert not findings_of(run)
    assert [check.name for check in checks_of(run)[1] if check.seen is None] == []


def test_a_noisy_tracker_is_no_limit_cycle():
    assert not findings_of(flown(load_scenario("pose-only")))


@pytest.mark.parametrize(("share", "kind"), [(0.02, "too_heavy"), (-0.02, "too_light")])
def test_heaviness(share, kind):
    scenario = room("reference", flaws={"heaviness": share})
    found = found_in(flown(scenario))
    assert found.keys() == {kind}
    assert found[kind].value == pytest.approx(1000 * abs(share) * scenario.airship.hull.displaced, rel=0.2)


def test_a_weak_motor():
    airship = room().airship
    engines = (airship.engines[0], airship.engines[1].model_copy(update={"strength": 0.55}))
    scenario = room(truth={"airship": airship.model_copy(update={"engines": engines})})
    left, right = (engine.strength for engine in draw(scenario, scenario.seed).airship.engines)
    finding = found_in(flown(scenario))["weak_motor"]
    assert finding.text.startswith("Motor 2") and finding.value == pytest.approx(right / left, abs=0.08)


def test_markers_off_the_nose_and_the_setting_that_mends_them():
    scenario = room(flaws={"marker_heading_deg": 20}).changed(duration_s=90)
    planted = draw(scenario, scenario.seed).airship.pose.marker_rotation_deg[2]
    finding = found_in(flown(scenario))["markers_turned"]
    assert finding.value == pytest.approx(planted, abs=5)
    assert f"marker_rotation_deg = [0, 0, {round(finding.value)}]" in finding.advice


@pytest.mark.parametrize(
    ("flaws", "kind"), [({"marker_heading_deg": 90}, "markers_turned"), ({"heaviness": 0.15}, "too_heavy")]
)
def test_a_fault_that_ends_the_flight_in_seconds_is_still_named(flaws, kind):
    scenario = room("reference", flaws=flaws).changed(duration_s=6, score_after_s=1)
    run = flown(scenario)
    found = found_in(run)
    assert run.flights[0].disarmed_s < 5 and found.keys() - {"saturated"} == {kind}
    planted = flaws.get("marker_heading_deg") or 1000 * flaws["heaviness"] * scenario.airship.hull.displaced
    assert abs(found[kind].value) == pytest.approx(planted, rel=0.15)


def test_a_flight_of_any_length_can_be_examined():
    rig = LoggedRig().take_off()
    for _ in range(12):
        assert not findings_of(rig.run(0.4).log())


def test_a_long_delay():
    found = found_in(flown(room("reference", flaws={"link_delay_s": 0.15})))
    assert found.keys() - {"limit_cycle"} == {"delay"}  # such a delay may well make it hunt
    assert found["delay"].value == pytest.approx(0.05 + 0.15, abs=0.03)


class Hunter:
    """Its heading is van der Pol's oscillator, at 1 rad/s."""

    def __init__(self, params, model):
        self.inertia = model.mass[5]

    def reset(self, state):
        pass

    def wrench(self, state, target, dt):
        yaw, rate = state.R[3], state.gamma[5]
        return 0, 0, 0, 0, 0, self.inertia * (0.5 * (1 - 25 * yaw**2) * rate - yaw)


def test_a_limit_cycle():
    start = {"yaw_deg": 20, "yaw_spread_rad": 0, "behind_m": 0, "spread_m": 0}
    scenario = load_scenario("hold").changed(duration_s=40, score_after_s=1, start=start)
    finding = found_in(flown(scenario, controller=Hunter))["limit_cycle"]
    assert "heading" in finding.text and finding.value == pytest.approx(2 * np.pi, rel=0.15)


def test_a_swing():
    rig = LoggedRig(params={"STRAY_M": 0}).take_off()
    period = rig.scenario.airship.hull.swing(3)[0]
    for _ in range(8):
        rig.world.push((0, 0, 0), period / 2, (3.0, 0, 0))
        rig.run(period)
    finding = found_in(rig.log())["swing"]
    assert "roll" in finding.text and finding.until_s - finding.time_s > 5 * period


def test_only_a_regular_and_lasting_motion_is_an_oscillation():
    t = np.arange(0, 60, 0.05)
    burst = oscillation(t, 0.1 * t + 2 * np.sin(2 * t) * (t > 20) * (t < 45), 1, 8)
    assert burst == pytest.approx((2, np.pi, 21, 44), rel=0.1)
    assert oscillation(t, 2 * np.sin(2 * t) * np.exp(-t / 8), 1, 8) is None
    assert oscillation(t, 0.9 * np.sin(2 * t), 1, 8) is None
    assert oscillation(t, np.cumsum(np.random.default_rng(1).normal(0, 0.3, len(t))), 1, 8) is None


@pytest.mark.parametrize(
    ("part", "blamed"), [("tracker", "The tracker gave none"), ("lateness", "the radio lost")]
)
def test_a_gap_in_the_pose_is_laid_at_the_right_door(part, blamed):
    rig = LoggedRig().take_off().run(2)
    began, working = rig.clock / 1e6, getattr(rig, part)
    setattr(rig, part, lambda *_: None)
    setattr(rig.run(0.8), part, working)
    found = found_in(rig.run(2).log())
    assert found.keys() == {"pose_gaps"} and blamed in found["pose_gaps"].evidence
    assert (found["pose_gaps"].time_s, found["pose_gaps"].value) == pytest.approx((began, 0.8), abs=0.05)


def test_a_radio_that_loses_half_the_poses():
    rig = LoggedRig().take_off()
    rig.lateness = itertools.cycle([0.0, None]).__next__
    found = found_in(rig.run(8).log())
    assert found.keys() == {"poses_lost"} and found["poses_lost"].value == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("stall_ms", "kinds"), [(30, set()), (120, {"late_loop"})])
def test_a_late_loop(stall_ms, kinds):
    rig = LoggedRig().take_off()
    rig.pace = itertools.cycle([0] * 60 + [None] * (stall_ms // 10)).__next__
    assert found_in(rig.run(6).log()).keys() == kinds


def test_a_warning_of_the_board():
    rig = LoggedRig().take_off().follow_line().run(1)
    rig.path = None
    assert "setpoints lost" in found_in(rig.run(3).log())["warning"].text
