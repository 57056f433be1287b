"""The reader of suite files, which reports all the mistakes of a file at once."""

import glob
import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbml_bimol.errors import InputError, MistakesError, naming_file_in_errors, warn_unapplied
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.decode import decode, read_file
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions, override, resolve
from sbml_bimol.options.declare import describe_unknown_name, fields, pick_options, to_keyword

# This release reads suite files of this version, and takes a file that states none to have it.
SUITE_VERSION = 1

# These keys of a model's table are no options of a validation. They name the model and its files, and are text.
_FILE_KEYS = ("path", "converted", "name", "entry")

# In double quotes, TOML reads the backslash of "models\trimer.ant" as an escape, which leaves a control character.
_TRACE_OF_BACKSLASH = re.compile(r"[\\\b\t\n\f\r]")
# This matches a line of TOML on which a key for a file has a backslash in its value.
_FILE_KEY_WITH_BACKSLASH = re.compile(r"""^[^#\n]*\b(?:path|converted|entry)\s*=\s*"[^"\n]*\\""", re.MULTILINE)
_BACKSLASH_HINT = "; write paths with / in place of \\, which works on Windows too"


@dataclass(frozen=True)
class SuiteEntry:
    """One validation that a suite file asks for.

    Attributes:
        name: The name of the case in reports.
        original: The file of the original model.
        converted: The file of the converted model, or None if the original is to be converted first.
        keywords: The keyword arguments for `validate`.
        hint: Words to add to the error if the model cannot be read, or "".
    """

    name: str
    original: Path
    converted: Path | None
    keywords: dict[str, Any]
    hint: str = ""


def read_suite(path: PathLike) -> list[SuiteEntry]:
    """Return the validations that a suite file lists, or raise an `InputError` that names all its mistakes."""
    with naming_file_in_errors(str(path)):
        try:
            text, diagnostics = decode(read_file(Path(path)))
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            hint = _BACKSLASH_HINT if _FILE_KEY_WITH_BACKSLASH.search(text) else ""
            raise InputError(f"this is not valid TOML: {error}{hint}") from None
        for diagnostic in diagnostics:
            warn_unapplied(f"{path}: {diagnostic.message} Save it as UTF-8 if its names or paths look wrong.")
        return _SuiteReader(Path(path).parent).read(document)


