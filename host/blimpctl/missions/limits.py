"""How near each moment of a trajectory comes to an airship's limits, and in what words to say so."""

import math
from typing import NamedTuple

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.core import core_config
from blimpctl.missions.abilities import SLIGHT
from blimpctl.missions.demand import Authority, Demand, demand, demand_at_any_heading, level_parts
from blimpctl.missions.trajectory import Array

# What is not used is left for the controller's corrections.
USABLE_THRUST = 0.7
USABLE_TURN_RATE = 0.8
MAX_UPSET = 0.8
MAX_DRIFT_M = 0.3
_MAX_VEER = 1.7  # times the heading's bandwidth; the simulated small airship is 0.2 m off at 2.2

# Below this speed the airship turns almost on the spot, and its heading hardly moves it off the path.
_STEERAGE_M_S = 0.1
# From the sideslip of a turn to that of the opposite turn.
_SWING_RAD = math.radians(125)
# The steering eases into such a swing and out of it. With this, the drift is near that of simulated flights.
_EASING_S = 1.75


class Moments(NamedTuple):
    """Samples of a trajectory."""

    v: Array
    a: Array
    swing: Array
    """Acceleration that the engines can give only once the nose has come round."""
    power: Array
    """A pace of k scales `a` by k², but by k where it stands for a step in velocity."""

    def pick(self, rows: slice | np.ndarray) -> "Moments":
        return Moments(*(part[rows] for part in self))

    def at_pace(self, k: float) -> "Moments":
        return Moments(k * self.v, k ** self.power[:, None] * self.a, k * k * self.swing, self.power)


