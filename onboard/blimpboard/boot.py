"""Starts what was deployed: an airship's flight loop, or the desktop's ESP-NOW radio."""

import gc

import machine

from blimpboard.hardware.devices import open_link, open_outputs
from blimpboard.hardware.sections import Sections

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def main(build: str) -> None:
    config: "Any" = Sections("blimp_config.json")
    if "outputs" not in config:
        from blimpboard.radio import relay

        relay(open_link(config), build)
        return

    from blimpboard.flight.actuators import Actuators

    # The motors are told to stop before anything slow, or anything that can fail, is started.
    outputs = open_outputs(config)
    outputs.write(Actuators(config).pulses)
    # An ESP32's heap grows into the memory that its radio needs, so the radio takes its share first.
    link = open_link(config)
    from blimpboard.board import Board

    board = Board(config, link, outputs, build)
    del config
    gc.threshold(-1)  # type: ignore[attr-defined]
    board.run()
    machine.reset()
