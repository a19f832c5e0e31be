"""Turns a file into text, whichever encoding it was saved in."""

import codecs
import re
import unicodedata
from pathlib import Path

from mopricing.errors import InputError, suggest
from mopricing.formats.faults import warn

MAX_BYTES = 500_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive. Save the sheet as 'CSV UTF-8', or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as 'CSV UTF-8'",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\x89HDF": "an OMX or HDF5 file. Convert it with `mopricing import`",
}


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        beside = sorted(file.name for file in path.parent.glob(f"*{path.suffix}")) if path.parent.is_dir() else []
        raise InputError(f"{path} does not exist. {suggest(path.name, beside) if beside else 'Check the path.'}")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, normalised."""
    try:
        require_file(path)
        if (size := path.stat().st_size) <= max_bytes:
            with path.open("rb") as file:
                data = file.read() if size else file.read(max_bytes + 1)  # a pipe has no size
            size = len(data)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes / 1e6:,.0f} MB. Check that it is the right file."
        )
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {what}.")
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as text in UTF-8.")
    return normalise(text)


def normalise(text: str) -> str:
    """Accents and spaces in one form, so that names that look alike match."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:1000]
    if encoding is None and head.count(0) > len(head) / 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or b"\0" in data:
            raise InputError(f"{path} is damaged or is not a text file. Save it as text in UTF-8.") from None
        at = len(data[: error.start].decode())
    # Nothing in a file tells its code page. Numbers read alike in all of them, so show how a name came out.
    text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)  # keeps any part that is UTF-8
    word = re.split(r"[\s,;]", text[max(at - 20, 0) : at])[-1] + re.split(r"[\s,;]", text[at : at + 20])[0]
    line = text.count("\n", 0, at) + 1
    warn(
        f"{path.name} is not UTF-8, and was read as Windows-1252: line {line} has '{word}'. "
        "If that is wrong, save the file as UTF-8."
    )
    return text


_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}
