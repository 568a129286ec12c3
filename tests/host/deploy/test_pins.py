import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.base import bundled_names
from blimpctl.config.board import Board, Link
from blimpctl.config.engine import Output
from blimpctl.config.pins import check_pins
from blimpctl.config.safety import Battery
from blimpctl.errors import BlimpError

ESP32 = {"board": "esp32", "escs": (13, 14), "servos": (18, 19), "uart": 2, "tx_pin": 17, "rx_pin": 16}
WIFI = {"kind": "wifi", "ssid": "hangar"}


def wired(board="pico", escs=(2, 3), servos=(4, 5), rates=(50, 50), led=None, battery=None, **link):
    """Built without validation, which would itself refuse the faults."""
    airship = load_airship("reference")
    engines = [
        airship.engines[0].model_copy(
            update={"esc": Output(pin=esc, rate_hz=rate), "servo": Output(pin=servo)}
        )
        for esc, servo, rate in zip(escs, servos, rates, strict=True)
    ]
    tables = {"engines": engines, "board": Board(type=board, led_pin=led), "link": Link(**link)}
    tables["battery"] = battery and Battery(pin=battery, divider=4, low_v=7)
    return airship.model_copy(update=tables)


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_bundled_airships_can_be_deployed(name):
    assert check_pins(load_airship(name), complete=True) is None


@pytest.mark.parametrize(
    "wiring",
    [
        {"rates": (400, 400), "led": 25, "battery": 29},
        {"board": "pico2", "uart": 1, "tx_pin": 20, "rx_pin": 9, "battery": 26},
        {"board": "pico-w", "escs": (0, 1), **WIFI},
        {**ESP32, "rx_pin": 35, "battery": 4, "rates": (50, 400)},
        {**ESP32, **WIFI, "uart": 0, "battery": 34},
    ],
)
def test_good_wiring_passes(wiring):
    assert check_pins(wired(**wiring), complete=True) is None


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        ({"servos": (4, 2)}, r"engines\[2\].servo.pin: GPIO 2 is already used by engines\[1\].esc.pin"),
        ({"escs": (0, 3)}, "already used by link.tx_pin"),
        ({"led": 4}, "already used by board.led_pin"),
        ({"tx_pin": 6}, "GPIO 6 cannot be TX of UART 0; use one of 0, 12, 16, 28$"),
        ({"rx_pin": 9}, "use one of 1, 13, 17, or set link.uart = 1"),
        ({"uart": 2}, "UARTs 0 and 1"),
        ({"escs": (2, 18)}, "share PWM channel 1A"),
        ({"board": "pico2", "escs": (11, 27)}, "share PWM channel 5B"),
        ({"rates": (50, 400)}, "slice 1.*400 Hz and 50 Hz"),
        ({"escs": (2, 19), "rates": (50, 400)}, "slice 1"),
        ({"escs": (2, 34)}, "no pin for GPIO 34.*not the position"),
        ({"escs": (2, 25)}, "no pin for GPIO 25"),
        ({"board": "pico-w", "led": 25}, "no pin for GPIO 25"),
        ({"board": "pico2-w", "battery": 29}, "no pin for GPIO 29"),
        ({"battery": 22}, "cannot measure a voltage"),
        (WIFI, "a Pico has no Wi-Fi"),
        ({**ESP32, "uart": 0}, "keeps UART 0"),
        ({**ESP32, "escs": (13, 6)}, "flash"),
        ({**ESP32, "escs": (13, 1)}, "console"),
        ({**ESP32, "escs": (13, 34)}, "inputs only"),
        ({**ESP32, "escs": (13, 24)}, "no GPIO 24"),
        ({**ESP32, "battery": 5}, "cannot measure a voltage;"),
        ({**ESP32, **WIFI, "battery": 4}, "while Wi-Fi is on"),
    ],
)
def test_each_mistake_gets_one_message(wiring, message):
    with pytest.raises(BlimpError, match=message) as caught:
        check_pins(wired(**wiring))
    assert "\n" not in str(caught.value)


def test_a_missing_pin_matters_only_to_a_deploy():
    airship = wired(servos=(4, None))
    check_pins(airship)
    with pytest.raises(BlimpError, match=r"engines\[2\].servo.pin: is missing"):
        check_pins(airship, complete=True)
