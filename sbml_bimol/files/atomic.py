"""Writing files so that none is ever seen half written, and none replaces an input."""

import os
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sbml_bimol.errors import InputError, about

PathLike = str | os.PathLike[str]

STREAM = "-"
TEMPORARY_PREFIX = ".sbml-bimol-tmp-"


def protect(inputs: Iterable[object], outputs: Iterable[PathLike | None]) -> None:
    """Refuse outputs that are an input under any name, a folder, or one another."""
    taken: set[str] = set()
    sources = [path for path in inputs if isinstance(path, str | os.PathLike) and os.path.exists(path)]
    for output in filter(None, outputs):
        name = os.fspath(output)
        with about(name):
            resolved = name if name == STREAM else os.path.realpath(name)
            if resolved in taken:
                raise InputError("two outputs are given the same name")
            taken.add(resolved)
            if name != STREAM and (os.path.isdir(name) or name.endswith(("/", os.sep))):
                raise InputError("is a folder; give the name of a file to write")
            if name != STREAM and os.path.exists(name) and any(os.path.samefile(name, path) for path in sources):
                raise InputError("this is an input, and inputs are never overwritten; choose another output")


def write(target: PathLike, content: bytes | str) -> None:
    """Replace a file in one step. `-` is standard output."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if os.fspath(target) == STREAM:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    path = Path(target)
    with about(str(path)):
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(TEMPORARY_PREFIX + uuid.uuid4().hex)
        try:
            if not _write_unnamed(temporary, data):
                temporary.write_bytes(data)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _write_unnamed(path: Path, data: bytes) -> bool:
    """On Linux a file can get its name once it is whole, so that even a kill leaves no fragment."""
    with suppress(AttributeError, OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            with open(os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb") as file:
                file.write(data)
                file.flush()
                os.link(f"/proc/self/fd/{file.fileno()}", path.name, dst_dir_fd=folder)
            return True
        finally:
            os.close(folder)
    return False
