"""`pose.source = "camera"`, from a stand-in device and from a video."""

import time
from contextlib import closing

import cv2
import numpy as np
import pytest

from blimpctl.bringup.carry import check_tracker
from blimpctl.bringup.dialogue import Dialogue
from blimpctl.camera import capture
from blimpctl.camera.delay import delay_of
from blimpctl.camera.geometry import Placement
from blimpctl.config.airship import load_airship
from blimpctl.config.camera import Camera
from blimpctl.config.edit import update_toml
from blimpctl.config.mission import Mission
from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.frames import to_euler
from blimpctl.ground.sources import open_source, out_of_view, wait_for_pose
from blimpctl.ground.sources.recorded import RecordedSource
from blimpctl.missions import build_trajectory
from tests.support.ground import PATIENCE_S, free_port, until
from tools.camera.stage import Stage

BODY = Placement.from_degrees((0.2, 0.3, -0.9), (0, 0, 40))


def test_a_pose_is_the_newest_frames_and_is_stamped_when_that_was_taken(ship, device, stage):
    pictures = [stage.picture(BODY) for _ in range(2)]
    device.scene = lambda: pictures[len(device.taken) % 2]
    update_toml(ship, {("pose", "frozen_s"): 0, ("pose", "axes"): "y-up"})
    with closing(open_source(load_airship(ship).pose)) as source:
        assert not isinstance(source, RecordedSource)
        until(lambda: len(device.taken) > 10)
        newest = device.taken[-2]
        sample = wait_for_pose(source, PATIENCE_S)
    assert min(abs(sample.time + 0.07 - taken) for taken in device.taken if taken >= newest) < 1e-6
    assert sample.position == pytest.approx((0.2, 0.3, -1.15), abs=0.015)
    assert np.degrees(to_euler(sample.quaternion)) == pytest.approx((0, 0, 40), abs=2)
    assert (device.asked[cv2.CAP_PROP_FRAME_WIDTH], device.asked[cv2.CAP_PROP_AUTOFOCUS]) == (1280, 0)


def test_a_mission_that_leaves_the_view_is_warned_of(ship, device):
    airship, device.scene = load_airship(ship), lambda: np.zeros((8, 8), np.uint8)
    with closing(open_source(airship.pose)) as source:
        small, large = (
            out_of_view(
                source,
                airship,
                build_trajectory(Mission(kind="circle", radius_m=r, start_m=(0, -r, -1.1))),
                None,
            )
            for r in (1, 2)
        )
    assert small == "" and "the camera cannot track" in large


def test_a_frame_that_has_waited_is_not_used(device, monkeypatch):
    device.scene, device.get = lambda: np.zeros((8, 8), np.uint8), lambda _: 1000 * (device.taken[-1] - 1)
    with closing(capture.Feed("0", (8, 8))) as feed:
        assert feed.newest(PATIENCE_S) is not None
        monkeypatch.setattr(capture, "_STALE_S", 0.25)
        assert feed.newest(PATIENCE_S) is None


def test_a_camera_that_is_missing_busy_or_unplugged_says_which(ship, device, stage):
    pose = load_airship(ship).pose
    with pytest.raises(BlimpError, match="there is no camera 2. This computer has 0"):
        open_source(pose, "camera:2")
    with pytest.raises(BlimpError, match="camera 0 is busy"):
        open_source(pose)
    device.scene = working = lambda: stage.picture(BODY)
    with closing(open_source(pose)) as source:
        wait_for_pose(source, PATIENCE_S)
        device.scene = lambda: None
        until(lambda: source.read(0.02) is None and "is it unplugged" in source.problem())
        device.scene = working
        assert wait_for_pose(source, PATIENCE_S).position == pytest.approx((0.2, 0.3, -1.15), abs=0.015)


def test_a_streams_password_is_in_no_message_or_log():
    pose = Pose(source="camera", address=f"http://me:secret@127.0.0.1:{free_port()}/video")
    with pytest.raises(BlimpError, match=r"^http://127.0.0.1:\d+/video: no stream answers"):
        open_source(pose)
    assert "secret" not in str(pose.model_dump(mode="json"))


def test_a_video_beside_the_file_plays_in_real_time_as_a_recording(ship, stage, monkeypatch):
    monkeypatch.setattr(capture, "_STALE_S", 1000)
    video = cv2.VideoWriter("take.avi", cv2.VideoWriter.fourcc(*"MJPG"), 5, (1280, 720), False)
    for _ in range(3):
        video.write(stage.picture(BODY))
    video.release()
    update_toml(ship, {("pose", "address"): "take.avi"})
    monkeypatch.chdir(ship.anchor)
    start = time.monotonic()
    with closing(open_source(load_airship(ship).pose)) as source:
        assert isinstance(source, RecordedSource)
        assert wait_for_pose(source, PATIENCE_S).position == pytest.approx((0.2, 0.3, -1.15), abs=0.015)
        until(lambda: source.ended)
        assert time.monotonic() - start > 0.4 and "has ended" in source.problem()


@pytest.mark.parametrize(
    ("scale", "turned", "lines"),
    [
        (1, 0, None),
        (1, 60, ("[pose]", "marker_rotation_deg")),
        (0.92, 0, ("[pose.camera]", "tag_size_m = 0.07")),
    ],
    ids=["right", "drum turned", "fitted to the page"],
)
def test_the_carry_test(ship, device, monkeypatch, scale, turned, lines):
    monkeypatch.setattr("blimpctl.bringup.carry._AVERAGE_S", 0)
    pose = load_airship(ship).pose
    stage = Stage(tags=Camera(tag_size_m=0.08 * scale).layout)
    places = [(-0.5, -0.5, -0.5), (0.5, -0.5, -0.5), (0.5, 0.5, -0.5), *[(0.5, 0.5, -1)] * 3]
    turns = [(0, 0, 0)] * 4 + [(0, 0, 90), (0, 30, 90)]
    mount = Placement.from_degrees((0, 0, 0), (0, 0, turned))
    pictures = [
        stage.picture(Placement.from_degrees(*move).place(mount)) for move in zip(places, turns, strict=True)
    ]
    held = [0]
    device.scene = lambda: pictures[held[-1]]

    class Hands(Dialogue):
        def wait(self, instruction):
            held.append(len(held) - 1)
            taken = len(device.taken)
            until(lambda: len(device.taken) > taken + 1)

    faults = check_tracker(pose.model_copy(update={"frozen_s": 0}), None, Hands(), 1.0)
    assert len(faults) == bool(lines)
    assert not lines or all(map(str.startswith, faults[0].lines, lines))


@pytest.mark.parametrize("delay_s", [0.03, 0.1, 0.25])
def test_the_delay_is_found_through_noise_and_automatic_exposure(delay_s):
    rng = np.random.default_rng(1)
    changes = 1 + np.cumsum(rng.uniform(0.6, 0.8, 20))
    stamps = np.arange(0, 17, 1 / 30)
    exposed = stamps[:, None] - delay_s + np.linspace(-0.01, 0.01, 9)
    light = (np.searchsorted(changes, exposed) % 2).mean(axis=1)
    adapted = np.convolve(light, 0.08 * 0.9 ** np.arange(40))[: len(light)]
    noise = rng.normal(0, 0.3, len(light))
    assert delay_of(changes, stamps, 100 + 30 * (light - adapted) + noise) == pytest.approx(
        delay_s, abs=0.006
    )
    with pytest.raises(BlimpError, match="does not see the flashes"):
        delay_of(changes, stamps, 100 + 10 * noise)
