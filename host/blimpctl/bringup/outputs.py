"""Move one servo or motor of a disarmed board. The board ends each test by itself if we fall silent."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from pymavlink.dialects.v20 import common as mavlink

from blimpboard.flight.actuators import Actuators
from blimpctl.config.airship import Airship
from blimpctl.config.drive import servo_channels
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground import params
from blimpctl.ground.link import Link

_REPEAT_S = 0.4
_MOTOR_LEASE_S = 1.5
_IN_MICROSECONDS = 1
_STANDBY_WAIT_S = 5.0


class Outputs:
    def __init__(self, link: Link, airship: Airship) -> None:
        if link.armed:
            raise BlimpError("the board is armed; land and disarm it first")
        self._link, self._airship = link, airship
        self._actuators = Actuators(board_config(airship))
        self._channels = {i: at for i, at in enumerate(servo_channels(airship.engines)) if at is not None}

    def servo_pulse(self, engine: int, tilt_deg: float) -> int:
        """As the firmware would work it out from this file."""
        count = len(self._airship.engines)
        self._actuators.drive([0.0] * count, [math.radians(tilt_deg)] * count)
        return int(self._actuators.pulses[self._channels[engine]])

    def motor_pulse(self, engine: int, throttle: float) -> int:
        return int(self._actuators.pulse_for(engine, throttle))

    def servo(self, engine: int, pulse: int) -> contextlib.AbstractContextManager[None]:
        """Hold the servo there for the length of a `with` block."""
        return self._holding(math.inf, mavlink.MAV_CMD_DO_SET_SERVO, self._channels[engine] + 1, pulse)

    def motor(self, engine: int, pulse: int, longest_s: float) -> contextlib.AbstractContextManager[None]:
        """Run the motor for the length of a `with` block, but no longer than `longest_s`."""
        self._link.wait(
            lambda: self._link.latest["HEARTBEAT"].system_status != mavlink.MAV_STATE_BOOT,
            self._airship.board.esc_arming_s + _STANDBY_WAIT_S,
        )
        test = (engine + 1, _IN_MICROSECONDS, pulse, min(longest_s, _MOTOR_LEASE_S))
        return self._holding(longest_s, mavlink.MAV_CMD_DO_MOTOR_TEST, *test)

    def run_motor(self, engine: int, pulse: int, seconds: float) -> None:
        with self.motor(engine, pulse, seconds):
            time.sleep(seconds)
        self.stop()

    @contextlib.contextmanager
    def full_power(self) -> Iterator[None]:
        """Lift the board's limit on bench tests. A restart puts it back too."""
        limit = params.read(self._link, "TEST_POWER")
        try:
            params.write(self._link, "TEST_POWER", 1.0)
            yield
        finally:
            with contextlib.suppress(BlimpError):
                self.stop()
                params.write(self._link, "TEST_POWER", limit)

    def stop(self) -> None:
        """End every test: motors off, and servos to rest."""
        self._link.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)

    @contextlib.contextmanager
    def _holding(self, longest_s: float, command: int, *values: float) -> Iterator[None]:
        link, done = self._link, threading.Event()
        again = link.mav.command_long_encode(link.system, 1, command, 0, *(*values, *[0] * 7)[:7])
        until = time.monotonic() + longest_s - _MOTOR_LEASE_S

        def repeat() -> None:
            while not done.wait(_REPEAT_S) and time.monotonic() < until + _REPEAT_S:
                link.send(again)

        repeater = threading.Thread(target=repeat, name="bench", daemon=True)
        link.command(command, *values)
        repeater.start()
        try:
            yield
        finally:
            done.set()
            repeater.join()


@contextlib.contextmanager
def on_the_bench(link: Link, airship: Airship) -> Iterator[Outputs]:
    """Leaving the block, for any reason, stops the motors."""
    outputs = Outputs(link, airship)
    try:
        yield outputs
    finally:
        with contextlib.suppress(BlimpError):
            outputs.stop()
