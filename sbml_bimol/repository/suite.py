"""`suite`: validate the models that a TOML file lists."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbml_bimol.compare.result import FAIL, ValidateOptions
from sbml_bimol.compare.suite import Case, Suite, case_of
from sbml_bimol.errors import InputError, about
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.decode import decode, read_file
from sbml_bimol.pipeline.options import ConvertOptions
from sbml_bimol.pipeline.results import ToleranceError
from sbml_bimol.pipeline.validate import validate
from sbml_bimol.progress import Progress, silent

SUITE_VERSION = 1

_NUMBER = (int, float)
_SHARED: dict[str, Any] = {
    **dict.fromkeys(("t_end", "tolerance", "budget", "molecules", "volume"), _NUMBER),
    **{"stationary": bool, "method": str, "seed": int},
}
_MODEL_KEYS: dict[str, Any] = {
    **_SHARED,
    **dict.fromkeys(("path", "converted", "name", "entry"), str),
    **dict.fromkeys(("species", "joint", "cross_check"), list),
    **{"confidence": _NUMBER, "points": int, "runs": int, "jobs": int, "literal": bool, "convert": dict},
}
_CONVERT_KEYS: dict[str, Any] = {
    **_SHARED,
    **dict.fromkeys(("epsilon", "max_rate", "split", "s", "beta"), _NUMBER),
    **dict.fromkeys(("scaling", "products", "propensity", "minimize"), str),
    **dict.fromkeys(("freeze", "first_order_start", "chain_dimers", "split_reversible"), bool),
    **{"include": list, "exclude": list},
}


@dataclass(frozen=True)
class Entry:
    name: str
    original: Path
    converted: Path | None
    keywords: dict[str, Any]


def _checked(table: Any, kinds: dict[str, Any], where: str) -> dict[str, Any]:
    """A misspelt key must not quietly leave a default in force."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table")
    table = {key.replace("-", "_"): value for key, value in table.items()}
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{where} has the unknown key {key!r}; known are {', '.join(sorted(kinds))}")
        usable = isinstance(value, kinds[key]) and isinstance(value, bool) == (kinds[key] is bool)
        if usable and kinds[key] is list:
            groups = value if key == "joint" else [value]
            usable = all(isinstance(group, list) and all(isinstance(item, str) for item in group) for group in groups)
        if not usable:
            raise InputError(f"in {where}, {key} cannot be {value!r}")
    return table


def _entry(table: Any, defaults: dict[str, Any], folder: Path, where: str) -> Entry:
    own = _checked(table, _MODEL_KEYS, where)
    overridden = {"t_end", "stationary"} if own.get("t_end") or own.get("stationary") else set()
    overridden |= {"convert"} if "converted" in own else set()
    keys: dict[str, Any] = {"seed": 0} | {key: value for key, value in defaults.items() if key not in overridden} | own
    if "path" not in keys:
        raise InputError(f"{where} has no path")
    path, converted, entry = keys.pop("path"), keys.pop("converted", None), keys.pop("entry", None)
    name, options = keys.pop("name", path), _checked(keys.pop("convert", {}), _CONVERT_KEYS, f"convert of {where}")
    try:
        ValidateOptions(**keys)
        ConvertOptions(**options)
    except InputError as error:
        raise InputError(f"in {where}, {error.cause}") from None
    return Entry(
        name, folder / path, converted and folder / converted, {**keys, "convert_options": options, "entry": entry}
    )


def read_suite(path: PathLike) -> list[Entry]:
    with about(str(path)):
        try:
            document = tomllib.loads(decode(read_file(Path(path)))[0])
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}") from None
        if (version := document.pop("version", SUITE_VERSION)) != SUITE_VERSION:
            raise InputError(f"it has version {version!r}, but this release reads version {SUITE_VERSION}")
        defaults, tables = _checked(document.pop("defaults", {}), _MODEL_KEYS, "[defaults]"), document.pop("model", [])
        if document:
            raise InputError(f"unknown key {next(iter(document))!r}; a suite has version, [defaults] and [[model]]")
        if not tables or not isinstance(tables, list):
            raise InputError("it lists no [[model]]")
        return [_entry(table, defaults, Path(path).parent, f"model {i}") for i, table in enumerate(tables, 1)]


def suite(path: PathLike, *, progress: Progress = silent) -> Suite:
    """Validate each model of a suite file. A model that cannot be read costs only its own case."""
    entries, cases = read_suite(path), []
    for index, entry in enumerate(entries):
        progress(f"validating {len(entries)} models", index / len(entries))
        try:
            cases.append(case_of(entry.name, validate(entry.original, entry.converted, **entry.keywords)))
        except (InputError, ToleranceError) as error:
            cases.append(Case(entry.name, "error" if isinstance(error, InputError) else FAIL, str(error)))
    return Suite(str(path), cases)
