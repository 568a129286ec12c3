"""A mission in figures, words and a picture, before it is flown."""

from dataclasses import asdict
from html import escape
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.frames import axis_directions
from blimpctl.missions.check import Finding, floor_warning, sample_times
from blimpctl.missions.trajectory import Array, Trajectory
from blimpctl.textfile import write_text

_LISTED = 20
_PLOTTED = 4000
_PAGES = ("", ".html", ".htm")
_PICTURES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def summarise(
    mission: Mission,
    trajectory: Trajectory,
    findings: list[Finding],
    airship: Airship,
    duration: float | None,
) -> dict[str, Any]:
    t = sample_times(trajectory, duration)
    p, v, a = trajectory.sample(t)
    source = trajectory.source
    return {
        "kind": mission.kind,
        "format": source and source.format,
        "axes": source and list(axis_directions(source.axes)),
        "recorded_s": source and source.recorded_s and _plain(source.recorded_s),
        "endless": trajectory.duration is None,
        "checked_s": _plain(t[-1]),
        "length_m": _plain(np.linalg.norm(np.diff(p, axis=0), axis=1).sum()),
        "top_speed_m_s": _plain(np.linalg.norm(v, axis=1).max()),
        "top_acceleration_m_s2": _plain(np.linalg.norm(a, axis=1).max()),
        "start_m": _plain(p[0]),
        "end_m": _plain(p[-1]),
        "min_m": _plain(p.min(axis=0)),
        "max_m": _plain(p.max(axis=0)),
        "legs": [{"name": name, "start_s": _plain(start)} for start, name in trajectory.legs],
        "findings": [asdict(finding) for finding in findings],
        "warnings": list(filter(None, [floor_warning(trajectory, airship, duration)])),
    }


def as_text(summary: dict[str, Any], findings: list[Finding], airship: Airship) -> str:
    low, high, legs = summary["min_m"], summary["max_m"], summary["legs"]
    seconds = f"{summary['checked_s']:.0f} s"
    rows = [
        ("kind", summary["kind"] + (f" of {summary['recorded_s']:.1f} s" if summary["recorded_s"] else "")),
        ("time", f"endless; the first {seconds} are checked" if summary["endless"] else seconds),
        ("length", f"{summary['length_m']:.2f} m"),
        ("at most", f"{summary['top_speed_m_s']:.2g} m/s, {summary['top_acceleration_m_s2']:.2g} m/s²"),
        ("start", _in_words(summary["start_m"])),
        ("end", _in_words(summary["end_m"])),
        ("north", f"{low[0]:z.2f} to {high[0]:z.2f} m"),
        ("east", f"{low[1]:z.2f} to {high[1]:z.2f} m"),
        ("height", f"{-high[2]:z.2f} to {-low[2]:z.2f} m"),
    ]
    if summary["axes"]:
        axes = ", ".join(f"{axis} {way}" for axis, way in zip("xyz", summary["axes"], strict=True))
        rows.insert(1, ("axes", f"{axes} ({summary['format']})"))
    if len(legs) > 1:
        rows += [(f"{leg['start_s']:.0f} s", leg["name"]) for leg in legs[:_LISTED]]
    if len(legs) > _LISTED:
        rows.append(("", f"and {len(legs) - _LISTED} more legs"))
    lines = [f"{label:>8}  {text}" for label, text in rows] + [""]
    lines += [f"Warning: {warning}." for warning in summary["warnings"]]
    if not findings:
        return "\n".join([*lines, f"{airship.name}: within its thrust, turn rate and geofence."])
    lines += [f"{airship.name} cannot fly this:", *(f"  {finding}" for finding in findings[:_LISTED])]
    if len(findings) > _LISTED:
        lines.append(f"  and {len(findings) - _LISTED} more")
    if paces := [finding.pace for finding in findings if finding.pace is not None]:
        lines.append(f"To slow it enough, set pace = {min(paces):g} under [mission].")
    return "\n".join(lines)


def write_plot(
    path: Path, trajectory: Trajectory, findings: list[Finding], airship: Airship, duration: float | None
) -> None:
    """A page or a picture, as the file's name says."""
    if path.suffix.lower() in _PAGES:
        write_text(path, as_page(trajectory, findings, airship, duration))
    elif path.suffix.lower() in _PICTURES:
        _write_picture(path, trajectory, findings, duration)
    else:
        raise BlimpError(f"{path}: a plot's name must end in .html, or in one of {', '.join(_PICTURES)}")


