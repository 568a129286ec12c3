"""The official MicroPython image under rp2040js. `make pico` flies the whole of Experiment 1."""

import numpy as np
import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.deploy import connection
from blimpctl.deploy.bundle import CONFIG, MANIFEST, Bundle, build_bundle
from blimpctl.deploy.install import deploy
from blimpctl.deploy.ports import Port
from blimpctl.deploy.selftest import selftest
from blimpctl.errors import BlimpError
from blimpctl.sim.flight import fly
from tools.pico.cable import cable
from tools.pico.emulator import Pico
from tools.pico.faults import FAULTS, provoke
from tools.pico.flight import KEY, FlyingPico, as_flown, experiment_one, on_a_pico
from tools.pico.image import NO_IMAGE, have_image, no_image
from tools.pico.measure import measure
from tools.pico.snippet import time_snippet

pytestmark = [pytest.mark.skipif(not have_image(), reason=NO_IMAGE), pytest.mark.timeout(900)]

WORKOUT = """
import gc, hashlib, machine, math, time
uart = machine.UART(0, 115200)
uart.write(bytes(range(200)))
@micropython.viper
def mix(n: int) -> int:
    return (n << 7) ^ (n >> 3) + n // 7
total = sum(math.atan2(math.sin(n), n / 7 - 9) + mix(-n) % 97 + 3**n % 11 for n in range(150))
gc.collect()
time.sleep_ms(3)
print(total, hashlib.sha256(repr(total)).digest(), time.ticks_us())
"""


@pytest.fixture(autouse=True)
def _patience(tmp_path, monkeypatch):
    """On a busy machine the emulator runs many times slower than a Pico."""
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path))
    for name in ("ANSWER_S", "REPLY_S", "BOOT_S"):
        monkeypatch.setattr(connection, name, 10 * getattr(connection, name))


def test_the_fast_core_gives_the_results_and_cycles_of_stock_rp2040js():
    seen = []
    for stock in (False, True):
        with Pico({}, cache=False, stock=stock) as pico:
            pico.interrupt()
            seen.append((pico.execute(WORKOUT), pico.time_us, pico.idle_us))
    assert seen[0] == seen[1]


def test_the_flash_cache_costs_what_does_not_fit_in_it():
    """Each pass reads one word of every line. The cache holds 16 kB."""
    program = """
import time
@micropython.viper
def sweep(size: int):
    flash = ptr32(0x10000000)
    for word in range(0, size // 4, 2):
        flash[word]
for size in (8192, 65536):
    sweep(size)
    began = time.ticks_us()
    sweep(size)
    print(time.ticks_diff(time.ticks_us(), began) * 125 / (size // 8))
"""
    cycles = []
    for cache in (False, True):
        with Pico({}, cache=cache) as pico:
            pico.interrupt()
            cycles.append([float(word) for word in pico.execute(program).split()])
    assert np.subtract(cycles[1], cycles[0]) == pytest.approx([0, 56], abs=7)


def test_the_uart_keeps_to_its_baud_rate_both_ways():
    with Pico({}) as pico:
        pico.interrupt()
        pico.execute("import machine; uart = machine.UART(0, 115200, rxbuf=2000, txbuf=2000)")
        pico.run(0.05, radio=bytes(1000))
        assert pico.backlog == pytest.approx(1000 - 576, abs=1)
        pico.run(0.05)
        assert pico.execute("print(uart.write(uart.read()))").strip() == "1000"
        assert len(pico.run(0.05)) == pytest.approx(576, abs=1)


def test_the_profiler_agrees_with_the_boards_own_clock(tmp_path):
    source = tmp_path / "work.py"
    source.write_text(
        "import time\ndef bench_work():\n  for n in range(200): n * 1.5\n"
        "t = time.ticks_us(); bench_work(); print(time.ticks_diff(time.ticks_us(), t))"
    )
    printed, timings = time_snippet(source, calls=3)
    assert timings["bench_work"].mean_us == pytest.approx(int(printed), rel=0.1)
    assert timings["bench_work"].heap_bytes == 200 * 16


def test_the_bundle_flies_as_the_desktop_does():
    scenario = experiment_one(8)
    with FlyingPico(scenario) as pico:
        flight = pico.fly()
    desktop = fly(scenario, 0, key=KEY)
    assert flight.disarmed_s is None and pico.console == ""
    assert np.linalg.norm(flight.position[-1] - flight.position[0]) > 0.4
    assert np.abs(flight.position - desktop.position).max() < 0.05


