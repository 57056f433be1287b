"""Writes files so that none is ever seen half written, and none replaces an input."""

import os
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sbml_bimol.errors import InputError, naming_file_in_errors

PathLike = str | os.PathLike[str]

STREAM = "-"  # The file name that stands for standard input or standard output.
TEMPORARY_PREFIX = ".sbml-bimol-tmp-"  # It starts the name of a file that has not yet replaced its target.

_NEW_FILE_MODE = 0o666  # The permissions that `open` gives a new file, before the umask is applied.


def check_output_paths(inputs: Iterable[object], outputs: Iterable[PathLike | None]) -> None:
    """Raise an InputError if an output is a folder, or is an input or another output under any name.

    Inputs that are no paths, such as SBML text, are ignored, and so are outputs that are None.
    """
    output_paths: set[str] = set()
    input_paths = [path for path in inputs if isinstance(path, str | os.PathLike) and os.path.exists(path)]
    for output in filter(None, outputs):
        name = os.fspath(output)
        with naming_file_in_errors(name):
            real_path = name if name == STREAM else os.path.realpath(name)
            if real_path in output_paths:
                raise InputError("two outputs are given the same name")
            output_paths.add(real_path)
            if name == STREAM:
                continue
            if os.path.isdir(name) or name.endswith(("/", os.sep)):
                raise InputError("is a folder; give the name of a file to write")
            if os.path.exists(name) and any(os.path.samefile(name, path) for path in input_paths):
                raise InputError("this is an input, and inputs are never overwritten; choose another output")


def write(target: PathLike, content: bytes | str) -> None:
    """Create or replace a file in one step, with any folders that it needs. The target `-` is standard output.

    Text is written as UTF-8. A device or a pipe is written to directly. A file that cannot be written raises an
    InputError. Only `check_output_paths` protects the inputs.
    """
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if os.fspath(target) == STREAM:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    path = Path(target)
    with naming_file_in_errors(str(path)):
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(TEMPORARY_PREFIX + uuid.uuid4().hex)
        try:
            if not _write_then_link(temporary, data):
                temporary.write_bytes(data)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def _write_then_link(path: Path, data: bytes) -> bool:
    """Write a file that gets its name only once it is whole, and return whether that was possible.

    Even a process that is killed then leaves no fragment. Only Linux can do this, and not on every file system.
    """
    with suppress(AttributeError, OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            nameless = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, _NEW_FILE_MODE)
            with open(nameless, "wb") as file:
                file.write(data)
                file.flush()
                os.link(f"/proc/self/fd/{file.fileno()}", path.name, dst_dir_fd=folder)
            return True
        finally:
            os.close(folder)
    return False
