"""MAVLink signing keys: one file for each airship's name, kept away from files that people share."""

import os
import secrets
from pathlib import Path
from urllib.parse import quote

from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.textfile import read_text

KEY_BYTES = 32


def key_path(airship: Airship) -> Path:
    settings = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    folder = os.environ.get("BLIMPCTL_KEYS") or Path(settings, "blimpctl", "keys")
    return Path(folder, quote(airship.name, safe="") + ".key")


def load_key(airship: Airship) -> bytes | None:
    """The key to sign with: None if there is none, or if the file says `signing = false`."""
    path = key_path(airship)
    return _read(path) if path.exists() and airship.link.signing is not False else None


def _read(path: Path) -> bytes:
    try:
        key = bytes.fromhex(read_text(path, 2**20))
    except ValueError:
        key = b""
    if len(key) != KEY_BYTES:
        raise BlimpError(
            f"{path}: not a signing key (64 hex digits); restore it, or delete it and deploy again"
        )
    return key


def create_key(airship: Airship) -> bytes:
    """The airship's key, made first if it has none. Only its owner can read the file."""
    path = key_path(airship)
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        scratch = path.with_name(f".{os.getpid()}.tmp")
        with open(scratch, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_hex(KEY_BYTES) + "\n")
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, path)
    return _read(path)
