"""The tracker, on rendered pictures."""

import math
import re

import cv2
import numpy as np
import pytest

from blimpctl.camera.geometry import Placement
from blimpctl.camera.tags import Finder, measure, pattern
from blimpctl.camera.tracker import TagTracker
from blimpctl.config.airship import load_airship
from blimpctl.config.camera import Tag, drum
from tools.camera.accuracy import Tally, rms, survey
from tools.camera.flight import fly_by_camera, scenario_for
from tools.camera.render import Quality
from tools.camera.stage import CAMERA, Stage


def at(north, down=-1.0, heading=30, roll=0):
    return Placement.from_degrees((north, 0.1, down), (roll, 0, heading))


def with_camera(pose, **keys):
    return pose.model_copy(update={"camera": pose.camera.model_copy(update=keys)})


@pytest.mark.parametrize("quality", [Quality(), Quality(gain=2.2, blur_px=1.1)], ids=["plain", "overexposed"])
def test_the_drum_is_placed_at_three_metres(quality):
    stage = Stage(1, quality)
    tally = survey(stage, stage.pose, 3.0, 15, Tally())
    assert (rms(tally.position_m), rms(tally.heading_deg)) == (
        pytest.approx(0, abs=0.015),
        pytest.approx(0, abs=1.5),
    )
    assert (tally.flips, tally.dropped) == (0, {})


def test_the_firmware_arms_and_flies_on_the_tracker_alone(ship):
    scenario = scenario_for(load_airship(ship), "hold", duration_s=2, score_after_s=0)
    board = scenario.airship.board.model_copy(update={"esc_arming_s": 0})
    scenario = scenario.changed(airship=scenario.airship.model_copy(update={"board": board}))
    stage, tally = Stage(), Tally()
    flight = fly_by_camera(scenario, stage, stage.pose, 0, tally)
    assert flight.disarmed_s is None and np.abs(flight.thrust).max() > 0
    assert len(tally.position_m) > 60 and rms(tally.position_m) < 0.015


@pytest.mark.parametrize(("down", "least"), [(-0.75, 0), (-1.3, 10)], ids=["level with the lens", "above it"])
def test_one_flat_tag_never_flips(down, least):
    """Level with the lens both mirror images hang level, so only perspective can choose, or nothing."""
    tags = {1: Tag(position_m=(0, 0, 0), size_m=0.08)}
    stage, tally = Stage(tags=tags), Tally()
    tracker = TagTracker(with_camera(stage.pose, tags=tags))
    for number, heading in enumerate(np.linspace(130, 230, 20)):
        body = at(0.7, down, heading)
        tally.track(tracker, stage.picture(body), number / 30, body)
    assert len(tally.turn_deg) >= least and max(tally.turn_deg, default=0) < 10
    assert all("two poses" in problem for problem in tally.dropped)
    assert tally.dropped or least


def test_a_smeared_frame_is_dropped(stage):
    tracker = TagTracker(stage.pose)
    assert tracker.track(stage.picture(at(0.7), (0, 0.5, 0)), 0).body is not None
    fix = tracker.track(stage.picture(at(0.7), (0, 3, 0)), 0.03)
    assert fix.body is None and "blurred" in fix.problem


def test_the_hull_hides_the_tags_from_above():
    stage = Stage(camera=((-1.2, 0, -2.2), (0, -50, 0)))
    tracker, body = TagTracker(stage.pose), at(-0.4, -0.9)
    tracker.track(stage.renderer.frame(), 0)
    assert "sees none of the airship's tags" in tracker.track(stage.picture(body), 0).problem
    stage.hull = stage.hull._replace(semi_axes=np.full(3, 0.05))
    assert tracker.track(stage.picture(body), 0.03).body.position == pytest.approx(body.position, abs=0.01)


def test_a_tag_is_not_taken_for_one_that_differs_in_a_cell(stage):
    picture = stage.picture(at(0.7, heading=0))
    corners = Finder().find(picture, {4}).sightings[4].corners
    for row, column in [(1, 1), (2, 3), (4, 2)]:
        other = pattern(4).copy()
        other[row, column] = 1 - other[row, column]
        assert measure(picture, other, corners) is None


