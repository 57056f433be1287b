"""`batch`: convert every model of a folder or an archive."""

from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from sbml_bimol.compare.result import ValidateOptions
from sbml_bimol.cores import available_cores
from sbml_bimol.errors import InputError, about, require_positive
from sbml_bimol.files.atomic import PathLike, write
from sbml_bimol.pipeline.options import ConvertOptions
from sbml_bimol.progress import Progress, silent
from sbml_bimol.report.data import to_csv, to_json
from sbml_bimol.report.html import render_page
from sbml_bimol.report.text import tally
from sbml_bimol.repository.job import CONVERTED, FAILED, Job, Outcome, Record, failure
from sbml_bimol.repository.store import Store
from sbml_bimol.repository.tree import Tree, is_companion, open_tree

if TYPE_CHECKING:
    from sbml_bimol.repository.cluster import Cluster
    from sbml_bimol.repository.workers import Workers

DEFAULT_TIMEOUT = 600.0
DEFAULT_MEMORY = 4096.0


@dataclass(frozen=True)
class Batch:
    """`skipped` holds the files other than models that were not copied, each with the reason."""

    models: list[Record]
    skipped: dict[str, str]
    resumed: int = field(default=0, repr=False)  # Models that an earlier run had finished.

    @property
    def failed(self) -> list[Record]:
        return [record for record in self.models if record.status == FAILED]


def batch(
    source: PathLike,
    output: PathLike,
    *,
    jobs: int | None = None,
    validate: bool | Mapping[str, Any] = False,
    scheduler: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    memory: float = DEFAULT_MEMORY,
    progress: Progress = silent,
    **options: Any,
) -> Batch:
    """Mirror a folder, zip or COMBINE archive into `output`, with its models converted. `options` are `convert`'s.

    `validate` is True, or the settings for `validate`. `timeout` (seconds) and `memory` (MiB) are for each model.
    Workers import the main script again, so a script must guard the call:

        batch("in", "out")          # wrong at the top level of a script

        if __name__ == "__main__":  # right
            batch("in", "out")
    """
    require_positive(jobs=jobs, timeout=timeout, memory=memory)
    chosen = ConvertOptions(**options)
    if chosen.include is not None or chosen.exclude or chosen.chains:
        raise InputError("include, exclude and chains name the reactions of one model, so a batch cannot take them")
    overrides = {} if isinstance(validate, bool) else validate
    settings = None if validate is False else chosen.settings(**{"jobs": 1, **overrides})

    def start() -> "Workers | Cluster":
        from sbml_bimol.repository.cluster import Cluster
        from sbml_bimol.repository.workers import Limits, Workers

        limits = Limits(timeout, memory)
        return Cluster(scheduler, limits) if scheduler else Workers(jobs or available_cores(), limits)

    with about(str(source)):
        tree = open_tree(Path(source), Path(output))
        if not tree.escaping and not any(map(tree.looks_like_model, tree.names)):
            raise InputError("it holds no model (.xml, .sbml, .ant or .omex, gzipped or not)")
    store = Store(Path(output), Path(source))
    with about(str(output)), store.locked():
        result = _Run(tree, store, chosen, settings, start, progress).run()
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
    records: list[Record] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    active: dict["Future[Outcome]", Job] = field(default_factory=dict)
    resumed: int = 0

    @cached_property
    def runner(self) -> "Workers | Cluster":
        return self.start()

    def run(self) -> Batch:
        outside = "its path leads outside the output folder"
        self.records += [Record(name, FAILED, error=outside) for name in self.tree.escaping]
        try:
            for index, name in enumerate(self.tree.names):
                if job := self._prepare(name):
                    self.active[self.runner.submit(job)] = job
                    self._collect(self.runner.capacity, index + 1)
            self._collect(0, len(self.tree.names))
        finally:
            if "runner" in vars(self):
                self.runner.close()
        return Batch(sorted(self.records, key=lambda record: record.path), self.skipped, self.resumed)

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
                self.records.append(self.store.keep_failure(failure(name, error.cause)))
            else:
                self.skipped[name] = error.cause
            return None
        neighbours, horizon = self.tree.neighbours(name, stored), self.tree.horizons.get(name)
        job = Job(name, stored, neighbours, horizon, self.options, self.settings)
        if (record := self.store.recall(job)) is None:
            return job
        self.records.append(record)
        self.resumed += 1
        return None

    def _collect(self, most_active: int, handed_out: int) -> None:
        while len(self.active) > most_active:
            self.progress("converting", (handed_out - len(self.active)) / len(self.tree.names))
            for future in wait(self.active, timeout=0.5, return_when=FIRST_COMPLETED).done:
                job = self.active.pop(future)
                try:
                    with about(job.path):
                        self.records.append(self.store.keep(job, self.runner.outcome(job, future)))
                except InputError as error:
                    self.records.append(self.store.keep_failure(failure(job.path, f"cannot write it: {error.cause}")))


def _write_summaries(store: Store, result: Batch, title: str) -> None:
    columns = [column.name for column in fields(Record) if column.name != "warnings"]
    rows = ([getattr(record, column) for column in columns] for record in result.models)
    write(store.place("summary.csv"), to_csv(columns, rows))
    ranked = sorted(result.models, key=lambda record: (record.status != FAILED, record.status != CONVERTED))
    page = render_page(
        "index",
        title=title,
        totals=tally([record.status for record in result.models]),
        validated=any(record.verdict for record in result.models),
        rows=[(record, record.report and quote(record.report, errors="surrogateescape")) for record in ranked],
    )
    write(store.place("index.html"), page)
    write(store.place("summary.json"), to_json(result))
