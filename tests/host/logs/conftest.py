from types import SimpleNamespace

import numpy as np
import pytest

from blimpctl.logs.mcapfile import LogWriter
from tests.support.rig import HOLD, KEY, Rig


class LoggedRig(Rig):
    """Logs as a ground station would behind an instant radio, on a clock with an origin of its own."""

    log = None
    deaf = False
    unlogged = ()

    def send(self, message, *fields):
        frame = super().send(message, *fields)
        self.unlogged = [*self.unlogged, frame]
        return frame

    def readinto(self, buffer):
        for frame in self.unlogged:
            self.log.frame(self.logged_time, "up", frame)
        self.unlogged = ()
        return super().readinto(buffer)

    def write(self, frame):
        super().write(frame)
        if not self.deaf:
            self.log.frame(self.logged_time, "down", frame)

    @property
    def logged_time(self):
        return 5000 + self.clock / 1e6


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """A signed flight of the real loop: 8 s along a line, 2 s of it unheard, then 3 s of hold."""
    path = tmp_path_factory.mktemp("flown") / "log.mcap"
    rig = LoggedRig(key=KEY)
    airship = rig.scenario.airship.model_dump(mode="json")
    airship["link"]["password"] = "hunter2"
    airship["board"] = rig.config["board"]
    config = {"airship": airship, "params": rig.config["params"], "secrets": rig.config["secrets"]}
    rig.log = LogWriter(path, "fly", "test flight", config)
    rig.log.event(rig.logged_time, "=cmd|' /C calc'!A0")
    truth = []

    def fly(seconds):
        for _ in range(100 * seconds):
            rig.step()
            truth.append(
                (
                    rig.clock / 1e6,
                    *rig.world.plant.p,
                    *rig.loop.flight.target.p,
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
    rig.log.close()
    t, position, target, commanded = np.split(np.array(truth), [1, 4, 7], axis=1)
    return SimpleNamespace(path=path, t=t[:, 0], position=position, target=target, commanded=commanded)
