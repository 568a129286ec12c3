"""The mixer's engines that have no servo. Each has one entry in the list of forces: its thrust."""

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.engines.motor import Motor

_ABOVE_IDLE = const(1.02)  # so that rounding does not take a biased motor for one that should stop


class FixedEngines:
    def __init__(self, engines: "Sequence[dict]", motors: "Sequence[Motor]") -> None:
        self._motors = [m for m in motors if engines[m.index]["tilt_max"] == engines[m.index]["tilt_min"]]
        self._limits = [(2 * m.index, -m.back if m.back else -1e9, m.most) for m in self._motors]
        self._biases = []
        for pattern in [data["bias"] for data in engines if "bias" in data]:
            floors = [
                (at, _ABOVE_IDLE * motors[at >> 1].idle, share)
                for at, share in pattern
                if motors[at >> 1] in self._motors and not motors[at >> 1].back
            ]
            self._biases.append((floors, [tuple(entry) for entry in pattern]))

    def bias(self, forces: "list[float]", afresh: bool) -> None:
        """Add forces that cancel each other until every one-way motor idles."""
        for floors, pattern in self._biases:
            bias = 0.0
            for at, floor, share in floors:
                needed = floor - forces[at] if share == 1 else (floor - forces[at]) / share
                if needed > bias:
                    bias = needed
            for at, share in pattern:
                forces[at] += bias if share == 1 else bias * share

    def fits(self, forces: "list[float]") -> bool:
        for at, least, most in self._limits:  # noqa: SIM110 (a generator is slow on the board)
            if not least <= forces[at] <= most:
                return False
        return True

    def room(self, start: "list[float]", wanted: "list[float]") -> float:
        """The share of the way from `start` to `wanted` that every engine can go."""
        share = 1.0
        for at, least, most in self._limits:
            force = wanted[at]
            if not least <= force <= most:
                gap = force - start[at]
                share = min(share, ((most if force > most else least) - start[at]) / gap) if gap else 0.0
        return share

    def command(self, forces: "list[float]", dt: float) -> bool:
        """Leave in `forces` what the engines will give, and return whether that is what they held."""
        exact = True
        for motor in self._motors:
            at = motor.index << 1
            wanted = forces[at]
            forces[at] = thrust = motor.run(wanted, dt)
            if thrust is not wanted:
                exact = False
        return exact
