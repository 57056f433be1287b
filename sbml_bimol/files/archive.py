"""Reads and writes zip files and COMBINE archives, in memory and within the size limits."""

import gzip
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.decode import check_size, decode, gunzip, is_gzip, read_limited
from sbml_bimol.files.screen import DECLARATION, root_name, screen_xml
from sbml_bimol.sedml.document import SedmlDocument
from sbml_bimol.sedml.editing import with_level
from sbml_bimol.sedml.experiments import Experiment
from sbml_bimol.sedml.reading import read_experiments

MANIFEST = "manifest.xml"
_FORMAT_PREFIX = "http://identifiers.org/combine.specifications/"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError)

# The root element of a file is looked for in this many bytes. It is a rule of thumb, which leaves room for comments.
OPENING_BYTES = 4096

# With this setting, zlib expects the header of a gzip file.
_GZIP_WINDOW_BITS = 16 + zlib.MAX_WBITS

# A message names at most this many of an archive's models, to stay about a line long.
_MAX_MODELS_SHOWN = 5

# Written entries may be read by all, and changed by their owner. Zip keeps a Unix mode in the upper 16 bits.
_ENTRY_PERMISSIONS = 0o644 << 16


def is_zip(data: bytes) -> bool:
    """Return whether the bytes start as a zip file does, be it an empty one."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def safe_relative_path(name: str) -> str | None:
    """Return a relative path in normal form, or None if it could lead out of its folder, or is that folder itself."""
    path = posixpath.normpath(name.replace("\\", "/"))
    has_drive_or_scheme = re.match(r"[A-Za-z][\w+.-]*:", path)
    if path.startswith("/") or path.split("/")[0] in ("..", ".") or has_drive_or_scheme or "\x00" in path:
        return None
    return path


def opening_root_name(content: bytes) -> str:
    """Return what `root_name` finds in the first `OPENING_BYTES` bytes of a file, which may be gzipped."""
    opening = content[:OPENING_BYTES]
    if is_gzip(opening):
        try:
            opening = zlib.decompressobj(_GZIP_WINDOW_BITS).decompress(opening, OPENING_BYTES)
        except zlib.error:
            return ""
    # Without its zero bytes, a tag reads the same in UTF-16 as in ASCII.
    return root_name(opening.replace(b"\0", b"").decode("latin-1"))


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Turn a fault in an XML entry into an InputError that says which entry it is."""
    try:
        yield
    except (InputError, ExpatError) as error:
        raise InputError(f"{what} cannot be read: {error}") from None


class _ManifestEntry(NamedTuple):
    """One file, as the manifest of a COMBINE archive lists it.

    Attributes:
        path: The file's path in the archive.
        format: The identifier of its format, in lower case.
        is_master: Whether it is marked as a file to open first.
    """

    path: str
    format: str
    is_master: bool


