"""Zip files and COMBINE archives."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote
from xml.dom import minidom
from xml.etree import ElementTree

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.decode import check_size, decode, read_limited
from sbml_bimol.files.screen import DECLARATION, root_name, screen_xml
from sbml_bimol.sedml.experiments import Experiment, read_experiments, tag, with_level

MANIFEST = "manifest.xml"
_FORMATS = "http://identifiers.org/combine.specifications/"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def inside(name: str) -> str | None:
    """A relative path in normal form, or None if it could lead out of its folder."""
    path = posixpath.normpath(name.replace("\\", "/"))
    escapes = path.startswith("/") or path.split("/")[0] in ("..", ".") or re.match(r"[A-Za-z][\w+.-]*:", path)
    return None if escapes or "\x00" in path else path


def _root(data: bytes) -> ElementTree.Element:
    return ElementTree.fromstring(screen_xml(decode(data)[0]))


class Archive:
    """Entries are read on demand, under their paths in normal form."""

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
        self._entries = {path: info for info in files if (path := inside(info.filename))}
        self.escaping = [info.filename for info in files if not inside(info.filename)]

    @property
    def names(self) -> list[str]:
        return list(self._entries)

    def read(self, name: str) -> bytes:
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
    def _manifest(self) -> list[tuple[str, str, bool]]:
        elements = _root(self.read(MANIFEST)).iter() if MANIFEST in self._entries else ()
        contents = [element for element in elements if tag(element) == "content"]
        listed = [(self._find(content.get("location", "")), content) for content in contents]
        return [(path, c.get("format", "").lower(), c.get("master") in ("true", "1")) for path, c in listed if path]

    def _find(self, location: str, folder: str = "") -> str | None:
        spellings = (inside(posixpath.join(folder, name.lstrip("/"))) for name in (location, unquote(location)))
        return next((path for path in spellings if path in self._entries), None)

    def listed_models(self) -> list[str]:
        """The entries that the manifest calls SBML."""
        return list(dict.fromkeys(path for path, kind, _ in self._manifest if "sbml" in kind))

    def _is_sbml(self, name: str) -> bool:
        try:
            return name.lower().endswith((".xml", ".sbml")) and root_name(decode(self.read(name))[0]) == "sbml"
        except InputError:
            return False

    @cached_property
    def models(self) -> list[str]:
        return self.listed_models() or [name for name in self._entries if self._is_sbml(name)]

    def main_model(self) -> str:
        masters = [path for path, _, master in self._manifest if master and path in self.models]
        for candidates in (self.models, masters, [path for path in self.models if path in self.experiments]):
            if len(candidates) == 1:
                return candidates[0]
        if not self.models:
            raise InputError("the archive holds no SBML model")
        shown = ", ".join(self.models[:5]) + (", ..." if len(self.models) > 5 else "")
        raise InputError(f"the archive holds {len(self.models)} models ({shown}); pick one with --entry, or use batch")

    @cached_property
    def sedml_entries(self) -> list[str]:
        listed = {path for path, kind, _ in self._manifest if "sed-ml" in kind or "sedml" in kind}
        return [name for name in self._entries if name in listed or name.lower().endswith(".sedml")]

    def model_named(self, source: str, sedml: str) -> str | None:
        return self._find(source, posixpath.dirname(sedml)) or self._find(source)

    def document(self, name: str) -> minidom.Document:
        """An XML entry, for editing. Unlike ElementTree, this keeps the prefixes that XPaths rely on."""
        return minidom.parseString(screen_xml(decode(self.read(name))[0]).encode())

    def manifest_with_level(self, model: str, level: int, version: int) -> dict[str, bytes]:
        """The manifest, if it gives that model another level or version."""
        if MANIFEST not in self._entries:
            return {}
        document, changed = self.document(MANIFEST), False
        for content in document.getElementsByTagNameNS("*", "content"):
            old = content.getAttribute("format")
            if (
                self._find(content.getAttribute("location")) == model
                and (new := with_level(old, level, version)) != old
            ):
                content.setAttribute("format", new)
                changed = True
        return {MANIFEST: document.toxml("UTF-8")} if changed else {}

    @cached_property
    def experiments(self) -> dict[str, tuple[Experiment, ...]]:
        """For each model, what the SED-ML entries do with it."""
        found: dict[str, tuple[Experiment, ...]] = {}
        for name in self.sedml_entries:
            data = self.read(name)
            try:
                experiments = read_experiments(_root(data))
            except (ValueError, ElementTree.ParseError) as error:
                raise InputError(f"its SED-ML entry {name!r} cannot be read: {error}") from None
            for each in experiments:
                if path := self.model_named(each.source, name):
                    found[path] = (*found.get(path, ()), each)
        return found

    def replacing(self, changes: Mapping[str, bytes]) -> bytes:
        """The archive with some entries changed and all the others kept."""
        if self.escaping:
            raise InputError(f"the entry {self.escaping[0]!r} points outside the archive")
        return _pack({name: changes[name] if name in changes else self.read(name) for name in self._entries})


def _pack(entries: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in entries.items():
            info = zipfile.ZipInfo(name)  # Its fixed date keeps the bytes the same from run to run.
            info.external_attr = 0o644 << 16
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def new_archive(sbml: bytes) -> bytes:
    manifest = f"""{DECLARATION}
<omexManifest xmlns="{_FORMATS}omex-manifest">
  <content location="." format="{_FORMATS}omex"/>
  <content location="./model.xml" format="{_FORMATS}sbml" master="true"/>
</omexManifest>
"""
    return _pack({MANIFEST: manifest.encode(), "model.xml": sbml})
