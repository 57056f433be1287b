"""A job is the work on one model of a batch. It takes bytes and gives bytes, so it can run on any machine."""

import warnings
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from sbml_bimol.commands.convert import convert_model, open_converted, output_file_bytes
from sbml_bimol.compare.judging.validator import result_without_comparison, validate_models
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
from sbml_bimol.report.counts import Count, converted_count, remaining_count
from sbml_bimol.report.html import model_page
from sbml_bimol.sbml.read.document import Model, open_input
from sbml_bimol.sedml.experiments import Experiment

# The verdicts that a validation can give, from the best to the worst.
_VERDICTS_BY_SEVERITY = (Verdict.SKIPPED, Verdict.PASS, Verdict.INCONCLUSIVE, Verdict.FAIL)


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
        path: The model's path, relative both to the source and to the output folder.
        status: Converted, unchanged or failed.
        converted: How many of the original's reactions were converted.
        remaining: How many reactions and rate rules stay.
        complexes: The number of complexes and tokens.
        epsilon: The value of ε, if there are chains.
        verdict: The verdict of its validation, if the batch validates.
        method: That validation's engine.
        distance: Its worst distance.
        summary: Its grounds, in words.
        error: Why the model failed.
        warnings: The warnings about the model, as text.
        report: The path of its page.
        name: What the model calls itself.
        t_end: The horizon of the validation; None at stationarity.
        time_unit: Its unit, if the model declares one.
        lower: A lower bound on the true distance.
        upper: An upper bound on it.
        diagnostics: Those of the conversion and the validation: the `warnings` as data, and also the notes.
        converted_rules: How many rate rules became reactions. `converted` does not count them.
        remaining_rules: How many of the `remaining` are rate rules.
        complements: The number of species that were left out by conservation, and were added.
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
    converted_rules: int = 0
    remaining_rules: int = 0
    complements: int = 0

    @property
    def codes(self) -> list[str]:
        """The distinct codes of the diagnostics, in alphabetical order."""
        return sorted({diagnostic.code for diagnostic in self.diagnostics})


def remaining_in(record: Record) -> Count:
    """Return how many reactions and how many rate rules stay in the model of a record."""
    return Count(reactions=record.remaining - record.remaining_rules, rules=record.remaining_rules)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to convert, and perhaps validate, one file of a batch.

    Attributes:
        path: The file's path, relative to the source.
        content: The file's bytes, which may be gzipped or an archive of several models.
        comp_sources: The content of each file that the model names as a `comp` source, by its path.
        experiments: The SED-ML experiments on this model, if the batch's source is an archive that has any.
        convert_options: The options of the conversion.
        validate_options: The options of the validation, or None if the model is not to be validated.
    """

    path: str
    content: bytes
    comp_sources: dict[str, bytes]
    experiments: tuple[Experiment, ...]
    convert_options: ConvertOptions
    validate_options: ValidateOptions | None

    def read_comp_source(self, name: str) -> bytes:
        """Return the content of a file that the model names as a `comp` source, or raise an InputError."""
        if name not in self.comp_sources:
            raise InputError("there is no such file inside the source")
        return self.comp_sources[name]


@dataclass(frozen=True)
class Outcome:
    """What a worker sends back for a job.

    Attributes:
        record: The model's entry in the summary.
        output: The converted file. It is None if the job failed, or if the input is to be copied.
        page: The HTML of the model's report.
        log_lines: What the worker logged, for the main process to pass on.
    """

    record: Record
    output: bytes | None
    page: str
    log_lines: tuple[str, ...] = ()


class _ModelResult(NamedTuple):
    """The results for one of the models in a job's file, with the title that the model gives itself."""

    conversion: Conversion
    validation: Validation | None
    title: str


def failed_outcome(path: str, cause: str) -> Outcome:
    """Return the outcome for a model that has no output, with a record and a page that give the cause."""
    return Outcome(
        record=Record(path=path, status=Status.FAILED, error=cause),
        output=None,
        page=model_page(path, error=cause, index_link=_link_to_index(path)),
    )


def run_job(job: Job) -> Outcome:
    """Convert and perhaps validate the models of a job's file. Unusable input or a missed tolerance is a failure.

    Such a failure is returned, not raised. No one sees what a worker prints, so its log and its warnings go into the
    outcome.
    """
    log_lines: list[str] = []
    with logging_to(log_lines.append):
        try:
            outcome = _run_with_option_warnings(job)
        except InputError as error:
            outcome = failed_outcome(job.path, error.cause)
        except ToleranceError as error:
            outcome = failed_outcome(job.path, why_tolerance_missed(error.conversion))
    return replace(outcome, log_lines=tuple(log_lines))


