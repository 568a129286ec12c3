import re
import shutil

import numpy as np
import pytest

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.bringup.thrust import fit_curve
from blimpctl.config.airship import load_airship
from blimpctl.config.base import locate
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from tests.support.command import blimpctl

THROTTLE = np.linspace(0, 1, 11)


def typing(*answers):
    remaining = iter(answers)
    return lambda _: next(remaining)


def test_servo_pulses_reach_the_pin_and_then_the_file(airship_file, deploy, answer_with):
    board = deploy(airship_file)
    answer_with(typing("off", "++", "-5", "", "9999", "left", "2310", "", "640", "-", ""))
    blimpctl("calibrate", "servo", airship_file, "--engine", "Front-Right", "--link", board.address)
    servo = load_airship(airship_file).engines[1].servo
    assert (servo.min_us, servo.centre_us, servo.max_us, servo.reversed, servo.pin) == (
        630,
        1515,
        2310,
        True,
        7,
    )
    assert {pulses[5] for pulses in board.history} - {board.rest[5]} == {
        1500,
        1520,
        1515,
        500,
        2310,
        2500,
        640,
        630,
    }
    assert {pulses[:5] for pulses in board.history} == {board.rest[:5]}
    assert "# The airship of Adamski" in airship_file.read_text()


def test_a_middle_outside_the_ends_is_not_written(airship_file, deploy, answer_with):
    board, before = deploy(airship_file), airship_file.read_text()
    answer_with(typing("off", "", "1600", "", ""))
    with pytest.raises(BlimpError, match="not between the ends"):
        blimpctl("calibrate", "servo", airship_file, "--link", board.address)
    assert airship_file.read_text() == before


@pytest.mark.parametrize(
    ("reversible", "turns", "key", "pulse"),
    [
        (False, lambda us: us >= 1075, "min_us", 1040),
        (True, lambda us: not 1480 < us < 1560, "centre_us", 1520),
    ],
)
def test_off_is_set_from_where_the_motor_starts(
    airship_file, deploy, answer_with, reversible, turns, key, pulse
):
    update_toml(airship_file, {("engines", 0, "reversible"): reversible})
    board = deploy(airship_file)
    answer_with(
        lambda question: "off" if "propeller" in question else "y" if turns(board.history[-1][0]) else "n"
    )
    blimpctl("calibrate", "esc", airship_file, "--engine", "1", "--link", board.address)
    assert getattr(load_airship(airship_file).engines[0].esc, key) == pulse
    assert board.history[-1] == board.rest


def test_the_search_for_a_start_stays_at_low_power(airship_file, deploy, answer_with):
    board = deploy(airship_file)
    answer_with(lambda question: "off" if "propeller" in question else "no")
    with pytest.raises(BlimpError, match="had not started at 1200 us"):
        blimpctl("calibrate", "esc", airship_file, "--link", board.address)
    assert (max(pulses[0] for pulses in board.history), board.history[-1]) == (1200, board.rest)


def test_teaching_sends_full_then_off_and_restores_the_limit(airship_file, deploy, answer_with):
    board, seen = deploy(airship_file), []
    answers = typing("off", "unplugged", "", "")
    answer_with(lambda question: seen.append(board.history[-1][2]) or answers(question))
    blimpctl("calibrate", "esc", airship_file, "--teach", "--engine", "3", "--link", board.address)
    assert seen == [1000, 1000, 2000, 1000]
    assert board.loop.flight.params.values["TEST_POWER"] == pytest.approx(0.2)


def test_thrust_is_measured_fitted_plotted_and_written(airship_file, deploy, answer_with, tmp_path):
    board = deploy(airship_file)

    def scale(question):
        throttle = (max(pulses[0] for pulses in board.history) - 1000) / 1000
        return "clamped" if "Clamp" in question else f"{200 * throttle**2:.1f} g".replace(".", ",")

    answer_with(scale)
    words = [
        "calibrate",
        "thrust",
        airship_file,
        "r.csv",
        "--measure",
        "--engine",
        "1",
        "--link",
        board.address,
    ]
    output = blimpctl(*words).output
    first, second = load_airship(airship_file).engines[:2]
    assert ThrustCurve(first.for_core()["curve"]).thrust(0.5) == pytest.approx(0.05 * 9.81, rel=0.01)
    assert (first.max_thrust_n, second.thrust_curve) == (pytest.approx(1.96, abs=0.01), None)
    assert (tmp_path / re.search(r"Plot: (.*)", output)[1]).is_file()
    assert board.history[-1] == board.rest
    with pytest.raises(BlimpError, match="exists already"):
        blimpctl(*words)


def test_a_table_from_excel_and_a_dry_run(airship_file, tmp_path):
    rows = "".join(f"{1000 + 100 * step};{1.25 * step**2:.2f}\r\n".replace(".", ",") for step in range(11))
    (tmp_path / "r.csv").write_text("Throttle (us);Thrust (g)\r\n" + rows, "utf-16")
    before = airship_file.read_text()
    assert (
        "max_thrust_n = 1.226" in blimpctl("calibrate", "thrust", airship_file, "r.csv", "--dry-run").output
    )
    assert airship_file.read_text() == before
    blimpctl("calibrate", "thrust", airship_file, "r.csv")
    assert [engine.max_thrust_n for engine in load_airship(airship_file).engines] == [1.226] * 4


