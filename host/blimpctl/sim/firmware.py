"""The firmware for people with a simulator of their own."""

from pathlib import Path

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.sim.board import ControllerFactory, DesktopBoard
from blimpctl.sim.plugin import resolve


class Firmware:
    """The real flight loop in lockstep: its clock moves only when `tick` is called.

    `airship` is a file, a bundled name or a loaded airship. `controller` is as for `simulate`.
    The link is not signed, and nothing is saved.
    """

    def __init__(
        self, airship: Airship | str | Path, controller: str | ControllerFactory | None = None
    ) -> None:
        airship = airship if isinstance(airship, Airship) else load_airship(airship)
        name, factory = resolve(controller)
        if name and not factory:
            airship = airship.model_copy(
                update={"control": airship.control.model_copy(update={"controller": name})}
            )
        self._board = DesktopBoard(board_config(airship), factory)

    @property
    def pulses(self) -> list[int]:
        """In microseconds, in the order of SERVO_OUTPUT_RAW: the motors, then the servos."""
        return list(self._board.pulses)

    def tick(self, received: bytes | bytearray | memoryview = b"") -> bytes:
        """Run for 10 ms with these MAVLink bytes arriving, and return the bytes that the firmware sent."""
        if not isinstance(received, bytes | bytearray | memoryview):
            raise BlimpError(f"tick takes the bytes of MAVLink frames, not {type(received).__name__}")
        return bytes(self._board.tick(bytes(received)))
