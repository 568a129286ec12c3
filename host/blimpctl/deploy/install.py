"""`blimpctl deploy`, from an airship to a board that has answered with the new build."""

import json
from collections.abc import Callable
from pathlib import Path

from blimpctl.config.airship import Airship
from blimpctl.config.chips import ESP32S
from blimpctl.config.pins import check_pins
from blimpctl.deploy.bundle import (
    CONFIG,
    Bundle,
    build_bundle,
    build_radio_bundle,
    check_bundle_folder,
    write_bundle,
)
from blimpctl.deploy.connection import Status, borrowed
from blimpctl.deploy.hardware import architecture, board_type, check_board
from blimpctl.deploy.ports import NoBoardError, find_port, find_radio
from blimpctl.deploy.sync import Plan, apply_plan, make_plan
from blimpctl.errors import BlimpError
from blimpctl.ground.keys import KEY_BYTES, create_key, key_path, load_key

Say = Callable[[str], None]


def deploy(
    airship: Airship, port: str | None = None, dry_run: bool = False, say: Say = print, radio: bool = False
) -> None:
    """With `radio`, the board becomes the desktop's end of this airship's ESP-NOW link."""
    _check_file(airship, radio)
    try:
        found = (find_radio if radio else find_port)(port, airship)
    except NoBoardError as error:
        if not dry_run:
            raise
        _describe_all(_build(airship, radio, None, dry_run, say), say)
        say(f"No board was compared, so every file is listed. {error}")
        return
    with borrowed(found) as board:
        facts = board.call("facts")
        say(f"{board.port.device}: {facts['machine']}, MicroPython {facts['version']}")
        if not radio:
            check_board(facts, airship)
        elif board_type(facts) not in ESP32S:
            raise BlimpError(f'The radio must be an ESP32, and this board says it is "{facts["machine"]}".')
        bundle = _build(airship, radio, architecture(facts), dry_run, say)
        plan = make_plan(board, bundle)
        if dry_run:
            _describe(plan, bundle, say)
            board.reset()
            return
        say(f"{len(plan.copy)} of {len(bundle.files)} files to copy")
        apply_plan(board, bundle, plan, say)
        board.reset()
        status = board.await_firmware()
        if airship.link.kind == "wifi":
            status = board.await_address(status)
    if status.build != bundle.build:
        raise BlimpError(f"The board started build {status.build}, not {bundle.build}. Deploy again.")
    if radio:
        say(f'The board is the radio for {airship.name}. Under [link], set address = "{found.device}".')
        return
    say(f"The board runs build {status.build} for {airship.name}, {'ARMED' if status.armed else 'disarmed'}.")
    if airship.link.kind == "wifi":
        say(_wifi_advice(airship, status))
    elif airship.link.kind == "espnow":
        say(
            "The desktop needs a second ESP32 as its radio. Plug that in and deploy with --radio: once, "
            "and again whenever the airship's name, system_id or channel changes."
        )


def deploy_to_folder(
    airship: Airship, folder: Path, dry_run: bool = False, say: Say = print, radio: bool = False
) -> None:
    _check_file(airship, radio)
    check_bundle_folder(folder)
    bundle = _build(airship, radio, None, dry_run, say)
    if dry_run:
        _describe_all(bundle, say)
        return
    write_bundle(bundle, folder)
    say(f"Wrote build {bundle.build} to {folder}. Copy all that is in it to the board's top folder.")
    if any(json.loads(bundle.files[CONFIG]).get("secrets", {}).values()):
        say("It holds the signing key or the Wi-Fi password: do not share it.")


def _check_file(airship: Airship, radio: bool) -> None:
    if not radio:
        check_pins(airship, complete=True)
    elif airship.link.kind != "espnow":
        raise BlimpError(
            f'--radio is for kind = "espnow" under [link], and this file has "{airship.link.kind}"'
        )


def _build(airship: Airship, radio: bool, arch: str | None, dry_run: bool, say: Say) -> Bundle:
    if radio:
        return build_radio_bundle(airship, arch)
    return build_bundle(airship, _signing_key(airship, dry_run, say), arch)


def _signing_key(airship: Airship, dry_run: bool, say: Say) -> bytes | None:
    """The ground station signs whenever the airship has a key, so the board gets any that exists."""
    if airship.link.signing is False:
        return None
    key = load_key(airship)
    if key or not airship.link.signed:
        return key
    say(f"{'Would make' if dry_run else 'Making'} a signing key in {key_path(airship)}")
    return bytes(KEY_BYTES) if dry_run else create_key(airship)


def _describe(plan: Plan, bundle: Bundle, say: Say) -> None:
    for name, backup in plan.set_aside.items():
        say(f"  would keep your {name} as {backup}")
    for name in plan.copy:
        say(f"  would copy {name} ({len(bundle.files[name])} bytes)")
    for name in plan.remove:
        say(f"  would remove {name}")
    say(f"Dry run: {len(plan.copy)} of {len(bundle.files)} files would be copied. Nothing was changed.")


def _describe_all(bundle: Bundle, say: Say) -> None:
    _describe(Plan(list(bundle.files), [], {}), bundle, say)


def _wifi_advice(airship: Airship, status: Status) -> str:
    if status.ip is None:
        return f'It has not joined "{airship.link.ssid}" yet. Check link.ssid and link.password.'
    return f'It is on Wi-Fi. Under [link], set address = "udp:{status.ip}:{airship.link.udp_port}".'
