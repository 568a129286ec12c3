"""What must be true of the table as a whole."""

from blimpboard.flight import supervisor as sv

ROWS = [(event, source, state) for event, sources, state in sv.TABLE for source in sources]
FAILSAFES = (
    sv.DISARM,
    sv.KILL,
    sv.ERROR,
    sv.LINK_LOST,
    sv.POSE_LOST,
    sv.NO_ANSWER,
    sv.TILTED,
    sv.FAR_OUTSIDE,
    sv.BATTERY_EMPTY,
)


def test_only_arming_starts_the_motors():
    starts = [row for row in ROWS if row[1] not in sv.FLYING and row[2] in sv.FLYING]
    assert starts == [(sv.ARM, sv.DISARMED, sv.WAITING), (sv.ARM_BY_HAND, sv.DISARMED, sv.BY_HAND)]


def test_with_no_pose_only_its_return_leads_to_another_flying_state():
    onwards = [row for row in ROWS if row[1] == sv.BY_HAND and row[2] in sv.FLYING]
    assert onwards == [(sv.POSE_BACK, sv.BY_HAND, sv.MANUAL)]


def test_every_failsafe_stops_the_motors_in_every_flying_state():
    stops = {(event, source) for event, source, state in ROWS if state not in sv.FLYING}
    assert stops >= {(event, source) for event in FAILSAFES for source in sv.FLYING}


def test_kill_and_fault_are_latched():
    assert {event for event, source, _ in ROWS if source == sv.KILLED} == {sv.RELEASE, sv.ERROR}
    assert not [row for row in ROWS if row[1] == sv.FAULT]


def test_no_event_has_two_outcomes_and_every_state_has_a_mode():
    assert len({row[:2] for row in ROWS}) == len(ROWS)
    assert {state for row in ROWS for state in row[1:]} == set(sv.MODES)
