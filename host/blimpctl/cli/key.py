"""blimpctl key"""

import sys
from typing import Annotated

import typer

from blimpctl.cli.params import AirshipArgument

# Anyone who has heard one signed frame can test guesses against it, at any speed.
ADVISED_CHARACTERS = 16
LONGEST_BYTES = 1024


def command(
    airship: AirshipArgument,
    show: Annotated[bool, typer.Option("--show", help="Print the key in hex, and change nothing.")] = False,
) -> None:
    """Make the airship's signing key from a passphrase, so that other ground stations can sign too.

    It asks for the passphrase, or reads it from standard input. The board gets the key at the next deploy.

    \b
    Examples:
      blimpctl key my-airship.toml
      blimpctl key my-airship.toml --show
    """
    from blimpctl.errors import BlimpError
    from blimpctl.ground.keys import key_path, load_key, set_passphrase
    from blimpctl.ground.subject import load_subject

    loaded, _ = load_subject(airship)
    if show:
        key = load_key(loaded)
        if key is None:
            raise BlimpError(f"{loaded.name} has no key in use at {key_path(loaded)}")
        print(key.hex())
        return
    passphrase = _read_passphrase()
    kept = set_passphrase(loaded, passphrase)
    print(f"The key is in {key_path(loaded)}." + (f" The one before it is in {kept}." if kept else ""))
    if len(passphrase) < ADVISED_CHARACTERS:
        print(
            f"A passphrase of under {ADVISED_CHARACTERS} characters can be guessed from one overheard frame."
        )
    if not passphrase.isascii() or " " in passphrase:
        print("MAVProxy's file of passphrases cannot hold this one: use ASCII with no spaces there.")
    first = "" if loaded.link.signed else "Set signing = true in [link]. "
    print(f"{first}Run `blimpctl deploy` to give it to the board.")


def _read_passphrase() -> str:
    from blimpctl.errors import BlimpError

    if sys.stdin.isatty():
        return str(typer.prompt("Passphrase", hide_input=True, confirmation_prompt=True))
    data = sys.stdin.buffer.read(LONGEST_BYTES + 1)
    try:
        lines = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise BlimpError("the passphrase is not UTF-8 text") from None
    if len(data) > LONGEST_BYTES or any(line.strip() for line in lines[1:]):
        raise BlimpError(f"a passphrase is one line of up to {LONGEST_BYTES} bytes")
    # Windows' echo adds a space.
    return lines[0].strip() if lines else ""
