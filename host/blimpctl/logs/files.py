"""Where the commands that read a log find it, and where they put what they make."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from blimpctl.errors import BlimpError
from blimpctl.outdir import output_folder


def find_log(path: str | Path) -> Path:
    """The path itself, or the one log in that folder."""
    path = Path(path)
    if not path.is_dir():
        return path
    logs = sorted(found for found in path.iterdir() if found.suffix.lower() == ".mcap")
    if len(logs) != 1:
        names = ", ".join(log.name for log in logs)
        if logs:
            raise BlimpError(f"{path}: holds several logs; name one of {names}")
        newest = max(path.glob("*/*.mcap"), key=lambda log: log.lstat().st_mtime, default=None)
        raise BlimpError(f"{path}: holds no log" + (f"; the newest below it is {newest}" if newest else ""))
    return logs[0]


def folder_for(log: Path, out: Path | None) -> Path:
    return output_folder(log.stem, out or log.parent)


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
