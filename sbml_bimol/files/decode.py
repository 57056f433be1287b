"""From bytes as people have them to clean text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path
from typing import IO

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)")


def check_size(size: int, what: str = "the file") -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"{what} is larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB")


def read_limited(stream: IO[bytes] | gzip.GzipFile, what: str = "the file") -> bytes:
    pieces, size = [], 0
    while piece := stream.read(4 * limits.MIB):
        size += len(piece)
        check_size(size, what)
        pieces.append(piece)
    return b"".join(pieces)


def read_file(path: Path) -> bytes:
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        return read_limited(file)


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def unpack(data: bytes) -> bytes:
    if not is_gzip(data):
        return data
    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), "unpacked, the file")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut off ({error})") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4]
    if len(head) == 4 and head.count(0) == 2 and head[0] == head[2] == 0:
        return "utf-16-be"
    if len(head) == 4 and head.count(0) == 2 and head[1] == head[3] == 0:
        return "utf-16-le"
    declared = _DECLARED.match(data[:1000])
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as ASCII is not in a wide encoding, whatever it says.
    return "utf-8" if name.startswith(("utf", "ucs", "us-ascii", "ascii")) else name


def decode(data: bytes) -> tuple[str, list[Diagnostic]]:
    """Return the text, with plain line ends and nothing before its first word, and any warning about its encoding."""
    encoding = _encoding(data)
    diagnostics = []
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"the file declares an unknown encoding, {encoding}") from None
    except UnicodeError as error:
        if encoding != "utf-8" or "unexpected end" in str(error):
            raise InputError(f"the file is cut off or is not valid {encoding}") from None
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        message = "The file names no other encoding, so bytes that are not UTF-8 were read as Latin-1."
        diagnostics.append(diagnose(Code.ENCODING_GUESSED, message))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff \t\n").rstrip("\x1a\x00")
    if not text:
        raise InputError("the file is empty")
    if "\x00" in text:
        raise InputError("this is a binary file, not a model")
    return text, diagnostics