class Limits:
    def __init__(self, airship: Airship) -> None:
        self._airship = airship
        config = core_config(airship)
        model, gains = config["model"], config["params"]
        slack = SLIGHT / USABLE_THRUST * np.diag(airship.hull.mass_matrix)[[0, 2, 5]]
        self._authority = Authority(airship, slack)
        # With side thrust the nose need not follow the path, and the weakest way to push is the limit.
        level = [model[way][axis] for way in ("authority", "reverse_authority") for axis in (0, 1)]
        self._sideways = min(level) > slack[0]
        self._any_way = math.sqrt(2) * level[0] / min(level) if self._sideways else 1.0
        self._turn_rate = USABLE_TURN_RATE * gains["TRK_TURN_MAX"]
        self._veer = _MAX_VEER * gains["TRK_YAW_BW"]
        fastest = gains["TRK_TURN_MAX"]
        self._swing_s = _SWING_RAD / fastest + fastest / gains["TRK_TURN_ACCEL"] + _EASING_S

    def hovering(self) -> list[str]:
        """Why it has too little thrust left over when it hovers, if that is so."""
        load = self.strain(self.moments(1.0, np.zeros((1, 3)), np.zeros((1, 3)))).max()
        cause = (
            f"the engines cannot hold up a heaviness of {self._airship.mass.heaviness_g:g} g with enough to "
            f"spare: it takes {load * USABLE_THRUST:.0%} of what they give (limit {USABLE_THRUST:.0%}); "
            "change the ballast"
        )
        return [cause] if load > 1 else []

    def moments(self, step: float, v: Array, a: Array) -> Moments:
        """From samples `step` seconds apart."""
        from scipy.ndimage import maximum_filter1d

        _, along, across = level_parts(v, a)
        window = min(max(2, round(self._swing_s / step)), len(v))
        change = maximum_filter1d(across, window) + maximum_filter1d(-across, window)
        # In a steady turn the hull trails about as far as it would drift if that turn were reversed.
        change = np.maximum(change, 2 * np.abs(across))
        # A kink in the path shows only in the velocities on either side of it.
        between = np.diff(v, axis=0, append=v[-1:]) / step
        kinked = np.linalg.norm(between, axis=1) > 2 * np.linalg.norm(a, axis=1) + 0.1
        return Moments(v, np.where(kinked[:, None], between, a), change + np.maximum(-along, 0), 2.0 - kinked)

    def strain(self, moments: Moments) -> Array:
        """Thrust, upset, veer, turn rate and drift as shares of their limits, (N, 5)."""
        need = self._demand(moments)
        steering = np.hypot(moments.v[:, 0], moments.v[:, 1]) > _STEERAGE_M_S
        need.wrench[~steering, 2] = 0
        shares = (
            self._authority.load(need.wrench) / USABLE_THRUST,
            need.upset / MAX_UPSET,
            need.veer / self._veer,
            steering * need.turn_rate / self._turn_rate,
            self._drift(moments) / MAX_DRIFT_M,
        )
        return np.column_stack(shares)

    def worst(self, moments: Moments) -> tuple[int, str]:
        """The sample that is farthest past the first limit broken, and the cause."""
        strain = self.strain(moments)
        limit = int(np.argmax(strain.max(axis=0) > 1))
        row = int(strain[:, limit].round(3).argmax())
        moment = moments.pick(slice(row, row + 1))
        need = self._demand(moment)
        causes = (
            self._short_of_thrust(need),
            f"the Munk moment in pitch is {need.upset[0]:.0%} of what holds it level (limit {MAX_UPSET:.0%})",
            "the Munk moment turns the nose aside faster than the controller can answer",
            f"{_turn(need)} is too fast (limit {math.degrees(self._turn_rate):.0f}°/s)",
            f"it would drift {self._drift(moment)[0]:.2g} m while its nose swings round for a change of turn "
            f"or a stop (limit {MAX_DRIFT_M:g} m)",
        )
        return row, causes[limit]

    def fastest_pace(self, moments: Moments) -> float:
        """The largest pace, up to 1, that is within every limit."""
        near = moments.pick(self.strain(moments).max(axis=1) > 0.5)
        low, high = math.log(1e-4), 0.0
        for _ in range(12):
            middle = (low + high) / 2
            fits = self.strain(near.at_pace(math.exp(middle))).max() <= 1
            low, high = (middle, high) if fits else (low, middle)
        return math.exp(low)

    def _demand(self, moments: Moments) -> Demand:
        need = (demand_at_any_heading if self._sideways else demand)(self._airship, moments.v, moments.a)
        need.wrench[:, 0] *= self._any_way
        return need

    def _drift(self, moments: Moments) -> Array:
        """An acceleration that is missing for half the swing. A brief peak cannot outrun the speed itself."""
        drift = np.minimum(moments.swing * self._swing_s / 8, np.linalg.norm(moments.v, axis=1))
        return (not self._sideways) * drift * self._swing_s

    def _short_of_thrust(self, need: Demand) -> str:
        forward, down, moment = need.wrench[0]
        axis = int(self._authority.load(np.diag(need.wrench[0])).argmax())
        if axis == 1:
            what = f"it needs {abs(down):.2g} N of {'downward' if down > 0 else 'upward'} thrust"
        elif self._sideways:
            level = forward / self._any_way
            what = f"it needs {level:.2g} N of level thrust, and up to {moment:.2g} N·m to keep its heading"
        elif axis == 2 or need.sideslip[0] > math.radians(15):
            what = f"{_turn(need)} needs {abs(forward):.2g} N, and {abs(moment):.2g} N·m with the Munk moment"
        else:
            what = f"it needs {abs(forward):.2g} N of {'forward' if forward > 0 else 'braking'} thrust"
        load = self._authority.load(need.wrench)[0]
        return f"{what}: {load:.0%} of what the engines give (limit {USABLE_THRUST:.0%})"


def _turn(need: Demand) -> str:
    rate, sideslip = math.degrees(need.turn_rate[0]), math.degrees(need.sideslip[0])
    return f"turning at {rate:.0f}°/s with {sideslip:.0f}° of sideslip"
