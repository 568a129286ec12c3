"""One run of `blimpctl fly`, from the checklist to the report."""

import gc
import math
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console

from blimpctl.config.airship import Airship
from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK
from blimpctl.ground.console import keyboard
from blimpctl.ground.console.background import in_background
from blimpctl.ground.console.controls import Controls
from blimpctl.ground.console.gamepad import Gamepad
from blimpctl.ground.console.panel import Panel, print_checks
from blimpctl.ground.console.sticks import Sticks
from blimpctl.ground.console.view import feeding
from blimpctl.ground.keys import load_key
from blimpctl.ground.preflight import Check
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.signals import Stop, stop_requests
from blimpctl.ground.sources.recorded import RecordedSource
from blimpctl.ground.station import BrokenOff, Station
from blimpctl.ground.subject import load_flight
from blimpctl.live import open_viewer
from blimpctl.outdir import require_writable, unused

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
    gamepad: bool = False


def fly(airship_name: str, mission_name: str | None, options: Options, **changes: object) -> int:
    """Returns the exit status. `changes` replace keys of the mission."""
    airship, mission, scenario_s = load_flight(airship_name, mission_name, **changes)
    if options.duration is not None and not options.duration > 0:
        raise BlimpError("--duration is a number of seconds above zero")
    if not (options.yes or options.dry_run or keyboard.has_keyboard()):
        raise BlimpError(
            "there is no terminal to ask before arming, nor for the kill key; --yes flies without"
        )
    if airship.pose.source == "none" and not (options.gamepad or options.dry_run or keyboard.has_keyboard()):
        raise BlimpError('[pose] has source = "none", so it is flown by hand: use a terminal, or --gamepad')
    require_writable(options.out)
    if not options.dry_run:
        options = replace(options, duration=options.duration or scenario_s)
    # A busy thread hands the interpreter to the pose's thread after this long.
    sys.setswitchinterval(0.001)
    station = None
    try:
        with ExitStack() as stack:
            gamepad = stack.enter_context(closing(Gamepad())) if options.gamepad else None
            viewer = stack.enter_context(open_viewer(airship)) if options.live else None
            link = options.link or _stand_in(airship, options, stack)
            station = stack.enter_context(Station(airship, link, options.pose, options.rate, options.out))
            if viewer is not None:
                stack.enter_context(feeding(viewer, station))
            return Session(station, mission, options, gamepad).run()
    finally:
        if station is not None and station.log is not None:
            report(station.log, station.recorder.error)


def _stand_in(airship: Airship, options: Options, stack: ExitStack) -> str | None:
    """The link to firmware started here, for a dry run with no board to talk to."""
    simulated = (options.pose or airship.pose.source).partition(":")[0].lower() == "sim"
    if not options.dry_run or airship.link.address or simulated:
        return None
    print("No link is given, so the firmware runs on this computer.")
    return stack.enter_context(FirmwareProcess(airship, (LOOPBACK, 0), load_key(airship))).link


def report(log: Path, log_error: str | None) -> None:
    """The log is worth most after a flight that went wrong, so this follows every ending."""
    from blimpctl.logs.mcapfile import read_log
    from blimpctl.report.flight import write_report
    from blimpctl.report.summary import print_summary

    written = "No report"
    try:
        run = read_log(log)
        with suppress(OSError):
            print_summary(run)
        write_report(run, page := unused(log.with_name(log.stem.replace("log", "report") + ".html")))
        written = f"Report: {page}"
    except (BlimpError, OSError) as error:
        written = f"No report: {error}"
    finally:
        _say(*filter(None, [log_error, f"Log: {log}", written]))


def _say(*lines: str) -> None:
    with suppress(OSError):  # the terminal may have gone
        print(*lines, sep="\n", flush=True)


