"""The public function `batch` converts every model of a folder or an archive."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack
from urllib.parse import quote

from sbml_bimol.commands.convert import warn_of_search_options
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.cores import available_cores
from sbml_bimol.display import Shown
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError, naming_file_in_errors, warn_unapplied
from sbml_bimol.files.atomic import PathLike, write
from sbml_bimol.log import log, stage
from sbml_bimol.options.catalogue import (
    BatchOptions,
    ConvertOptions,
    Selection,
    ValidateOptions,
    for_validation,
    resolve,
)
from sbml_bimol.options.declare import document_options, non_default_names, pick_options
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.progress import Progress, silent
from sbml_bimol.report.counts import Count
from sbml_bimol.report.formatting import tally
from sbml_bimol.report.json_csv import to_csv, to_json
from sbml_bimol.report.overview import OverviewRow, outcome_rank, overview_page
from sbml_bimol.report.views import View, attribute_rows, view_of
from sbml_bimol.repository.job import Job, Outcome, Record, Status, failed_outcome, remaining_in
from sbml_bimol.repository.output_folder import OutputFolder
from sbml_bimol.repository.source_tree import SourceTree, is_companion, open_source_tree

if TYPE_CHECKING:
    from sbml_bimol.repository.cluster import Cluster
    from sbml_bimol.repository.workers import WorkerPool

# While no job ends, the progress is reported and the workers are checked this often. It is a rule of thumb.
_POLL_SECONDS = 0.5


@dataclass(frozen=True, repr=False)
class Batch(Shown):
    """What `batch` did.

    Attributes:
        models: A record for each, in the order of their paths.
        skipped: The other files that were not copied, each with the reason.
        resumed: How many models an earlier run had finished.
        codes: For each diagnostic code that occurs, the number of models that have it, with the most frequent first.
    """

    models: list[Record]
    skipped: dict[str, str]
    resumed: int = field(default=0, repr=False)
    codes: dict[str, int] = field(default_factory=dict)

    @property
    def failed(self) -> list[Record]:
        """The records of the models that have no output."""
        return [record for record in self.models if record.status == Status.FAILED]


@document_options()
def batch(
    source: PathLike,
    output: PathLike,
    *,
    validate: bool | ValidateOptions = False,
    progress: Progress = silent,
    on_result: Callable[[Record], object] | None = None,
    **options: Unpack[BatchOptions],
) -> Batch:
    """Mirror a folder, zip or COMBINE archive, with its models converted. A second call goes on where one stopped.

    Workers import the main script again, so a script must call this under `if __name__ == "__main__":`.
    `include`, `exclude` and `chains` name the reactions of one model, and are refused.

    Args:
        source: The folder or archive.
        output: The folder to write. It also gets summary.json, summary.csv and index.html.
        validate: True, or the keywords of `validate`, to add a verdict for each model.
        progress: Called with a description of the work, and the share of it that is done.
        on_result: Called with each model's record, as soon as there is one.

    Returns:
        A `Batch`, with a record for each model. A model that fails costs only its own record.

    Raises:
        InputError: The source, the output or an option cannot be used.

    Example:
        >>> batch("models", "out/converted", jobs=1).failed
        []
    """
    batch_options = resolve(BatchOptions, options)
    convert_options, validate_options = _options_for_each_model(batch_options, validate)
    with naming_file_in_errors(str(source)):
        tree = open_source_tree(Path(source), Path(output))
        if not tree.escaping and not any(map(tree.looks_like_model, tree.names)):
            raise InputError("it holds no model (.xml, .sbml, .ant or .omex, gzipped or not)")
    folder = OutputFolder(Path(output), Path(source))
    batch_run = _BatchRun(
        tree=tree,
        folder=folder,
        batch_options=batch_options,
        convert_options=convert_options,
        validate_options=validate_options,
        progress=progress,
        on_result=on_result,
    )
    with naming_file_in_errors(str(output)), folder.locked(), stage("working through the batch"):
        result = batch_run.run()
        _write_summaries(folder, result, title=Path(source).resolve().name)
    return result


def _options_for_each_model(
    batch_options: BatchOptions, validate: bool | ValidateOptions
) -> tuple[ConvertOptions, ValidateOptions | None]:
    """Check a batch's options, and return those of each conversion and of each validation, if there is to be one.

    If the conversion is given neither `molecules` nor `volume`, it takes those of the validation.
    """
    convert_options = resolve(ConvertOptions, pick_options(batch_options, ConvertOptions))
    if non_default_names(convert_options, Selection):
        raise InputError(
            "include, exclude, chains and range name the elements of one model, so a batch cannot take them"
        )
    _refuse_smoldyn(convert_options)
    if batch_options["scheduler"] and batch_options["jobs"]:
        warn_unapplied("The cluster decides how many workers there are, so jobs was not applied.")
    if validate is False:
        warn_of_search_options(convert_options)
        return convert_options, None
    requested: ValidateOptions = {"jobs": 1}  # The models already run side by side.
    if validate is not True:
        requested.update(validate)
    validate_options = for_validation(convert_options, **requested)
    _refuse_smoldyn(validate_options)
    if not (convert_options["molecules"] or convert_options["volume"]):
        # The models are made for the size that they are judged at.
        convert_options["molecules"] = validate_options["molecules"]
        convert_options["volume"] = validate_options["volume"]
    for tool in validate_options["cross_check"]:
        require_tool(tool)
    return convert_options, validate_options


def _refuse_smoldyn(options: ConvertOptions | ValidateOptions) -> None:
    """Raise an `InputError` if a batch's options are for Smoldyn."""
    if is_for_particles(options):
        raise InputError(
            "a batch writes each model in the format that it came in, so it cannot make configurations for Smoldyn; "
            "use `convert` for each model, or a suite to check several"
        )