def test_grams_called_newtons_and_a_bundled_file_are_refused(airship_file, tmp_path):
    (tmp_path / "r.csv").write_text("throttle (%),thrust (N)\n25,10\n50,40\n75,90\n100,160\n")
    with pytest.raises(BlimpError, match="unit"):
        blimpctl("calibrate", "thrust", airship_file, "r.csv")
    with pytest.raises(BlimpError, match="blimpctl init"):
        blimpctl("calibrate", "thrust", "reference", "r.csv")


@pytest.mark.parametrize("seed", range(20))
def test_a_noisy_tared_backward_scale_gives_the_true_curve(seed):
    true = np.maximum(1.4 * THROTTLE**2 + 0.3 * THROTTLE - 0.05, 0)
    readings = 0.7 - true + np.random.default_rng(seed).normal(0, 0.005, 11)
    fit = fit_curve(THROTTLE, readings, "r.csv")
    assert fit.curve.polynomial is not None
    assert fit.thrust(THROTTLE) == pytest.approx(true, abs=0.025)


def test_what_a_quadratic_cannot_fit_becomes_a_table():
    throttle = np.linspace(0, 1, 201)
    levelling = np.minimum(2 * throttle**2, 1.0)
    fit = fit_curve(throttle, levelling, "r.csv")
    assert fit.curve.polynomial is None
    assert fit.thrust(throttle) == pytest.approx(levelling, abs=0.03)


def test_reverse_keeps_its_own_weaker_curve():
    throttle = np.linspace(-1, 1, 21)
    fit = fit_curve(throttle, np.where(throttle < 0, 0.6, 1) * throttle**2, "r.csv")
    assert fit.thrust(np.array([-1, -0.5, 1])) == pytest.approx([-0.6, -0.15, 1])


@pytest.mark.parametrize("grams", [[0, 10, 35, 75, 130, 150, 128], [0, 7.4, 29.6, 66.7, 118.5, 150, 20]])
def test_a_curve_that_sags_at_full_throttle_ends_at_its_peak(grams):
    fit = fit_curve(np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 1]), np.array(grams) * 0.00981, "r.csv")
    assert fit.max_thrust_n == pytest.approx(1.47, abs=0.005)
    assert fit.curve.throttle[-1] == 0.9 and "than 90%" in fit.notes[0]


def test_readings_that_stop_early_are_not_extrapolated():
    fit = fit_curve(THROTTLE[:7], THROTTLE[:7] ** 2, "r.csv")
    assert (fit.max_thrust_n, "stop at 60%" in fit.notes[0]) == (0.36, True)


@pytest.mark.parametrize(
    ("throttle", "newtons", "words"),
    [
        (THROTTLE[:4], THROTTLE[:4], "four or more"),
        (THROTTLE, 0 * THROTTLE, "no reading shows any thrust"),
        (THROTTLE, np.where(np.isclose(THROTTLE, 0.7), 0.07, THROTTLE), "falls from 0.6 N to 0.07 N at 70%"),
    ],
)
def test_unusable_readings_say_why(throttle, newtons, words):
    with pytest.raises(BlimpError, match=f"r.csv: .*{words}"):
        fit_curve(throttle, newtons, "r.csv")


def test_a_brushed_motor_gets_the_last_duty_at_which_it_stands(airship_file, deploy, answer_with):
    shutil.copy(locate("airship", "gondola"), airship_file)
    update_toml(airship_file, {("board", "esc_arming_s"): 0.0, ("engines", 2, "esc", "dead_band"): 0.1})
    board = deploy(airship_file)

    def duty():
        return 0.1 + 0.9 * (board.history[-1][2] - 1500) / 500

    answer_with(lambda question: "off" if "propeller" in question else "y" if duty() > 0.3 else "n")
    blimpctl("calibrate", "esc", airship_file, "--engine", "upright", "--link", board.address)
    assert load_airship(airship_file).engines[2].esc.dead_band == 0.298
    assert board.history[-1] == board.rest


def test_a_shared_servo_is_written_to_its_owner_and_loses_its_offset(airship_file, deploy, answer_with):
    shutil.copy(locate("airship", "bicopter"), airship_file)
    update_toml(airship_file, {("engines", 0, "tilt_offset_deg"): 4})
    board = deploy(airship_file)
    answer_with(typing("off", "1520", "", "800", "", "2200", ""))
    blimpctl("calibrate", "servo", airship_file, "--engine", "right", "--link", board.address)
    for engine in load_airship(airship_file).engines:
        assert (engine.servo.min_us, engine.servo.centre_us, engine.tilt_offset_deg) == (800, 1520, 0)


def test_readings_go_to_the_motors_named_and_replace_what_was_guessed(airship_file):
    shutil.copy(locate("airship", "disc"), airship_file)
    update_toml(airship_file, {("engines", 4, "strength"): 0.8})
    airship_file.with_name("r.csv").write_text(
        "throttle (%),thrust (g)\n-100,-3\n-50,-1\n0,0\n25,1\n50,2\n75,3.5\n100,5\n"
    )
    with pytest.raises(BlimpError, match="different drivers"):
        blimpctl("calibrate", "thrust", airship_file, "r.csv")
    blimpctl("calibrate", "thrust", airship_file, "r.csv", "--engine", "5,upright-right")
    ends = [
        (e["max_thrust"], e["max_reverse"])
        for e in (e.for_core() for e in load_airship(airship_file).engines)
    ]
    assert np.array(ends[3:]) == pytest.approx(np.array([(0.0594, 0), *[(0.049, 0.0294)] * 2]), abs=1e-4)
