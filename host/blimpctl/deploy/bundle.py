"""Everything that goes on the board, with the manifest that main.py checks at each boot."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from blimpboard.flight.table import make_table
from blimpboard.link.plan import make_plan
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config, radio_config
from blimpctl.config.pins import check_pins
from blimpctl.deploy.compiler import compile_packages, package_folder
from blimpctl.deploy.hardware import BOARDS
from blimpctl.errors import BlimpError

MAIN = "main.py"
CONFIG = "blimp_config.json"
MANIFEST = "blimp_manifest.json"
MANIFEST_VERSION = 1


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class Bundle:
    build: str
    # By path on the board, the manifest last. The configuration holds the key and the password.
    files: dict[str, bytes] = field(repr=False)

    @classmethod
    def of(cls, files: dict[str, bytes]) -> "Bundle":
        digests = {name: digest(content) for name, content in files.items()}
        build = digest(json.dumps(digests, sort_keys=True).encode())[:12]
        manifest = {"version": MANIFEST_VERSION, "build": build, "files": digests}
        return cls(build, {**files, MANIFEST: json.dumps(manifest, separators=(",", ":")).encode()})


def main_source() -> Path:
    """A wheel carries main.py beside this file; a checkout has it beside the firmware package."""
    packaged = Path(__file__).with_name("board_main.py")
    return packaged if packaged.exists() else package_folder("blimpboard").parent / MAIN


def build_bundle(airship: Airship, key: bytes | None, arch: str | None = None) -> Bundle:
    check_pins(airship, complete=True)
    config = board_config(airship, key)
    # What the firmware would otherwise work out at each boot, with code that would then stay in its heap.
    config |= {"table": make_table(config["params"]), "plan": make_plan(config)}
    return _bundle(config, arch or BOARDS[airship.board.type].arch)


def build_radio_bundle(airship: Airship, arch: str | None = None) -> Bundle:
    """The same code as the airship's. The configuration is what makes the board a radio."""
    return _bundle(radio_config(airship), arch or BOARDS[airship.board.type].arch)


def config_file(config: dict[str, Any]) -> bytes:
    """JSON with a line for each section, so that the board can read one without the others."""
    lines = [
        json.dumps({name: config[name]}, separators=(",", ":"), sort_keys=True, ensure_ascii=False)[1:-1]
        for name in sorted(config)
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _bundle(config: dict[str, Any], arch: str) -> Bundle:
    return Bundle.of(
        {MAIN: main_source().read_bytes(), **compile_packages(arch), CONFIG: config_file(config)}
    )


def check_bundle_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BlimpError(f"{folder}: already exists and is not an empty folder; name a new one")


def write_bundle(bundle: Bundle, folder: Path) -> None:
    check_bundle_folder(folder)
    for name, content in bundle.files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600 if name == CONFIG else 0o666)
        path.write_bytes(content)
