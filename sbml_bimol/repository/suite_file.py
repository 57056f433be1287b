"""Reading a suite file, with all its mistakes at once."""

import glob
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbml_bimol.errors import InputError, MistakesError, about, warn_unapplied
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.decode import decode, read_file
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions, override, resolve
from sbml_bimol.options.declare import fields, keyword, picked, unknown

SUITE_VERSION = 1

_FILE_KEYS = ("path", "converted", "name", "entry")


@dataclass(frozen=True)
class Entry:
    name: str
    original: Path
    converted: Path | None
    keywords: dict[str, Any]


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder, self.mistakes = folder, list[str]()

    @contextmanager
    def _within(self, where: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistakes.append(f"in {where}, {error.cause}")

    def _checked(self, table: Any, options: Any, where: str, others: Sequence[str] = ()) -> dict[str, Any]:
        """The keys that are right. A misspelt one must not quietly leave a default in force."""
        if not isinstance(table, dict):
            self.mistakes.append(f"{where} must be a table")
            return {}
        declared = {name: field for name, field in fields(options).items() if field.textual}
        checked = {}
        for spelled, value in table.items():
            if (key := keyword(spelled)) in checked:
                self.mistakes.append(f"{where} has the key {key!r} twice")
            elif key not in declared and key in fields(ConvertOptions) and "convert" in others:
                self.mistakes.append(f"{where} has the unknown key {key!r}; it belongs in convert = {{ {key} = ... }}")
            elif key not in declared and key not in others:
                self.mistakes.append(f"{where} has the unknown key {unknown(key, declared | dict.fromkeys(others))}")
            elif key in _FILE_KEYS and not isinstance(value, str):
                self.mistakes.append(f"in {where}, {key} cannot be {value!r}")
            else:
                with self._within(where):
                    checked[key] = declared[key].checked(value) if key in declared else value
        return checked

    def model_table(self, table: Any, where: str) -> dict[str, Any]:
        keys = self._checked(table, ValidateOptions, where, (*_FILE_KEYS, "convert"))
        return keys | {"convert": self._checked(keys.get("convert", {}), ConvertOptions, f"convert of {where}")}

    def _named_paths(self, keys: dict[str, Any]) -> dict[str, str]:
        """A pattern that matches nothing is a mistake, as the suite would pass without those models."""
        path = keys["path"]
        if glob.escape(path) == path or (self._folder / path).exists():
            return {keys.get("name", path): path}
        found = sorted(
            each for each in glob.glob(path, root_dir=self._folder, recursive=True) if (self._folder / each).is_file()
        )
        if not found or keys.get("converted"):
            raise InputError("a pattern cannot go with `converted`" if found else f"no file matches {path!r}")
        return {f"{keys['name']}: {each}" if "name" in keys else each: each for each in found}

    def entries(self, table: Any, defaults: dict[str, Any], where: str) -> list[Entry]:
        own = self.model_table(table, where)
        keys, paths = defaults | own, dict[str, str]()
        if "path" in keys:
            with self._within(where):
                paths = self._named_paths(keys)
        elif isinstance(table, dict) and "path" not in table:
            self.mistakes.append(f"{where} has no path")
        with self._within(where):
            inherited = {"seed": 0} | picked(defaults, ValidateOptions)
            options = override(ValidateOptions, inherited, picked(own, ValidateOptions))
            converting = override(ConvertOptions, {} if "converted" in own else defaults["convert"], own["convert"])
            resolve(ValidateOptions, options)
            resolve(ConvertOptions, converting)
            keywords = {**options, "convert_options": converting, "entry": keys.get("entry")}
            converted = self._folder / keys["converted"] if keys.get("converted") else None
            return [Entry(name, self._folder / path, converted, keywords) for name, path in paths.items()]
        return []


def read_suite(path: PathLike) -> list[Entry]:
    with about(str(path)):
        try:
            text, diagnostics = decode(read_file(Path(path)))
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}") from None
        for diagnostic in diagnostics:
            warn_unapplied(f"{path}: {diagnostic.message} Save it as UTF-8 if its names or paths look wrong.")
        reader = _Reader(Path(path).parent)
        if isinstance(version := document.pop("version", SUITE_VERSION), str):
            reader.mistakes.append(f'version must be a number without quotes, not the text "{version}"')
        elif version != SUITE_VERSION:  # Its keys may mean something else.
            raise InputError(f"it has version {version!r}, but this release reads version {SUITE_VERSION}")
        defaults, tables = reader.model_table(document.pop("defaults", {}), "[defaults]"), document.pop("model", [])
        reader.mistakes += [f"unknown key {key!r}; a suite has version, [defaults] and [[model]]" for key in document]
        if not tables or not isinstance(tables, list):
            raise MistakesError([*reader.mistakes, "it lists no [[model]]"])
        entries = [each for i, table in enumerate(tables, 1) for each in reader.entries(table, defaults, f"model {i}")]
        if reader.mistakes:
            raise MistakesError(reader.mistakes)
        return entries
