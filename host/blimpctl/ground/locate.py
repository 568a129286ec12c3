"""Where the airship is, when the command line does not say."""

import time
from contextlib import closing

from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, SITL_LINK_PORT, SITL_POSE_PORT, parse_address
from blimpctl.ground.sources.sim import SimSource
from blimpctl.ground.transport import serial_ports

SIMULATOR_WAIT_S = 2.0


def link_address(airship: Airship) -> str:
    """The file's address. Without one, a file whose pose is simulated means the board in `blimpctl sitl`."""
    address = airship.link.address or (_simulated_board(airship) if airship.pose.source == "sim" else None)
    if not address:
        raise BlimpError(
            "where is the airship? Give --link, or set address in [link], to a serial port or udp:HOST:PORT "
            f"(USB serial ports here: {serial_ports()}; sitl is at udp:{LOOPBACK}:{SITL_LINK_PORT})"
        )
    return address


def _simulated_board(airship: Airship) -> str | None:
    deadline = time.monotonic() + SIMULATOR_WAIT_S
    with closing(SimSource(parse_address(airship.pose.address, SITL_POSE_PORT))) as source:
        while source.link is None and time.monotonic() < deadline:
            source.read(0.1)
        return source.link
