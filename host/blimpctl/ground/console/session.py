"""One run of `blimpctl fly`, from the checklist to the report."""

import gc
import math
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.text import Text

from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.ground.console import keyboard
from blimpctl.ground.console.controls import Controls
from blimpctl.ground.console.panel import Panel, print_checks
from blimpctl.ground.missions import build_trajectory, load_mission
from blimpctl.ground.preflight import Check
from blimpctl.ground.signals import Stop, stop_requests
from blimpctl.ground.sources.recorded import RecordedSource
from blimpctl.ground.station import BrokenOff, Station
from blimpctl.ground.subject import load_subject

POLL_S = 0.05
KILLED_STATUS = 3


@dataclass(frozen=True)
class Options:
    """The flags of `blimpctl fly`."""

    link: str | None
    pose: str | None
    rate: float | None
    duration: float | None
    then: str
    yes: bool
    force: bool
    dry_run: bool
    release_kill: bool
    live: bool
    out: Path | None


def fly(airship_name: str, mission_name: str | None, options: Options) -> int:
    """Returns the exit status."""
    airship, scenario = load_subject(airship_name)
    mission = load_mission(mission_name) if mission_name else scenario and scenario.mission
    if mission is not None:
        build_trajectory(mission)  # its faults should not wait for the radio
    if options.duration is not None and not options.duration > 0:
        raise BlimpError("--duration is a number of seconds above zero")
    if not (options.yes or options.dry_run or keyboard.has_keyboard()):
        raise BlimpError(
            "there is no terminal to ask before arming, nor for the kill key; --yes flies without"
        )
    # Another thread may keep the pose waiting for this long, and no longer.
    sys.setswitchinterval(0.001)
    session = None
    try:
        with ExitStack() as stack:
            if options.live:
                from blimpctl.ground.console.view import feeding
                from blimpctl.live import open_viewer

                viewer = stack.enter_context(open_viewer(airship))
            station = stack.enter_context(
                Station(airship, options.link, options.pose, options.rate, options.out)
            )
            if options.live:
                stack.enter_context(feeding(viewer, station))
            session = Session(station, mission, options)
            return session.run()
    finally:
        if session is not None:
            session.report()


class Session:
    def __init__(self, station: Station, mission: Mission | None, options: Options) -> None:
        self._station, self._mission, self._options = station, mission, options
        self._console = Console(highlight=False)
        self._controls = Controls(station)
        self._attended = keyboard.has_keyboard()
        self._stop = Stop()
        self._blocking: list[Check] = []

    def run(self) -> int:
        self._preflight()
        # A full collection of all that has been imported would stall every thread.
        gc.collect()
        gc.freeze()
        with ExitStack() as stack:
            self._stop = stack.enter_context(stop_requests(suspend=False))
            controls = self._controls if self._attended else None
            stack.enter_context(Panel(self._console, self._station, controls).shown())
            if self._attended:
                stack.enter_context(keyboard.listening(self._controls.press))
            if self._options.dry_run:
                self._rehearse()
            else:
                self._fly()
        if self._controls.stopped == "kill":
            return KILLED_STATUS
        return self._stop.number and 128 + self._stop.number

    def report(self) -> None:
        """The log is worth most after a flight that went wrong, so this follows every ending."""
        from blimpctl.logs.mcapfile import read_log
        from blimpctl.logs.report import write_report
        from blimpctl.logs.summary import print_summary

        log = self._station.log
        if log is None:
            return
        with suppress(OSError):  # the terminal may have gone
            self._say(self._station.recorder.error or "", f"Log: {log}")
        try:
            run = read_log(log)
            write_report(run, page := log.with_name(log.stem.replace("log", "report") + ".html"))
            self._say(f"Report: {page}")
            if run.score is not None:
                print_summary(run)
        except (BlimpError, OSError) as error:
            with suppress(OSError):
                self._say(f"No report: {error}")

    def _say(self, *lines: str) -> None:
        for line in filter(None, lines):
            self._console.print(Text(line), soft_wrap=True)

    def _preflight(self) -> None:
        station, options = self._station, self._options
        if station.grounded() and not options.dry_run:
            raise BlimpError(f"{station.grounded()}. --dry-run does all but arm")
        if options.release_kill:
            station.release_kill()
        self._say(f"Pre-flight checks for {station.airship.name}")
        checks = station.check(self._mission, options.duration)
        print_checks(self._console, checks, options.force)
        self._blocking = [check for check in checks if check.blocks(options.force)]
        if options.dry_run:
            return
        if self._blocking:
            hint = "; --force flies all the same" if all(check.waivable for check in self._blocking) else ""
            raise BlimpError(f"not armed: the {self._failed()} check failed{hint}")
        if not options.yes and not self._confirmed():
            raise BlimpError("not armed")

    def _failed(self) -> str:
        return " and ".join(check.name for check in self._blocking)

    def _confirmed(self) -> bool:
        kind = "simulated" if self._station.link.simulated else "REAL"
        with suppress(EOFError):
            return input(f"Arm the {kind} airship? Space will kill the motors. [y/N] ").strip().lower() in (
                "y",
                "yes",
            )
        return False

    def _interrupted(self) -> bool:
        return self._stop.is_set() or bool(self._controls.stopped)

    def _deadline(self) -> float:
        return time.monotonic() + (self._options.duration or math.inf)

    def _rehearse(self) -> None:
        station, deadline = self._station, self._deadline()
        station.record()
        station.recorder.note("dry run: the board gets the pose, and is not armed")
        source = station.source
        endless = self._options.duration is None and not isinstance(source, RecordedSource)
        while not self._interrupted() and time.monotonic() < deadline and (self._attended or not endless):
            if isinstance(source, RecordedSource) and source.ended:
                break
            time.sleep(POLL_S)
        health = station.link.health
        taken, rejected = health.get("poses", 0), health.get("rejected_poses", 0)
        station.recorder.note(
            f"since it started, the board has taken {taken:.0f} poses and rejected {rejected:.0f}"
        )
        if self._blocking:
            raise BlimpError(f"the {self._failed()} check failed")

    def _fly(self) -> None:
        station = self._station
        try:
            station.arm(self._options.force)
            if self._mission is not None and not self._interrupted():
                station.start(self._mission, force=True)  # it was checked before arming
            self._supervise()
        except BlimpError:
            if not self._interrupted():
                raise
        finally:
            if self._stop.is_set():
                station.recorder.note("interrupted")
            station.kill() if self._controls.stopped == "kill" else station.disarm()
            station.recorder.note("the motors are off")

    def _supervise(self) -> None:
        """Until the airship is down, or is to be left to drift."""
        station, controls, deadline = self._station, self._controls, self._deadline()
        ending, failure = False, None
        while not self._interrupted():
            controls.work()
            try:
                finished = station.wait(POLL_S) and station.status().phase == "done"
            except BrokenOff as error:
                if failure is None or str(error) != str(failure):
                    station.recorder.note(str(error))
                failure, finished = error, not self._attended
            if not station.link.armed and station.wait(0):
                break
            time.sleep(POLL_S)
            if not ending and (finished or time.monotonic() > deadline):
                ending = True
                if not self._end():
                    break
        if failure is not None and not self._attended:
            raise failure

    def _end(self) -> bool:
        """Do as --then says. False if that is to stop at once."""
        station, then = self._station, self._options.then
        if then == "land":
            station.land()
        elif then == "hold" and station.status().phase in ("lead-in", "mission"):
            station.pause()
        elif then == "hold":
            station.recorder.note("holding")
        return then != "stop"
