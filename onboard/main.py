"""Runs at power-on. The firmware starts only if every one of its files is from the same deploy."""

import gc
import json
import os
import sys
from binascii import hexlify
from hashlib import sha256

MANIFEST = "blimp_manifest.json"


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def _digest(path: str, buffer: memoryview) -> str:
    digest = sha256()
    with open(path, "rb") as file:
        while count := file.readinto(buffer):
            digest.update(buffer[:count])
    return hexlify(digest.digest()).decode()


def verify() -> str:
    """The build's name. Raises ValueError unless the files are exactly those in the manifest."""
    try:
        with open(MANIFEST) as file:
            manifest = json.load(file)
        version = manifest["version"]
        build, files = (manifest["build"], manifest["files"].items()) if version == 1 else ("", ())
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(MANIFEST + " is missing or damaged")
    if version != 1:
        raise ValueError(MANIFEST + " is from a newer blimpctl")
    buffer = memoryview(bytearray(512))
    for path, expected in files:
        if not _exists(path):
            raise ValueError(path + " is missing")
        if _digest(path, buffer) != expected:
            raise ValueError(path + " is from another deploy, or damaged")
        if path.endswith(".mpy") and _exists(path[:-3] + "py"):
            raise ValueError("%spy would be imported in place of %s" % (path[:-3], path))
    manifest["files"].clear()
    return build


def _release_pins() -> None:
    """An ESP32's PWM runs on through a watchdog reset or a crash, at the last throttle."""
    from machine import Pin

    try:
        with open("blimp_config.json") as file:
            for output in json.load(file)["outputs"]:
                for pin in (output["pin"], output.get("brushed", {}).get("reverse_pin")):
                    if pin is not None:
                        Pin(pin, Pin.IN, Pin.PULL_DOWN)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass  # `verify` reports a damaged file, and a radio has no outputs.


def start() -> None:
    if sys.platform == "esp32":
        _release_pins()
    try:
        build = verify()
    except ValueError as error:
        print("blimpctl: not starting: %s. Deploy again." % error)
        return
    # Collecting often while the modules load packs them together, which makes allocation faster ever after.
    gc.threshold(8192)  # type: ignore[attr-defined]
    from blimpboard.boot import main

    main(build)


if __name__ == "__main__":
    start()
