"""The airship file as the firmware reads it."""

import hashlib
import json
from typing import Any

from blimpboard.flight import settings
from blimpboard.loop import CONFIG_VERSION
from blimpctl.config.airship import Airship
from blimpctl.config.core import core_config
from blimpctl.config.engine import Engine
from blimpctl.config.outputs import Output
from blimpctl.config.response import response_plan
from blimpctl.config.safety import safety_parameters

_LINK_KEYS = {"serial": ("uart", "tx_pin", "rx_pin"), "wifi": ("ssid", "udp_port"), "espnow": ("channel",)}


def board_config(airship: Airship, key: bytes | None = None) -> dict[str, Any]:
    """What `FlightLoop` is built from. Its "secrets" must stay out of logs and reports."""
    if key is not None and len(key) != 32:
        raise ValueError(f"a signing key is 32 bytes, not {len(key)}")
    config = core_config(airship)
    config |= {
        "outputs": _outputs(airship),
        "board": airship.board.model_dump(),
        "link": _link(airship),
        "mavlink": airship.mavlink.model_dump(),
        "battery": airship.battery.model_dump(include={"pin", "divider"}) if airship.battery else None,
    }
    fingerprint = _fingerprint({name: part for name, part in config.items() if name != "params"})
    password = airship.link.password.get_secret_value() if airship.link.password else None
    return config | {
        "version": CONFIG_VERSION,
        "response": response_plan(airship),
        "name": airship.name,
        "params": config["params"]
        | safety_parameters(airship.safety, airship.battery, airship.pose.source != "none")
        | {settings.FINGERPRINT: fingerprint},
        "secrets": {"key": key.hex() if key else None, "password": password},
    }


def radio_config(airship: Airship) -> dict[str, Any]:
    """For the desktop's ESP-NOW radio, which passes signed frames on and needs no key."""
    return {"version": CONFIG_VERSION, "link": _link(airship)}


def _link(airship: Airship) -> dict[str, Any]:
    link = airship.link
    table = link.model_dump(include={"kind", "system_id", "baud", *_LINK_KEYS[link.kind]})
    if link.kind == "espnow":
        table["tag"] = hashlib.sha256(f"{link.system_id} {airship.name}".encode()).hexdigest()[:6]
    return table | {"bytes_per_second": link.bytes_per_second}


def _outputs(airship: Airship) -> list[dict[str, Any]]:
    """The motors in engine order, then the servos."""
    engines = list(enumerate(airship.engines))
    motors = [_output(engine.esc, index) | _brushed(engine) for index, engine in engines]
    return motors + [_output(engine.servo, index) for index, engine in engines if engine.has_servo]


def _output(output: Output, engine: int) -> dict[str, Any]:
    return output.model_dump(include=set(Output.model_fields)) | {"rate_hz": output.pin_hz, "engine": engine}


def _brushed(engine: Engine) -> dict[str, Any]:
    motor = engine.esc
    if not motor.brushed:
        return {}
    wiring = motor.model_dump(include={"reverse_pin", "direction_pin", "dead_band", "reversal_s"})
    return {"brushed": wiring | {"stop_us": motor.centre_us if engine.reversible else motor.min_us}}


def _fingerprint(parts: dict[str, Any]) -> float:
    """24 bits, which a float32 holds exactly. Rounding hides the last digits, where computers differ."""
    rounded = json.loads(json.dumps(parts), parse_float=lambda text: f"{float(text) + 0.0:.6g}")
    return float(int.from_bytes(hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).digest()[:3]))
