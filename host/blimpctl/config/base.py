"""Load a TOML file into a model, with errors that name the key and suggest the fix."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from blimpctl.errors import BlimpError
from blimpctl.textfile import read_text

FORMAT_VERSION = 1
SIZE_LIMIT = 2**20
DATA = Path(__file__).parent.parent / "data"

Kind = Literal["airship", "scenario"]
Vector = tuple[float, float, float]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Model = TypeVar("Model", bound=BaseModel)


def folder_of(info: ValidationInfo) -> Path:
    """The folder of the file being loaded; paths inside a file are relative to it."""
    return Path((info.context or {}).get("folder", "."))


def _as_path(written: str | Path) -> Path:
    """Path.expanduser would raise on a name such as Excel's "~$route.csv"."""
    return Path(os.path.expanduser(str(written).replace("\\", "/")))


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return (folder_of(info) / _as_path(path)).absolute()


FilePath = Annotated[Path, AfterValidator(_beside_the_file)]


def suggest(word: str, known: list[str]) -> str:
    """The end of a message about a misspelt `word`."""
    close = [name for name in known if name.startswith(word + "_")] or difflib.get_close_matches(
        word, known, 1
    )
    return f"did you mean '{close[0]}'?" if close else f"choose from: {', '.join(known)}"


class Section(BaseModel):
    """A table in a file. Keys and choices may be in any letter case; unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        table: dict[str, Any] = {}
        for written, value in data.items():
            key = plain_key(written)
            if key not in fields:
                raise ValueError(f"unknown key '{written}'; {suggest(key, list(fields))}")
            if key in table:
                raise ValueError(f"'{key}' is given twice")
            table[key] = _as_meant(key, value, fields[key].annotation)
        return table


def plain_key(written: str) -> str:
    return str(written).strip().lower().replace("-", "_")


def _as_meant(key: str, value: Any, annotation: Any) -> Any:
    options = (annotation, *get_args(annotation))
    if isinstance(value, bool) and bool not in options and (float in options or int in options):
        raise ValueError(f"'{key}' needs a number, not {str(value).lower()}")
    if isinstance(value, str):
        choices = (c for option in options if get_origin(option) is Literal for c in get_args(option))
        return next((c for c in choices if str(c).lower() == value.strip().lower()), value)
    return value


class Document(Section):
    """A whole file, which carries the version of its format."""

    version: int = Field(FORMAT_VERSION, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _not_from_the_future(cls, data: Any) -> Any:
        version = data.get("version") if isinstance(data, Mapping) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(f"format version {version} is newer than this blimpctl reads; upgrade blimpctl")
        return data

    @field_validator("name", mode="after", check_fields=False)
    @classmethod
    def _printable(cls, name: str) -> str:
        if re.search(r"[\x00-\x1f\x7f-\x9f]", name):
            raise ValueError("must be one line of printable text")
        return name


def bundled_names(kind: Kind) -> list[str]:
    return sorted(path.stem for path in (DATA / f"{kind}s").glob("*.toml"))


def locate(kind: Kind, name: str | Path, folder: Path = Path()) -> Path:
    """The file that `name` means: a path (relative to `folder`) or else a bundled name."""
    path = folder / _as_path(name)
    names, plain = bundled_names(kind), str(name).strip().lower()
    if not path.is_file() and plain in names:
        return DATA / f"{kind}s" / f"{plain}.toml"
    if path.exists():
        return path
    if path.suffix:
        raise BlimpError(f"{path}: no such file{_near_file(path)}")
    if plain in bundled_names("airship") + bundled_names("scenario"):
        other = "a scenario" if kind == "airship" else "an airship"
        raise BlimpError(f"{plain} is {other}; the bundled {kind}s are {', '.join(names)}")
    hint = _near_file(path) or f"; {suggest(plain, names)}"
    raise BlimpError(f"{path}: no such file, and no bundled {kind} of that name{hint}")


def _near_file(path: Path) -> str:
    """People leave out ".toml", and Notepad adds ".txt"."""
    near = [name for name in (f"{path}.toml", f"{path}.txt", f"{path}.toml.txt") if os.path.isfile(name)]
    return f"; did you mean {near[0]}?" if near else ""


def kind_of(path: str | Path) -> str:
    """What the file's top-level keys make it: "airship", "scenario", "mission", or "" if they do not say."""
    return _kind(_parsed(read_text(path, SIZE_LIMIT), path))


