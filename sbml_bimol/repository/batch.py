"""`batch`: convert every model of a folder or an archive."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack
from urllib.parse import quote

from sbml_bimol.commands.convert import warn_of_search_options
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.cores import available_cores
from sbml_bimol.display import Shown
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError, about, warn_unapplied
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
from sbml_bimol.options.declare import changed, keywords, picked
from sbml_bimol.progress import Progress, silent
from sbml_bimol.report.data import to_csv, to_json
from sbml_bimol.report.overview import OUTCOMES, Row, overview_page
from sbml_bimol.report.text import tally
from sbml_bimol.report.views import View, cells, view_of
from sbml_bimol.repository.job import Job, Outcome, Record, Status, failure
from sbml_bimol.repository.store import Store
from sbml_bimol.repository.tree import Tree, is_companion, open_tree

if TYPE_CHECKING:
    from sbml_bimol.repository.cluster import Cluster
    from sbml_bimol.repository.workers import Workers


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
        return [record for record in self.models if record.status == Status.FAILED]


@keywords()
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
    running = resolve(BatchOptions, options)
    chosen = resolve(ConvertOptions, picked(running, ConvertOptions))
    if changed(chosen, Selection):
        raise InputError(
            "include, exclude, chains and range name the elements of one model, so a batch cannot take them"
        )
    if running["scheduler"] and running["jobs"]:
        warn_unapplied("The cluster decides how many workers there are, so jobs was not applied.")
    settings = None
    if validate is False:
        warn_of_search_options(chosen)
    else:
        settings = for_validation(chosen, **{"jobs": 1, **({} if validate is True else validate)})
        if not (chosen["molecules"] or chosen["volume"]):  # The models are made for the size that they are judged at.
            chosen["molecules"], chosen["volume"] = settings["molecules"], settings["volume"]
        for tool in settings["cross_check"]:
            require_tool(tool)

    def start() -> "Workers | Cluster":
        from sbml_bimol.repository.cluster import Cluster
        from sbml_bimol.repository.workers import Limits, Workers

        limits = Limits(running["timeout"], running["memory"])
        return (
            Cluster(address, limits, progress)
            if (address := running["scheduler"])
            else Workers(running["jobs"] or available_cores(), limits)
        )

    with about(str(source)):
        tree = open_tree(Path(source), Path(output))
        if not tree.escaping and not any(map(tree.looks_like_model, tree.names)):
            raise InputError("it holds no model (.xml, .sbml, .ant or .omex, gzipped or not)")
    store = Store(Path(output), Path(source))
    with about(str(output)), store.locked(), stage("working through the batch"):
        result = _Run(tree, store, chosen, settings, start, progress, on_result).run()
        _write_summaries(store, result, Path(source).resolve().name)
    return result


@dataclass
class _Run:
    tree: Tree
    store: Store
    options: ConvertOptions
    settings: ValidateOptions | None
    start: Callable[[], "Workers | Cluster"]
    progress: Progress
    on_result: Callable[[Record], object] | None
    records: list[Record] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    active: dict["Future[Outcome]", Job] = field(default_factory=dict)
    resumed: int = 0

    @cached_property
    def runner(self) -> "Workers | Cluster":
        return self.start()

    def _add(self, record: Record) -> None:
        self.records += [record]
        if self.on_result:
            self.on_result(record)

    def run(self) -> Batch:
        outside = "its path leads outside the output folder"
        for name in self.tree.escaping:
            self._add(Record(name, Status.FAILED, error=outside))
        try:
            for index, name in enumerate(self.tree.names):
                if job := self._prepare(name):
                    self.active[self.runner.submit(job)] = job
                    self._collect(self.runner.capacity, index + 1)
            self._collect(0, len(self.tree.names))
        finally:
            if "runner" in vars(self):
                self.runner.close()
        records = sorted(self.records, key=lambda record: record.path)
        codes = Counter(code for record in records for code in record.codes)
        return Batch(models=records, skipped=self.skipped, resumed=self.resumed, codes=dict(codes.most_common()))

    def _prepare(self, name: str) -> Job | None:
        """The job for a file, or None if the file is dealt with already."""
        is_model = self.tree.looks_like_model(name)
        try:
            with about(name):
                target, stored = self.store.mirror(name), self.tree.read(name)
                if not is_model or is_companion(stored):
                    write(target, stored)
                    return None
        except InputError as error:
            if is_model:
                self._add(self.store.keep_failure(failure(name, error.cause)))
            else:
                self.skipped[name] = error.cause
            return None
        neighbours, experiments = self.tree.neighbours(name, stored), self.tree.experiments.get(name, ())
        job = Job(name, stored, neighbours, experiments, self.options, self.settings)
        if (record := self.store.recall(job)) is None:
            return job
        log(f"{name}: kept from an earlier run")
        self._add(record)
        self.resumed += 1
        return None

    def _collect(self, most_active: int, handed_out: int) -> None:
        while len(self.active) > most_active:
            self.progress(next(iter(self.active.values())).path, (handed_out - len(self.active)) / len(self.tree.names))
            if not (done := wait(self.active, timeout=0.5, return_when=FIRST_COMPLETED).done):
                self.runner.check()
            for future in done:
                job = self.active.pop(future)
                outcome = self.runner.outcome(job, future)
                for line in outcome.log_lines:
                    log(f"{job.path}: {line}")
                try:
                    with about(job.path):
                        record = self.store.keep(job, outcome)
                except InputError as error:
                    record = self.store.keep_failure(failure(job.path, f"cannot write it: {error.cause}"))
                self._add(record)


@view_of.register
def _view(result: Batch) -> View:
    columns = [column.name for column in fields(Record) if column.name not in ("warnings", "diagnostics")]
    columns.append("codes")
    verdicts = [record.verdict for record in result.models if record.verdict]
    headline = tally([record.status for record in result.models]) + f". Verdicts: {tally(verdicts)}" * bool(verdicts)
    worst_first = sorted(result.models, key=lambda record: list(OUTCOMES).index(_outcome(record)))
    return View(headline, columns, partial(cells, result.models, columns), (), partial(cells, worst_first, columns))


def _outcome(record: Record) -> str:
    return "error" if record.status == Status.FAILED else record.verdict or record.status


def _row(record: Record) -> Row:
    link, compared = record.report and quote(record.report, errors="surrogateescape"), record.method in ENGINE_NAMES
    horizon = f"{record.t_end:g} {record.time_unit}".rstrip() if record.t_end else "stationary"
    measured = (record.method, horizon, record.t_end, record.distance) if compared else (None, "", None, None)
    why = [record.error or record.summary or ""] * (_outcome(record) in ("fail", "error", "inconclusive"))
    counts, bounds = (record.converted, record.remaining), (record.lower, record.upper)
    return Row(_outcome(record), record.path, link, record.name, *measured, *counts, why, *bounds)


def _write_summaries(store: Store, result: Batch, title: str) -> None:
    view = view_of(result)
    write(store.place("summary.csv"), to_csv(view))
    write(store.place("index.html"), overview_page(title, list(map(_row, result.models)), f"{view.headline}.", True))
    write(store.place("summary.json"), to_json(result))
