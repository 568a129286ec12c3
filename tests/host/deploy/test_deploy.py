import ast
import json
import os
import shutil

import pytest

from blimpctl.deploy import bundle, connection
from blimpctl.deploy.bundle import CONFIG, MANIFEST, build_bundle
from blimpctl.deploy.install import deploy, deploy_to_folder
from blimpctl.errors import BlimpError
from blimpctl.ground.keys import load_key
from tests.support.usb_board import needs_micropython

pytestmark = needs_micropython
WIFI = {
    "board": {"type": "pico-w"},
    "link": {"kind": "wifi", "ssid": "hangar", "password": "open sesame"},
}


def run(airship, **options):
    said = []
    deploy(airship, "usb", say=said.append, **options)
    return "\n".join(said)


def use_code(monkeypatch, **modules):
    code = {f"blimpcore/{name}.mpy": content for name, content in modules.items()}
    monkeypatch.setattr(bundle, "compile_packages", lambda arch: code)


def make_wireless(board):
    board.facts |= {"machine": "Raspberry Pi Pico W with RP2040", "wireless": True}
    board.ip = "192.0.2.7"


def test_first_deploy_leaves_exactly_the_bundle_and_it_boots(board, airship):
    said = run(airship())
    wanted = build_bundle(airship(), None)
    assert board.files() == wanted.files
    assert board.boot() == wanted.build and wanted.build in said
    assert "blimpboard/hardware/pwm.mpy" in wanted.files and "blimpboard/sitl.mpy" not in wanted.files
    assert not board.at_repl


def test_later_deploys_copy_only_what_changed(board, airship):
    run(airship())
    assert "0 of " in run(airship())
    said = run(airship(safety={"coast_s": 1.5}))
    assert [line.split()[1] for line in said.splitlines() if "copying" in line] == [CONFIG, MANIFEST]
    assert json.loads(board.files()[CONFIG])["params"]["COAST_S"] == 1.5


def test_a_file_damaged_on_the_board_is_replaced(board, airship):
    run(airship())
    (board.folder / "blimpcore/law.mpy").write_bytes(b"rot")
    assert "law.mpy" in board.boot()
    assert "1 of " in run(airship())


def test_users_files_and_saved_parameters_stay_and_old_modules_go(board, airship, monkeypatch):
    mine = {
        "main.py": b"print('mine')",
        "main.py.bak": b"older",
        "boot.py": b"",
        "blimp_params.json": b"calibration",
        "blimpcore/notes.txt": b"notes",
        "blimpcore/a.py": b"edited = True",
    }
    (board.folder / "blimpcore").mkdir()
    for name, content in mine.items():
        (board.folder / name).write_bytes(content)
    use_code(monkeypatch, a=b"1", retired=b"2")
    assert "main.py.bak1" in run(airship())
    use_code(monkeypatch, a=b"1")
    run(airship())
    mine["main.py.bak1"], mine["blimpcore/a.py.bak"] = mine.pop("main.py"), mine.pop("blimpcore/a.py")
    assert board.files() == mine | build_bundle(airship(), None).files


def test_dry_run_changes_nothing_and_restarts_the_firmware(board, airship):
    make_wireless(board)
    run(airship(board=WIFI["board"]))
    before = board.files()
    said = run(airship(**WIFI), dry_run=True)
    assert f"would copy {CONFIG}" in said and "law.mpy" not in said
    assert board.files() == before and not board.at_repl
    assert load_key(airship(**WIFI)) is None


def test_dry_run_with_no_board_lists_every_file_and_says_so(airship):
    said = []
    deploy(airship(**WIFI), dry_run=True, say=said.append)
    listed = [line.split()[2] for line in said if "would copy" in line]
    assert listed == list(build_bundle(airship(**WIFI), None).files)
    assert said[-1].startswith("No board was compared") and load_key(airship(**WIFI)) is None
    with pytest.raises(BlimpError, match="No Pico W found"):
        deploy(airship(**WIFI))


def test_an_armed_board_is_not_even_interrupted(board, airship):
    run(airship())
    board.armed, board.commands = True, []
    with pytest.raises(BlimpError, match="armed"):
        run(airship(name="other"))
    assert board.armed and not board.commands


