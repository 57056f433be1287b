"""A batch's output folder, and the state in it that lets a later run go on where this one stopped."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import TEMPORARY_PREFIX, write
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.repository.job import Job, Outcome, Record, Status
from sbml_bimol.version import __version__

# The version of the state files is part of every fingerprint, so raising it has all models done again.
_STATE_VERSION = 1
# A state file is named by this many hexadecimal digits of a hash. They are 128 bits, so names do not collide.
_STATE_NAME_LENGTH = 32
# A batch waits this long for another one to leave the folder. It is a rule of thumb for one that is just ending.
_LOCK_SECONDS = 3

_STATE_FOLDER = ".sbml-bimol"
_REPORTS_FOLDER = "_reports"
_RESERVED_NAMES = ("summary.json", "summary.csv", "index.html", _REPORTS_FOLDER)


class OutputFolder:
    """The folder that a batch writes. Each finished model has its output, its page and a state file there.

    A `name` is a path relative to the folder, with forward slashes.
    """

    def __init__(self, folder: Path, source: Path) -> None:
        self._folder = folder
        self._source = source.resolve()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder, keep other batches out of it, and delete the temporary files that a killed run left.

        If another batch still holds the folder after `_LOCK_SECONDS`, an `InputError` is raised.
        """
        from filelock import FileLock, Timeout

        (self._folder / _STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self._folder / _STATE_FOLDER / "lock", timeout=_LOCK_SECONDS):
                for leftover in self._folder.rglob(f"{TEMPORARY_PREFIX}*"):
                    leftover.unlink()
                yield
        except Timeout:
            raise InputError("another batch is writing to this folder") from None

    def safe_path(self, name: str) -> Path:
        """Return the path to write a file to. Raise an `InputError` if it leaves the folder or is the source."""
        path = self._folder / name
        if not path.parent.resolve().is_relative_to(self._folder.resolve()):
            raise InputError("a link in the output folder would lead it out of that folder")
        if path.resolve() == self._source:
            raise InputError("its output would overwrite the source")
        return path

    def mirror_path(self, name: str) -> Path:
        """Return the path that mirrors a file of the source. Raise an `InputError` if the reports need that name."""
        if name.lower().split("/")[0] in _RESERVED_NAMES:
            raise InputError("the batch needs this name for its own reports")
        return self.safe_path(name)

    def earlier_record(self, job: Job) -> Record | None:
        """Return the record of an earlier run of this job, or None if it must be done again.

        A record counts if the inputs, the options and the version are the same, the output is intact and the page
        exists.
        """
        try:
            state = json.loads(self._state_path(job.path).read_bytes())
            if state["fingerprint"] != _fingerprint(job):
                return None
            if state["output"] != _digest(self.mirror_path(job.path).read_bytes()):
                return None
            record = _record_from_json(state["record"])
            return record if record.report and self.safe_path(record.report).is_file() else None
        except (OSError, ValueError, KeyError, TypeError):  # The state or the output is missing or damaged.
            return None

    def save(self, job: Job, outcome: Outcome) -> Record:
        """Write a job's output, page and state, and return its record with the path of the page.

        The state is written last, so a kill at any point before only means that the model is done again.

        A failed outcome goes to `save_failure` instead, and gets no state.
        """
        if outcome.record.status == Status.FAILED:
            return self.save_failure(outcome)
        output = job.content if outcome.output is None else outcome.output
        write(self.mirror_path(job.path), output)
        record = self._save_page(outcome)
        state = {
            "version": _STATE_VERSION,
            "fingerprint": _fingerprint(job),
            "output": _digest(output),
            "record": asdict(record),
        }
        write(self._state_path(job.path), json.dumps(state))
        return record

    def save_failure(self, outcome: Outcome) -> Record:
        """Write the page of a model that failed, if that can be done, and return its record.

        An output that a batch wrote for an earlier version of the input is deleted, so that it cannot pass for this
        version's.
        """
        name = outcome.record.path
        with suppress(OSError, InputError):
            if self._state_path(name).exists():
                self.mirror_path(name).unlink(missing_ok=True)
                self._state_path(name).unlink()
        with suppress(OSError, InputError):
            return self._save_page(outcome)
        return outcome.record

    def _save_page(self, outcome: Outcome) -> Record:
        """Write a model's page, and return its record with the path of that page."""
        report = f"{_REPORTS_FOLDER}/{outcome.record.path}.html"
        write(self.safe_path(report), outcome.page)
        return replace(outcome.record, report=report)

    def _state_path(self, name: str) -> Path:
        """Return the path of a model's state file."""
        stem = _digest(name.encode("utf-8", "surrogateescape"))[:_STATE_NAME_LENGTH]
        return self._folder / _STATE_FOLDER / f"{stem}.json"


def _digest(data: bytes) -> str:
    """Return the SHA-256 hash of some bytes, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def _fingerprint(job: Job) -> str:
    """Return a hash of a job's files, experiments and options, and of the versions of this package and its state."""
    comp_sources = {name: _digest(content) for name, content in sorted(job.comp_sources.items())}
    inputs = (
        _STATE_VERSION,
        __version__,
        _digest(job.content),
        comp_sources,
        job.experiments,
        job.convert_options,
        job.validate_options,
    )
    return _digest(repr(inputs).encode())


def _record_from_json(stored: dict[str, Any]) -> Record:
    """Rebuild a record from its JSON.

    A record from before there were diagnostics raises a `KeyError`. Its model is then done again, as codes cannot be
    told from the wording of its warnings, and counts without them would be wrong.
    """
    typed_fields: dict[str, Any] = {
        "status": Status(stored["status"]),
        "verdict": Verdict(stored["verdict"]) if stored["verdict"] else None,
        "diagnostics": [Diagnostic(**diagnostic) for diagnostic in stored["diagnostics"]],
    }
    return Record(**(stored | typed_fields))
