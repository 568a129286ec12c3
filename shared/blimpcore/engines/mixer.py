"""Allocation that real servos and motors can follow.

The list of forces has two places for each engine, and a last one for the preload. The desktop plans how a
wrench is spread over them (see mixer_plan.py and sparse.py). The parts that an airship lacks are never
imported.
"""

from math import cos, sin

from blimpcore.compat import const
from blimpcore.engines.motor import Motor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_NOTHING = const((0.0, 0.0, 0.0, 0.0))
_WITHIN = const(0.999)  # of an authority, so that rounding does not make it too much
# This share of the authority in yaw comes before level force. With all of it, a hard turn could not brake.
_YAW_FIRST = const(0.5)
_ABSURD = const(1e9)  # N or N·m


class Mixer:
    """After `mix`, `thrust` (N), `tilt` (rad) and `throttle` hold each engine's command."""

    def __init__(self, engines: "Sequence[dict]", model: dict) -> None:
        count, served = len(engines), model["served"]
        self.thrust, self.throttle = [0.0] * count, [0.0] * count
        self.tilt = [0.5 * (data["tilt_min"] + data["tilt_max"]) for data in engines]
        self._motors = [Motor(i, data, self.thrust, self.throttle) for i, data in enumerate(engines)]
        self._places = [tuple(data["position"]) + (data.get("azimuth", 0.0),) for data in engines]
        self._banks: "list[Any]" = []
        self._tilting: "Any" = None

        plan = model.get("mixer")
        if plan is None:
            from blimpcore.engines.sparse import sparse_plan

            plan = sparse_plan(engines, served)
        self._build(engines, model["mass"][0], not plan.get("leans"))
        self.terms, self.levelling, self.effects = plan["terms"], plan["levelling"], plan["effects"]
        self.sways, self.whole = 1 in served, plan["whole"]
        most = model["authority"]
        back = model.get("reverse_authority", most)
        self._bounds = tuple(_WITHIN * end for axis in (0, 2, 5) for end in (-back[axis], most[axis]))
        self.configure(0.1)
        self._running = True
        self.stop()

    def _build(self, engines: "Sequence[dict]", mass: float, level: bool) -> None:
        if any(data["tilt_max"] == data["tilt_min"] for data in engines):
            from blimpcore.engines.fixed import FixedEngines

            self._banks.append(FixedEngines(engines, self._motors))
        owners = [i for i, data in enumerate(engines) if data["tilt_max"] > data["tilt_min"]]
        owners = [i for i in owners if "twist_arm" not in engines[i]]
        if not owners:
            return
        from blimpcore.engines.tilting import Servo, TiltingEngines

        servos: "list[Servo]" = []
        mass /= len(owners)
        for i in owners:
            if "shaft" in engines[i]:
                from blimpcore.engines.shaft import Shaft

                servos.append(Shaft(engines[i], self._motors, mass, self.tilt))
            else:
                servos.append(Servo(engines[i], self._motors[i], mass, self.tilt))
        self._tilting = TiltingEngines(servos, level)
        self._banks.append(self._tilting)

    def configure(self, preload: float) -> None:
        """`preload` is the least thrust of each opposed engine, as a share of the weakest one's most."""
        if self._tilting:
            self._tilting.configure(preload)

    def review(self, dt: float) -> None:
        """Let the preload fall. About ten calls a second are enough."""
        if self._tilting:
            self._tilting.reviewed_s = dt

    def stop(self) -> None:
        """Motors off. The servos stay where they are."""
        if self._running:
            for motor in self._motors:
                motor.stop()
            if self._tilting:
                self._tilting.stop()
            self._hold(0.0, 0.0, 0.0)
            self._running = False
            self.pushed: "Sequence[float]" = _NOTHING

    def mix(self, tau: "Sequence[float]", dt: float) -> None:
        """Command the engines for the next `dt`. `pushed` becomes the (Fx, Fy, Fz, Nz) that they give."""
        surge, sway, heave, roll, pitch, yaw = tau
        astern, ahead, up, down, left, right = self._bounds
        usual = astern <= surge <= ahead and up <= heave <= down and left <= yaw <= right
        if not (usual and roll == self._roll and pitch == self._pitch):
            if not _is_number(tau):
                self.stop()
                return
            surge, sway, heave, yaw = self._take(tau, usual)
        self._running = True
        forces = self._steady[:]
        exact = self._spread(forces, (surge, sway, heave, 0.0, 0.0, yaw), False)
        if not exact:
            if not _is_number(tau):
                self.stop()
                return
            forces = self._give_way(forces, heave, max(_YAW_FIRST * left, min(yaw, _YAW_FIRST * right)))
        if forces[-1] is not self._steady[-1]:
            self._move_preload(forces[-1])
        for bank in self._banks:
            if not bank.command(forces, dt):
                exact = False
        if exact and self.whole:
            self.pushed = (surge, sway if self.sways else 0.0, heave, yaw)
        else:
            self._account(forces)

    def _take(self, tau: "Sequence[float]", usual: bool) -> "tuple[float, float, float, float]":
        """Note roll and pitch, and return (Fx, Fy, Fz, Nz) within the authority."""
        surge, sway, heave, roll, pitch, yaw = tau
        if roll != self._roll or pitch != self._pitch:
            self._hold(roll, pitch, self._steady[-1])
        if usual:
            return surge, sway, heave, yaw
        astern, ahead, up, down, left, right = self._bounds
        given = max(astern, min(surge, ahead))
        sway = sway * given / surge if given else sway
        return given, sway, max(up, min(heave, down)), max(left, min(yaw, right))

    def _account(self, forces: "list[float]") -> None:
        self.pushed = pushed = [0.0, 0.0, 0.0, 0.0]
        for row, gain, first, same, opposite in self.effects:
            total = forces[first]
            for at in same:
                total += forces[at]
            for at in opposite:
                total -= forces[at]
            pushed[row] += total * gain

    def delivered(self) -> "Sequence[float]":
        """The wrench of the present commands, after every limit."""
        surge = sway = heave = roll = pitch = yaw = 0.0
        for (x, y, z, azimuth), thrust, tilt in zip(self._places, self.thrust, self.tilt):
            fx, fz = thrust * cos(tilt), thrust * sin(tilt)
            if azimuth:
                fx, fy = fx * cos(azimuth), fx * sin(azimuth)
                sway, roll, yaw = sway + fy, roll - z * fy, yaw + x * fy
            surge, heave = surge + fx, heave + fz
            roll, pitch, yaw = roll + y * fz, pitch + z * fx - x * fz, yaw - y * fx
        return (surge, sway, heave, roll, pitch, yaw)

    def _hold(self, roll: float, pitch: float, preload: float) -> None:
        """Work out the part of the forces that seldom changes."""
        self._roll, self._pitch = roll, pitch
        self._steady = steady = [0.0] * (2 * len(self.thrust) + 1)
        for at, axis, gain in self.levelling:
            steady[at] += gain * (roll if axis == 3 else pitch)
        if preload:
            self._move_preload(preload)

    def _move_preload(self, preload: float) -> None:
        steady = self._steady
        change, steady[-1] = preload - steady[-1], preload
        for servo in self._tilting.opposed if self._tilting else ():
            steady[servo.at + 1] += servo.share * change

    def _spread(self, forces: "list[float]", tau: "Sequence[float]", afresh: bool) -> bool:
        """Add f = B⁺ τ and the biases in B's null space. Return whether every engine can give its force."""
        for axis, gain, first, same, opposite in self.terms:
            part = tau[axis] * gain
            forces[first] += part
            for at in same:
                forces[at] += part
            for at in opposite:
                forces[at] -= part
        fits = True
        for bank in self._banks:
            bank.bias(forces, afresh)
            if not bank.fits(forces):
                fits = False
        return fits

    def _give_way(self, wanted: "list[float]", heave: float, yaw: float) -> "list[float]":
        """All else shrinks first. This `heave` and `yaw` shrink alike, once that is gone."""
        kept = [0.0] * len(wanted)
        if not self._spread(kept, (0.0, 0.0, heave, 0.0, 0.0, yaw), True):
            wanted, kept = kept, [0.0] * len(wanted)
            self._spread(kept, (0.0,) * 6, True)
        share = max(0.0, min(bank.room(kept, wanted) for bank in self._banks))
        forces = [old + share * (new - old) for old, new in zip(kept, wanted)]
        if self._tilting:
            self._tilting.fits(forces)
        return forces


def _is_number(tau: "Sequence[float]") -> bool:
    """NaN, infinity and overflow stop the motors."""
    return abs(sum(tau)) < _ABSURD
