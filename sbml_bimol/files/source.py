"""Takes a model out of the file that it came in, and puts a result into a file of the form that is asked for.

A file may be SBML or Antimony, may be an archive, and may be compressed with gzip.
"""

import gzip
import os
import posixpath
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from sbml_bimol.errors import InputError, naming_file_in_errors
from sbml_bimol.files import antimony_text
from sbml_bimol.files.archive import Archive, is_zip, new_archive
from sbml_bimol.files.atomic import STREAM, PathLike
from sbml_bimol.files.decode import check_size, decode, gunzip, is_gzip, read_file, read_limited, trim_start
from sbml_bimol.files.other_formats import refuse_biomodels_id, refuse_other_format, warn_of_misleading_suffix
from sbml_bimol.files.screen import screen_sbml
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.sedml.experiments import Experiment, horizon_of

SBML_SUFFIXES = (".xml", ".sbml")
ARCHIVE_SUFFIXES = (".omex", ".sedx", ".zip")
MODEL_SUFFIXES = (*SBML_SUFFIXES, *ARCHIVE_SUFFIXES, *antimony_text.SUFFIXES)

# A message quotes this many characters of a file that is not XML, which is enough to recognise it by.
_QUOTED_START_LENGTH = 30

# zlib's own default balance of size and speed. Python's gzip module would take the slowest level.
_GZIP_LEVEL = 6

# A reader returns the bytes of a file, given its path from the top of a folder or an archive.
Reader = Callable[[str], bytes]


def no_neighbours(name: str) -> bytes:
    """Raise an InputError for any file. A model that has no folder or archive gets this as its `Reader`."""
    raise InputError("a model that is not read from a file cannot refer to other files")


@dataclass(frozen=True)
class Source:
    """The SBML text of a model, and what is known of the file that it came from.

    Attributes:
        name: What messages call the model: its path, or a placeholder such as `<string>`.
        sbml: The SBML text, as `screen_sbml` has cleaned it. Antimony has been translated.
        stored: The bytes of the whole file, as they were.
        content: The model's own bytes, taken out of any gzip file or archive.
        is_antimony: Whether the model was written in Antimony.
        archive: The archive that holds the model, if it was given as one.
        location: The model's path in its folder or archive, as `read_neighbour` takes paths.
        read_neighbour: A function that reads another file of that folder or archive.
        experiments: The experiments that the SED-ML of its archive runs on the model.
        diagnostics: Notes and warnings on what was odd about the file.
    """

    name: str
    sbml: str
    stored: bytes
    content: bytes
    is_antimony: bool = False
    archive: Archive | None = None
    location: str = ""
    read_neighbour: Reader = no_neighbours
    experiments: tuple[Experiment, ...] = ()
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def horizon(self) -> float | None:
        """The duration of the longest SED-ML experiment, or None if none has a duration."""
        return horizon_of(self.experiments)


def plain_suffix(name: PathLike) -> str:
    """Return the suffix of a file's name in lower case, ignoring a final `.gz`."""
    return posixpath.splitext(os.fspath(name).lower().removesuffix(".gz"))[1]


def read_below(folder: Path, name: str) -> bytes:
    """Return the bytes of a file in a folder. A path or a link that leads out of the folder is refused."""
    path = (folder / name).resolve()
    if not path.is_relative_to(folder.resolve()):
        raise InputError("it lies outside the model's folder")
    if not path.is_file():
        raise InputError("there is no such file")
    return read_file(path)


def from_bytes(
    name: str, stored: bytes, entry: str | None = None, location: str = "", neighbour: Reader = no_neighbours
) -> Source:
    """Return the source for the bytes of a file, of any form that is supported.

    Args:
        name: What messages call the file. If its suffix is that of SBML or an archive, Antimony is refused.
        stored: The bytes of the file.
        entry: The model to take from an archive. By default it is the archive's main model.
        location: The file's path in its folder. An archive uses the entry's path instead.
        neighbour: A function that reads other files of that folder. An archive uses its own entries instead.
    """
    with naming_file_in_errors(name):
        check_size(len(stored))
        content = gunzip(stored)
        archive = None
        if is_zip(content):
            archive = Archive(content)
            location = entry or archive.main_model()
            content = gunzip(archive.read(location))
            neighbour = archive.read
        elif entry:
            raise InputError("an entry was named, but this is not an archive")
        text, diagnostics = decode(content)
        is_antimony = not text.startswith("<")
        if is_antimony:
            text, notes = _translate_antimony(text, plain_suffix(name))
            diagnostics += notes
        sbml = screen_sbml(text)
        return Source(
            name=name,
            sbml=sbml,
            stored=stored,
            content=content,
            is_antimony=is_antimony,
            archive=archive,
            location=location,
            read_neighbour=neighbour,
            experiments=archive.experiments.get(location, ()) if archive else (),
            diagnostics=diagnostics,
        )