@pytest.fixture
def upgrade(board, airship, monkeypatch, tmp_path):
    """A board holding an old build; returns a function that puts it back, and the two bundles."""
    use_code(monkeypatch, a=b"old a", b=b"old b", same=b"same", retired=b"old")
    run(airship())
    old = build_bundle(airship(), None)
    shutil.copytree(board.folder, tmp_path / "old")
    use_code(monkeypatch, a=b"new a" * 1000, b=b"new b", same=b"same", added=b"new")

    def restore():
        for name in board.files():
            (board.folder / name).unlink()
        shutil.copytree(tmp_path / "old", board.folder, dirs_exist_ok=True)
        board.at_repl = False

    return restore, old, build_bundle(airship(name="new"), None)


def whole(board, bundle):
    return board.boot() == bundle.build and bundle.files.items() <= board.files().items()


def test_a_cable_pulled_at_any_command_leaves_one_whole_build(board, airship, upgrade):
    restore, old, new = upgrade
    board.commands = []
    run(airship(name="new"))
    outcomes = set()
    for cut in range(1, len(board.commands) + 1):
        restore()
        board.commands = []

        def pull_cable(source, cut=cut):
            if len(board.commands) >= cut:
                raise OSError("device disconnected")
            return source

        board.tamper = pull_cable
        with pytest.raises(BlimpError, match="Lost the board"):
            run(airship(name="new"))
        assert whole(board, old) or whole(board, new)
        outcomes.add(board.boot())
        board.tamper = str
        if cut % 8 == 0:
            run(airship(name="new"))
            assert board.files() == new.files
    assert old.build in outcomes


def test_power_lost_between_any_two_renames_never_starts_a_mix(board, airship, upgrade):
    restore, old, new = upgrade
    outcomes = []
    while new.build not in outcomes:
        restore()

        def lose_power(source):
            if "switch(*" not in source:
                return source
            removals, renames = ast.literal_eval(source[source.index("*") + 1 : -3])
            done = len(outcomes)
            return f"switch({removals[:done]}, {renames[: max(done - len(removals), 0)]}); 1 / 0"

        board.tamper = lose_power
        with pytest.raises(BlimpError, match="ZeroDivision"):
            run(airship(name="new"))
        assert whole(board, old) or whole(board, new) or "not starting" in board.boot()
        outcomes.append(board.boot())
        board.tamper = str
        run(airship(name="new"))
        assert board.files() == new.files
    assert outcomes[0] == old.build and len(outcomes) == 7


def test_a_file_that_keeps_arriving_damaged_leaves_the_old_build_running(board, airship, upgrade):
    _, old, _ = upgrade
    board.tamper = lambda source: source.replace("file.close()", "file.write(b'!'); file.close()")
    with pytest.raises(BlimpError, match="damaged"):
        run(airship(name="new"))
    assert whole(board, old) and not board.at_repl


def test_a_full_board_is_refused_before_anything_is_written(board, airship):
    board.tamper = lambda source: "print((4096, 10))" if "space(*" in source else source
    with pytest.raises(BlimpError, match="40 kB free"):
        run(airship())
    assert board.files() == {}


def test_firmware_that_fails_to_start_is_reported_in_its_own_words(board, airship, monkeypatch):
    use_code(monkeypatch, a=b"1")
    board.crash = "ValueError: bad TX pin"
    with pytest.raises(BlimpError, match="did not start.*\n.*bad TX pin$"):
        run(airship())