def _kind(data: Mapping[str, Any]) -> str:
    keys = set(map(plain_key, data))
    if "airship" in keys:
        return "scenario"
    if keys & {"envelope", "engines"}:
        return "airship"
    if "mission" in keys:
        return "mission" if keys <= {"version", "mission"} else "scenario"
    return ""


def load_toml(path: str | Path, model: type[Model]) -> Model:
    return parse_toml(read_text(path, SIZE_LIMIT), path, model)


def parse_toml(text: str, path: str | Path, model: type[Model]) -> Model:
    data = _parsed(text, path)
    found, wants_airship = _kind(data), "envelope" in model.model_fields
    if found == "airship" and "mission" in model.model_fields:
        raise BlimpError(f"{path}: this is an airship, not a mission or a scenario")
    if found in ("scenario", "mission") and wants_airship:
        raise BlimpError(f"{path}: this is a {found}, not an airship; give the file with the [envelope]")
    return validate(data, model, str(path), Path(path).parent)


def _parsed(text: str, path: str | Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if ".toml" not in Path(path).name.lower():
            raise BlimpError(f"{path}: a TOML file is needed here, and this is not one: {error}") from None
        raise BlimpError(f"{path}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise BlimpError(f"{path}: not valid TOML: a value is too long or nested too deeply") from None


def validate(data: Any, model: type[Model], place: str, folder: Path = Path()) -> Model:
    """Build `model` from plain data; `place` starts each line of the error."""
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        lines = list(dict.fromkeys(f"{place}: {_explain(fault)}" for fault in error.errors()))
        raise BlimpError("\n".join(lines[:10])) from None


def _syntax_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1].split("#")[0] if found else ""
    hints = (
        ("[\u00a0\u2007\u202f]", "this line has a no-break space; retype its spaces"),
        ("^```", "remove the ``` lines"),
        ("[−–]", "use a plain minus sign (-)"),
        (r"[“”‘’„]", 'use straight quotes (")'),
        (r"=\s*-?\d+,\d+\s*$", "write decimals with a point, as in 1.5"),
        (r'"[^"]*\\', "put a Windows path in single quotes, or use /"),
        (r"[=\[,]\s*-?\.\d", "put a digit before the point, as in 0.5"),
        (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
        (r"=\s*-?[\d.]+\s*[a-zA-Z°%]", "leave the unit out: the key names it"),
        (r"=\s*[A-Za-z/]", "put text in quotes"),
    )
    return next((f"; {hint}" for pattern, hint in hints if re.search(pattern, line)), "")


def _explain(fault: Mapping[str, Any]) -> str:
    parts = [part for part in fault["loc"] if not re.search(r"[\[(]", str(part))]
    if fault["type"] == "missing" and parts and isinstance(parts[-1], int):
        parts, what = parts[:-1], f"has too few values (got {fault['input']})"
    elif fault["type"] == "missing":
        what = "is missing; add it"
    elif fault["type"] == "value_error":
        what = str(fault["ctx"]["error"])
    elif fault["type"] == "model_type":
        what = "should be a table: a [heading] with keys under it"
    else:
        what = fault["msg"].removeprefix("Input ").replace("a valid tuple", "a list in [brackets]")
        what = what.replace("Tuple should", "should").replace(" after validation", "")
        if not isinstance(fault["input"], Mapping) and not _is_secret(parts):
            what += f" (got {repr(fault['input'])[:60]})"
    # People count the entries of a list from one.
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    return f"{key}: {what}" if key else what


def _is_secret(parts: list[Any]) -> bool:
    return any(word in str(part) for part in parts for word in ("password", "key"))