class Session:
    def __init__(
        self, station: Station, mission: Mission | None, options: Options, gamepad: Gamepad | None = None
    ) -> None:
        self._station, self._mission, self._options = station, mission, options
        self._console = Console(highlight=False)
        self._gamepad = gamepad
        self._controls = Controls(station, Sticks(station, gamepad))
        self._attended = keyboard.has_keyboard() or gamepad is not None
        self._stop = Stop()
        self._blocking: list[Check] = []

    def run(self) -> int:
        self._preflight()
        # A full collection of all that has been imported would stall every thread.
        gc.collect()
        gc.freeze()
        with ExitStack() as stack:
            controls = self._controls if self._attended else None
            stack.enter_context(Panel(self._console, self._station, controls, bool(self._gamepad)).shown())
            self._stop = stack.enter_context(stop_requests(suspend=False))
            if keyboard.has_keyboard():
                stack.enter_context(keyboard.listening(self._controls.press))
            if self._gamepad:
                self._gamepad.on_key = self._controls.push
            if self._attended:
                stack.enter_context(in_background("sticks", self._controls.sticks.run))
            threading.Thread(target=self._await_signal, name="signal", daemon=True).start()
            try:
                self._rehearse() if self._options.dry_run else self._fly()
            finally:
                self._stop_motors()
        if self._controls.stopped == "kill":
            return KILLED_STATUS
        if self._station.faults and not self._stop.number:
            raise BlimpError(f"the board found a fault in flight: {self._station.faults[-1]}")
        return self._stop.number and 128 + self._stop.number

    def _preflight(self) -> None:
        station, options = self._station, self._options
        if station.grounded() and not options.dry_run:
            raise BlimpError(f"{station.grounded()}. --dry-run does all but arm")
        if options.release_kill:
            station.release_kill()
        print(f"Pre-flight checks for {station.airship.name}", flush=True)
        checks = station.check(self._mission, options.duration)
        checks = [*checks, *([self._gamepad.check()] if self._gamepad else [])]
        print_checks(self._console, checks, options.force)
        self._blocking = [check for check in checks if check.blocks(options.force)]
        if options.dry_run:
            return
        if self._blocking:
            hint = "; --force flies all the same" if all(check.waivable for check in self._blocking) else ""
            raise BlimpError(f"not armed: {self._failed()}{hint}")
        if not options.yes and not self._confirmed():
            raise BlimpError("not armed")

    def _failed(self) -> str:
        names = [check.name for check in self._blocking]
        return f"the {' and '.join(names)} check{'s' * (len(names) > 1)} failed"

    def _confirmed(self) -> bool:
        kind = "simulated" if self._station.link.simulated else "REAL"
        with suppress(EOFError):
            kill = "Space or the B button" if self._gamepad else "Space"
            answer = input(f"Arm the {kind} airship? {kill} will kill the motors. [y/N] ")
            return answer.strip().lower() in ("y", "yes")
        return False

    def _interrupted(self) -> bool:
        return self._stop.is_set() or bool(self._controls.stopped)

    def _deadline(self) -> float:
        return time.monotonic() + (self._options.duration or math.inf)

    def _rehearse(self) -> None:
        station, deadline = self._station, self._deadline()
        station.record()
        station.serve_pose()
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
            raise BlimpError(self._failed())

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

    def _await_signal(self) -> None:
        self._stop.wait()
        self._controls.stop("quit", "interrupted")

    def _stop_motors(self) -> None:
        station = self._station
        try:
            station.kill() if self._controls.stopped == "kill" else station.disarm()
        except BlimpError:
            station.recorder.note("NOT CONFIRMED that the motors are off")
            raise
        station.recorder.note("the motors are off")

    def _supervise(self) -> None:
        """Until the airship is down, or is to be left to drift."""
        station, controls, deadline = self._station, self._controls, self._deadline()
        ending, failure = False, None
        while not self._interrupted():
            controls.work()
            try:
                finished = station.wait(0) and station.status().phase == "done"
                failure = None if self._attended else failure
            except BrokenOff as error:
                if failure is None:
                    station.recorder.note(str(error))
                failure, finished = error, not self._attended
            if not station.link.armed and station.wait(0):
                break
            time.sleep(POLL_S)
            # The time running out does not take the sticks from a pilot who has taken over.
            taken_over = station.steering and station.link.mode == "MANUAL" and not station.by_hand
            if not ending and not taken_over and (finished or time.monotonic() > deadline):
                ending = True
                if not self._end():
                    break
        if failure is not None and not self._attended:
            raise failure

    def _end(self) -> bool:
        """Do as --then says. False if that is to stop at once."""
        station = self._station
        then = "stop" if station.by_hand else self._options.then
        if then == "land":
            station.land()
        elif then == "hold" and station.status().phase in ("lead-in", "mission"):
            station.pause()
        elif then == "hold":
            station.recorder.note("holding")
        return then != "stop"
