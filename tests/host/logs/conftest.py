from types import SimpleNamespace

import numpy as np
import pytest

from blimpctl.logs.mcapfile import LogWriter
from tests.support.logged import LoggedRig
from tests.support.rig import HOLD, KEY


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """A signed flight of the real loop: 8 s along a line, 2 s of it unheard, then 3 s of hold."""
    path = tmp_path_factory.mktemp("flown") / "log.mcap"
    rig = LoggedRig(key=KEY)
    truth = []

    def fly(seconds):
        for _ in range(100 * seconds):
            rig.step()
            target = rig.loop.flight.target
            # The board aims ahead of a setpoint, by the radio's delay.
            lead = rig.config["params"]["EST_LATENCY"] * (rig.mode == "TRACK")
            truth.append(
                (
                    rig.clock / 1e6,
                    *rig.world.plant.p,
                    *(np.array(target.p) - lead * np.array(target.v)),
                    *rig.loop.flight.pilot.commanded,
                )
            )

    rig.take_off().follow_line()
    for seconds, deaf in ((4, False), (2, True), (2, False)):
        rig.deaf = deaf
        fly(seconds)
    rig.set_mode(HOLD)
    fly(3)
    rig.command(400, 0)
    rig.run(1)
    config = rig.logged_config | {"secrets": rig.config["secrets"]}
    config["airship"]["link"]["password"] = "hunter2"
    log = LogWriter(path, "fly", "test flight", config)
    log.event(5000, "=cmd|' /C calc'!A0")
    for t, direction, data in rig.frames:
        log.frame(5000 + t, direction, data)
    log.close()
    t, position, target, commanded = np.split(np.array(truth), [1, 4, 7], axis=1)
    return SimpleNamespace(path=path, t=t[:, 0], position=position, target=target, commanded=commanded)
