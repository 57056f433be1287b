"""The work on one model of a batch. It takes bytes and gives bytes, so it can run on any machine."""

from dataclasses import dataclass, field, replace

from sbml_bimol.compare.result import FAIL, INCONCLUSIVE, PASS, ValidateOptions, Validation
from sbml_bimol.errors import InputError
from sbml_bimol.files.archive import Archive, is_zip
from sbml_bimol.files.source import from_bytes
from sbml_bimol.pipeline.convert import convert_model, file_bytes, reopen
from sbml_bimol.pipeline.options import ConvertOptions
from sbml_bimol.pipeline.results import Conversion, ToleranceError
from sbml_bimol.pipeline.validate import validate_models
from sbml_bimol.report.html import model_page
from sbml_bimol.sbml.document import Model, open_model

CONVERTED, UNCHANGED, FAILED = "converted", "unchanged", "failed"


@dataclass(frozen=True)
class Record:
    """One model in summary.json. `converted` and `remaining` count reactions of higher order."""

    path: str
    status: str
    converted: int = 0
    remaining: int = 0
    complexes: int = 0
    epsilon: float | None = None
    verdict: str | None = None
    method: str | None = None
    distance: float | None = None
    summary: str | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    report: str | None = None


@dataclass(frozen=True)
class Job:
    path: str
    stored: bytes
    neighbours: dict[str, bytes]  # The files that its comp sources name.
    horizon: float | None
    options: ConvertOptions
    settings: ValidateOptions | None  # None if it is not to be validated.

    def neighbour(self, name: str) -> bytes:
        if name not in self.neighbours:
            raise InputError("there is no such file inside the source")
        return self.neighbours[name]


@dataclass(frozen=True)
class Outcome:
    record: Record
    output: bytes | None  # None if it failed, or if the input is to be copied.
    page: str


def failure(path: str, cause: str) -> Outcome:
    return Outcome(Record(path, FAILED, error=cause), None, model_page(path, error=cause))


def run_job(job: Job) -> Outcome:
    try:
        return _run(job)
    except InputError as error:
        return failure(job.path, error.cause)
    except ToleranceError as error:
        return failure(job.path, str(error).removeprefix(f"{job.path}: "))


def _validated(model: Model, conversion: Conversion, settings: ValidateOptions) -> Validation:
    try:
        return validate_models(model, reopen(model, conversion), settings)
    except InputError as error:  # The conversion stands, though the engine that was asked for refuses it.
        fixed = (settings.tolerance, settings.confidence, settings.t_end, settings.stationary)
        return Validation(
            model.name, model.name, INCONCLUSIVE, f"No verdict: {error.cause}.", "none", error.cause, *fixed
        )


def _run(job: Job) -> Outcome:
    stored, outcomes = job.stored, []
    entries: list[str | None] = [*Archive(stored).models] if is_zip(stored) else []
    for entry in entries or [None]:
        source = from_bytes(job.path, stored, entry, job.path, job.neighbour)
        model = open_model(replace(source, horizon=source.horizon or job.horizon))
        conversion = convert_model(model, job.options)
        validation = _validated(model, conversion, job.settings) if job.settings and conversion.changed else None
        if conversion.changed:
            stored = file_bytes(model, conversion, job.path)
        outcomes.append((conversion, validation))
    # An archive of several models gets one row: the totals, and the details of the model that fared worst.
    severity = {PASS: 1, INCONCLUSIVE: 2, FAIL: 3}
    conversion, validation = max(
        outcomes, key=lambda pair: (0 if pair[1] is None else severity[pair[1].verdict], pair[0].changed)
    )
    record = Record(
        job.path,
        CONVERTED if conversion.changed else UNCHANGED,
        converted=sum(len(each.reactions) - len(each.remaining) for each, _ in outcomes),
        remaining=sum(len(each.remaining) for each, _ in outcomes),
        complexes=sum(len(each.complexes) for each, _ in outcomes),
        epsilon=conversion.epsilon,
        warnings=conversion.warnings,
    )
    if validation is not None:
        measured = {name: getattr(validation, name) for name in ("verdict", "method", "distance", "summary")}
        record = replace(record, **measured)
    elif job.settings:
        record = replace(record, verdict=PASS, method="none", distance=0.0)
    return Outcome(record, stored if conversion.changed else None, model_page(job.path, conversion, validation))
