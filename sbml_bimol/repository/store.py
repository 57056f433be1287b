"""A batch's output folder, and what it remembers for the next run."""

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

STATE_VERSION = 1
REPORTS = "_reports"
SUMMARIES = ("summary.json", "summary.csv", "index.html")
_STATE = ".sbml-bimol"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fingerprint(job: Job) -> str:
    """Changes with anything that the outcome depends on."""
    neighbours = {name: _digest(data) for name, data in sorted(job.neighbours.items())}
    inputs = (STATE_VERSION, __version__, _digest(job.stored), neighbours, job.experiments, job.options, job.settings)
    return _digest(repr(inputs).encode())


def _stored_record(stored: dict[str, Any]) -> Record:
    """Rebuild a record from its JSON.

    A record from before there were diagnostics raises a `KeyError`. Its model is then done again, as codes cannot be
    told from the wording of its warnings, and counts without them would be wrong.
    """
    typed: dict[str, Any] = {
        "status": Status(stored["status"]),
        "verdict": stored["verdict"] and Verdict(stored["verdict"]),
        "diagnostics": [Diagnostic(**diagnostic) for diagnostic in stored["diagnostics"]],
    }
    return Record(**stored | typed)


class Store:
    def __init__(self, folder: Path, source: Path) -> None:
        self.folder, self._source = folder, source.resolve()

    @contextmanager
    def locked(self) -> Iterator[None]:
        from filelock import FileLock, Timeout

        (self.folder / _STATE).mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.folder / _STATE / "lock", timeout=3):
                for leftover in self.folder.rglob(f"{TEMPORARY_PREFIX}*"):
                    leftover.unlink()
                yield
        except Timeout:
            raise InputError("another batch is writing to this folder") from None

    def place(self, name: str) -> Path:
        path = self.folder / name
        if not path.parent.resolve().is_relative_to(self.folder.resolve()):
            raise InputError("a link in the output folder would lead it out of that folder")
        if path.resolve() == self._source:
            raise InputError("its output would overwrite the source")
        return path

    def mirror(self, name: str) -> Path:
        if name.lower().split("/")[0] in (*SUMMARIES, REPORTS):
            raise InputError("the batch needs this name for its own reports")
        return self.place(name)

    def _state(self, name: str) -> Path:
        return self.folder / _STATE / f"{_digest(name.encode('utf-8', 'surrogateescape'))[:32]}.json"

    def recall(self, job: Job) -> Record | None:
        """The record of an earlier run, if nothing has changed since and its files are intact."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            state = json.loads(self._state(job.path).read_bytes())
            if state["fingerprint"] == fingerprint(job) and state["output"] == _digest(
                self.mirror(job.path).read_bytes()
            ):
                record = _stored_record(state["record"])
                return record if record.report and self.place(record.report).is_file() else None
        return None

    def keep(self, job: Job, outcome: Outcome) -> Record:
        """The state is written last, so a kill at any point before only means that the model is done again."""
        if outcome.record.status == Status.FAILED:
            return self.keep_failure(outcome)
        output = job.stored if outcome.output is None else outcome.output
        write(self.mirror(job.path), output)
        record = self._with_report(outcome)
        state = {"version": STATE_VERSION, "fingerprint": fingerprint(job), "output": _digest(output)}
        write(self._state(job.path), json.dumps({**state, "record": asdict(record)}))
        return record

    def keep_failure(self, outcome: Outcome) -> Record:
        """An output that we wrote for an earlier version of the input must not pass for this one's."""
        name = outcome.record.path
        with suppress(OSError, InputError):
            if self._state(name).exists():
                self.mirror(name).unlink(missing_ok=True)
                self._state(name).unlink()
        with suppress(OSError, InputError):
            return self._with_report(outcome)
        return outcome.record

    def _with_report(self, outcome: Outcome) -> Record:
        report = f"{REPORTS}/{outcome.record.path}.html"
        write(self.place(report), outcome.page)
        return replace(outcome.record, report=report)
