"""The airship file as the firmware reads it."""

import hashlib
import json
from typing import Any

from blimpboard.flight import settings
from blimpboard.loop import CONFIG_VERSION
from blimpctl.config.airship import Airship
from blimpctl.config.core import core_config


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
        "params": config["params"] | _parameters(airship) | {settings.FINGERPRINT: fingerprint},
        "secrets": {"key": key.hex() if key else None, "password": password},
    }


def _outputs(airship: Airship) -> list[dict[str, Any]]:
    engines = list(enumerate(airship.engines))
    escs = [engine.esc.model_dump() | {"engine": index} for index, engine in engines]
    return escs + [engine.servo.model_dump() | {"engine": index} for index, engine in engines if engine.tilts]


def _parameters(airship: Airship) -> dict[str, float]:
    safety, battery = airship.safety, airship.battery
    values = {name: default for name, default, _, _ in settings.PARAMS} | {
        "COAST_S": safety.coast_s,
        "SETPOINT_S": safety.setpoint_timeout_s,
        "MAX_TILT_DEG": safety.max_tilt_deg,
        "FENCE_MARGIN": safety.fence_margin_m,
        "RETURN_SPEED": safety.return_speed_m_s,
        "LAND_SPEED": safety.land_speed_m_s,
        "FLOOR_Z": safety.floor_z_m,
    }
    for axis, low, high in zip("XYZ", safety.fence_min_m, safety.fence_max_m, strict=True):
        values |= {f"FENCE_MIN_{axis}": low, f"FENCE_MAX_{axis}": high}
    if battery:
        values |= {"BATT_LOW_V": battery.low_v, "BATT_CRIT_V": battery.critical_v}
    return values


def _fingerprint(parts: dict[str, Any]) -> float:
    """24 bits, which a float32 holds exactly. Rounding hides the last digits, where computers differ."""
    rounded = json.loads(json.dumps(parts), parse_float=lambda text: f"{float(text) + 0.0:.6g}")
    return float(int.from_bytes(hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).digest()[:3]))
