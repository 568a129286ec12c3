"""`blimpctl camera`, on rendered photographs."""

import itertools
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from blimpctl.camera import delay, display
from blimpctl.camera.calibration import Calibration
from blimpctl.camera.geometry import Placement
from blimpctl.camera.tags import Finder
from blimpctl.camera.tracker import TagTracker
from blimpctl.camera.volume import Volume
from blimpctl.config.airship import load_airship
from blimpctl.config.camera import Tag, drum
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from tests.support.command import blimpctl
from tools.camera.render import LENS, board_sheet
from tools.camera.stage import CAMERA, Stage


def photographs(folder, pictures):
    Path(folder).mkdir()
    for number, picture in enumerate(pictures):
        cv2.imwrite(f"{folder}/{number:02}.BMP", picture)
    return folder


def printed(pdf):
    """Each page's rectangles at 4 pixels a millimetre, by the PDF's own scale."""
    for stream in re.findall(r"(?s)>>\nstream\n(.*?)endstream", pdf):
        page, mm = np.full((840, 1188), 255, np.uint8), float(stream.split()[0]) * 25.4 / 72
        for numbers in re.findall(r"(?m)^(.*) re$", stream):
            x, y, width, height = (4 * mm * float(number) for number in numbers.split())
            page[round(420 - y - height) : round(420 - y), round(594 + x) : round(594 + x + width)] = 0
        yield cv2.GaussianBlur(page, (0, 0), 1)


def test_the_pages_hold_every_tag_at_true_size_and_the_board(ship):
    blimpctl("camera", "tags")
    *pages, board = printed(Path("tags.pdf").read_text())
    tags = {
        n: seen.corners / 4 for page in pages for n, seen in Finder().find(page, range(50)).sightings.items()
    }
    assert sorted(tags) == list(range(8))
    for number, corners in tags.items():
        side = 80 if number else 150
        assert corners - corners[0] == pytest.approx(
            side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), abs=0.3
        )
    one, two = drum(0.08)[1], drum(0.08)[2]
    assert tags[2][0, 0] - tags[1][0, 0] == pytest.approx(
        2000 * one.position_m[0] * np.tan(np.pi / 6), abs=0.3
    )
    assert two.rotation_deg[2] == pytest.approx(-60)  # to the right of tag 1, for one who faces it
    assert np.isfinite(Calibration().offer(board, moving=False)).all()
    assert (
        "tags-2.pdf" in (output := blimpctl("camera", "tags", "--size", 135).output) and "= 0.135" in output
    )


def test_from_a_new_file_to_a_tracked_airship(ship, stage):
    ship.write_text(ship.read_text().partition("[pose]")[0] + "[pose]\nmarker_offset_m = [0, 0, 0.25]\n")
    body = Placement.from_degrees((0.6, -0.4, -1), (3, -2, 100))
    room = photographs("room", [stage.picture(body) for _ in range(3)])
    with pytest.raises(BlimpError, match="run `blimpctl camera lens`"):
        blimpctl("camera", "origin", ship, room)
    blimpctl("camera", "lens", ship, photographs("boards", stage.boards(12)))
    assert load_airship(ship).pose.camera.lens.focal_px == pytest.approx(LENS.focal_px, rel=0.005)
    with pytest.raises(BlimpError, match="run `blimpctl camera origin`"):
        blimpctl("camera", "view", ship, room)
    blimpctl("camera", "origin", ship, room, "--height", 0.75)
    pose = load_airship(ship).pose
    assert pose.source == "camera" and pose.camera.position_m == pytest.approx(CAMERA[0], abs=0.02)
    result = blimpctl(
        "camera", "view", ship, room, "--out", "v.png", "--poses", "p.csv", "--mission", "figure-eight"
    )
    assert result.exit_code == 0 and "Tracked in 3 of 3" in result.output and "cannot track" in result.output
    assert np.loadtxt("p.csv", delimiter=",", skiprows=1)[0, 1:4] == pytest.approx(
        body.carry((0, 0, -0.25)), abs=0.02
    )
    assert cv2.imread("v.png").shape == (720, 1640, 3)


def test_a_board_that_is_never_tipped_calibrates_nothing(stage):
    calibration = Calibration()
    for right, down in itertools.product((-0.15, 0, 0.15), (-0.07, 0, 0.07)):
        held = stage.camera.place(Placement.from_degrees((0.5, right, down), (0, 0, 180)))
        calibration.offer(stage.renderer.frame([board_sheet(held)]), moving=False)
    with pytest.raises(BlimpError, match="tip the board"):
        calibration.solve()


