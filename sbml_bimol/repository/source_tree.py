"""The files of a batch's source are listed and read alike, whether that source is a folder or an archive."""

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
from sbml_bimol.files.archive import Archive, is_zip, opening_root_name
from sbml_bimol.files.decode import decode, gunzip, read_file
from sbml_bimol.files.source import SBML_SUFFIXES, plain_suffix, read_below
from sbml_bimol.sbml.read.flatten import source_path
from sbml_bimol.sedml.experiments import Experiment

_MODEL_SUFFIXES = (*SBML_SUFFIXES, *antimony_text.SUFFIXES, ".omex")
# XML files with these root elements accompany models, but are none.
_COMPANION_ROOTS = ("sedml", "omexmanifest", "rdf")
# A zip file is known by this many bytes at its start.
_ZIP_SIGNATURE_BYTES = 4
# This captures the `source` attribute of a comp model's external definition, with its quotes.
_COMP_SOURCE = re.compile(r"externalModelDefinition\b[^<>]*?\bsource\s*=\s*(\"[^\"]*\"|'[^']*')")


@dataclass(frozen=True)
class SourceTree:
    """The files of a batch's source. Each is named by its path within the source, with forward slashes.

    Attributes:
        names: The files that are not hidden, in sorted order.
        read: A function that returns the content of one of those files.
        read_inside: A function like `read` for the files that a model names, which must not lead out through a link.
        listed_models: The files that an archive's manifest lists as models.
        experiments: The SED-ML experiments of an archive, by the model that they run.
        escaping: The entries of an archive whose paths would lead outside the output folder.
    """

    names: list[str]
    read: Callable[[str], bytes]
    read_inside: Callable[[str], bytes]
    listed_models: list[str] = field(default_factory=list)
    experiments: dict[str, tuple[Experiment, ...]] = field(default_factory=dict)
    escaping: list[str] = field(default_factory=list)

    def looks_like_model(self, name: str) -> bool:
        """Return whether a file is a model, going by the manifest if that lists any, and else by the suffix."""
        if self.listed_models:
            return name in self.listed_models
        return plain_suffix(name) in _MODEL_SUFFIXES

    def comp_sources(self, name: str, content: bytes) -> dict[str, bytes]:
        """Return the content of each file that a comp model names, directly or through another file.

        A file that cannot be read is left out, and the model's job reports that.
        """
        sources: dict[str, bytes] = {}
        unsearched = [(name, content)]
        while unsearched:
            referrer, referrer_content = unsearched.pop()
            for quoted in _COMP_SOURCE.findall(_text_or_empty(referrer_content)):
                with suppress(InputError, OSError):
                    path = source_path(html.unescape(quoted[1:-1]), referrer)
                    if path not in sources:
                        sources[path] = self.read_inside(path)
                        unsearched.append((path, sources[path]))
        return sources


def is_companion(content: bytes) -> bool:
    """Return whether a file is SED-ML, a manifest or metadata. These are often named .xml too, and are only copied."""
    return not is_zip(content) and opening_root_name(content) in _COMPANION_ROOTS


def open_source_tree(source: Path, output: Path) -> SourceTree:
    """List the files of a folder or an archive. The output folder may lie inside the source, and is then left out.

    Hidden files are left out too. Any other kind of source, or a folder that the output is or holds, raises an
    `InputError`.
    """
    if source.resolve().is_relative_to(output.resolve()) and source.is_dir():
        raise InputError("the output folder is, or holds, the source; inputs are never overwritten")
    if source.is_dir():
        return _folder_tree(source, output.resolve())
    with source.open("rb") as file:
        if not is_zip(file.read(_ZIP_SIGNATURE_BYTES)):
            raise InputError("this is neither a folder nor a zip or COMBINE archive; `convert` takes single models")
    archive = Archive(source)
    return SourceTree(
        names=sorted(name for name in archive.names if not _is_hidden(name)),
        read=archive.read,
        read_inside=archive.read,
        listed_models=archive.listed_models(),
        experiments=archive.experiments,
        escaping=archive.escaping_names,
    )


def _folder_tree(source: Path, output: Path) -> SourceTree:
    """List the files below a folder, except the hidden ones and those in the output folder, whose path is resolved."""

    def refuse_unlistable(error: OSError) -> None:
        raise InputError(f"the folder {error.filename} cannot be listed: {error.strerror}")

    def read_regular_file(name: str) -> bytes:
        if not (source / name).is_file():
            raise InputError("this is not a regular file")
        return read_file(source / name)

    names = []
    for folder, subfolders, files in os.walk(source, onerror=refuse_unlistable):
        # The walk enters only the subfolders that stay in this list.
        subfolders[:] = [name for name in subfolders if not _is_hidden(name) and Path(folder, name).resolve() != output]
        prefix = Path(folder).relative_to(source).as_posix()
        names += [posixpath.normpath(posixpath.join(prefix, name)) for name in files if not _is_hidden(name)]
    return SourceTree(names=sorted(names), read=read_regular_file, read_inside=partial(read_below, source))


def _is_hidden(name: str) -> bool:
    """Return whether any part of a path starts with a dot, or is the folder that macOS adds to zip files."""
    return any(part.startswith(".") or part == "__MACOSX" for part in name.split("/"))


def _text_or_empty(content: bytes) -> str:
    """Return the text of a file that may be gzipped, or an empty string if it cannot be read."""
    try:
        text, _ = decode(gunzip(content))
    except InputError:
        return ""
    return text
