"""Read text however an editor saved it, and write it without ever leaving half a file."""

import codecs
import locale
import os
import shutil
from pathlib import Path

from blimpctl.errors import BlimpError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, limit_bytes: int) -> str:
    """Return the file's text with `\\n` line ends.

    Text that is not Unicode is read in this computer's code page, which is what Notepad and Excel use, or
    else as Windows-1252.
    """
    if os.path.isdir(path):
        raise BlimpError(f"{path}: this is a folder, and a file is needed")
    if Path(path).suffix.lower() == ".mcap":
        raise BlimpError(f"{path}: this is a log, which only report, export and replay read")
    try:
        with open(path, "rb") as file:
            data = b"" if os.fstat(file.fileno()).st_size > limit_bytes else file.read(limit_bytes + 1)
            too_large = max(len(data), os.fstat(file.fileno()).st_size) > limit_bytes
    except OSError as error:
        raise BlimpError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large:
        raise BlimpError(
            f"{path}: larger than the limit of {limit_bytes / 2**20:g} MiB for this kind of file"
        )
    text = _decode(data, path)
    if "\0" in text:
        raise BlimpError(f"{path}: not a text file; save it as plain text (UTF-8)")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: str | Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise BlimpError(
                f"{path}: byte {error.start} is not valid {encoding}; save it as UTF-8"
            ) from None
    damaged = data.decode("utf-8", errors="replace")
    if 2 * damaged.count("\ufffd") <= len(damaged) - len(damaged.encode("ascii", errors="ignore")):
        return damaged  # UTF-8 with a stray byte
    try:
        return data.decode(locale.getencoding())
    except (UnicodeDecodeError, LookupError):
        return data.decode("cp1252", errors="replace")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def write_text(path: str | Path, text: str) -> None:
    """Replace the file in one step, as UTF-8, keeping its permissions and any link to it."""
    target = Path(path).resolve()
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with open(scratch, "w", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, scratch)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise BlimpError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()