def test_a_floor_tag_fitted_to_the_page_is_found_out_and_nothing_is_written(ship):
    before, room = ship.read_text(), photographs("room", [Stage(floor_tag_m=0.141).renderer.frame()])
    with pytest.raises(BlimpError, match="printed at the wrong size.*about 14[012] mm, not 150"):
        blimpctl("camera", "origin", ship, room, "--height", 0.75)
    assert ship.read_text() == before


def test_tags_stuck_anywhere_are_learnt_from_one_that_is_stated(ship):
    tags = {
        3: Tag(position_m=(0.1, 0, 0), rotation_deg=(4, -12, 0)),
        5: Tag(position_m=(0.05, 0.11, 0.02), rotation_deg=(90, 0, 55)),
        9: Tag(position_m=(-0.07, 0.14, -0.01), rotation_deg=(-8, -10, 110)),
    }
    stage = Stage(tags=tags)
    turn = (stage.picture(Placement.from_degrees((-1.2, 0.1, -0.85), (0, 0, a))) for a in range(75, 175, 5))
    ship.write_text(ship.read_text().partition("1 = {")[0] + "3 = {position_m = [0.1, 0, 0]}\n")
    blimpctl("camera", "learn", ship, photographs("turn", turn))
    learnt = load_airship(ship).pose.camera.tags
    assert learnt.keys() == tags.keys()
    for number, tag in tags.items():
        assert learnt[number].position_m == pytest.approx(tag.position_m, abs=0.002)
        assert learnt[number].rotation_deg == pytest.approx(tag.rotation_deg, abs=0.7)


def test_the_volume_is_where_the_tracker_works(ship, stage):
    airship, rng = load_airship(ship), np.random.default_rng(0)
    points = rng.uniform((-2, -2.5, -2.4), (2, 2.5, -0.3), (400, 3))
    counts = Volume(airship).fewest_tags(points)
    tracker = TagTracker(airship.pose)
    for number, point in enumerate(points[counts > 1][:12]):
        body = Placement.from_degrees(point + (0, 0, 0.25), (0, 0, rng.uniform(-180, 180)))
        assert tracker.track(stage.picture(body), number).body is not None
    assert number == 11 and (counts[points[:, 0] > 1.6] == 0).all()
    update_toml(
        ship,
        {("pose", "camera", "position_m"): (-1.2, 0, -2.2), ("pose", "camera", "rotation_deg"): (0, -50, 0)},
    )
    assert Volume(load_airship(ship)).fewest_tags(np.array([[-0.4, 0.1, -1.15]])) == 0


def test_the_measured_delay_goes_into_the_file(ship, device, monkeypatch):
    device.scene = lambda: np.zeros((720, 1280), np.uint8)
    with pytest.raises(BlimpError, match="needs a screen"):
        blimpctl("camera", "delay", ship)
    monkeypatch.setattr(display, "has_screen", lambda: True)
    monkeypatch.setattr(display.Window, "show", lambda *_: False)
    monkeypatch.setattr(delay, "flash", lambda *_: (0.06, 0.04))
    blimpctl("camera", "delay", ship)
    airship = load_airship(ship)
    assert (airship.pose.camera.delay_s, airship.estimator.latency_s) == (0.06, 0.13)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tags --size 0.08", "in mm, from 20"),
        ("tags --out tags.png", "must end in .pdf"),
        ("lens reference", "a bundled file is not changed"),
        ("lens ship.toml missing.mp4", "no such video file"),
        ("lens ship.toml ship.toml", "not a video"),
        ("lens ship.toml empty.png", "not a picture"),
        ("lens ship.toml .. --size 720p", "as in 1280x720"),
        ("lens ship.toml grey.png --chessboard nine", "as in 9x6"),
        ("lens ship.toml grey.png", "seen in 0 different places"),
        ("origin ship.toml grey.png", "not clearly in view"),
        ("origin ship.toml small.png", "resolution has changed"),
        ("learn ship.toml grey.png", "tag 1 was not seen"),
        ("delay ship.toml grey.png", "only on a live camera"),
    ],
)
def test_bad_input_is_named(ship, words, message):
    Path("empty.png").touch()
    cv2.imwrite("grey.png", np.full((720, 1280), 128, np.uint8))
    cv2.imwrite("small.png", np.full((480, 640), 128, np.uint8))
    with pytest.raises(BlimpError, match=re.escape(message)):
        blimpctl("camera", *words.split())
