"""What the engines can do, found by running the real mixer on the desktop."""

from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any

import numpy as np

from blimpcore.engines.mixer import Mixer
from blimpcore.engines.sparse import sparse_plan
from blimpctl.config.airship import Airship
from blimpctl.config.engine import Engine
from blimpctl.config.hull import GRAVITY, Drag, Envelope, Mass, build_hull
from blimpctl.config.mixer_plan import HEAVE, SURGE, YAW, plan

# Long enough for a slow servo to cross its range, and for a preload to be dropped.
_STEP_S, _SETTLE_STEPS = 0.25, 16
_SLIGHT = 0.02  # of the stronger way's authority: less than this is what idling motors give
# One-way motors on one servo cannot turn the hull without shoving it. This much (m/s²) is put up with.
_SHOVE = 0.2
_MOST_LEAN_RAD = 0.25  # that a preload may tip the hull by
# That a shaft's twist may roll the hull by, while it turns it: with one-way motors, and with reversible ones.
_MOST_ROLL_RAD = (0.044, 0.031)
_MOST_HOVER = 0.7  # of the upward or downward authority
_RESTART_S = 0.2  # that a small motor takes to start, or to start the other way
# A reversal is timed at the force of ordinary station keeping, in m/s², and given up on after a while.
_KEEPING, _TIMING_STEP_S, _NEVER_S = 0.02, 0.04, 5.0


def planned(airship: Airship) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The engines as the mixer reads them, and what they add to the core's model.

    A shaft that steers gains rolling_twist: the upright twist that rolls the hull by as much as it may.

    served: the axes that are met as asked, within the limits.
    mixer: the sparse matrices, which replace each engine's rows of the inverse.
    authority, reverse_authority: the most on each axis alone, each way and never negative, while hovering.
    reversal: seconds from asking for a small Fx of the other sign until half of it is there.
    lever: the roll that comes with a newton of Fy, and the pitch with one of Fx, about the centre of mass.
    yaw_sway: the Fy that comes with a newton-metre of Nz, as from a tail motor.
    """
    return deepcopy(_planned(airship.engines, airship.envelope, airship.mass))


@lru_cache(8)
def _planned(
    described: tuple[Engine, ...], envelope: Envelope, load: Mass
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    engines, served = plan(described, envelope.length_m)
    hull, heaviness = build_hull(envelope, load, Drag()), load.heaviness_g / 1000 * GRAVITY
    total = sum(engine["max_thrust"] for engine in engines)
    mass = [float(hull.mass_matrix[0, 0])]
    model: dict[str, Any] = {"served": list(served), "mass": mass, "authority": [1e6] * 6}
    model["mixer"] = sparse_plan(engines, served)
    for engine in engines:
        del engine["inverse"]
        if "shaft" in engine and model["mixer"]["twisted"]:
            arm = abs(engines[engine["shaft"][1][0]]["twist_arm"])
            roll = _MOST_ROLL_RAD[engine["reversible"]]
            engine["rolling_twist"] = float(f"{roll * hull.stiffness / max(arm, 1e-3):.4g}")
    reach = total * np.array([1, 1, 1, *[max(np.hypot.reduce(e["position"]) for e in engines)] * 3])
    most = np.zeros((2, 6))
    # Braking and turning raise the preload, which tips the hull if it is not balanced.
    leans, most_lean = model["mixer"]["leans"], _MOST_LEAN_RAD * hull.stiffness
    for axis in sorted(served, key=lambda axis: axis != HEAVE):
        for way, sign in enumerate((1, -1)):
            tau = [0.0, 0.0, -heaviness, 0.0, 0.0, 0.0]
            tau[axis] = sign * float(reach[axis])
            wrench = _settled(Mixer(engines, model), tau)
            most[way, axis] = sign * wrench[axis]
            if leans and (axis == YAW or (axis == SURGE and way)):
                most[way, axis] /= max(1.0, float(np.hypot(*wrench[3:5])) / most_lean)
        # An airship that cannot hover still has its other axes.
        heaviness = float(np.clip(heaviness, *_MOST_HOVER * np.maximum(most[:, HEAVE], 0) * (-1, 1)))
    if model["mixer"]["twisted"] and not all(engine["reversible"] for engine in engines if "shaft" in engine):
        arm = max(abs(engine.get("twist_arm", 0)) for engine in engines)
        most[:, YAW] = np.minimum(most[:, YAW], arm * _SHOVE * mass[0])
    most[most < _SLIGHT * np.abs(most).max(axis=0)] = 0
    model["authority"], model["reverse_authority"] = ([float(f"{v:.6g}") for v in way] for way in most)
    lag = max(engine["lag"] for engine in engines)
    force = _KEEPING * mass[0]
    model["reversal"] = round(lag + _reversal(Mixer(engines, model), force, heaviness), 3)
    model["lever"] = [_lever(engines, model, force, heaviness, *axes) for axes in ((1, 3), (SURGE, 4))]
    turn = 0.25 * float(most[0, YAW])
    model["yaw_sway"] = round(_lever(engines, model, turn, heaviness, YAW, 1), 4) if turn else 0.0
    del model["mass"]
    return engines, model


def _settled(mixer: Mixer, tau: Sequence[float]) -> np.ndarray:
    """The median of the last wrenches, which leaves out a servo's swing from side to side."""
    wrenches = []
    for _ in range(_SETTLE_STEPS):
        mixer.review(_STEP_S)
        mixer.mix(tau, _STEP_S)
        wrenches.append(mixer.delivered())
    return np.median(wrenches[_SETTLE_STEPS // 2 :], axis=0)


def _lever(
    engines: list[dict[str, Any]],
    model: dict[str, Any],
    force: float,
    heaviness: float,
    axis: int,
    about: int,
) -> float:
    tau = [0.0] * 6
    tau[HEAVE] = -heaviness
    rest = _settled(Mixer(engines, model), tau)
    tau[axis] = force
    return float(_settled(Mixer(engines, model), tau)[about] - rest[about]) / force


def _reversal(mixer: Mixer, force: float, heaviness: float) -> float:
    tau = [0.0] * 6
    tau[SURGE], tau[HEAVE] = force, -heaviness
    _settled(mixer, tau)
    senses = np.sign(mixer.thrust)
    tau[SURGE] = -force
    for step in range(round(_NEVER_S / _TIMING_STEP_S)):
        mixer.mix(tau, _TIMING_STEP_S)
        if mixer.pushed[SURGE] < -0.5 * force:
            restarts = any(
                thrust and sense * thrust <= 0 for sense, thrust in zip(senses, mixer.thrust, strict=True)
            )
            return step * _TIMING_STEP_S + restarts * _RESTART_S
    return _NEVER_S