def test_a_perfectly_sharp_tag_is_measured_exactly():
    picture = np.pad(np.kron(200 - 180 * pattern(3), np.ones((3, 3))), 20, constant_values=200).astype(
        np.uint8
    )
    corners = Finder().find(picture, {3}).sightings[3].corners
    assert corners == pytest.approx(19.5 + 18 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), abs=0.1)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({4: 0.075}, "tag 4 seems printed at the wrong size.* 7[456] mm"),
        (dict.fromkeys(range(8), 0.064), "wrong size.* 6[2-6] mm"),
    ],
    ids=["one", "all"],
)
def test_a_tag_of_the_wrong_size_is_named(sizes, words):
    stage = Stage(tags={n: tag.model_copy(update={"size_m": sizes.get(n)}) for n, tag in drum(0.08).items()})
    tracker = TagTracker(stage.pose)
    for number in range(4):
        fix = tracker.track(stage.picture(at(0.2)), number / 30)
    assert fix.body is None and re.search(words, fix.problem)


def test_a_crooked_drum_is_not_taken_for_a_misprint(monkeypatch):
    monkeypatch.setattr("tools.camera.stage.BUILT_TO_M", 0.0025)
    monkeypatch.setattr("tools.camera.stage.BUILT_TO_DEG", 3)
    stage, tally = Stage(3), Tally()
    for heading in range(30, 360, 60):
        tally.track(TagTracker(stage.pose), stage.picture(at(-1, -0.95, heading)), 0, at(-1, -0.95, heading))
    assert tally.dropped == {} and max(tally.position_m) < 0.03


def test_tags_in_the_wrong_order_are_not_believed():
    places = drum(0.08)
    stage = Stage(tags=places | {3: places[5], 5: places[3]})
    fix = TagTracker(stage.pose).track(stage.picture(at(0.2)), 0)
    assert fix.body is None and "camera learn" in fix.problem


def test_an_airship_upside_down_or_a_second_print_gives_no_pose(stage):
    tracker = TagTracker(stage.pose)
    assert "far from level" in tracker.track(stage.picture(at(0.2, roll=180)), 0).problem
    picture = stage.picture(at(0.2))
    picture[100:300, 100:300] = picture[130:330, 580:780]
    assert "in view twice" in tracker.track(picture, 1).problem


def test_a_changed_resolution_is_named(stage):
    fix = TagTracker(stage.pose).track(cv2.resize(stage.picture(at(0)), (640, 360)), 0)
    assert "the pictures are 640 x 360, and the lens was calibrated at 1280 x 720" in fix.problem


@pytest.mark.parametrize(
    ("turn", "words"), [((0, 0, 1), "moved by 1.0°"), ((0, 25, 0), "room looks different")]
)
def test_a_moved_camera_stops_the_poses_until_it_is_put_back(stage, turn, words):
    moved, tracker = Stage(camera=(CAMERA[0], tuple(np.add(CAMERA[1], turn)))), TagTracker(stage.pose)
    assert tracker.track(stage.picture(at(0)), 0).body is not None
    assert words in tracker.track(moved.picture(at(0)), 1).problem
    assert "has been moved" in TagTracker(stage.pose).track(moved.picture(at(0)), 0).problem
    assert tracker.track(stage.picture(at(0)), 2).body is not None


def test_somebody_on_the_floor_tag_in_other_light_does_not_stop_a_flight(stage):
    tracker = TagTracker(stage.pose)
    tracker.track(stage.picture(at(0)), 0)
    picture = (0.7 * stage.picture(at(0))).astype(np.uint8)
    picture[350:, 400:900] = 60
    assert math.dist(tracker.track(picture, 1).body.position, at(0).position) < 0.02
    assert "floor tag is not in view" in TagTracker(stage.pose).track(picture, 0).problem
