"""The public models that the scripts measure, and how a script is told where they are."""

import argparse
import csv
import os
import sys
import zipfile
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from sbml_bimol import InputError, Inspection, inspect

CORPUS = Path(os.environ.get("SBML_BIMOL_CORPUS", Path(__file__).resolve().parents[2] / "shared" / "corpus"))
PLACES = {
    "models": CORPUS / "biomodels.zip",
    "semantic": CORPUS / "sbml-semantic.zip",
    "stochastic": CORPUS / "dsmts.zip",
}
# Of the curated models, a script takes one in so many, in the order of their names. `--every` sets it.
STRIDES = {"models": 1}


def files_in(place: Path) -> dict[str, bytes]:
    """Of a folder tree or a zip. A file goes by its own name, unless another has that too."""
    if place.is_dir():
        paths = (path for path in place.rglob("*") if path.is_file() and path.suffix in (".xml", ".csv", ".txt"))
        found = {path.relative_to(place).as_posix(): path.read_bytes() for path in paths if path.name != "manifest.xml"}
    else:
        with zipfile.ZipFile(place) as archive:
            found = {entry: archive.read(entry) for entry in archive.namelist()}
    uses = Counter(Path(path).name for path in found)
    return {Path(path).name if uses[Path(path).name] == 1 else path: found[path] for path in sorted(found)}


def files(kind: str) -> dict[str, bytes]:
    """Return the files of one of the `PLACES` by their names, or the sample of them that `--every` asks for."""
    if not PLACES[kind].exists():
        sys.exit(f"{PLACES[kind]} does not exist; give --{kind} FOLDER")
    return dict(list(files_in(PLACES[kind]).items())[:: STRIDES.get(kind, 1)])


@cache
def inspected(elementary: bool = False) -> dict[str, tuple[bytes, Inspection]]:
    """The models that can be read, and that have a reaction of higher order, or one that is not elementary."""
    found = {}
    for name, data in files("models").items():
        with suppress(InputError):
            if name.endswith(".xml") and (result := inspect(data, elementary=elementary)).reactions:
                found[name] = data, result
    return found


def models_with(*actions: str) -> dict[str, bytes]:
    return {
        name: data for name, (data, found) in inspected().items() if any(f.action in actions for f in found.reactions)
    }


def table(name: str) -> list[dict[str, str]]:
    """A list that another program made of the models, if there is one."""
    if not (CORPUS / name).exists():
        return []
    with (CORPUS / name).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def run_checks(checks: Mapping[str, Callable[[], object]], description: str | None) -> None:
    """The command line of a script. It exits 1 if a check returns False."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(checks)}; by default all")
    for kind, place in PLACES.items():
        parser.add_argument(f"--{kind}", type=Path, default=place, metavar="FOLDER", help="a folder tree or a zip")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take only every Nth curated model")
    given = parser.parse_args()
    if given.every < 1:
        parser.error("--every must be at least 1")
    STRIDES["models"] = given.every
    if unknown := set(given.checks) - checks.keys():
        parser.error(f"there is no check {min(unknown)}")
    PLACES.update({kind: getattr(given, kind) for kind in PLACES})
    outcomes = {name: checks[name]() for name in given.checks or checks}
    print(outcomes)
    sys.exit(any(outcome is False for outcome in outcomes.values()))
