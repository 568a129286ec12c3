from pathlib import Path

import numpy as np
import pytest

from blimpctl.errors import BlimpError
from blimpctl.tables import read_thrust_table


@pytest.fixture
def read(tmp_path):
    def read(text, esc_us=(1000, 2000), **options):
        (tmp_path / "thrust.csv").write_bytes(text.encode("cp1252"))
        return read_thrust_table(tmp_path / "thrust.csv", esc_us, **options)

    return read


@pytest.mark.parametrize(
    ("title", "half", "full"),
    [
        ("Throttle (%)", "50", "100"),
        ("throttle %", "50", "100"),
        ("throttle", "50%", "100%"),
        ("throttle", "50", "100"),
        ("throttle", "0,5", "1"),
        ("throttle (0..1)", "0,5", "1"),
        ("ESC signal (µs)", "1500", "2000"),
        ("PWM", "1500", "2000"),
        ("pulse_ms", "1,5", "2"),
        ("duty", "128", "256"),
        ("pwm (0-1023)", "511,5", "1023"),
        ("duty_u16", "32767,5", "65535"),
    ],
)
def test_throttle_units(read, title, half, full):
    throttle, _ = read(f"{title};thrust (N)\n{half};1\n{full};2\n")
    np.testing.assert_allclose(throttle, [0.5, 1])


@pytest.mark.parametrize(
    ("unit", "newtons"),
    [("N", 1), ("mN", 0.001), ("g", 0.00980665), ("kgf", 9.80665), ("oz", 0.278014), ("lbf", 4.448222)],
)
def test_thrust_units(read, unit, newtons):
    assert read(f"throttle (%),Thrust [{unit}],Thrust/Power (g/W)\n50,2,7\n")[1] == pytest.approx(
        [2 * newtons]
    )


def test_reverse_is_negative(read):
    throttle, thrust = read("pwm,thrust (N)\n1100,-1\n1700,0.5\n", esc_us=(1500, 1900))
    assert (throttle.tolist(), thrust.tolist()) == ([-1, 0.5], [-1, 0.5])


def test_units_from_the_user(read):
    throttle, thrust = read("throttle,thrust\n80,100\n", throttle_unit="%", thrust_unit="g")
    assert (throttle[0], thrust[0]) == pytest.approx((0.8, 0.980665))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("throttle (%),thrust\n50,1\n", "thrust has no unit"),
        ("throttle,thrust (g)\n0,0\n90,1\n", "runs to 90 in no unit"),
        ("throttle (%),thrust (g)\n0.5,1\n1,2\n", "never passes 1 %"),
        ("throttle (%),thrust (g)\n50,1\n150,2\n", "line 3: the throttle is beyond full"),
        ("pulse (us),thrust (g)\n1500,1\n150,2\n", "line 3: .*not a pulse width"),
        ("pulse (us),thrust (g)\n2200,1\n", "line 2: the throttle is beyond full"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(BlimpError, match=message):
        read(text)


def test_a_pulse_short_of_a_one_way_range_is_off_not_reverse(read):
    assert read("pwm,thrust (N)\n950,0\n1500,1\n")[0].tolist() == [0, 0.5]


def test_the_counts_of_a_16_bit_timer():
    throttle, thrust = read_thrust_table(Path(__file__).parent / "data" / "thrust_pwm16.csv")
    assert throttle == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1])
    assert thrust[-1] == pytest.approx(0.588, abs=5e-4)