def _write_picture(
    path: Path, trajectory: Trajectory, findings: list[Finding], duration: float | None
) -> None:
    """A picture cannot be turned, so it shows the path from above and the height against time."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        fix = "install it with `pip install matplotlib`, or give a name that ends in .html"
        raise BlimpError(f"{path}: a picture needs matplotlib; {fix}") from None

    t = np.linspace(0, trajectory.span(duration), _PLOTTED)
    p, v, _ = trajectory.sample(t)
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    above, side = figure.subplots(1, 2)
    speed = np.linalg.norm(v, axis=1)
    figure.colorbar(above.scatter(p[:, 1], p[:, 0], s=4, c=speed, vmin=0), label="speed (m/s)")
    side.plot(t, -p[:, 2])
    for name, colour, times in (("start", "black", [0.0]), ("finding", "red", [f.time_s for f in findings])):
        if times:
            points = trajectory.sample(times)[0]
            above.plot(points[:, 1], points[:, 0], "o", color=colour, label=name)
            side.plot(times, -points[:, 2], "o", color=colour)
    above.set(title="From above", xlabel="east (m)", ylabel="north (m)")
    above.set_aspect("equal", "datalim")
    above.legend()
    side.set(title="Height", xlabel="time (s)", ylabel="height (m)")
    try:
        figure.savefig(path)
    except OSError as error:
        raise BlimpError(f"{path}: cannot be written: {error.strerror}") from None


def as_page(trajectory: Trajectory, findings: list[Finding], airship: Airship, duration: float | None) -> str:
    """A page that needs no network: the path coloured by speed, the findings, and the geofence if near."""
    import plotly.graph_objects as go

    t = np.linspace(0, trajectory.span(duration), _PLOTTED)
    p, v, _ = trajectory.sample(t)
    speed = {"color": np.linalg.norm(v, axis=1), "width": 6, "colorscale": "Viridis", "cmin": 0}
    path = speed | {"colorbar": {"title": "m/s"}}
    times = [f"{time:.1f} s" for time in t]
    figure = go.Figure(go.Scatter3d(**_axes(p), mode="lines", line=path, name="path", text=times))
    marks = (
        ("start of a leg", "black", list(trajectory.legs)),
        ("finding", "red", [(finding.time_s, str(finding)) for finding in findings]),
    )
    for name, colour, events in marks:
        points = trajectory.sample([time for time, _ in events])[0]
        texts, marker = [escape(text) for _, text in events], {"color": colour, "size": 4}
        figure.add_scatter3d(**_axes(points), mode="markers", marker=marker, name=name, text=texts)
    low, high = np.array(airship.safety.fence_min_m), np.array(airship.safety.fence_max_m)
    if (high - low).max() < 10 * max(np.ptp(p, axis=0).max(), 2):
        figure.add_scatter3d(**_axes(_edges(low, high)), mode="lines", line_color="grey", name="geofence")
    titles = {"xaxis_title": "east (m)", "yaxis_title": "north (m)", "zaxis_title": "height (m)"}
    scene = titles | {"aspectmode": "data", "camera_eye": {"x": 1.4, "y": -1.8, "z": 1.4}}
    figure.update_layout(
        scene=scene, legend={"x": 0}, margin=dict.fromkeys("lrtb", 10), template="plotly_white"
    )
    return str(figure.to_html(include_plotlyjs=True))


def _axes(p: Array) -> dict[str, Array]:
    return {"x": p[:, 1], "y": p[:, 0], "z": -p[:, 2]}


def _edges(low: Array, high: Array) -> Array:
    """A box's twelve edges as one line with breaks."""
    corners = np.array(list(product(*zip(low, high, strict=True))))
    pairs = [(i, i | bit) for i in range(8) for bit in (1, 2, 4) if not i & bit]
    return np.array([point for i, j in pairs for point in (corners[i], corners[j], np.full(3, np.nan))])


def _in_words(point: list[float]) -> str:
    return f"{point[0]:z.2f} m north, {point[1]:z.2f} m east, {-point[2]:z.2f} m up"


def _plain(value: Any) -> Any:
    return (np.round(value, 4) + 0.0).tolist()
