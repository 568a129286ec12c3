from dataclasses import replace

import numpy as np
import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.base import bundled_names
from blimpctl.config.drive import channel_count, commanded, wrench_of
from blimpctl.config.hull import Fins
from blimpctl.errors import BlimpError
from blimpctl.fit.drive import Drive
from blimpctl.fit.dynamics import Fleet
from blimpctl.fit.predict import constant_turn, predict
from blimpctl.fit.run import fit
from blimpctl.fit.takes import Take, read_takes
from blimpctl.fit.tape import STEP_S, make_tape
from blimpctl.fit.unknowns import Unknowns, with_changes
from blimpctl.frames import from_euler
from blimpctl.missions import build_trajectory, check_mission, load_mission
from blimpctl.sim.plant import Plant

SMALL = load_airship("small")
T = np.arange(0, 30, 0.01)
TITLES = "time,x,y,z,qw,qx,qy,qz,pulse1,pulse2,pulse3,pulse4"


def spiral(t=T):
    position = np.column_stack([np.sin(0.3 * t), 1 - np.cos(0.3 * t), -1 - 0.02 * t])
    return Take("spiral", t, position, from_euler(0 * t, 0 * t, 0.3 * t), t, np.full((len(t), 4), 1400.0))


def unusable_s(take):
    tape = make_tape([take], SMALL)
    t = tape.origins[0] + STEP_S * np.flatnonzero(~tape.usable)
    return t[(t > 0.5) & (t < 29.5)]