class _SuiteReader:
    """A reader for the tables of one suite file, which notes each mistake and goes on.

    The argument `where` of its methods names a table for the messages, such as "model 2".
    """

    def __init__(self, folder: Path) -> None:
        """`folder` holds the suite file, whose paths are relative to it."""
        self._folder = folder
        self._mistakes: list[str] = []

    def read(self, document: dict[str, Any]) -> list[SuiteEntry]:
        """Return the entries of a parsed suite file, or raise a `MistakesError`."""
        self._check_version(document.get("version", SUITE_VERSION))
        defaults = self._read_model_table(document.get("defaults", {}), "[defaults]")
        for key in document:
            if key not in ("version", "defaults", "model"):
                self._mistakes.append(f"unknown key {key!r}; a suite has version, [defaults] and [[model]]")
        tables = document.get("model", [])
        if not tables or not isinstance(tables, list):
            raise MistakesError([*self._mistakes, "it lists no [[model]]"])
        entries = []
        for number, table in enumerate(tables, start=1):
            entries += self._entries(table, defaults, f"model {number}")
        if self._mistakes:
            raise MistakesError(self._mistakes)
        return entries

    def _check_version(self, version: object) -> None:
        """Refuse a file of another version at once, since its keys may mean something else.

        A version in quotes is only noted as a mistake.
        """
        if isinstance(version, str):
            self._mistakes.append(f'version must be a number without quotes, not the text "{version}"')
        elif version != SUITE_VERSION:
            raise InputError(f"it has version {version!r}, but this release reads version {SUITE_VERSION}")

    @contextmanager
    def _noting_mistake(self, where: str) -> Iterator[None]:
        """Note an `InputError` from the block as a mistake, and go on after the block."""
        try:
            yield
        except InputError as error:
            self._mistakes.append(f"in {where}, {error.cause}")

    def _valid_items(self, table: Any, option_class: Any, where: str, other_keys: Sequence[str] = ()) -> dict[str, Any]:
        """Return the items of a table that are valid options of `option_class`, or are among `other_keys`.

        Every other item is a mistake, since a misspelt key must not quietly leave a default in force.
        """
        if not isinstance(table, dict):
            self._mistakes.append(f"{where} must be a table")
            return {}
        declared = {name: field for name, field in fields(option_class).items() if field.is_textual}
        valid = {}
        for spelling, value in table.items():
            key = to_keyword(spelling)
            if key in valid:
                self._mistakes.append(f"{where} has the key {key!r} twice")
            elif key not in declared and key in fields(ConvertOptions) and "convert" in other_keys:
                self._mistakes.append(f"{where} has the unknown key {key!r}; it belongs in convert = {{ {key} = ... }}")
            elif key not in declared and key not in other_keys:
                known_keys = declared | dict.fromkeys(other_keys)
                self._mistakes.append(f"{where} has the unknown key {describe_unknown_name(key, known_keys)}")
            elif key in _FILE_KEYS and not isinstance(value, str):
                self._mistakes.append(f"in {where}, {key} cannot be {value!r}")
            else:
                with self._noting_mistake(where):
                    valid[key] = declared[key].check(value) if key in declared else value
        return valid

    def _read_model_table(self, table: Any, where: str) -> dict[str, Any]:
        """Return the valid items of a [[model]] or of [defaults]. They always include the table "convert"."""
        items = self._valid_items(table, ValidateOptions, where, other_keys=(*_FILE_KEYS, "convert"))
        items["convert"] = self._valid_items(items.get("convert", {}), ConvertOptions, f"convert of {where}")
        return items

    def _hint_on_paths(self, *paths: str | None) -> str:
        """Return a hint if one of these paths was written with backslashes and names no file, and otherwise ""."""
        for path in filter(None, paths):
            if _TRACE_OF_BACKSLASH.search(path) and not os.path.exists(self._folder / path):
                return _BACKSLASH_HINT
        return ""

    def _paths_by_name(self, items: dict[str, Any]) -> dict[str, str]:
        """Return the file that a model's path names, or the files that it matches as a pattern, by their case's name.

        A pattern that matches nothing is a mistake, as the suite would pass without those models.
        """
        path = items["path"]
        if glob.escape(path) == path or (self._folder / path).exists():
            return {items.get("name", path): path}
        matches = glob.glob(path, root_dir=self._folder, recursive=True)
        files = sorted(match for match in matches if (self._folder / match).is_file())
        if not files:
            raise InputError(f"no file matches {path!r}{self._hint_on_paths(path)}")
        if items.get("converted"):
            raise InputError("a pattern cannot go with `converted`")
        prefix = f"{items['name']}: " if "name" in items else ""
        return {prefix + file: file for file in files}

    def _entries(self, table: Any, defaults: dict[str, Any], where: str) -> list[SuiteEntry]:
        """Return an entry for each file that one [[model]] table names, with the defaults filled in."""
        own_items = self._read_model_table(table, where)
        items = defaults | own_items
        paths: dict[str, str] = {}
        if "path" in items:
            with self._noting_mistake(where):
                paths = self._paths_by_name(items)
        elif isinstance(table, dict) and "path" not in table:
            self._mistakes.append(f"{where} has no path")
        with self._noting_mistake(where):
            keywords = _validate_keywords(own_items, defaults) | {"entry": items.get("entry")}
            converted = self._folder / items["converted"] if items.get("converted") else None
            return [
                SuiteEntry(
                    name=name,
                    original=self._folder / path,
                    converted=converted,
                    keywords=keywords,
                    hint=self._hint_on_paths(path, items.get("converted"), items.get("entry")),
                )
                for name, path in paths.items()
            ]
        return []


def _validate_keywords(own_items: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Return the options for `validate`, in which a model's own override the defaults. The seed is 0 unless given.

    A model that names its own `converted` file inherits no options for a conversion. A conflict is an `InputError`.
    """
    inherited = {"seed": 0} | pick_options(defaults, ValidateOptions)
    validate_options = override(ValidateOptions, inherited, pick_options(own_items, ValidateOptions))
    inherited_convert_options = {} if "converted" in own_items else defaults["convert"]
    convert_options = override(ConvertOptions, inherited_convert_options, own_items["convert"])
    # Resolving raises an error for options that cannot go together, before any model is run.
    resolve(ValidateOptions, validate_options)
    resolve(ConvertOptions, convert_options)
    return {**validate_options, "convert_options": convert_options}
