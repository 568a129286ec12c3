"""Each flaw of real parts, alone, at its ordinary size."""

import math

import numpy as np
import pytest

from blimpctl import BlimpError, load_airship, load_scenario
from blimpctl.config.flaws import Flaws
from blimpctl.config.scenario import Scenario
from blimpctl.frames import Frame, from_euler, multiply, rotate, to_euler
from blimpctl.sim.actual import draw
from blimpctl.sim.wind import Draught
from blimpctl.sim.world import World

ROOM = load_scenario("room-hold")
STILL = {"behind_m": 0, "spread_m": 0, "yaw_spread_rad": 0}
QUIET = {"position_noise_m": 0, "attitude_noise_rad": 0}
REST = [1000] * 4 + [1500] * 4
US_A_DEGREE = 2000 / 270


def world_with(*kinds, seed=0, **changes):
    return World(ROOM.changed(real=kinds, start=STILL, sensors=QUIET, **changes), seed)


def run(world, seconds, pulses=REST, held=False):
    for _ in range(round(seconds * 100)):
        world.step(pulses, held)
    return world


def first_servo_at(degrees):
    return [*REST[:4], round(1500 + degrees * US_A_DEGREE), *REST[5:]]


def test_without_the_key_nothing_is_flawed():
    plain = load_scenario("hold")
    actual = draw(plain, 3)
    assert actual.flaws == Flaws()
    assert actual.airship.engines == plain.airship.engines
    assert actual.hull.mass_matrix == pytest.approx(plain.airship.hull.mass_matrix)
    assert (actual.hull.linear_drag, actual.hull.fins) == (plain.airship.hull.linear_drag, ())


def test_a_size_can_be_set_alone_or_over_the_rest_and_survives_a_dump():
    assert load_scenario("hold").changed(flaws={"motor_sag": 0.3}).flaw_sizes == Flaws(motor_sag=0.3)
    scenario = ROOM.changed(flaws={"motor_sag": 0}).changed(flaws={"floor": False})
    sizes = Scenario.model_validate(scenario.model_dump(mode="json")).flaw_sizes
    assert (sizes.motor_sag, sizes.floor, sizes.motor_stall) == (0, False, 0.06)
    with pytest.raises(BlimpError, match="did you mean 'servo'"):
        ROOM.changed(real=["Servos"])


def test_the_draws_fill_their_ranges_afresh_in_each_flight():
    drawn, told = [draw(ROOM, 0, flight) for flight in range(60)], ROOM.airship.hull

    def span(pick):
        values = np.array([pick(actual) for actual in drawn])
        return pytest.approx((values.min(), values.max()), rel=0.05)

    assert span(lambda a: np.divide(a.hull.added[:3], told.added[:3])) == (0.7, 1.4)
    assert span(lambda a: np.divide(a.hull.inertia, told.inertia)) == (0.75, 1.35)
    assert span(lambda a: np.divide(a.hull.quadratic_drag, told.quadratic_drag)) == (0.5, 2)
    assert span(lambda a: [a.hull.swing(axis)[1] for axis in (3, 4)]) == (0.015, 0.034)
    assert span(lambda a: [engine.strength - 1 for engine in a.airship.engines]) == (-0.12, 0.12)
    assert span(lambda a: [engine.tilt_offset_deg for engine in a.airship.engines]) == (-3, 3)
    assert span(lambda a: np.degrees(a.askew)) == (-2, 2)
    assert span(lambda a: a.reaction) == (-0.01, 0.01)
    assert draw(ROOM.changed(real=["model"]), 0, 7).hull.added == drawn[7].hull.added


def test_outputs_change_once_in_a_period():
    world, tilts = world_with("outputs"), []
    for step in range(7):
        world.step(first_servo_at(step + 1))
        tilts.append(round(math.degrees(world.engines.tilt[0])))
    assert tilts == [1, 1, 3, 3, 5, 5, 7]