def _translate_antimony(text: str, suffix: str) -> tuple[str, list[Diagnostic]]:
    """Return the SBML and the notes for a text that is no XML. If it is no Antimony either, say what it is."""
    try:
        if suffix in SBML_SUFFIXES + ARCHIVE_SUFFIXES:
            start = text.lstrip()[:_QUOTED_START_LENGTH]
            raise InputError(f"this is not SBML: it starts with {start!r}, not with XML")
        return antimony_text.to_sbml(text)
    except InputError:
        refuse_other_format(text, suffix)
        raise


def from_text(text: str, name: str = "<string>") -> Source:
    """Return the source for a string of SBML or Antimony."""
    text = trim_start(text)
    if not text.startswith("<"):
        return from_bytes(name, text.encode())
    with naming_file_in_errors(name):
        sbml = screen_sbml(text)
    # The text is already decoded, so the encoding that it declares no longer holds. That does no harm to pure ASCII.
    # Other text is stored as it was screened, with a declaration of UTF-8.
    data = (text if text.isascii() else sbml).encode()
    return Source(name=name, sbml=sbml, stored=data, content=data)


def from_path(path: PathLike, entry: str | None = None) -> Source:
    """Return the source for a file, or for standard input if the path is `-`. `entry` picks a model of an archive."""
    name = os.fspath(path)
    if name == STREAM:
        with naming_file_in_errors("<stdin>"):
            return from_bytes("<stdin>", read_limited(sys.stdin.buffer), entry)
    file = Path(name)
    with naming_file_in_errors(name):
        if file.is_dir():
            raise InputError("is a folder; `sbml-bimol batch` converts folders")
        if not file.exists():
            refuse_biomodels_id(file.name)
        return from_bytes(name, read_file(file), entry, location=file.name, neighbour=partial(read_below, file.parent))


def output_bytes(
    source: Source, sbml: str | None, target: PathLike, flat: Callable[[], str], entries: Mapping[str, bytes]
) -> bytes:
    """Return the bytes of an output file, in the form that the suffix of its name asks for.

    An unchanged model keeps its own bytes wherever that form allows it. A suffix that names no form gives SBML, with an
    `OptionWarning` if it is that of another tool's files.

    Args:
        source: The source of the original model.
        sbml: The converted SBML, or None if the model is unchanged.
        target: The name of the output file.
        flat: A function that returns the original as flattened SBML, from which an unchanged model's Antimony is made.
        entries: New content for other entries of the source's archive.
    """
    suffix = plain_suffix(target)
    warn_of_misleading_suffix(os.fspath(target), suffix, "SBML")
    to_archive = suffix in ARCHIVE_SUFFIXES
    to_antimony = suffix in antimony_text.SUFFIXES or (suffix == ".txt" and source.is_antimony)
    same_form = to_archive == (source.archive is not None) and to_antimony == source.is_antimony
    if sbml is None and same_form:
        if _has_gzip_suffix(target) == is_gzip(source.stored):
            return source.stored
        return compress_for(target, gunzip(source.stored))
    if to_antimony:
        data = antimony_text.from_sbml(sbml or flat()).encode()
    elif sbml is None and not source.is_antimony:
        data = source.content
    else:
        data = (sbml or source.sbml).encode()
    if to_archive and source.archive:
        data = source.archive.replacing({**entries, source.location: compress_for(source.location, data)})
    elif to_archive:
        data = new_archive(data)
    return compress_for(target, data)


def _has_gzip_suffix(name: PathLike) -> bool:
    """Return whether a file's name ends in `.gz`, in upper or lower case."""
    return os.fspath(name).lower().endswith(".gz")


def compress_for(name: PathLike, data: bytes) -> bytes:
    """Return the data for a file of this name: compressed if the name ends in `.gz`, and otherwise as it is."""
    if not _has_gzip_suffix(name):
        return data
    return gzip.compress(data, compresslevel=_GZIP_LEVEL, mtime=0)  # A fixed date keeps the bytes repeatable.
