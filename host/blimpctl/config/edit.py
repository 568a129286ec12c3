"""Change values in a user's airship file, keeping its comments and layout."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from blimpctl.config.airship import Airship
from blimpctl.config.base import DATA, SIZE_LIMIT, parse_toml, plain_key
from blimpctl.errors import BlimpError
from blimpctl.outdir import unused
from blimpctl.textfile import read_text, write_text

_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def update_toml(path: str | Path, changes: Mapping[tuple[str | int, ...], Any]) -> None:
    """Set each key path to its value (None removes it). Nothing is written unless the result is valid."""
    if Path(path).resolve().is_relative_to(DATA.resolve()):
        raise BlimpError(f"{path}: a bundled file is not changed; make your own copy with `blimpctl init`")
    text = read_text(path, SIZE_LIMIT)
    parse_toml(text, path, Airship)
    original = Path(path).read_bytes()
    document = tomlkit.parse(text)
    for keys, value in changes.items():
        table: Any = document
        for depth, key in enumerate(keys[:-1]):
            key = _as_written(table, key)
            if isinstance(key, str) and key not in table:
                table[key] = _new_table(table, keys[: depth + 1], last=depth == len(keys) - 2)
            table = table[key]
        key = _as_written(table, keys[-1])
        if value is None:
            table.pop(key, None)
        else:
            table[key] = _item(value)
    text = tomlkit.dumps(document)
    parse_toml(text, path, Airship)
    if original.decode(errors="replace").encode() != original and not original.startswith(_UTF16_MARKS):
        # A legacy code page can only be guessed, so keep the bytes in case the comments were misread.
        unused(Path(f"{path}.orig")).write_bytes(original)
    write_text(path, text)


def _as_written(table: Any, key: str | int) -> str | int:
    if isinstance(key, int):
        return key
    return next((written for written in table if plain_key(written) == key), key)


def _new_table(parent: Any, keys: tuple[str | int, ...], last: bool) -> Any:
    if isinstance(parent, tomlkit.items.InlineTable) or any(isinstance(key, int) for key in keys):
        return tomlkit.inline_table()
    return tomlkit.table(is_super_table=not last)


def _item(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _item(inner) for key, inner in value.items()})
        return table
    return list(value) if isinstance(value, tuple) else value
