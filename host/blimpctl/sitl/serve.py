"""What `blimpctl sitl` does."""

import shlex
import time
from contextlib import ExitStack

from blimpctl.config.airship import Airship
from blimpctl.config.base import validate
from blimpctl.config.flaws import Flaws
from blimpctl.config.scenario import Scenario
from blimpctl.ground.address import LOOPBACK, SITL_POSE_PORT, Address, show
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.signals import stop_requests
from blimpctl.ground.subject import load_subject

HOVER_M = (0.0, 0.0, -1.5)


def still_air(airship: Airship) -> Scenario:
    """The airship alone, with perfect parts: level and facing north, above the origin."""
    start = {"behind_m": 0, "spread_m": 0, "yaw_spread_rad": 0}
    mission = {"kind": "hold", "position_m": HOVER_M}
    return validate({"airship": airship, "mission": mission, "start": start}, Scenario, airship.name)


def serve_alone(name: str, link: Address | None) -> None:
    with stop_requests() as stop, FirmwareProcess(load_subject(name)[0], link) as firmware:
        _say(f"The firmware is listening on {firmware.where}, unsigned. Ctrl-C stops it.")
        while not stop.is_set():
            firmware.require_running()
            time.sleep(0.1)


def serve(name: str, link: Address | None, pose: Address, live: bool, ideal: bool = False) -> None:
    from blimpctl.live import open_viewer
    from blimpctl.sitl.bench import Bench

    airship, scenario = load_subject(name)
    scenario = scenario or still_air(airship).changed(real=True)
    if ideal:
        scenario = scenario.changed(real=False, flaws=Flaws())
    with stop_requests() as stop, ExitStack() as stack:
        viewer = stack.enter_context(open_viewer(airship)) if live else None
        bench = stack.enter_context(Bench(scenario, link, pose, _say))
        where = "" if bench.pose_address == (LOOPBACK, SITL_POSE_PORT) else f":{show(bench.pose_address)}"
        if scenario.real:
            _say("The airship has the flaws of real parts, and the air moves; --ideal leaves them out.")
        _say(f"The firmware is listening on {bench.firmware.where}.")
        _say(f"Pose is served on {show(bench.pose_address)}. Fly from another terminal:\n")
        _say(f"    blimpctl fly {shlex.quote(name)} --pose sim{where}\n\nCtrl-C stops the simulation.")
        bench.run(stop, viewer.show if viewer else None)


def _say(text: str) -> None:
    print(text, flush=True)
