"""The airship file as the firmware reads it."""

import hashlib
import json
from typing import Any

from blimpboard.flight import settings
from blimpboard.loop import CONFIG_VERSION
from blimpctl.config.airship import Airship
from blimpctl.config.core import core_config
from blimpctl.config.safety import safety_parameters


def board_config(airship: Airship, key: bytes | None = None) -> dict[str, Any]:
    """What `FlightLoop` is built from. Its "secrets" must stay out of logs and reports."""
    if key is not None and len(key) != 32:
        raise ValueError(f"a signing key is 32 bytes, not {len(key)}")
    config = core_config(airship)
    config |= {
        "outputs": _outputs(airship),
        "board": airship.board.model_dump(),
        "link": airship.link.model_dump(exclude={"address", "password", "signing"}),
        "battery": airship.battery.model_dump(include={"pin", "divider"}) if airship.battery else None,
    }
    fingerprint = _fingerprint({name: part for name, part in config.items() if name != "params"})
    password = airship.link.password.get_secret_value() if airship.link.password else None
    return config | {
        "version": CONFIG_VERSION,
        "name": airship.name,
        "params": config["params"]
        | safety_parameters(airship.safety, airship.battery)
        | {settings.FINGERPRINT: fingerprint},
        "secrets": {"key": key.hex() if key else None, "password": password},
    }


def _outputs(airship: Airship) -> list[dict[str, Any]]:
    engines = list(enumerate(airship.engines))
    escs = [engine.esc.model_dump() | {"engine": index} for index, engine in engines]
    return escs + [
        engine.servo.model_dump() | {"engine": index} for index, engine in engines if engine.has_servo
    ]


def _fingerprint(parts: dict[str, Any]) -> float:
    """24 bits, which a float32 holds exactly. Rounding hides the last digits, where computers differ."""
    rounded = json.loads(json.dumps(parts), parse_float=lambda text: f"{float(text) + 0.0:.6g}")
    return float(int.from_bytes(hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).digest()[:3]))
