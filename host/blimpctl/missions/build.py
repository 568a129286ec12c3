"""From a [mission] table to its trajectory."""

import math

from blimpctl.config.mission import Mission
from blimpctl.missions import shapes
from blimpctl.missions.trajectory import Curve, Trajectory, stopping

_ORIGIN = (0.0, 0.0, 0.0)


def build_trajectory(mission: Mission) -> Trajectory:
    """The mission's trajectory. Raises BlimpError if its file cannot be read or its timing cannot be met."""
    trajectory = _as_drawn(mission)
    return trajectory if mission.pace == 1 else trajectory.at_pace(mission.pace)


def _as_drawn(mission: Mission) -> Trajectory:
    # The kinds that need scipy import it only when used: every simulation worker comes through here.
    if mission.kind == "waypoints":
        from blimpctl.missions.waypoints import waypoint_trajectory

        return waypoint_trajectory(mission)
    if mission.kind == "recording":
        from blimpctl.missions.recorded import recorded_trajectory

        return recorded_trajectory(mission)
    if mission.kind == "polynomial":
        from blimpctl.missions.polynomial import polynomial_trajectory

        return polynomial_trajectory(mission)
    if mission.kind == "identify":
        from blimpctl.missions.identify import identify_trajectory

        return identify_trajectory(mission)
    if mission.kind == "python":
        from blimpctl.missions.function import function_trajectory

        return function_trajectory(mission)
    curve, end, period = _shape(mission)
    name = "the paper's curve" if mission.kind == "paper" else f"the {mission.kind}"
    if end is None:
        return Trajectory(curve, None, ((0.0, name),), period)
    return Trajectory(*stopping(curve, end, mission.acceleration_m_s2), ((0.0, name),))


def _shape(mission: Mission) -> tuple[Curve, float | None, float | None]:
    """The curve, the time at which it ends, and the time after which it repeats."""
    start, heading = mission.start_m or _ORIGIN, math.radians(mission.heading_deg)
    if mission.kind == "paper":
        return shapes.paper(start), mission.duration_s, None
    if mission.kind == "hold":
        return shapes.line(mission.position_m, _ORIGIN), mission.duration_s, None
    if mission.kind == "line":
        level = (mission.speed_m_s * math.cos(heading), mission.speed_m_s * math.sin(heading), 0.0)
        return shapes.line(start, mission.velocity_m_s or level), mission.duration_s, None
    eight = mission.kind == "figure-eight"
    curve = shapes.turning(
        start,
        heading,
        mission.radius_m,
        mission.speed_m_s,
        side=1.0 if mission.turn == "right" else -1.0,
        climb=mission.climb_m_s if mission.kind == "helix" else 0.0,
        alternate=eight,
    )
    lap = (2 if eight else 1) * math.tau * mission.radius_m / mission.speed_m_s
    return curve, None if mission.laps is None else mission.laps * lap, lap