@pytest.mark.parametrize("name", ["bicopter", "gondola", "disc"])
def test_the_small_blimps_fly_from_the_pwm_registers_as_on_the_desktop(name):
    scenario = as_flown("figure-eight", on_a_pico(name), duration_s=8, score_after_s=None)
    with FlyingPico(scenario) as pico:
        flight = pico.fly()
    assert flight.disarmed_s is None and np.linalg.norm(flight.position[-1] - flight.position[0]) > 0.3
    assert np.abs(flight.position - fly(scenario, 0, key=KEY).position).max() < 0.1


@pytest.mark.skipif(not have_image("pico-w"), reason=no_image("pico-w"))
def test_a_pico_w_flies_on_wifi_and_loses_no_pose():
    run = measure(experiment_one(3, airship=on_a_pico("reference", 25, wifi=True)))
    assert run.poses_lost == 0 and run.ticks > 65


def test_the_table_of_names_does_not_double():
    """That would take 7.7 kB, which a Pico W cannot spare. The bicopter's mixer has the most names."""
    scenario = as_flown("figure-eight", on_a_pico("bicopter"), duration_s=1, score_after_s=None)
    with FlyingPico(scenario) as pico:
        pico.fly()
        pico.interrupt()
        table = pico.execute("import micropython; micropython.qstr_info()")
    assert int(table.partition("n_total_bytes=")[2]) < 24_000, table


def test_a_board_too_slow_for_its_rate_says_so_and_flies_as_well():
    scenario = experiment_one(8)
    # A timer takes over a third of the processor's time.
    slow = {
        "boot.py": b"import machine, time\nt = machine.Timer(period=1, callback=lambda _: time.sleep_us(300))"
    }
    with FlyingPico(scenario, slow) as pico:
        flight = pico.fly()
    assert any(text.startswith("Loop slow") for _, text in flight.events) and flight.disarmed_s is None
    slowly, on_time = (np.linalg.norm(flown.error, axis=1) for flown in (flight, fly(scenario, 0, key=KEY)))
    assert slowly == pytest.approx(on_time, abs=0.03)


def with_direction_pins(name):
    data = on_a_pico(name).model_dump()
    for motor in (engine["esc"] for engine in data["engines"]):
        motor["direction_pin"], motor["reverse_pin"] = motor["reverse_pin"], None
    return Airship.model_validate(data)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("wiring", ["ESCs", "MOSFETs and two-PWM bridges", "PWM and direction"])
def test_a_fault_stops_the_motors_at_the_pins(fault, wiring):
    brushed = on_a_pico("disc") if "MOSFET" in wiring else with_direction_pins("gondola")
    outcome = provoke(fault, None if wiring == "ESCs" else brushed)
    assert outcome.safe, outcome


def test_a_mix_of_two_deploys_drives_no_pin():
    files = build_bundle(load_airship("reference"), None).files
    with Pico(files | {CONFIG: files[CONFIG] + b" "}) as pico:
        assert pico.run(3) == b""
    assert "not starting" in pico.console and not pico.pwm_writes


def test_deploy_refuses_an_armed_board_and_replaces_a_disarmed_one():
    with FlyingPico(experiment_one(1)) as pico:
        pico.fly()
        airship, said = pico.scenario.airship, []
        with cable(pico) as url, pytest.raises(BlimpError, match="is armed"):
            deploy(airship, url)
        assert "KeyboardInterrupt" not in pico.console

        pico.run(3)  # with the link silent it disarms
        with cable(pico) as url:
            deploy(airship, url, say=said.append)
        assert "2 of " in said[1] and "disarmed" in said[-1]
        assert pico.resets == 1  # the deploy's own, and none by the watchdog


def test_a_firmware_that_cannot_start_is_reported(monkeypatch):
    airship = load_airship("reference")
    files = build_bundle(airship, None).files
    kept = {name: content for name, content in files.items() if name != MANIFEST}
    broken = Bundle.of(kept | {CONFIG: files[CONFIG].replace(b'"tx_pin":0', b'"tx_pin":15')})
    monkeypatch.setattr("blimpctl.deploy.install.build_bundle", lambda *_: broken)
    with Pico(files) as pico, cable(pico) as url, pytest.raises(BlimpError, match="bad TX pin"):
        deploy(airship, url)


def test_selftest_passes_and_moves_no_motor():
    said, airship = [], on_a_pico("reference", 50)
    with Pico(build_bundle(airship, None).files) as pico:
        pico.run(5)
        with cable(pico) as url:
            selftest(Port(url), lambda line: said.append((line, pico.pins, len(pico.pwm_writes))))
    (_, pins, writes), (_, _, writes_after) = said[1:3]
    assert "passed" in said[-1][0] and writes_after == writes
    assert all(pins[engine.esc.pin] <= engine.esc.min_us for engine in airship.engines)
