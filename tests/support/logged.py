"""A rig that logs as a ground station does, at its own end of the radio and on a clock of its own."""

from collections import deque

from blimpctl.logs.rebuild import rebuild
from blimpctl.logs.record import Run
from tests.support.rig import Rig


class LoggedRig(Rig):
    """`lateness` gives each frame's seconds on the way up, or None to lose it.

    `pace` gives the µs by which the board's next tick is late, or None to miss it. While `deaf`, nothing
    comes down.
    """

    deaf = False

    def __init__(self, **options):
        self.frames, self._in_transit = [], deque()
        self.lateness, self.pace = lambda: 0.0, lambda: 0
        self._unlogged = []
        super().__init__(**options)
        self.radio = self._unlogged.append

    def boot(self):
        super().boot()
        tick = self.loop.tick
        self.loop.tick = lambda: self._tick(tick)

    def _tick(self, tick):
        for frame in self._unlogged:
            self.frames.append((self.clock / 1e6, "up", bytes(frame)))
            if (late := self.lateness()) is not None:
                self._in_transit.append((self.clock + late * 1e6, frame))
        self._unlogged.clear()
        if (late := self.pace()) is not None:
            self.clock += late
            while self._in_transit and self._in_transit[0][0] <= self.clock:
                self.uplink += self._in_transit.popleft()[1]
            tick()
            self.clock -= late

    def write(self, frame):
        super().write(frame)
        if not self.deaf:
            self.frames.append((self.clock / 1e6, "down", bytes(frame)))

    @property
    def logged_config(self):
        airship = self.scenario.airship.model_dump(mode="json")
        airship["board"]["esc_arming_s"] = self.config["board"]["esc_arming_s"]
        return {"airship": airship, "params": self.config["params"]}

    def log(self, events=()):
        """The run, as `read_log` would give it."""
        flight = rebuild(self.frames, list(events), self.logged_config)
        return Run("fly", "rig", "tracking", [flight], self.logged_config)
