"""Talking to the person at the bench."""

import sys
from dataclasses import dataclass

import typer

from blimpctl.config.airship import Airship
from blimpctl.config.drive import servo_groups
from blimpctl.errors import BlimpError


@dataclass(frozen=True)
class Fault:
    """Something found wrong, and the lines of the airship file that put it right, if any do."""

    text: str
    lines: tuple[str, ...] = ()


class Dialogue:
    """No question has a default, so that leaning on Enter never passes a check."""

    def say(self, text: str = "") -> None:
        typer.echo(text)

    def ask(self, question: str) -> str:
        _forget_typing()
        try:
            return input(f"{question} ").strip()
        except EOFError:
            raise BlimpError("the input ended before this question was answered") from None

    def wait(self, instruction: str) -> None:
        self.ask(f"{instruction} Then press Enter.")

    def choose(self, question: str, choices: list[str]) -> str:
        """One of `choices`, in any letter case, or the start of just one."""
        while True:
            answer = self.ask(f"{question} [{'/'.join(choices)}]").lower()
            matches = [choice for choice in choices if answer and choice.startswith(answer)]
            if len(matches) == 1:
                return matches[0]

    def insist(self, warning: str, word: str) -> None:
        if self.ask(f'{warning} Type "{word}" to go on:').lower() != word:
            raise BlimpError(f'stopped: the answer was not "{word}", so nothing was moved')

    def propellers_off(self) -> None:
        self.insist("Motors and servos will move. Take every propeller off.", "off")


def _forget_typing() -> None:
    """A key pressed before the question was asked must not start a motor."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def engine_name(airship: Airship, index: int) -> str:
    name = "".join(letter for letter in airship.engines[index].name if letter.isprintable())
    return f"engine {index + 1} ({name})" if name else f"engine {index + 1}"


def servo_name(airship: Airship, index: int) -> str:
    """The servo that turns this engine."""
    group = next(group for group in servo_groups(airship.engines) if index in group)
    return f"the servo of {' and '.join(engine_name(airship, member) for member in group)}"


def chosen_engines(airship: Airship, choice: str | None) -> list[int]:
    """The indexes of all engines, or of those with these numbers or names, which commas part."""
    indexes = list(range(len(airship.engines)))
    if choice is None:
        return indexes

    def named(word: str) -> list[int]:
        return [i for i in indexes if word.strip().lower() in (str(i + 1), airship.engines[i].name.lower())]

    words = [choice] if named(choice) else choice.split(",")
    for word in words:
        if len(named(word)) != 1:
            names = ", ".join(engine_name(airship, index) for index in indexes)
            raise BlimpError(f"--engine {word!r} does not name one engine; there are {names}")
    return sorted({named(word)[0] for word in words})