def test_the_model_is_the_simulators():
    hull = SMALL.model_copy(update={"fins": Fins(vertical_m2=0.05, horizontal_m2=0.03)}).hull
    start, gamma = [0, 0, 0, *from_euler(0.1, -0.2, 1)], [0.3, -0.1, 0.1, 0.1, -0.1, 0.4]
    wrench = np.array([0.05, 0.01, -0.04, 0.001, 0.004, -0.003])
    plant = Plant(hull, start[:3], start[3:])
    plant.place(start[:3], start[3:], gamma)
    for _ in range(300):
        plant.step(wrench.tolist())
    flown = Fleet([hull]).fly(
        np.reshape(start + gamma, (13, 1, 1)), np.tile(wrench[:, None, None], (75, 1, 1, 1)), 0.04
    )
    np.testing.assert_allclose(flown[-1, :7, 0, 0], plant.p + plant.q, atol=0.004)


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_the_engines_are_those_of_the_file_that_is_written(name):
    airship = load_airship(name)
    pulses = np.resize([1320.0, 1710, 1640], channel_count(airship.engines))
    tape = make_tape([replace(spiral(), pulses=np.tile(pulses, (len(T), 1)))], airship)
    unknowns = Unknowns(airship)
    x = np.clip(np.random.default_rng(0).uniform(-1, 1, len(unknowns.all)), unknowns.low, unknowns.high)
    values = {i: unknown.value(x[i]) for i, unknown in enumerate(unknowns.all) if unknown.key}
    written = with_changes(airship, unknowns.changes(values))
    wrench = Drive(tape, airship).wrenches([unknowns.at(x * unknowns.in_file)], np.array([800]), 2)
    expected = wrench_of(*commanded([pulses], written.engines), written.engines)[0]
    np.testing.assert_allclose(wrench.ravel(), expected, atol=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_every_bundled_airship_can_fly_the_mission_in_a_small_room(name):
    trajectory = build_trajectory(load_mission("identify"))
    assert check_mission(trajectory, load_airship(name)) == []
    p, v, _ = trajectory.sample(np.linspace(0, 120, 1201))
    assert trajectory.duration == 120 and np.abs(v[[0, -1]]).max() < 1e-9
    assert (np.abs(p - (0, 0, -1.5)).max(axis=0) < (0.81, 0.5, 0.35)).all()


def test_a_prediction_knows_nothing_of_its_window():
    take, start = spiral(), np.array([700])
    tape = make_tape([take], SMALL)
    later = np.maximum(T - tape.origins[0] - STEP_S * start, 0)[:, None]
    other = make_tape([replace(take, position=take.position + 0.05 * later)], SMALL)
    for method in (lambda tape: predict(tape, SMALL, start, 40), lambda tape: constant_turn(tape, start, 40)):
        np.testing.assert_array_equal(method(tape).poses, method(other).poses)
        assert method(tape).rms != method(other).rms
    assert constant_turn(tape, start, 20).rms < 0.005


def test_repeats_flips_and_jumps_leave_no_mark():
    take, rng = spiral(), np.random.default_rng(1)
    position, quaternion = take.position.copy(), take.quaternion * rng.choice([-1, 1], (len(T), 1))
    for row in np.flatnonzero(rng.random(len(T)) < 0.2)[1:]:
        position[row], quaternion[row] = position[row - 1], quaternion[row - 1]
    position[500::400] += 0.4
    clean, dirty = (
        make_tape([k], SMALL) for k in (take, replace(take, position=position, quaternion=quaternion))
    )
    rows = slice(100, 1500)
    assert dirty.usable[rows].all()
    np.testing.assert_allclose(np.abs(dirty.smooth[rows]), np.abs(clean.smooth[rows]), atol=1e-3)


def test_what_is_not_free_flight_is_left_out():
    take = spiral()
    assert not len(unusable_s(take))
    frozen = spiral(np.where((T > 10) & (T < 12), 10, T))
    assert unusable_s(replace(frozen, t=T, pulse_t=T))[[0, -1]] == pytest.approx([10, 12], abs=0.4)
    idle = replace(take, pulses=np.where(T[:, None] < 5, 1000.0, take.pulses))
    assert unusable_s(idle)[-1] == pytest.approx(5, abs=0.4)
    grounded = replace(
        take, position=np.column_stack([take.position[:, :2], np.minimum(take.position[:, 2], -1.12)])
    )
    assert unusable_s(grounded)[-1] == pytest.approx(6.5, abs=0.8)
    held = np.column_stack([take.position[:, :2], -1.5 + 0.3 * np.exp(-T)])
    assert not len(unusable_s(replace(take, position=held)))
    hit = replace(take, position=take.position + np.outer(np.maximum(T - 15, 0), (0.3, 0, 0)))
    assert unusable_s(hit)[[0, -1]] == pytest.approx([14.5, 17], abs=0.5)


def test_too_little_flight_is_refused():
    with pytest.raises(BlimpError, match="only 7 s of flight can be used"):
        fit(SMALL, [spiral(T[:750])])


@pytest.mark.parametrize(
    ("titles", "row", "message"),
    [
        (TITLES[:-7], "0,0,0,0,1,0,0,0,1000,1000,1500", "no column is called pulse4"),
        (TITLES, "0,0,0,0,1,0,0,0,0.5,0.5,1500,1500", "pulse1 is 0.5 at 0.00 s, which is no pulse width"),
        (
            TITLES + ",pulse5",
            "0,0,0,0,1,0,0,0" + ",1500" * 5 + "\n1,0,0,0,1,0,0,0" + ",1600" * 5,
            "pulse5 is in use",
        ),
        (TITLES, "0,0,0,0,1,0,0,0,1000,,1500,1500", "pulse2 has no value"),
        (TITLES.replace("qw,qx,qy,qz,", ""), "0,0,0,0,1000,1000,1500,1500", "there is no attitude"),
    ],
)
def test_a_table_that_cannot_serve_says_why(tmp_path, titles, row, message):
    (tmp_path / "t.csv").write_text(f"{titles}\n{row}\n")
    with pytest.raises(BlimpError, match=message):
        read_takes(tmp_path / "t.csv", SMALL)


def test_poses_and_pulses_may_have_rows_of_their_own(tmp_path):
    rows = ["0;1;2;3;1;0;0;0;;;;", "0,01;;;;;;;;1100;1200;1300;1400"]
    (tmp_path / "t.csv").write_text("\n".join([TITLES.upper().replace(",", ";"), *rows]), encoding="utf-16")
    [take] = read_takes(tmp_path / "t.csv", SMALL, "z-up")
    assert take.in_ned("ned").position.tolist() == [[1, -2, -3]]
    assert (take.pulse_t.tolist(), take.pulses.tolist()) == ([0.01], [[1100, 1200, 1300, 1400]])
