import runpy
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import common

import blimpctl

EXAMPLE = Path(__file__).parents[3] / "examples" / "fly_in_mujoco.py"


def at_rate(hz):
    airship = blimpctl.load_airship("reference")
    return airship.model_copy(update={"board": airship.board.model_copy(update={"loop_hz": hz})})


def fly_a_little(board, ticks=300):
    """Arm a hovering airship and ask it forward. Returns what the firmware sent."""
    mav, heard = common.MAVLink(None, 255, 190), []
    for tick in range(ticks):
        messages = [mav.att_pos_mocap_encode((tick + 1) * 10_000, (1, 0, 0, 0), 0, 0, -2 + tick % 2 * 1e-4)]
        if tick == 220:
            messages.append(mav.command_long_encode(1, 1, 400, 0, 1, *[0] * 6))
        if tick > 220 and not tick % 10:
            messages.append(mav.set_position_target_local_ned_encode(0, 1, 1, 1, 0xDF8, 1, 0, -2, *[0] * 8))
        heard += mav.parse_buffer(board.tick(b"".join(message.pack(mav) for message in messages))) or []
    return heard


@pytest.mark.parametrize("hz", [25, 60, 100])
def test_a_tick_is_10_ms_whatever_the_loops_rate(hz):
    board = blimpctl.Firmware(at_rate(hz))
    resting = board.pulses
    heard = fly_a_little(board)
    assert resting[:4] == [1000] * 4 and max(board.pulses[:4]) > 1000
    assert [message for message in heard if message.get_type() == "ATTITUDE"][
        -1
    ].time_boot_ms == pytest.approx(2900, abs=110)


def test_the_pulses_are_those_of_servo_output_raw():
    board, mav = blimpctl.Firmware("reference"), common.MAVLink(None)
    fly_a_little(board)
    reported = []
    while not reported:
        reported = [m for m in mav.parse_buffer(board.tick(b"")) or () if m.get_type() == "SERVO_OUTPUT_RAW"]
    assert [getattr(reported[0], f"servo{number}_raw") for number in range(1, 9)] == board.pulses


def test_a_controller_is_chosen_by_name_or_given():
    class Idle:
        def __init__(self, params, model):
            self.reset, self.wrench = lambda state: None, lambda state, target, dt: (0, 0, 0, 0, 0, 0)

    boards = [blimpctl.Firmware("reference", controller) for controller in (None, "tracking", "PID", Idle)]
    for board in boards:
        fly_a_little(board)
    default, tracking, pid, idle = (board.pulses for board in boards)
    assert default == tracking and len({tuple(pulses) for pulses in (tracking, pid, idle)}) == 3


def test_bad_arguments_are_named():
    with pytest.raises(blimpctl.BlimpError, match="did you mean 'pid'"):
        blimpctl.Firmware("reference", "pidd")
    with pytest.raises(blimpctl.BlimpError, match="bytes of MAVLink frames, not str"):
        blimpctl.Firmware("reference").tick("arm")


def test_it_flies_in_mujoco(capsys):
    pytest.importorskip("mujoco", reason='needs the extra: pip install "blimpctl[mujoco]"')
    assert runpy.run_path(str(EXAMPLE))["fly"](60) < 0.2, capsys.readouterr().out
