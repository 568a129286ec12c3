"""The commented pair of files that `blimpctl init` writes."""

from pathlib import Path
from string import Template

import tomlkit

from blimpctl.config.airship import Airship
from blimpctl.config.base import DATA, parse_toml
from blimpctl.errors import BlimpError
from blimpctl.textfile import write_text


def write_starter(name: str) -> tuple[Path, Path]:
    """Write NAME.toml and NAME-scenario.toml, and return them. Neither may exist yet."""
    given = Path(name)
    stem = given.stem if given.suffix.lower() == ".toml" else given.name
    if not stem.strip(". "):
        raise BlimpError(f"'{name}' is not a name for an airship; try `blimpctl init my-airship`")
    airship, scenario = given.with_name(f"{stem}.toml"), given.with_name(f"{stem}-scenario.toml")
    texts = {
        path: _filled(kind, stem, airship.name)
        for kind, path in (("airship", airship), ("scenario", scenario))
    }
    parse_toml(texts[airship], airship, Airship)
    for path in texts:
        if path.exists():
            raise BlimpError(f"{path} exists already; choose another name, or move it away")
    airship.parent.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_text(path, text)
    return airship, scenario


def _filled(kind: str, name: str, airship: str) -> str:
    template = Template((DATA / "templates" / f"{kind}.toml").read_text(encoding="utf-8"))
    return template.substitute(name=tomlkit.item(name).as_string(), airship=tomlkit.item(airship).as_string())