def test_a_newer_manifest_is_refused(board, airship):
    (board.folder / MANIFEST).write_text('{"version": 2}')
    with pytest.raises(BlimpError, match="newer blimpctl"):
        run(airship())


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"version": "1.22.0", "mpy": 4614}, r"1.22.0 loads .mpy format 6.2.*blimpctl flash"),
        ({"mpy": 4103}, "pip install -U mpy-cross"),
        ({"mpy": 774}, "without native code"),
        ({"runtime": "circuitpython"}, "not MicroPython"),
        ({"machine": "Raspberry Pi Pico2 with RP2350"}, 'type = "pico2"'),
        ({"machine": "Generic ESP32S3 module with ESP32S3", "wireless": True}, 'type = "esp32-s3"'),
        ({"machine": "ESP32C3 module with ESP32-C3", "wireless": True}, 'type = "esp32-c3"'),
        ({"machine": "M5Stack ATOM with ESP32-PICO-D4", "wireless": True}, 'type = "esp32"'),
        ({"machine": "Generic ESP32S2 module with ESP32S2", "wireless": True}, "not supported"),
    ],
)
def test_the_wrong_board_or_micropython_is_refused(board, airship, facts, message):
    board.facts |= facts
    with pytest.raises(BlimpError, match=message):
        run(airship())
    assert board.files() == {}


def test_native_code_is_compiled_for_the_architecture_that_the_board_reports(board, airship):
    board.facts |= {"machine": "Raspberry Pi Pico2 with RP2350-RISCV", "mpy": 11 << 10 | 774}
    run(airship(board={"type": "pico2"}))
    assert board.files()["blimpboard/link/mavlink.mpy"][2] >> 2 & 15 == 11


@pytest.mark.parametrize("arch", ["armv7emsp", "xtensawin"])
def test_the_sources_compile_for_the_other_boards(arch):
    assert len(bundle.compile_packages(arch)) == len(bundle.compile_packages("armv6m"))


def test_wifi_gets_one_lasting_key_and_no_secret_is_printed(board, airship):
    make_wireless(board)
    said = run(airship(**WIFI)) + run(airship(**WIFI)) + repr(build_bundle(airship(**WIFI), None))
    key = load_key(airship(**WIFI)).hex()
    assert json.loads(board.files()[CONFIG])["secrets"] == {"key": key, "password": "open sesame"}
    assert key not in said and "sesame" not in said
    assert 'address = "udp:192.0.2.7:14550"' in said


def test_wifi_that_is_not_joined_is_pointed_out(board, airship, monkeypatch):
    make_wireless(board)
    board.ip = "none"
    monkeypatch.setattr(connection, "JOIN_S", 0)
    assert 'not joined "hangar"' in run(airship(**WIFI))


def test_a_bundle_folder_boots_and_never_overwrites(board, airship):
    deploy_to_folder(airship(**WIFI), board.folder, say=str)
    assert board.boot() == json.loads(board.files()[MANIFEST])["build"]
    assert os.name == "nt" or not (board.folder / CONFIG).stat().st_mode & 0o077
    with pytest.raises(BlimpError, match="not an empty folder"):
        deploy_to_folder(airship(), board.folder, say=str)


def on_espnow(airship, pin=4):
    engines = [
        {"position_m": (0, y, 0), "max_thrust_n": 1, "fixed_tilt_deg": 0, "esc": {"pin": pin + y}}
        for y in (0, 1)
    ]
    return airship(board={"type": "esp32-s3"}, link={"kind": "espnow"}, engines=engines)


def test_an_image_that_keeps_a_pin_for_psram_is_refused_whatever_the_file_says(board, airship):
    board.facts |= {"machine": "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "wireless": True}
    with pytest.raises(BlimpError, match='psram = "octal":\n.*GPIO 33 to 37'):
        deploy(on_espnow(airship, pin=37), "usb")


def test_the_radio_shares_the_airships_tag_and_gets_no_key(board, airship, tmp_path):
    with pytest.raises(BlimpError, match='--radio is for kind = "espnow"'):
        deploy(airship(), "usb", radio=True)
    with pytest.raises(BlimpError, match="must be an ESP32"):
        deploy(on_espnow(airship), "usb", radio=True)
    board.facts |= {"machine": "ESP32C3 module with ESP32C3", "wireless": True, "mpy": 12038}
    said = []
    deploy(on_espnow(airship), "usb", say=said.append, radio=True)
    deploy_to_folder(on_espnow(airship), tmp_path / "airship", say=str)
    ours, theirs = (
        json.loads((folder / CONFIG).read_text()) for folder in (board.folder, tmp_path / "airship")
    )
    assert ours["link"] == theirs["link"] and theirs["secrets"]["key"] and "secrets" not in ours
    assert 'address = "usb"' in said[-1]