@dataclass
class _BatchRun:
    """One pass over the files of a source, which hands the models to workers and saves what comes back.

    Attributes:
        tree: The files to read.
        folder: The folder to write.
        batch_options: The options that choose the workers and their limits.
        convert_options: The options of each conversion.
        validate_options: The options of each validation, or None if there is none.
        progress: The function that is told how far the batch has come.
        on_result: The function that is given each record as soon as there is one.
        records: The records so far, in the order in which they came.
        skipped: The other files that could not be copied, each with the reason.
        resumed: How many of the records come from an earlier run.
        pending: The jobs that were handed out, and whose outcomes are not yet saved.
        started_workers: The workers, or None as long as no job has needed them.
    """

    tree: SourceTree
    folder: OutputFolder
    batch_options: BatchOptions
    convert_options: ConvertOptions
    validate_options: ValidateOptions | None
    progress: Progress
    on_result: Callable[[Record], object] | None
    records: list[Record] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    resumed: int = 0
    pending: dict["Future[Outcome]", Job] = field(default_factory=dict)
    started_workers: "WorkerPool | Cluster | None" = None

    def run(self) -> Batch:
        """Convert or copy every file of the source, and return what became of the models."""
        for name in self.tree.escaping:
            self._add_record(Record(path=name, status=Status.FAILED, error="its path leads outside the output folder"))
        try:
            for files_seen, name in enumerate(self.tree.names, start=1):
                job = self._settle_or_make_job(name)
                if job is not None:
                    workers = self._workers()
                    self.pending[workers.submit(job)] = job
                    self._collect_outcomes(max_pending=workers.capacity, files_seen=files_seen)
            self._collect_outcomes(max_pending=0, files_seen=len(self.tree.names))
        finally:
            if self.started_workers is not None:
                self.started_workers.close()
        records = sorted(self.records, key=lambda record: record.path)
        codes = Counter(code for record in records for code in record.codes)
        return Batch(models=records, skipped=self.skipped, resumed=self.resumed, codes=dict(codes.most_common()))

    def _workers(self) -> "WorkerPool | Cluster":
        """Return the workers. They are started on first use, so that a batch with nothing left to do needs none."""
        if self.started_workers is None:
            self.started_workers = _start_workers(self.batch_options, self.progress)
        return self.started_workers

    def _add_record(self, record: Record) -> None:
        """Keep a model's record, and pass it to the caller's function."""
        self.records.append(record)
        if self.on_result:
            self.on_result(record)

    def _settle_or_make_job(self, name: str) -> Job | None:
        """Return the job for a file, or deal with the file at once and return None.

        A file needs no job if it is no model and is only copied, if it cannot be read or mirrored, or if an earlier
        run has finished it.
        """
        is_model = self.tree.looks_like_model(name)
        try:
            with naming_file_in_errors(name):
                target = self.folder.mirror_path(name)
                content = self.tree.read(name)
                if not is_model or is_companion(content):
                    write(target, content)
                    return None
        except InputError as error:
            if is_model:
                self._add_record(self.folder.save_failure(failed_outcome(name, error.cause)))
            else:
                self.skipped[name] = error.cause
            return None
        job = Job(
            path=name,
            content=content,
            comp_sources=self.tree.comp_sources(name, content),
            experiments=self.tree.experiments.get(name, ()),
            convert_options=self.convert_options,
            validate_options=self.validate_options,
        )
        earlier_record = self.folder.earlier_record(job)
        if earlier_record is None:
            return job
        log(f"{name}: kept from an earlier run")
        self._add_record(earlier_record)
        self.resumed += 1
        return None

    def _collect_outcomes(self, max_pending: int, files_seen: int) -> None:
        """Save the outcomes of jobs as they end, until at most `max_pending` jobs are left.

        `files_seen` counts the files that are dealt with or handed out, from which the progress follows.
        """
        while len(self.pending) > max_pending:
            oldest_job = next(iter(self.pending.values()))
            self.progress(oldest_job.path, (files_seen - len(self.pending)) / len(self.tree.names))
            finished = wait(self.pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED).done
            if not finished:
                self._workers().ensure_workers()
            for future in finished:
                job = self.pending.pop(future)
                self._save_outcome(job, self._workers().outcome(job, future))

    def _save_outcome(self, job: Job, outcome: Outcome) -> None:
        """Pass on what a worker logged, and write the job's files. If they cannot be written, the model has failed."""
        for line in outcome.log_lines:
            log(f"{job.path}: {line}")
        try:
            with naming_file_in_errors(job.path):
                record = self.folder.save(job, outcome)
        except InputError as error:
            record = self.folder.save_failure(failed_outcome(job.path, f"cannot write it: {error.cause}"))
        self._add_record(record)


