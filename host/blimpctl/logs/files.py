"""Where the commands that read a log find it, and where they put what they make."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO

from blimpctl.errors import BlimpError


def find_log(path: str | Path) -> Path:
    """The path itself, or the one log in that folder."""
    path = Path(path)
    if not path.is_dir():
        return path
    logs = sorted(found for found in path.iterdir() if found.suffix.lower() == ".mcap")
    if len(logs) != 1:
        names = ", ".join(log.name for log in logs)
        raise BlimpError(
            f"{path}: holds several logs; name one of {names}" if logs else f"{path}: holds no log"
        )
    return logs[0]


def unused(folder: Path, stem: str, suffix: str) -> Path:
    """`stem.suffix` in the folder, or `stem-2.suffix` and so on if that is taken."""
    folder.mkdir(parents=True, exist_ok=True)
    names = (f"{stem}{'' if number == 1 else f'-{number}'}{suffix}" for number in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A binary file that appears under its name only once it is complete."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with scratch.open("wb") as file:
            yield file
        os.replace(scratch, path)
    except OSError as error:
        raise BlimpError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if scratch.exists():
            scratch.unlink()