class Archive:
    """A zip file or a COMBINE archive. Its entries are read on demand, under their paths in normal form.

    Attributes:
        escaping_names: The names of the entries whose paths lead out of the archive. These cannot be read.
    """

    def __init__(self, content: bytes | Path) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content)
        except _ZIP_ERRORS as error:
            raise InputError(f"the archive is damaged or cut off ({error})") from None
        files = [info for info in self._zip.infolist() if not info.is_dir()]
        if len(files) > limits.ARCHIVE_ENTRIES:
            raise InputError(f"the archive has more entries than the limit of {limits.ARCHIVE_ENTRIES}")
        # An entry that is too large by itself is refused when it is read, and costs the others nothing.
        if sum(info.file_size for info in files if info.file_size <= limits.FILE_BYTES) > limits.UNPACKED_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {limits.UNPACKED_BYTES // limits.MIB} MiB")
        self._entries = {path: info for info in files if (path := safe_relative_path(info.filename))}
        self.escaping_names = [info.filename for info in files if not safe_relative_path(info.filename)]

    @property
    def names(self) -> list[str]:
        """The paths of all the files, except those that lead out of the archive."""
        return list(self._entries)

    def read(self, name: str) -> bytes:
        """Return the bytes of an entry, or raise an InputError if it is missing, damaged or too large."""
        if name not in self._entries:
            raise InputError(f"the archive has no entry {name!r}")
        what = f"unpacked, the entry {name!r}"
        check_size(self._entries[name].file_size, what)
        try:
            with self._zip.open(self._entries[name]) as entry:
                return read_limited(entry, what)
        except _ZIP_ERRORS as error:
            raise InputError(f"the entry {name!r} cannot be unpacked ({error})") from None

    @cached_property
    def _manifest(self) -> list[_ManifestEntry]:
        """The files that the manifest lists and the archive holds. A plain zip file has none."""
        if MANIFEST not in self._entries:
            return []
        with _reading("its manifest"):
            document = minidom.parseString(self._screened_xml(MANIFEST))
        entries = []
        for content in document.getElementsByTagNameNS("*", "content"):
            if path := self._find_entry(content.getAttribute("location")):
                is_master = content.getAttribute("master") in ("true", "1")
                entries.append(_ManifestEntry(path, format=content.getAttribute("format").lower(), is_master=is_master))
        return entries

    def _find_entry(self, location: str, folder: str = "") -> str | None:
        """Return the path of the entry at a location below a folder, or None. The location may be percent-encoded."""
        spellings = (
            safe_relative_path(posixpath.join(folder, name.lstrip("/"))) for name in (location, unquote(location))
        )
        return next((path for path in spellings if path in self._entries), None)

    def listed_models(self) -> list[str]:
        """Return the paths of the entries that the manifest calls SBML."""
        return list(dict.fromkeys(entry.path for entry in self._manifest if "sbml" in entry.format))

    @property
    def copasi_files(self) -> list[str]:
        """The paths of the models in COPASI's own format, which it puts into each archive that it exports."""
        return [name for name in self._entries if name.lower().endswith(".cps")]

    def _is_sbml(self, name: str) -> bool:
        """Return whether an entry has the suffix and the root element of SBML. One that cannot be read has not."""
        if not name.lower().endswith((".xml", ".sbml")):
            return False
        try:
            text, _ = decode(self.read(name))
        except InputError:
            return False
        return root_name(text) == "sbml"

    @cached_property
    def models(self) -> list[str]:
        """The paths of the SBML models: those that the manifest lists, or else those that look like SBML."""
        return self.listed_models() or [name for name in self._entries if self._is_sbml(name)]

    def main_model(self) -> str:
        """Return the path of the model to read if the user names none.

        That is the only model, or else the only one that is marked as master, or else the only one that SED-ML runs. If
        there is no such model, an InputError is raised.
        """
        masters = [entry.path for entry in self._manifest if entry.is_master and entry.path in self.models]
        run_files = {experiment.model_file for experiments in self.experiments.values() for experiment in experiments}
        simulated = [path for path in self.models if path in run_files]
        for candidates in (self.models, masters, simulated):
            if len(candidates) == 1:
                return candidates[0]
        if not self.models:
            raise InputError("the archive holds no SBML model")
        shown = ", ".join(self.models[:_MAX_MODELS_SHOWN])
        if len(self.models) > _MAX_MODELS_SHOWN:
            shown += ", ..."
        raise InputError(f"the archive holds {len(self.models)} models ({shown}); pick one with --entry, or use batch")

    def _is_sedml(self, name: str) -> bool:
        """Return whether an entry is SED-ML by its suffix, or is named as XML and has the root element of SED-ML."""
        plain_name = name.lower().removesuffix(".gz")
        if plain_name.startswith("__macosx/") or not plain_name.endswith((".xml", ".sedml")):
            return False
        if plain_name.endswith(".sedml"):
            return True
        try:
            with self._zip.open(self._entries[name]) as entry:
                return opening_root_name(entry.read(OPENING_BYTES)) == "sedml"
        except _ZIP_ERRORS:
            return False

    @cached_property
    def sedml_documents(self) -> list[SedmlDocument]:
        """The parsed SED-ML entries, which must not be edited. One that cannot be parsed raises an InputError."""
        listed = {entry.path for entry in self._manifest if "sed-ml" in entry.format or "sedml" in entry.format}
        documents = []
        for name in self._entries:
            if name in listed or self._is_sedml(name):
                with _reading(f"its SED-ML entry {name!r}"):
                    content = self._screened_xml(name)
                documents.append(SedmlDocument(name, content, partial(self._find_model_source, sedml=name)))
        return documents

    def _find_model_source(self, source: str, sedml: str) -> str | None:
        """Return the path of the entry that the SED-ML entry `sedml` means by a model's `source`, or None.

        The source is sought beside the SED-ML entry first, and then from the top of the archive.
        """
        return self._find_entry(source, posixpath.dirname(sedml)) or self._find_entry(source)

    def _screened_xml(self, name: str) -> bytes:
        """Return an XML entry, which may be gzipped, as screened UTF-8."""
        text, _ = decode(gunzip(self.read(name)))
        return screen_xml(text).encode()

    def packed_like(self, name: str, content: bytes) -> bytes:
        """Return new content for an entry, compressed with gzip if the entry is."""
        return gzip.compress(content, mtime=0) if is_gzip(self.read(name)) else content

    def manifest_with_level(self, model: str, level: int, version: int) -> dict[str, bytes]:
        """Return the change, for `replacing`, that makes the manifest give a model this SBML level and version.

        The result is empty unless the manifest gives the model another level or version.
        """
        if MANIFEST not in self._entries:
            return {}
        document = minidom.parseString(self._screened_xml(MANIFEST))
        changed = False
        for content in document.getElementsByTagNameNS("*", "content"):
            if self._find_entry(content.getAttribute("location")) != model:
                continue
            old_format = content.getAttribute("format")
            new_format = with_level(old_format, level, version)
            if new_format != old_format:
                content.setAttribute("format", new_format)
                changed = True
        return {MANIFEST: document.toxml("UTF-8")} if changed else {}

    @cached_property
    def experiments(self) -> dict[str, tuple[Experiment, ...]]:
        """The experiments of all the SED-ML entries, by the path of the model that they run.

        One whose model is not known goes to every model, so that its warning is seen. An entry that cannot be read
        raises an InputError.
        """
        by_model: dict[str, list[Experiment]] = {}
        for document in self.sedml_documents:
            with _reading(f"its SED-ML entry {document.name!r}"):
                experiments = read_experiments(document)
            for experiment in experiments:
                for path in [experiment.model_file] if experiment.model_file else self.models:
                    by_model.setdefault(path, []).append(experiment)
        return {path: tuple(experiments) for path, experiments in by_model.items()}

    def replacing(self, changes: Mapping[str, bytes]) -> bytes:
        """Return the bytes of a copy of the archive, in which some entries have new content.

        A change for a path that is no entry is ignored. An archive with `escaping_names` raises an InputError.
        """
        if self.escaping_names:
            raise InputError(f"the entry {self.escaping_names[0]!r} points outside the archive")
        return _pack({name: changes[name] if name in changes else self.read(name) for name in self._entries})


def _pack(entries: Mapping[str, bytes]) -> bytes:
    """Return the bytes of a zip file with these entries."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in entries.items():
            info = zipfile.ZipInfo(name)  # Its fixed date keeps the bytes the same from run to run.
            info.external_attr = _ENTRY_PERMISSIONS
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def new_archive(sbml: bytes) -> bytes:
    """Return the bytes of a COMBINE archive that holds one SBML model."""
    manifest = f"""{DECLARATION}
<omexManifest xmlns="{_FORMAT_PREFIX}omex-manifest">
  <content location="." format="{_FORMAT_PREFIX}omex"/>
  <content location="./model.xml" format="{_FORMAT_PREFIX}sbml" master="true"/>
</omexManifest>
"""
    return _pack({MANIFEST: manifest.encode(), "model.xml": sbml})