def _start_workers(options: BatchOptions, progress: Progress) -> "WorkerPool | Cluster":
    """Connect to the Dask scheduler that the options name, or else start worker processes on this machine."""
    from sbml_bimol.repository.cluster import Cluster
    from sbml_bimol.repository.workers import JobLimits, WorkerPool

    limits = JobLimits(seconds=options["timeout"], memory_mib=options["memory"])
    if options["scheduler"]:
        return Cluster(options["scheduler"], limits, progress)
    return WorkerPool(options["jobs"] or available_cores(), limits)


@view_of.register
def _batch_view(result: Batch) -> View:
    """Return a view with a row for each model, with codes in place of warnings. The preview has the worst first."""
    attributes = [column.name for column in fields(Record) if column.name != "warnings"]
    columns = ["codes" if name == "diagnostics" else name for name in attributes]
    headline = tally([record.status for record in result.models])
    verdicts = [record.verdict for record in result.models if record.verdict]
    if verdicts:
        headline += f". Verdicts: {tally(verdicts)}"
    worst_first = sorted(result.models, key=lambda record: outcome_rank(_overview_outcome(record)))
    return View(
        headline=headline,
        columns=columns,
        rows=lambda: attribute_rows(result.models, columns),
        preview_rows=lambda: attribute_rows(worst_first, columns),
    )


def _overview_outcome(record: Record) -> str:
    """Return the one word by which index.html classes a model: "error", or else its verdict, or else its status."""
    if record.status == Status.FAILED:
        return "error"
    return record.verdict or record.status


def _overview_row(record: Record) -> OverviewRow:
    """Return a model's row in index.html, which gives the reason only for a model that needs attention."""
    outcome = _overview_outcome(record)
    needs_attention = outcome in ("fail", "error", "inconclusive")
    row = OverviewRow(
        outcome=outcome,
        path=record.path,
        link=quote(record.report, errors="surrogateescape") if record.report else None,
        name=record.name,
        details=[record.error or record.summary or ""] if needs_attention else [],
        converted=Count(reactions=record.converted, rules=record.converted_rules),
        remaining=remaining_in(record),
    )
    if record.method not in ENGINE_NAMES:
        return row
    return replace(
        row,
        method=record.method,
        horizon=f"{record.t_end:g} {record.time_unit}".rstrip() if record.t_end else "stationary",
        t_end=record.t_end,
        distance=record.distance,
        lower=record.lower,
        upper=record.upper,
    )


def _write_summaries(folder: OutputFolder, result: Batch, title: str) -> None:
    """Write summary.csv, index.html and summary.json."""
    view = view_of(result)
    rows = [_overview_row(record) for record in result.models]
    write(folder.safe_path("summary.csv"), to_csv(view))
    write(folder.safe_path("index.html"), overview_page(title, rows, f"{view.headline}.", link_summaries=True))
    write(folder.safe_path("summary.json"), to_json(result))
