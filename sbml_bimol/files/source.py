"""A model as it came, in whatever wrapping, and the same wrapping for the result."""

import gzip
import os
import posixpath
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from sbml_bimol.errors import InputError, about
from sbml_bimol.files import antimony_text
from sbml_bimol.files.archive import Archive, is_zip, new_archive
from sbml_bimol.files.atomic import STREAM, PathLike
from sbml_bimol.files.decode import check_size, decode, is_gzip, read_file, read_limited, unpack
from sbml_bimol.files.screen import screen_sbml
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.sedml.experiments import Experiment, horizon_of

SBML_SUFFIXES = (".xml", ".sbml")
ARCHIVE_SUFFIXES = (".omex", ".sedx", ".zip")

Reader = Callable[[str], bytes]


def no_neighbours(name: str) -> bytes:
    raise InputError("a model that is not read from a file cannot refer to other files")


@dataclass(frozen=True)
class Source:
    name: str
    sbml: str  # Screened, and in UTF-8 with plain line ends.
    stored: bytes  # The file as it was.
    content: bytes  # The model's own bytes, out of any gzip or archive.
    is_antimony: bool = False
    archive: Archive | None = None
    location: str = ""  # Its path for `neighbour`.
    neighbour: Reader = no_neighbours  # Reads another file of its folder or archive.
    experiments: tuple[Experiment, ...] = ()  # Of the SED-ML in its archive.
    diagnostics: list[Diagnostic] = field(default_factory=list)  # What was odd about the file.

    @property
    def horizon(self) -> float | None:
        return horizon_of(self.experiments)


def plain_suffix(name: PathLike) -> str:
    """The suffix in lower case, under any `.gz`."""
    return posixpath.splitext(os.fspath(name).lower().removesuffix(".gz"))[1]


def read_below(folder: Path, name: str) -> bytes:
    """Read a file of a folder, unless a link leads out of it."""
    path = (folder / name).resolve()
    if not path.is_relative_to(folder.resolve()):
        raise InputError("it lies outside the model's folder")
    if not path.is_file():
        raise InputError("there is no such file")
    return read_file(path)


def from_bytes(
    name: str, stored: bytes, entry: str | None = None, location: str = "", neighbour: Reader = no_neighbours
) -> Source:
    with about(name):
        check_size(len(stored))
        content, archive = unpack(stored), None
        if is_zip(content):
            archive = Archive(content)
            location = entry or archive.main_model()
            content, neighbour = unpack(archive.read(location)), archive.read
        elif entry:
            raise InputError("an entry was named, but this is not an archive")
        text, diagnostics = decode(content)
        is_antimony = not text.startswith("<")
        if is_antimony and plain_suffix(name) in SBML_SUFFIXES + ARCHIVE_SUFFIXES:
            raise InputError(f"this is not SBML: it starts with {text[:30]!r}, not with XML")
        sbml = screen_sbml(antimony_text.to_sbml(text) if is_antimony else text)
        experiments = archive.experiments.get(location, ()) if archive else ()
        return Source(name, sbml, stored, content, is_antimony, archive, location, neighbour, experiments, diagnostics)


def from_text(text: str, name: str = "<string>") -> Source:
    text = text.lstrip("\ufeff \t\r\n")
    if text.startswith("<"):  # Already decoded, so the encoding that it declares no longer holds.
        with about(name):
            sbml = screen_sbml(text)
        data = (text if text.isascii() else sbml).encode()
        return Source(name, sbml, data, data)
    return from_bytes(name, text.encode())


def from_path(path: PathLike, entry: str | None = None) -> Source:
    name = os.fspath(path)
    if name == STREAM:
        with about("<stdin>"):
            return from_bytes("<stdin>", read_limited(sys.stdin.buffer), entry)
    file = Path(name)
    with about(name):
        if file.is_dir():
            raise InputError("is a folder; `sbml-bimol batch` converts folders")
        return from_bytes(name, read_file(file), entry, file.name, partial(read_below, file.parent))


def wrap(
    source: Source, sbml: str | None, target: PathLike, flat: Callable[[], str], entries: Mapping[str, bytes]
) -> bytes:
    """The bytes of a file named `target`. `sbml` is None for an unchanged model, which `flat` gives flattened.

    `entries` replace others of its archive.
    """
    name, suffix = os.fspath(target), plain_suffix(target)
    compress = name.lower().endswith(".gz")
    to_archive = suffix in ARCHIVE_SUFFIXES
    to_antimony = suffix in antimony_text.SUFFIXES or (suffix == ".txt" and source.is_antimony)
    same_form = to_archive == (source.archive is not None) and to_antimony == source.is_antimony
    if sbml is None and same_form:
        return source.stored if compress == is_gzip(source.stored) else _compressed(unpack(source.stored), compress)
    if to_antimony:
        data = antimony_text.from_sbml(sbml or flat()).encode()
    elif sbml is None and not source.is_antimony:
        data = source.content
    else:
        data = (sbml or source.sbml).encode()
    if to_archive and source.archive:
        data = source.archive.replacing(
            {**entries, source.location: _compressed(data, source.location.lower().endswith(".gz"))}
        )
    elif to_archive:
        data = new_archive(data)
    return _compressed(data, compress)


def _compressed(data: bytes, wanted: bool) -> bytes:
    return gzip.compress(data, compresslevel=6, mtime=0) if wanted else data