def _run_with_option_warnings(job: Job) -> Outcome:
    """Run a job. If it converts a model, add a diagnostic to its record for each option that was not applied."""
    with warnings.catch_warnings(record=True, action="always", category=OptionWarning) as caught:
        outcome = _convert_file(job)
    if outcome.record.status != Status.CONVERTED:  # Most models have no chain to take an epsilon, which is no news.
        return outcome
    unapplied = [
        diagnose(Code.OPTION_NOT_APPLIED, str(warning.message), warning.message.option)
        for warning in caught
        if isinstance(warning.message, OptionWarning)
    ]
    return replace(outcome, record=with_more_diagnostics(outcome.record, unapplied))


def _convert_file(job: Job) -> Outcome:
    """Convert each model in a job's file, and validate it if that is asked for.

    An archive of several models gets one record and one page, with the details of the model that fared worst.
    """
    content = job.content
    entries: list[str | None] = list(Archive(content).models) if is_zip(content) else []
    results = []
    for entry in entries or [None]:
        source = from_bytes(job.path, content, entry, job.path, job.read_comp_source)
        model = open_input(replace(source, experiments=source.experiments or job.experiments))
        conversion = convert_model(model, job.convert_options)
        validation = _validate(model, conversion, job.validate_options) if job.validate_options else None
        if conversion.changed:  # The next model is read from the rewritten archive, so the conversions add up.
            content = output_file_bytes(model, conversion, job.path)
        results.append(_ModelResult(conversion=conversion, validation=validation, title=model.title))
    worst = max(results, key=_severity)
    record = _make_record(job.path, results, worst)
    index_link = _link_to_index(job.path)
    return Outcome(
        record=record,
        output=content if record.status == Status.CONVERTED else None,
        page=model_page(job.path, worst.conversion, worst.validation, index_link=index_link, model_name=worst.title),
    )


def _validate(model: Model, conversion: Conversion, options: ValidateOptions) -> Validation:
    """Compare a model with its conversion. An `InputError` from that comparison gives an inconclusive verdict.

    An unchanged model starts no engine.
    """
    if not conversion.changed:  # No engine is started for a copy, whichever was asked for.
        no_engine: ValidateOptions = {"method": "auto", "runs": None, "cross_check": ()}
        return validate_models(model, model, options | no_engine, elementary=conversion.elementary)
    converted = open_converted(model, conversion)
    try:
        return validate_models(
            model, converted, options, elementary=conversion.elementary, of_conversion=conversion.diagnostics
        )
    except InputError as error:  # The conversion stands, though the engine that was asked for refuses it.
        return result_without_comparison(model, converted, options, Verdict.INCONCLUSIVE, f"No verdict: {error.cause}.")


def _severity(result: _ModelResult) -> tuple[int, bool]:
    """Return a key that is largest for the worst verdict, and among equal verdicts for a model that was changed."""
    rank = 0 if result.validation is None else _VERDICTS_BY_SEVERITY.index(result.validation.verdict)
    return rank, result.conversion.changed


def _make_record(path: str, results: list[_ModelResult], worst: _ModelResult) -> Record:
    """Return a file's record, with the counts and diagnostics of all its models, and the details of the worst one."""
    conversions = [result.conversion for result in results]
    converted = sum(map(converted_count, conversions), Count())
    remaining = sum(map(remaining_count, conversions), Count())
    record = Record(
        path=path,
        status=Status.CONVERTED if any(conversion.changed for conversion in conversions) else Status.UNCHANGED,
        converted=converted.reactions,
        converted_rules=converted.rules,
        remaining=remaining.total,
        remaining_rules=remaining.rules,
        complements=sum(len(conversion.complements) for conversion in conversions),
        complexes=sum(len(conversion.complexes) + len(conversion.tokens) for conversion in conversions),
        epsilon=worst.conversion.epsilon,
        name=worst.title,
    )
    validations = [result.validation for result in results if result.validation is not None]
    diagnostics = [diagnostic for conversion in conversions for diagnostic in conversion.diagnostics]
    diagnostics += [diagnostic for validation in validations for diagnostic in validation.diagnostics]
    record = with_diagnostics(record, diagnostics)
    validation = worst.validation
    if validation is None:
        return record
    return replace(
        record,
        verdict=validation.verdict,
        method=validation.method,
        distance=validation.distance,
        lower=validation.lower,
        upper=validation.upper,
        summary=validation.summary,
        t_end=validation.t_end,
        time_unit=validation.listings[0].time_unit,
    )


def _link_to_index(path: str) -> str:
    """Return the address of index.html from a model's page, which mirrors the model's path one folder down."""
    return "../" * (path.count("/") + 1) + "index.html"
