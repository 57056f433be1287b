"""The files of a batch's source, be it a folder or an archive."""

import html
import os
import posixpath
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from sbml_bimol.errors import InputError
from sbml_bimol.files import antimony_text
from sbml_bimol.files.archive import Archive, is_zip
from sbml_bimol.files.decode import decode, read_file, unpack
from sbml_bimol.files.screen import root_name
from sbml_bimol.files.source import SBML_SUFFIXES, plain_suffix, read_below
from sbml_bimol.sbml.read.flatten import source_path
from sbml_bimol.sedml.experiments import Experiment

_MODEL_SUFFIXES = (*SBML_SUFFIXES, *antimony_text.SUFFIXES, ".omex")
_COMPANION_ROOTS = ("sedml", "omexmanifest", "rdf")
_SOURCE = re.compile(r"externalModelDefinition\b[^<>]*?\bsource\s*=\s*(\"[^\"]*\"|'[^']*')")


@dataclass(frozen=True)
class Tree:
    names: list[str]
    read: Callable[[str], bytes]
    read_inside: Callable[[str], bytes]  # For files that a model names, which must not lead out through a link.
    listed_models: list[str] = field(default_factory=list)
    experiments: dict[str, tuple[Experiment, ...]] = field(default_factory=dict)
    escaping: list[str] = field(default_factory=list)

    def looks_like_model(self, name: str) -> bool:
        if self.listed_models:
            return name in self.listed_models
        return plain_suffix(name) in _MODEL_SUFFIXES

    def neighbours(self, name: str, stored: bytes) -> dict[str, bytes]:
        """The files that a comp model names, directly or not. One that cannot be read is the job's to report."""
        found: dict[str, bytes] = {}
        pending = [(name, stored)]
        while pending:
            referrer, data = pending.pop()
            for quoted in _SOURCE.findall(_text(data)):
                with suppress(InputError, OSError):
                    if (path := source_path(html.unescape(quoted[1:-1]), referrer)) not in found:
                        found[path] = self.read_inside(path)
                        pending.append((path, found[path]))
        return found


def _text(stored: bytes) -> str:
    try:
        return decode(unpack(stored))[0]
    except InputError:
        return ""


def is_companion(stored: bytes) -> bool:
    """SED-ML, manifests and metadata are often named .xml too, and belong beside the models."""
    return not is_zip(stored) and root_name(stored[:4096].replace(b"\0", b"").decode("latin-1")) in _COMPANION_ROOTS


def _hidden(name: str) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in name.split("/"))


def open_tree(source: Path, output: Path) -> Tree:
    if source.resolve().is_relative_to(output.resolve()) and source.is_dir():
        raise InputError("the output folder is, or holds, the source; inputs are never overwritten")
    if source.is_dir():
        return _folder(source, output.resolve())
    with source.open("rb") as file:
        if not is_zip(file.read(4)):
            raise InputError("this is neither a folder nor a zip or COMBINE archive; `convert` takes single models")
    archive = Archive(source)
    names = sorted(name for name in archive.names if not _hidden(name))
    return Tree(names, archive.read, archive.read, archive.listed_models(), archive.experiments, archive.escaping)


def _folder(source: Path, output: Path) -> Tree:
    def refuse(error: OSError) -> None:
        raise InputError(f"the folder {error.filename} cannot be listed: {error.strerror}")

    names = []
    for folder, subfolders, files in os.walk(source, onerror=refuse):
        subfolders[:] = [name for name in subfolders if not _hidden(name) and Path(folder, name).resolve() != output]
        prefix = Path(folder).relative_to(source).as_posix()
        names += [posixpath.normpath(posixpath.join(prefix, name)) for name in files if not _hidden(name)]

    def read(name: str) -> bytes:
        if not (source / name).is_file():
            raise InputError("this is not a regular file")
        return read_file(source / name)

    return Tree(sorted(names), read, partial(read_below, source))