def test_a_servo_lags_and_stops_short_by_its_dead_band_and_play():
    world = world_with("servo", flaws={"servo_offset_deg": 0})
    assert run(world, 1, first_servo_at(0.8), True).engines.tilt[0] == 0
    one_lag = run(world, 0.04, first_servo_at(10), True).engines.tilt[0]
    assert math.degrees(one_lag) == pytest.approx(10 * (1 - 1 / math.e) - 1, abs=0.1)
    assert math.degrees(run(world, 1, first_servo_at(10), True).engines.tilt[0]) == pytest.approx(8, abs=0.25)
    assert math.degrees(run(world, 1, REST, True).engines.tilt[0]) == pytest.approx(2, abs=0.25)


def test_a_motor_stalls_restarts_late_and_sags():
    world = world_with("motor", flaws={"motor_strength": 0}, duration_s=10, score_after_s=0)
    assert run(world, 1, [1059, *REST[1:]], True).engines.thrust[0] == 0
    assert run(world, 0.2, [2000, *REST[1:]], True).engines.thrust[0] == 0
    assert run(world, 2, [2000, *REST[1:]], True).engines.thrust[0] == pytest.approx(1.5)
    assert run(world, 12, [2000, *REST[1:]]).engines.thrust[0] == pytest.approx(0.85 * 1.5, rel=1e-3)


def test_an_engine_out_of_line_pushes_sideways_and_twists():
    world = world_with("mounting")
    wrench = run(world, 3, [2000, *first_servo_at(-60)[1:]], True).engines.wrench
    askew, tilt = world.actual.askew[0], world.engines.tilt[0]
    force = 1.5 * rotate(multiply(from_euler(0, -tilt, 0), from_euler(0, 0, askew)), (1, 0, 0))
    assert wrench == pytest.approx(
        [*force, *np.cross((0.6, -0.9, 0), force) + world.actual.reaction[0] * force]
    )


def test_it_hangs_out_of_trim_and_heavy():
    hull = world_with("trim").actual.hull
    assert hull.mass / hull.displaced == pytest.approx(1.004)
    world = world_with("trim", flaws={"heaviness": 0, "swing_damping": (0.5, 0.5)})
    assert np.abs(np.degrees(to_euler(run(world, 10).plant.q)[:2])) == pytest.approx((1.5, 3), abs=0.01)


def marker_error(world):
    while not (samples := world.samples()):
        world.step(REST, held=True)
    return np.subtract(samples[0].position, world.plant.p), np.degrees(to_euler(samples[0].quaternion))


def test_markers_are_off_by_the_flaw_alone_wherever_the_file_puts_them():
    pose = ROOM.airship.pose.model_copy(update={"marker_rotation_deg": (0, 0, 43)})
    for airship in (ROOM.airship, ROOM.airship.model_copy(update={"pose": pose})):
        offset, angles = marker_error(world_with("markers", airship=airship, flaws={"marker_noise_rad": 0}))
        assert np.abs(offset) == pytest.approx([0.0025 * 3.35] * 3)
        assert np.abs(angles) == pytest.approx((1.5, 1.5, 3))


def test_the_pose_is_corrected_as_a_ground_station_would_with_the_flown_file():
    place = {"marker_offset_m": (0.1, 0.2, 0.3), "marker_rotation_deg": (4, -5, 30)}
    told = ROOM.airship.model_copy(update={"pose": ROOM.airship.pose.model_copy(update=place)})
    world = world_with(airship=told, truth={"airship": "reference"})
    position, quaternion = Frame(**place).pose(world.plant.p, world.plant.q)
    offset, angles = marker_error(world)
    assert [*offset, *angles] == pytest.approx([*position - world.plant.p, *np.degrees(to_euler(quaternion))])

    flawed = {"flaws": {"marker_noise_rad": 0}, "truth": {"airship": "reference"}}
    fitted = world_with("markers", **flawed).actual.airship
    assert np.concatenate(marker_error(world_with("markers", airship=fitted, **flawed))) == pytest.approx(
        [0] * 6, abs=1e-9
    )


