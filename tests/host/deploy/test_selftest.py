import pytest

from blimpctl.deploy import bundle, compiler, selftest
from blimpctl.deploy.install import deploy_to_folder
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from tests.support.usb_board import needs_micropython

pytestmark = needs_micropython
SILENT_LINK = b"import io\ndef open_link(config): return io.BytesIO()\n"


@pytest.fixture
def deployed(board, airship, monkeypatch):
    """Sources, since desktop MicroPython cannot run a Pico's native code. No limit on time: CI is noisy."""
    folders = [compiler.package_folder(name) for name in compiler.PACKAGES]
    sources = {p.relative_to(f.parent).as_posix(): p.read_bytes() for f in folders for p in f.rglob("*.py")}
    sources["blimpboard/hardware/devices.py"] = SILENT_LINK
    monkeypatch.setattr(bundle, "compile_packages", lambda arch: sources)
    monkeypatch.setattr(selftest, "BUSY_LIMIT", 1e9)
    monkeypatch.setattr(selftest, "STALL_LIMIT_MS", 1e9)
    monkeypatch.setattr(selftest, "FLIGHT_S", 0.2)
    deploy_to_folder(airship(link={"system_id": 7}), board.folder, say=str)
    return board


def test_the_deployed_firmware_passes_and_is_left_as_it_was(deployed):
    before, said = deployed.files(), []
    selftest.selftest(Port("usb"), said.append)
    assert any("ok    Xi" in line for line in said) and any("ok    flight on" in line for line in said)
    assert deployed.files() == before and not deployed.at_repl


def test_a_slow_board_fails(deployed, monkeypatch):
    monkeypatch.setattr(selftest, "BUSY_LIMIT", 0)
    with pytest.raises(BlimpError, match="failed 1 of .* mean tick"):
        selftest.selftest(Port("usb"), str)


def test_damaged_firmware_is_not_run(deployed):
    (deployed.folder / "blimpcore/law.py").write_text("")
    with pytest.raises(BlimpError, match="not whole.*law.py"):
        selftest.selftest(Port("usb"), str)


def test_a_board_with_no_firmware_is_sent_to_deploy(board):
    with pytest.raises(BlimpError, match="no firmware yet"):
        selftest.selftest(Port("usb"), str)


@pytest.mark.parametrize(
    ("hz", "link", "passes"), [(100, "serial", True), (100, "wifi", False), (50, "wifi", True)]
)
def test_the_same_board_is_judged_by_its_link_and_its_rate(hz, link, passes):
    found = {"problem": "", "mean_ms": 7.8, "gap_ms": 25, "free_kb": 72}
    failed = [detail for _, passed, detail in selftest.judge(found, hz, link) if not passed]
    assert not failed if passes else len(failed) == 1 and "Wi-Fi" in failed[0] and "loop_hz = 75" in failed[0]
