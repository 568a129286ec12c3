"""What to do about each way in which a flight can end badly."""

from blimpboard.flight import supervisor as sv

_ASTRAY = (
    "The findings say why, if the log shows it. Otherwise run `blimpctl check`, which finds wrong wiring "
    "and wrong tracker axes."
)
_BATTERY = "Charge or change the battery. If it was full, check `divider` and the voltages in [battery]."
_TRACKER = "Give the airship a pattern of markers with no symmetry, unlike any other body in the room."
_BLIND = (
    "If nothing held the airship, the tracker had lost it. Make sure that it sees the airship everywhere, "
    "and turn off any setting that fills gaps with a guess."
)
_POWER = "Check the battery and its plug, and that the motors and servos cannot pull down the board's supply."

RESTARTED = f"{_POWER} The watchdog also restarts a board whose loop has hung."
SILENT = f"{_POWER} If the board's light was still blinking, look at the radio's power, range and wiring."

# By the start of the board's reason.
_ADVICE = {
    sv.LINK_LOST: "Check the radio's range, aerials and power, and that the ground computer did not sleep.",
    sv.POSE_LOST: "Check that the tracker sees the airship everywhere on its path, with no marker hidden.",
    sv.TILTED: "Check the tracker's axes with `blimpctl check`, and that the gondola hangs firmly and low.",
    sv.FAR_OUTSIDE: _ASTRAY,
    sv.OUTSIDE: _ASTRAY,
    sv.BATTERY_EMPTY: _BATTERY,
    sv.BATTERY_LOW: _BATTERY,
    sv.NO_ANSWER: "Run `blimpctl check`, which tries each motor and servo and the tracker's axes.",
    "engine ": "Check that engine's propeller, wires and servo. `blimpctl check` runs each one alone.",
    "the pose stands still": _BLIND,
    "the pose does not follow": _BLIND,
    "the pose shows nothing": _BLIND,  # in the logs of earlier firmware
    "the position jumped": _TRACKER,
    "the attitude jumped": _TRACKER,
    sv.STICKS_LOST: "Check the gamepad's cable or battery, and the radio's range.",
    sv.SETPOINTS_LOST: "Whatever sends the setpoints stopped or stalled, so the airship held its place.",
    sv.SETPOINT_OUTSIDE: "Keep the mission inside the fence, or widen the fence in [safety].",
    sv.ERROR: "This is a fault in blimpctl. Please report it, and attach this log.",
}


def advice_for(reason: str) -> str:
    return next((words for cause, words in _ADVICE.items() if reason.startswith(cause)), "")
