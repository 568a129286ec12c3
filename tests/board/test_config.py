import json

import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import validate
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from tests.support.rig import KEY, Rig


def airship(**tables):
    return validate(dict(load_airship("reference")) | tables, Airship, "ship.toml")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"safety": {"fence_min_m": [-1, -1, 0], "fence_max_m": [1, 1, -3]}}, "z points down"),
        ({"safety": {"coast_s": 60}}, "safety.coast_s"),
        ({"link": {"kind": "WiFi"}}, "needs ssid"),
        ({"battery": {"pin": 26, "divider": 2, "low_v": 7}}, "destroy the pin"),
        ({"battery": {"pin": 26, "divider": 3, "low_v": 7, "critical_v": 7.2}}, "below low_v"),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(BlimpError, match=message):
        airship(**tables)


def test_secrets_are_in_one_place_only():
    ship = airship(board={"type": "pico-w"}, link={"kind": "wifi", "ssid": "lab", "password": "open sesame"})
    config = board_config(ship, KEY)
    assert config.pop("secrets") == {"key": KEY.hex(), "password": "open sesame"} and ship.link.signed
    shown = json.dumps(config) + repr(ship) + ship.model_dump_json()
    assert "sesame" not in shown and KEY.hex() not in shown


def test_the_fingerprint_covers_what_parameters_cannot_change():
    def fingerprint(key=None, **tables):
        return board_config(airship(**tables), key)["params"]["CFG_HASH"]

    assert fingerprint() == fingerprint(KEY, safety={"coast_s": 1}, link={"address": "COM3"})
    assert fingerprint() != fingerprint(engines=load_airship("reference").engines[::-1])


def test_a_newer_configuration_is_refused():
    rig = Rig()
    rig.config["version"] = 2
    with pytest.raises(ValueError, match="newer"):
        rig.boot()
