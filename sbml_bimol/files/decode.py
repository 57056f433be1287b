"""Reads files within the size limit, unpacks gzip, and decodes bytes into clean text."""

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

# A library's error message is cut to this many characters, as it may quote a formula of any length. It is a rule of
# thumb: a few lines on a terminal.
MAX_QUOTED_ERROR_LENGTH = 300

# A stream is read in pieces of this size, and so is never read much beyond the size limit. The value is not critical.
_CHUNK_BYTES = 4 * limits.MIB

# The XML declaration is sought in this many bytes at the start of a file. A usual one has fewer than 60.
_DECLARATION_BYTES = 1000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" decodes a byte that is not UTF-8 as U+DC00 plus the byte. This table turns each of those
# into the character that the byte stands for in Windows' superset of Latin-1.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)")


def check_size(size: int, what: str = "the file") -> None:
    """Raise an InputError if a size in bytes is beyond the limit for a file. `what` names the file in the message."""
    if size > limits.FILE_BYTES:
        raise InputError(f"{what} is larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB")


def read_limited(stream: IO[bytes] | gzip.GzipFile, what: str = "the file") -> bytes:
    """Return all the bytes of a stream, or raise an InputError as soon as they exceed the limit for a file."""
    pieces = []
    size = 0
    while piece := stream.read(_CHUNK_BYTES):
        size += len(piece)
        check_size(size, what)
        pieces.append(piece)
    return b"".join(pieces)


def read_file(path: Path) -> bytes:
    """Return the bytes of a file, or raise an InputError if it is too large."""
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        return read_limited(file)


def is_gzip(data: bytes) -> bool:
    """Return whether the bytes start as a gzip file does."""
    return data.startswith(b"\x1f\x8b")


def gunzip(data: bytes) -> bytes:
    """Return the content of gzip data. Any other data is returned as it is.

    Data that is damaged, or unpacks to more than the limit for a file, raises an InputError.
    """
    if not is_gzip(data):
        return data
    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), "unpacked, the file")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut off ({error})") from None


def _detect_encoding(data: bytes) -> str:
    """Return the encoding that a byte order mark, the first bytes or an XML declaration show, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # A model starts with ASCII characters. In UTF-16, one of the two bytes of each is zero.
    is_zero = [byte == 0 for byte in data[:4]]
    if is_zero == [True, False, True, False]:
        return "utf-16-be"
    if is_zero == [False, True, False, True]:
        return "utf-16-le"
    declared = _DECLARED_ENCODING.match(data[:_DECLARATION_BYTES])
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as ASCII is not in a wide encoding, whatever it says.
    return "utf-8" if name.startswith(("utf", "ucs", "us-ascii", "ascii")) else name


def trim_start(text: str) -> str:
    """Return a text without a byte order mark or white space at its start.

    XML allows nothing before its declaration. Any other text keeps its empty lines, so that errors have the right line.
    """
    trimmed = text.lstrip("\ufeff \t\r\n")
    if trimmed.startswith("<"):
        return trimmed
    return "\n" * text.count("\n", 0, len(text) - len(trimmed)) + trimmed


def decode(data: bytes) -> tuple[str, list[Diagnostic]]:
    """Return the text that the bytes stand for, and a warning if their encoding had to be guessed.

    The text has Unix line ends, and its start is as `trim_start` leaves it. Bytes that are empty, binary or cut off
    within a character raise an InputError.
    """
    encoding = _detect_encoding(data)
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
    text = trim_start(text).rstrip("\x1a\x00")  # DOS's end-of-file mark or zero padding may follow the text.
    if not text.strip():
        raise InputError("the file is empty")
    if "\x00" in text:
        raise InputError("this is a binary file, not a model")
    return text, diagnostics
