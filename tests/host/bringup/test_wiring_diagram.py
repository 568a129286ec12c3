import re
from pathlib import Path
from xml.etree import ElementTree

from blimpctl.config.airship import load_airship
from blimpctl.config.starter import write_starter

DIAGRAM = Path(__file__).parents[3] / "docs/img/wiring.svg"


def test_the_diagram_shows_the_pins_that_init_writes(tmp_path):
    path = write_starter(str(tmp_path / "mine"))[0]
    airship = load_airship(path)
    wanted = {airship.link.tx_pin: "radio RX", airship.link.rx_pin: "radio TX"}
    for engine in airship.engines:
        wanted |= {engine.esc.pin: f"ESC {engine.name}", engine.servo.pin: f"servo {engine.name}"}
    drawn = {
        int(group.get("data-gpio")): " ".join("".join(group.itertext()).split())
        for group in ElementTree.parse(DIAGRAM).iterfind(".//*[@data-gpio]")
    }
    battery_pin = int(re.search(r"\[battery\]\n# pin = (\d+)", path.read_text("utf-8"))[1])
    assert "battery sense" in drawn.pop(battery_pin)
    assert {pin: text.partition(" pin ")[0] for pin, text in drawn.items()} == {
        pin: f"{part} GP{pin}" for pin, part in wanted.items()
    }
