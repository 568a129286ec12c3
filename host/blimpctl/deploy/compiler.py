"""Compiling the board's packages with mpy-cross."""

import ast
import re
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import mpy_cross

from blimpctl.errors import BlimpError

PACKAGES = ("blimpcore", "blimpboard")
DESKTOP_ONLY = (
    "blimpboard/sitl.py",
    "blimpboard/flight/table.py",
    "blimpboard/link/autopilots.py",
    "blimpboard/link/crc.py",
    "blimpboard/link/parser.py",
    "blimpboard/link/plan.py",
)


def package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


def run_compiler(*arguments: str) -> str:
    process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output = process.communicate()[0]
    if process.returncode:
        raise BlimpError(f"mpy-cross failed:\n{output.strip()}")
    return output


def mpy_version() -> tuple[int, int]:
    """The version of the .mpy format that the installed compiler writes."""
    found = re.search(r"mpy v(\d+)\.(\d+)", run_compiler("--version"))
    if not found:
        raise BlimpError("mpy-cross is too old. Run `pip install -U mpy-cross`.")
    return int(found[1]), int(found[2])


def compile_file(source: Path, name: str, arch: str) -> bytes:
    """`name` appears in the board's tracebacks, which name functions but, to spare its heap, no lines."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "out.mpy")
        run_compiler(f"-march={arch}", "-O3", "-s", name, "-o", str(target), str(source))
        return target.read_bytes()


def compile_packages(arch: str) -> dict[str, bytes]:
    """Every module of the core and the firmware, by its path on the board."""
    files = {}
    for package in PACKAGES:
        folder = package_folder(package)
        for source in sorted(folder.rglob("*.py")):
            name = source.relative_to(folder.parent).as_posix()
            if name not in DESKTOP_ONLY and not _only_a_docstring(source):
                files[name.removesuffix(".py") + ".mpy"] = compile_file(source, _module(name), arch)
    return files


def _only_a_docstring(source: Path) -> bool:
    """To MicroPython any folder is a package, so such an __init__.py would only take memory."""
    return source.name == "__init__.py" and len(ast.parse(source.read_bytes()).body) <= 1


def _module(path: str) -> str:
    """The board keeps the module's name in any case, so as the source's name it costs nothing."""
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
