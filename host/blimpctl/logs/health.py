"""The link and the board over a flight, second by second."""

import math

import numpy as np

from blimpboard.link.telemetry import HEALTH
from blimpctl.logs.frames import Traffic

Health = dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]  # plot title, line name: times and values
_NO_BATTERY = 0xFFFF


def link_health(traffic: Traffic) -> Health:
    health = _radio(traffic)
    t, rows = traffic["health"]
    board = dict(zip(HEALTH, rows.T, strict=False))
    if len(t) > 1:

        def each_second(name: str) -> tuple[np.ndarray, np.ndarray]:
            # A counter falls only when the board restarts.
            return t[1:], np.maximum(np.diff(board[name]), 0) / np.maximum(np.diff(t), 0.5)

        health["refused by the board (1/s)"] = {
            "damaged": each_second("bad_frames"),
            "bad signature": each_second("unauthentic"),
            "pose": each_second("rejected_poses"),
        }
        health["age of the board's pose (s)"] = {
            "age": (t, np.where(board["poses"] > 0, board["pose_age_s"], np.nan))
        }
        health["flight loop (ms)"] = {
            "mean tick": (t, board["busy_mean_us"] / 1000),
            "longest tick": (t, board["busy_max_us"] / 1000),
            "longest gap": (t, board["gap_max_us"] / 1000),
        }
        if board["heap_free"].any():
            health["free heap (kB)"] = {"heap": (t, board["heap_free"] / 1000)}
    t, millivolts = traffic["battery"]
    if (millivolts != _NO_BATTERY).any():
        health["battery (V)"] = {
            "volts": (t, np.where(millivolts == _NO_BATTERY, np.nan, millivolts / 1000)[:, 0])
        }
    return health


def _radio(traffic: Traffic) -> Health:
    times = np.append(traffic["up"].t, traffic["down"].t)
    edges = np.arange(math.ceil(times.min(initial=0)), int(times.max(initial=0)) + 1)
    if len(edges) < 2:
        return {}
    t = edges[:-1] + 0.5
    counts = {name: np.histogram(traffic[name].t, edges)[0].astype(float) for name in ("up", "pose", "down")}
    down = traffic["down"]
    skipped = (np.diff(down.rows[:, 0]) - 1) % 256
    skipped[skipped >= 200] = 0  # a step back is a duplicate
    lost = np.histogram(down.t[1:], edges, weights=skipped)[0]
    share = np.where(counts["down"] > 0, lost / np.maximum(lost + counts["down"], 1), 1.0)
    return {
        "frames (1/s)": {
            "sent": (t, counts["up"]),
            "poses sent": (t, counts["pose"]),
            "received": (t, counts["down"]),
        },
        "telemetry lost (%)": {"lost": (t, 100 * share)},
    }
