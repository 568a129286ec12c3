import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.base import bundled_names
from blimpctl.config.board import Board, Link, suitable_loop_hz
from blimpctl.config.outputs import Motor, Output
from blimpctl.config.pins import check_pins
from blimpctl.config.safety import Battery
from blimpctl.errors import BlimpError

ESP32 = {"board": "esp32", "escs": (13, 14), "servos": (18, 19), "uart": 2, "tx_pin": 17, "rx_pin": 16}
WIFI = {"kind": "wifi", "ssid": "hangar"}


S3 = {"board": "esp32-s3", "escs": (8, 9), "servos": (1, 2), "kind": "espnow"}
C3 = {"board": "esp32-c3", "escs": (3, 4), "servos": (5, 6), "kind": "espnow"}


def mosfet(pin, **keys):
    return Motor(driver="mosfet", pin=pin, **keys)


def bridge(pin, reverse_pin=None, **keys):
    return Motor(driver="h-bridge", pin=pin, reverse_pin=reverse_pin, **keys)


def wired(
    board="pico", escs=(2, 3), servos=(4, 5), rates=(50, 50), led=None, battery=None, psram="none", **link
):
    """Built without validation, which would itself refuse the faults."""
    airship = load_airship("reference")
    motors = [
        esc if isinstance(esc, Motor) else Motor(pin=esc, rate_hz=rate)
        for esc, rate in zip(escs, rates, strict=True)
    ]
    engines = [
        airship.engines[0].model_copy(
            update={"esc": motor, "servo": Output(pin=servo), "reversible": motor.driver == "h-bridge"}
        )
        for motor, servo in zip(motors, servos, strict=True)
    ]
    tables = {"engines": engines, "board": Board(type=board, led_pin=led, psram=psram), "link": Link(**link)}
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
        {**ESP32, "escs": (2, 12), "servos": (0, 15)},
        {"escs": (bridge(6, 7), bridge(8, direction_pin=9, pwm_hz=1000))},
        {**S3, "escs": (35, 48), "psram": "quad", "battery": 4},
        {**C3, "escs": (bridge(0, 1), bridge(3, 4)), "servos": (8, 9)},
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
        ({**ESP32, "battery": 12}, "GPIO 12 is a strapping pin.* low at reset, and the battery"),
        ({**ESP32, "rx_pin": 12}, "strapping pin.* the radio holds it high"),
        ({**ESP32, "psram": "quad", "tx_pin": 4}, "rx_pin: GPIO 16 and 17 are wired to this ESP32's PSRAM"),
        ({**ESP32, "escs": (13, mosfet(14))}, "goes high while an ESP32 starts"),
        ({**S3, "escs": (8, 35), "psram": "octal"}, "GPIO 33 to 37 .* PSRAM"),
        ({**S3, "escs": (8, 27)}, "flash"),
        ({**S3, "escs": (8, 20)}, "console"),
        ({**S3, "escs": (8, 23)}, "an ESP32-S3 has no GPIO 23"),
        ({**S3, "battery": 12}, "while ESP-NOW is on; use 1 to 10"),
        ({**S3, "escs": (8, mosfet(0))}, "high at reset, and the pull-down"),
        ({**C3, "escs": (3, bridge(4, direction_pin=9))}, "direction_pin: GPIO 9 is a strapping pin"),
        ({**C3, "battery": 2}, "strapping pin"),
        ({**C3, "kind": "serial", "uart": 2}, "has no UART 2; use uart = 1"),
        ({"kind": "espnow"}, "only an ESP32 has ESP-NOW"),
        ({"escs": (2, mosfet(3))}, "slice 1.*20000 Hz and 50 Hz; move one"),
        ({"escs": (2, bridge(6, 22))}, "reverse_pin: .* share PWM channel 3A"),
        ({"escs": (2, bridge(6, direction_pin=2))}, "direction_pin: GPIO 2 is already used"),
        ({"servos": (4, 4)}, "servo_of"),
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


def test_a_reversible_motor_needs_a_bridge_with_both_its_inputs():
    with pytest.raises(BlimpError, match=r"reverse_pin: is missing.* or direction_pin"):
        check_pins(wired(escs=(2, bridge(6))), complete=True)
    airship = wired(escs=(2, mosfet(6)))
    engines = [engine.model_copy(update={"reversible": True}) for engine in airship.engines]
    with pytest.raises(BlimpError, match=r"engines\[2\].esc.driver: one MOSFET"):
        check_pins(airship.model_copy(update={"engines": engines}))


@pytest.mark.parametrize(
    ("board", "rates", "message"),
    [
        (C3, [20_000] * 7, "6 PWM channels, and these need 7"),
        (S3, range(100, 600, 100), "4 PWM rates at once"),
    ],
)
def test_an_esp32_runs_out_of_pwm(board, rates, message):
    airship = wired(**board)
    fixed = airship.engines[0].model_copy(update={"tilt_range_deg": None, "fixed_tilt_deg": 0})
    pins = (1, 3, 4, 5, 6, 7, 10)
    engines = [
        fixed.model_copy(update={"esc": mosfet(pin, pwm_hz=hz)}) for pin, hz in zip(pins, rates, strict=False)
    ]
    check_pins(airship.model_copy(update={"engines": engines[:-1]}))
    with pytest.raises(BlimpError, match=message):
        check_pins(airship.model_copy(update={"engines": engines}))


@pytest.mark.parametrize(
    ("board", "outputs", "loop_hz"),
    [
        ("esp32-s3", [mosfet(1), Output(rate_hz=200)], 100),
        ("esp32-s3", [mosfet(1), Output()], 50),
        ("pico", [mosfet(1)], 50),
        ("pico-w", [mosfet(1)], 25),
    ],
)
def test_the_loops_rate_suits_the_board_and_its_slowest_output(board, outputs, loop_hz):
    assert suitable_loop_hz(board, outputs) == loop_hz