def test_the_true_airship_needs_the_same_outputs():
    with pytest.raises(BlimpError, match="as many motors and servos"):
        ROOM.changed(truth={"airship": load_airship("small")})


def test_the_link_is_late_bursty_and_lossy():
    world, ages, bursts = world_with("link"), [], []
    for _ in range(4000):
        samples = world.samples()
        ages += [world.time - sample.time for sample in samples]
        bursts.append(len(samples))
        world.step(REST, held=True)
    assert (min(ages), max(ages)) == pytest.approx((0.08, 0.11))
    assert (max(bursts), np.count_nonzero(bursts)) == (4, pytest.approx(1000, abs=3))
    assert len(ages) == pytest.approx(3800, abs=45)


def test_fins_turn_the_nose_into_a_slip_and_damp_a_turn():
    def yaw_rate(kinds, gamma):
        world = world_with(*kinds)
        world.plant.place(world.plant.p, world.plant.q, gamma)
        return run(world, 0.02).plant.rates[2]

    area, arm, inertia = 0.35 * 1.675 * 0.83, 0.8 * 1.675, ROOM.airship.hull.mass_matrix[5, 5]
    for gamma, across in (((0.5, 0.1, 0, 0, 0, 0), 0.1), ((0.5, 0, 0, 0, 0, 0.1), -0.1 * arm)):
        moment = arm * 1.225 / 2 * area * (2.6 * 0.5 + 1.2 * abs(across)) * across
        gained = yaw_rate(["fins"], gamma) - yaw_rate([], gamma)
        assert gained == pytest.approx(moment / inertia * 0.02, rel=0.02)


def test_the_air_has_its_size_and_varies_in_space_and_time():
    rng = np.random.default_rng(0)
    draughts = [Draught(ROOM.flaw_sizes, rng) for _ in range(1000)]
    here = np.array([draught.at((0, 0, 0), 0) for draught in draughts])
    assert here.std(axis=0) == pytest.approx((0.04, 0.04, 0.015), rel=0.08)

    def likeness(place, time):
        return np.corrcoef(here[:, 0], [draught.at(place, time)[0] for draught in draughts])[0, 1]

    assert min(likeness((1, 0, 0), 0), likeness((0, 0, 0), 3)) > 0.9
    assert max(abs(likeness((15, 0, 0), 0)), abs(likeness((0, 0, 0), 60))) < 0.15


def test_an_idle_airship_drifts_with_the_air():
    world = world_with("air")
    began = world.plant.wind
    assert math.dist(run(world, 20).plant.wind, began) > 0.02
    assert math.dist(world.plant.p, (0, 0, -2)) > 0.1


@pytest.mark.parametrize(("grams", "z"), [(300, 0), (-300, -6)])
def test_the_floor_and_the_ceiling_stop_it(grams, z):
    world = world_with("room", truth={"heaviness_g": grams})
    world.plant.place(world.plant.p, world.plant.q, (0.3, 0, 0, 0, 0, 0))
    run(world, 20)
    assert [world.plant.p[2], *world.plant.v] == pytest.approx([z, 0, 0, 0], abs=0.01)


def test_a_flight_can_be_disturbed():
    world = world_with()
    world.push((0, 0, -1), 0.1)
    assert run(world, 0.2).plant.v[2] == pytest.approx(-0.1 / world.actual.hull.mass_matrix[2, 2], rel=0.01)
    world.engines.kill(1)
    world.engines.jam(0, 0.5)
    world.tamper = lambda sample: None
    run(world, 3, [2000] * 4 + [1500] * 4, held=True)
    assert [*world.engines.thrust[:2], *world.engines.tilt[:2]] == pytest.approx([1.5, 0, 0.5, 0])
    assert not any(world.samples() or world.step(REST) for _ in range(20))
