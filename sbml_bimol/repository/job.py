"""The work on one model of a batch. It takes bytes and gives bytes, so it can run on any machine."""

import warnings
from dataclasses import dataclass, field, replace
from enum import StrEnum

from sbml_bimol.commands.convert import convert_model, file_bytes, reopen
from sbml_bimol.compare.judging.validator import unchecked, validate_models
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.results import Conversion, ToleranceError, why_tolerance_missed
from sbml_bimol.errors import InputError, OptionWarning
from sbml_bimol.files.archive import Archive, is_zip
from sbml_bimol.files.source import from_bytes
from sbml_bimol.log import logging_to
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, with_diagnostics, with_more_diagnostics
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions
from sbml_bimol.report.html import model_page
from sbml_bimol.sbml.read.document import Model, open_input
from sbml_bimol.sedml.experiments import Experiment


class Status(StrEnum):
    """What a batch did with a model. Each member equals its string.

    Attributes:
        CONVERTED: It was rewritten.
        UNCHANGED: It had nothing to convert, and was copied.
        FAILED: It has no output; the record's `error` says why.
    """

    CONVERTED = "converted"
    UNCHANGED = "unchanged"
    FAILED = "failed"


@dataclass(frozen=True)
class Record:
    """One model of a batch, as in summary.json.

    Attributes:
        path: Relative to the source and to the output folder.
        status: Converted, unchanged or failed.
        converted: How many reactions of higher order were converted.
        remaining: How many stay.
        complexes: The number of new species.
        epsilon: The value of ε, if there are chains.
        verdict: If the batch validates.
        method: That validation's engine.
        distance: Its worst distance.
        summary: Its grounds, in words.
        error: Why the model failed.
        warnings: Those of the conversion.
        report: The path of its page.
        name: What the model calls itself.
        t_end: The horizon of the validation; None at stationarity.
        time_unit: Its unit, if the model declares one.
        lower: A bound on the true distance.
        upper: Likewise.
        diagnostics: Those of the conversion and the validation: the `warnings` as data, and also the notes.
    """

    path: str
    status: Status
    converted: int = 0
    remaining: int = 0
    complexes: int = 0
    epsilon: float | None = None
    verdict: Verdict | None = None
    method: str | None = None
    distance: float | None = None
    summary: str | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    report: str | None = None
    name: str = ""
    t_end: float | None = None
    time_unit: str = ""
    lower: float | None = None
    upper: float | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def codes(self) -> list[str]:
        """The distinct codes of the diagnostics, in alphabetical order."""
        return sorted({diagnostic.code for diagnostic in self.diagnostics})


@dataclass(frozen=True)
class Job:
    path: str
    stored: bytes
    neighbours: dict[str, bytes]  # The files that its comp sources name.
    experiments: tuple[Experiment, ...]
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
    log_lines: tuple[str, ...] = ()  # What the worker logged, for the main process to pass on.


def _index(path: str) -> str:
    """From a model's page, which mirrors its path one folder down."""
    return "../" * (path.count("/") + 1) + "index.html"


def failure(path: str, cause: str) -> Outcome:
    return Outcome(Record(path, Status.FAILED, error=cause), None, model_page(path, error=cause, index=_index(path)))


def run_job(job: Job) -> Outcome:
    """Do the work on one model. No one sees what a worker prints, so its log and its warnings go into the outcome."""
    log_lines: list[str] = []
    with logging_to(log_lines.append):
        try:
            outcome = _run_with_option_warnings(job)
        except InputError as error:
            outcome = failure(job.path, error.cause)
        except ToleranceError as error:
            outcome = failure(job.path, why_tolerance_missed(error.conversion))
    return replace(outcome, log_lines=tuple(log_lines))


def _run_with_option_warnings(job: Job) -> Outcome:
    """Run a job, and add a diagnostic to its record for each option that could not be applied."""
    with warnings.catch_warnings(record=True, action="always", category=OptionWarning) as caught:
        outcome = _run(job)
    if outcome.record.status != Status.CONVERTED:  # Most models have no chain to take an epsilon, which is no news.
        return outcome
    unapplied = [
        diagnose(Code.OPTION_NOT_APPLIED, str(warning.message), warning.message.option)
        for warning in caught
        if isinstance(warning.message, OptionWarning)
    ]
    return replace(outcome, record=with_more_diagnostics(outcome.record, unapplied))


def _validated(model: Model, conversion: Conversion, settings: ValidateOptions) -> Validation:
    if not conversion.changed:  # No engine is started for a copy, whichever was asked for.
        idle: ValidateOptions = {"method": "auto", "runs": None, "cross_check": ()}
        return validate_models(model, model, settings | idle, elementary=conversion.elementary)
    converted = reopen(model, conversion)
    try:
        return validate_models(model, converted, settings, elementary=conversion.elementary)
    except InputError as error:  # The conversion stands, though the engine that was asked for refuses it.
        return unchecked(model, converted, settings, Verdict.INCONCLUSIVE, f"No verdict: {error.cause}.")


def _run(job: Job) -> Outcome:
    stored, outcomes = job.stored, []
    entries: list[str | None] = [*Archive(stored).models] if is_zip(stored) else []
    for entry in entries or [None]:
        source = from_bytes(job.path, stored, entry, job.path, job.neighbour)
        model = open_input(replace(source, experiments=source.experiments or job.experiments))
        conversion = convert_model(model, job.options)
        validation = _validated(model, conversion, job.settings) if job.settings else None
        if conversion.changed:
            stored = file_bytes(model, conversion, job.path)
        outcomes.append((conversion, validation, model.title))
    # An archive of several models gets one row: the totals, and the details of the model that fared worst.
    severity = {Verdict.SKIPPED: 0, Verdict.PASS: 1, Verdict.INCONCLUSIVE: 2, Verdict.FAIL: 3}
    conversion, validation, title = max(
        outcomes, key=lambda pair: (0 if pair[1] is None else severity[pair[1].verdict], pair[0].changed)
    )
    record = Record(
        job.path,
        Status.CONVERTED if conversion.changed else Status.UNCHANGED,
        converted=sum(len(each.reactions) - len(each.remaining) for each, *_ in outcomes),
        remaining=sum(len(each.remaining) for each, *_ in outcomes),
        complexes=sum(len(each.complexes) + len(each.tokens) for each, *_ in outcomes),
        epsilon=conversion.epsilon,
        name=title,
    )
    record = with_diagnostics(record, conversion.diagnostics)
    if validation is not None:
        copied = ("verdict", "method", "distance", "lower", "upper", "summary", "t_end")
        measured = {name: getattr(validation, name) for name in copied}
        measured["time_unit"] = validation.listings[0].time_unit
        record = with_more_diagnostics(replace(record, **measured), validation.diagnostics)
    return Outcome(
        record,
        stored if conversion.changed else None,
        model_page(job.path, conversion, validation, index=_index(job.path), name=title),
    )
