"""How a flight ended, from the log of the real flight loop."""

import numpy as np
import pytest

from blimpboard.flight import supervisor as sv
from blimpboard.link import messages
from blimpctl.logs.modes import changes
from blimpctl.report.advice import advice_for
from blimpctl.report.findings import findings_of
from blimpctl.report.flight import write_report
from blimpctl.report.outcome import outcome_of
from blimpctl.report.summary import as_json, print_summary
from tests.support.logged import LoggedRig
from tests.support.rig import LAND, MANUAL
from tests.support.runs import made_up_run


def flying(**options):
    return LoggedRig(**options).take_off().run(1)


def ended(rig, events=()):
    outcome = outcome_of(rig.log(events))
    return outcome.ok, outcome.ending, outcome.reason


def test_orderly_endings():
    rig = LoggedRig(params={"FLOOR_Z": -1.9}).run(1)
    assert ended(rig) == (True, "not_armed", "")
    rig.take_off().run(1)
    assert ended(rig)[:2] == (False, "log_ended")
    rig.command(400, 0)
    assert ended(rig.run(0.2)) == (True, "disarmed", "disarm command")
    rig.take_off().set_mode(LAND)
    rig.until(lambda: rig.mode == "DISARMED", 20)
    assert ended(rig.run(0.2)) == (True, "landed", "landed")
    rig.take_off().command(185, 1)
    assert ended(rig.run(0.2)) == (False, "killed", "kill command")


def test_a_heavy_airship_that_sinks_out_of_the_fence(capsys, tmp_path):
    rig = flying(params={"FENCE_MAX_Z": -1.0, "FLOOR_Z": 50, "STRAY_M": 0}, truth={"heaviness_g": 750})
    rig.until(lambda: rig.mode == "DISARMED", 20)
    sunk = rig.world.plant.p[2] + 2
    run = rig.run(0.2).log()
    result = as_json(run)
    assert (result["outcome"]["ok"], result["outcome"]["ending"]) == (False, "failsafe")
    assert result["outcome"]["reason"].startswith("far outside the geofence")
    assert result["disarmed_flights"] == 1 and run.flights[0].disarmed_s == result["outcome"]["time_s"]
    # The failsafe's RETURN moves the board's target down to the airship, which must not hide a metre.
    assert result["max_error_m"]["norm"] == pytest.approx(sunk, abs=0.15)
    found = {finding["kind"]: finding for finding in result["findings"]}
    assert found["too_heavy"]["value"] == pytest.approx(750, rel=0.1)
    assert "pushing up" in found["saturated"]["evidence"]

    print_summary(run)
    write_report(run, tmp_path / "report.html")
    for shown in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert (
            shown.index("far outside the geofence") < shown.index("too heavy") < shown.index("max distance")
        )


def test_a_board_that_dies_is_not_a_good_flight():
    rig = flying(truth={"heaviness_g": 40})
    died, rig.pace, rig.pulses = rig.clock / 1e6, lambda: None, [1000] * 4 + [1500] * 4
    run = rig.run(5).log()
    outcome = outcome_of(run)
    assert (outcome.ok, outcome.ending) == (False, "silent")
    assert outcome.time_s == pytest.approx(died, abs=0.2)
    assert run.score.norm == pytest.approx(rig.world.plant.p[2] + 2, abs=0.05) and run.score.norm > 0.3


@pytest.mark.parametrize("heard", [True, False])
def test_a_board_that_restarts(heard):
    rig = flying().run(1)
    rig.deaf = not heard
    rig.boot()
    rig.run(0.5).deaf = False
    assert ended(rig.run(2))[:2] == (False, "restarted")


def test_a_lost_link_is_inferred_when_the_boards_words_went_with_it():
    rig = flying()
    rig.deaf, rig.lateness = True, lambda: None
    rig.run(4)
    rig.deaf, rig.lateness = False, lambda: 0.0
    run = rig.run(1.5).log()
    assert ended(rig) == (False, "failsafe", "link lost")
    assert "inferred" in outcome_of(run).text and as_json(run)["disarmed_flights"] == 1


def test_the_fault_that_the_board_found_is_part_of_the_reason():
    rig = flying()
    rig.tracker = lambda sample: sample._replace(position=(3.0, 3.0, -1.0))
    rig.until(lambda: rig.mode == "DISARMED", 5)
    outcome = outcome_of(rig.run(0.5).log())
    assert outcome.ending == "failsafe" and "swapped bodies" in outcome.reason
    assert outcome.reason.partition(": ")[2] in outcome.text  # whole, though it came in chunks


def test_a_flight_by_hand_with_no_pose_has_a_report(tmp_path):
    airship = LoggedRig().scenario.airship
    rig = LoggedRig(
        airship=airship.model_copy(update={"pose": airship.pose.model_copy(update={"source": "none"})})
    )
    rig.tracker = lambda sample: None
    rig.run(0.5).set_mode(MANUAL)
    for step in range(40):
        rig.send(messages.MANUAL_CONTROL, 500, 0, 0, 0, 0, 1)
        rig.command(400, 1) if step == 1 else rig.run(0.1)
    run = rig.run(3).log()
    assert [change.mode for change in changes(run.flights[0].events)][-2:] == ["MANUAL", "DISARMED"]
    assert outcome_of(run).ending == "failsafe" and not findings_of(run)
    assert np.nanmax(run.flights[0].thrust) > 0.1 and as_json(run)["max_error_m"]["norm"] is None
    write_report(run, tmp_path / "report.html")


@pytest.mark.parametrize(
    ("said", "lag_m", "ending"),
    [
        ("HOLD: setpoints lost", 0.2, "completed"),
        ("HOLD: setpoints lost", 2.0, "astray"),
        ("LAND: battery low", 0.2, "cut_short"),
        ("TRACK: fault: engine 1 gives no thrust", 0.2, "fault"),
    ],
)
def test_a_simulated_flight_that_keeps_its_motors_may_still_have_failed(said, lag_m, ending):
    run = made_up_run((0.1, lag_m))
    run.flights[1].events = [(4.0, said)]
    outcome = outcome_of(run)
    assert (outcome.ok, outcome.ending) == (ending == "completed", ending)
    assert outcome.flight == (1 if outcome.ok else 2)


def test_every_failsafe_that_stops_the_motors_has_advice():
    stopping = {event for event, _, state in sv.TABLE if state not in sv.FLYING} - {sv.KILL, *sv.ROUTINE}
    assert stopping and [event for event in stopping if not advice_for(event)] == []
