"""The steps of `blimpctl check`, in order."""

from collections.abc import Collection, Iterable

from blimpctl.bringup import radio, wiring
from blimpctl.bringup.carry import check_tracker
from blimpctl.bringup.dialogue import Dialogue, Fault, engine_name
from blimpctl.bringup.outputs import on_the_bench
from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.ground import params, preflight
from blimpctl.ground.link import Link, connect

STEPS = ("link", "servos", "motors", "pose")


class Check:
    def __init__(self, airship: Airship, dialogue: Dialogue) -> None:
        self.airship, self.dialogue = airship, dialogue
        self.faults: list[Fault] = []
        self.passed: list[str] = []
        self._simulated = False

    def board(self, steps: Collection[str], address: str | None, power: float | None) -> None:
        airship, dialogue = self.airship, self.dialogue
        with connect(airship, address) as link, on_the_bench(link, airship) as outputs:
            dialogue.say(f"Connected on {link.transport.name}, {'signed' if link.signed else 'unsigned'}.")
            self._simulated = link.simulated
            if "link" in steps:
                dialogue.say("Measuring the link ...")
                quality = radio.measure(link, airship)
                dialogue.say(f"Link: {quality}.")
                self._note("link", quality.faults())
            if not self._deployed(link) or not {"servos", "motors"} & set(steps):
                return
            dialogue.propellers_off()
            for index, engine in enumerate(airship.engines):
                dialogue.say(f"  {engine_name(airship, index)}: {_place(engine.position_m)}")
            if "servos" in steps:
                self._note("servos", wiring.check_servos(outputs, airship, dialogue))
            if "motors" in steps:
                self._note("motors", wiring.check_motors(outputs, airship, dialogue, power))

    def pose(self, override: str | None, distance_m: float) -> None:
        if self._simulated and (override or self.airship.pose.source).lower().startswith("sim"):
            self.dialogue.say("The airship and its pose are simulated, so there is no tracker to test.")
            return
        faults = check_tracker(self.airship.pose, override, self.dialogue, distance_m)
        if faults is not None:
            self._note("pose", faults)

    def conclude(self) -> None:
        say = self.dialogue.say
        if self.passed:
            say(f"\nPassed: {', '.join(self.passed)}.")
        for fault in self.faults:
            say(f"\nFault: {fault.text}." + (" In the airship file, write:" if fault.lines else ""))
            for line in fault.lines:
                say(f"    {line}")
        if any(fault.lines for fault in self.faults):
            pins = any(fault.lines and not fault.lines[0].startswith("[pose") for fault in self.faults)
            say(f"\nThen {'deploy and ' if pins else ''}check again.")

    def _deployed(self, link: Link) -> bool:
        """What moves says nothing about this file's pins unless the board has them."""
        on_board = params.read_all(link)
        verdict = preflight.configuration(on_board, self.airship, link.simulated)
        if verdict.blocks(force=True):
            self._note("configuration", [Fault(f"{verdict.text}. Servos and motors were not tested")])
            return False
        self.dialogue.say(f"Configuration: {verdict.text}.")
        return True

    def _note(self, step: str, faults: Iterable[Fault]) -> None:
        """Each fault is kept as it is found, so that an interruption loses none."""
        before = len(self.faults)
        for fault in faults:
            self.faults.append(fault)
        self.passed += [step] if len(self.faults) == before else []


def chosen_steps(names: list[str]) -> list[str]:
    steps = [name.strip().lower() for written in names for name in written.split(",")]
    for step in steps:
        if step not in STEPS:
            raise BlimpError(f"--only {step!r}: choose from {', '.join(STEPS)}")
    return steps or list(STEPS)


def _place(position: tuple[float, float, float]) -> str:
    sides = (("ahead", "behind"), ("right", "left"), ("below", "above"))
    words = [
        f"{abs(value):g} m {side[value < 0]}" for value, side in zip(position, sides, strict=True) if value
    ]
    return ", ".join(words) or "at the centre of mass"
