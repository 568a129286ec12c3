"""MAVLink signing keys: one file for each airship's name, kept away from files that people share."""

import hashlib
import os
import secrets
import shutil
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
    """The airship's key, made first if it has none."""
    path = key_path(airship)
    if not path.exists():
        _write(path, secrets.token_bytes(KEY_BYTES))
    return _read(path)


def set_passphrase(airship: Airship, passphrase: str) -> Path | None:
    """Make the key as MAVProxy and Mission Planner do. Returns where the key that it replaced is kept."""
    if not passphrase.strip():
        raise BlimpError("the passphrase is empty; the key was not changed")
    path, key = key_path(airship), hashlib.sha256(passphrase.encode()).digest()
    kept = None
    try:
        if path.exists() and path.read_bytes().strip() != key.hex().encode():
            kept = Path(shutil.copy(path, path.with_suffix(".old")))
        _write(path, key)
    except OSError as error:
        raise BlimpError(f"{path}: cannot be written: {error.strerror}") from None
    return kept


def _write(path: Path, key: bytes) -> None:
    """Only its owner can read the file."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.tmp")
    with open(scratch, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(key.hex() + "\n")
        file.flush()
        os.fsync(file.fileno())
    os.replace(scratch, path)
