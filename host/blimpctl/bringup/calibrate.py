"""Find a servo's pulses and an ESC's range by eye and ear, and measure thrust on a scale."""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.bringup import thrust
from blimpctl.bringup.dialogue import Dialogue, engine_name, servo_name
from blimpctl.bringup.outputs import Outputs, on_the_bench
from blimpctl.bringup.wiring import MOTOR_S, direction
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import DATA, locate
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from blimpctl.ground.link import Refused, connect
from blimpctl.outdir import output_folder, unused
from blimpctl.report.summary import print_tables
from blimpctl.tables import read_thrust_table
from blimpctl.textfile import write_text

_PULSES_US = (400, 2600)
_STEP_US = 10
_OFF_MARGIN_US = 40  # an ESC arms only if "off" is clearly below where its motor starts
_DUTY_STEP, _MOST_DEAD_BAND = 0.02, 0.6
_TEACH_S = 60.0
_READING_S = 5.0
_JOG_HELP = "Move it with + or - (10 us; ++ for 20, and so on) or type a pulse. Enter alone accepts."


class Calibration:
    """Each engine's result is written to the file as soon as it is known."""

    def __init__(self, name: str, dialogue: Dialogue, write: bool) -> None:
        self.path, self.dialogue, self._write = locate("airship", name), dialogue, write
        self.airship: Airship = load_airship(self.path)
        self._changed = False
        if write and self.path.resolve().is_relative_to(DATA.resolve()):
            raise BlimpError(f"{name} is a bundled airship; make your own file with `blimpctl init`")

    @contextlib.contextmanager
    def bench(self, address: str | None) -> Iterator[Outputs]:
        with connect(self.airship, address) as link, on_the_bench(link, self.airship) as outputs:
            yield outputs

    def save(self, engines: list[int], table: tuple[str, ...], values: dict[str, Any]) -> None:
        """A value of None removes its key."""
        if self._write:
            changes: dict[tuple[str | int, ...], Any] = {
                ("engines", index, *table, key): value for index in engines for key, value in values.items()
            }
            update_toml(self.path, changes)
            self._changed = True
        keys = {".".join((*table, key)): value for key, value in values.items()}
        shown = ", ".join(
            f"no {key}" if value is None else f"{key} = {_as_toml(value)}" for key, value in keys.items()
        )
        self.dialogue.say(f"{', '.join(engine_name(self.airship, index) for index in engines)}: {shown}")

    def conclude(self) -> None:
        written = f"Written to {self.path}. The board has the old values until you run `blimpctl deploy`."
        self.dialogue.say(written if self._changed else "Nothing was written.")

    def servo(self, outputs: Outputs, index: int) -> None:
        engine = self.airship.engines[index]
        tilt_range = engine.tilt_range_deg
        assert tilt_range is not None
        name, say = servo_name(self.airship, index), self.dialogue.say
        say(f"\nT{name[1:]}. {_JOG_HELP} If it buzzes against a stop, back off.")
        centre, low, high = (
            self._jog(
                f"Set it to push the airship {direction(angle, engine.azimuth_deg)} ({angle:g} degrees):",
                outputs.servo_pulse(index, angle),
                lambda pulse: outputs.servo(index, pulse),
            )
            for angle in (sum(tilt_range) / 2, *tilt_range)
        )
        outputs.stop()
        if not min(low, high) < centre < max(low, high):
            raise BlimpError(f"{name}: the middle, {centre} us, is not between the ends, {low} and {high} us")
        values = {
            "min_us": min(low, high),
            "centre_us": centre,
            "max_us": max(low, high),
            "reversed": low > high,
        }
        self.save([index], ("servo",), values)
        if engine.tilt_offset_deg:
            self.save([index], (), {"tilt_offset_deg": None})  # it corrected the old pulses

    def _jog(
        self, prompt: str, pulse: int, hold: Callable[[int], contextlib.AbstractContextManager[None]]
    ) -> int:
        while True:
            with hold(pulse):
                answer = self.dialogue.ask(f"{prompt} {pulse} us >")
            if not answer:
                return pulse
            wanted = _jogged(pulse, answer)
            if wanted is None or not _PULSES_US[0] <= wanted <= _PULSES_US[1]:
                self.dialogue.say(f"{_JOG_HELP} Pulses run from {_PULSES_US[0]} to {_PULSES_US[1]} us.")
            else:
                pulse = wanted

    def esc(self, outputs: Outputs, index: int) -> None:
        """Fit the file to the ESC: "off" is just below where the motor starts, or between its two starts."""
        engine = self.airship.engines[index]
        self.dialogue.wait(
            f"\nThe motor of {engine_name(self.airship, index)} will be given a little more each time."
        )
        if engine.esc.brushed:
            self.save([index], ("esc",), {"dead_band": self._dead_band(outputs, index)})
        elif engine.reversible:
            starts = [self._start(outputs, index, engine.esc.centre_us, side) for side in (1, -1)]
            if engine.esc.centre_us + _STEP_US in starts or engine.esc.centre_us - _STEP_US in starts:
                self.dialogue.say("It starts very near the centre. Deploy, and do this once more to be sure.")
            self.save([index], ("esc",), {"centre_us": sum(starts) // 2})
        else:
            off = self._start(outputs, index, engine.esc.min_us, 1) - _OFF_MARGIN_US
            self.save([index], ("esc",), {"min_us": off, "centre_us": (off + engine.esc.max_us) // 2})
        if engine.thrust_curve:
            self.dialogue.say("Its thrust curve was measured with the old range; measure it again.")

    def _dead_band(self, outputs: Outputs, index: int) -> float:
        """The last duty at which a brushed motor stands. The board spreads throttle above the old one."""
        old = self.airship.engines[index].esc.dead_band
        standing = old
        with outputs.full_power():
            for step in itertools.count(1):
                duty = old + (1 - old) * step * _DUTY_STEP
                with outputs.motor(index, outputs.motor_pulse(index, step * _DUTY_STEP), 5 * MOTOR_S):
                    if (
                        self.dialogue.choose(f"{duty:.0%} of full duty. Does it turn?", ["yes", "no"])
                        == "yes"
                    ):
                        break
                if duty > _MOST_DEAD_BAND:
                    name = engine_name(self.airship, index)
                    raise BlimpError(
                        f"{name} had not started at {duty:.0%} of full duty. Check its power and wiring"
                    )
                standing = duty
        if old and standing == old:
            self.dialogue.say(
                "It starts at once. To look lower, remove dead_band, deploy, and do this again."
            )
        return round(standing, 3)

    def _start(self, outputs: Outputs, index: int, pulse: int, side: int) -> int:
        """The board's limit on test power ends the search."""
        while True:
            pulse += side * _STEP_US
            try:
                with outputs.motor(index, pulse, 5 * MOTOR_S):
                    answer = self.dialogue.choose(f"{pulse} us. Does it turn?", ["yes", "no"])
            except Refused as refusal:
                raise BlimpError(
                    f"{engine_name(self.airship, index)} had not started at {pulse - side * _STEP_US} us "
                    f"({refusal}). Check its power and wiring, or try --teach"
                ) from None
            if answer == "yes":
                outputs.stop()
                return pulse

    def teach(self, outputs: Outputs, index: int) -> None:
        """Fit the ESC to the file: most take the pulse that they see at power-up as full throttle."""
        engine, name = self.airship.engines[index], engine_name(self.airship, index)
        if engine.esc.brushed:
            self.dialogue.say(f"{name} is a brushed motor, which has no ESC to teach.")
            return
        if engine.reversible:
            self.dialogue.say(f"{name} is reversible: set its range with the ESC's own configurator.")
            return
        self.dialogue.insist(
            f"\nUnplug the ESC of {name} from the battery. The board and its radio stay powered.", "unplugged"
        )
        with outputs.full_power(), outputs.motor(index, engine.esc.max_us, _TEACH_S):
            self.dialogue.wait(
                f"It now gets {engine.esc.max_us} us, for {_TEACH_S:g} s at most. "
                "Plug the ESC in and wait for the beeps. If the motor turns instead, go on at once."
            )
        self.dialogue.wait(f"It now gets {engine.esc.min_us} us. Wait for the beeps that confirm it.")

    def measure(self, outputs: Outputs, index: int, table: Path) -> None:
        """Step the throttle, and write what the user reads off the scale to `table`, row by row."""
        engine, dialogue = self.airship.engines[index], self.dialogue
        dialogue.insist(
            f"The motor of {engine_name(self.airship, index)} will run up to FULL power WITH its propeller. "
            "Clamp it to the scale, zero the scale, protect your eyes and keep clear.",
            "clamped",
        )
        forward = [step / 10 for step in range(1, 11)]
        throttles = forward + [-throttle for throttle in forward if engine.reversible]
        text = "throttle (%),thrust (g)\n"
        write_text(table, text)
        with outputs.full_power():
            for throttle in throttles:
                dialogue.wait(f"Next: {throttle:.0%} for {_READING_S:g} s. Watch the scale.")
                outputs.run_motor(index, outputs.motor_pulse(index, throttle), _READING_S)
                text += f"{100 * throttle:g},{self._number('What did it show, in grams?'):g}\n"
                write_text(table, text)

    def _number(self, question: str) -> float:
        while True:
            with contextlib.suppress(ValueError):
                value = float(self.dialogue.ask(question).lower().removesuffix("g").replace(",", "."))
                if math.isfinite(value):
                    return value


def _jogged(pulse: int, answer: str) -> int | None:
    if re.fullmatch(r"\++|-+", answer):
        return pulse + _STEP_US * (answer.count("+") - answer.count("-"))
    if re.fullmatch(r"[+-]?[0-9]{1,4}", answer):
        return int(answer) + (pulse if answer[0] in "+-" else 0)
    return None


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + " }"
    return str(list(value) if isinstance(value, tuple) else value).lower()


def fit_thrust(calibration: Calibration, table: Path, engines: list[int], out: Path | None) -> None:
    airship = calibration.airship
    engine = airship.engines[engines[0]]
    esc = engine.esc
    if len({airship.engines[index].esc.driver for index in engines}) > 1:
        raise BlimpError(
            f"these engines have different drivers; say which ones {table} is for, as in --engine 1,2"
        )
    off, full = esc.centre_us if engine.reversible else esc.min_us, esc.min_us if esc.reversed else esc.max_us
    fit = thrust.fit_curve(*read_thrust_table(table, (off, full)), str(table))
    if not 1 / 30 < fit.max_thrust_n / engine.max_thrust_n < 30:
        raise BlimpError(
            f"{table}: the readings reach {fit.max_thrust_n:g} N, but the file has max_thrust_n = "
            f"{engine.max_thrust_n:g}. Check the header's unit; if it is right, correct max_thrust_n first"
        )
    plot = unused(output_folder(f"{airship.name}-thrust", out) / "thrust.html")
    thrust.write_plot(fit, ThrustCurve(engine.for_core()["curve"]), airship.name, plot)
    print_tables(str(table), [thrust.describe(fit)])
    calibration.dialogue.say(f"Plot: {plot}")
    values = {"max_thrust_n": fit.max_thrust_n, "thrust_curve": fit.curve.model_dump(exclude_none=True)}
    calibration.save(engines, (), values)
    # The readings replace what was fitted or guessed before.
    replaced = ["strength", *["max_reverse_thrust_n"] * bool(fit.throttle.min() < 0)]
    for key in replaced:
        if stale := [index for index in engines if key in airship.engines[index].model_fields_set]:
            calibration.save(stale, (), {key: None})
