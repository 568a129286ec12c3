"""Where a command puts its results."""

import itertools
import os
import re
import time
from pathlib import Path

from blimpctl.errors import BlimpError


def output_folder(name: str, chosen: Path | None = None) -> Path:
    """Make and return `chosen`, or else a new folder `out/<name>-<time>`."""
    require_writable(chosen)
    if chosen is None:
        stem = re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "run"
        chosen = unused(Path("out") / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}", suffix="")
    try:
        chosen.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BlimpError(f"{chosen}: cannot make this folder: {error.strerror}") from None
    return chosen


def require_writable(chosen: Path | None) -> None:
    """Refuse a folder that could not take the results. It makes nothing, so it can come before the work."""
    folder = chosen or Path("out")
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir():
        raise BlimpError(f"{existing}: this is a file; give --out a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise BlimpError(f"{existing}: this folder cannot be written to; give --out another")


def unused(path: Path, suffix: str | None = None) -> Path:
    """Return `path`, or the first of `name-2.ext`, `name-3.ext`, ... that does not exist yet."""
    suffix = path.suffix if suffix is None else suffix
    stem = path.name.removesuffix(suffix)
    numbered = (path.with_name(f"{stem}-{n}{suffix}") for n in itertools.count(2))
    return next(candidate for candidate in itertools.chain([path], numbered) if not candidate.exists())
