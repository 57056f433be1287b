"""Each result as a headline and one table: for notebooks, data frames and CSV."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Suite
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion, Inspection
from sbml_bimol.network.model import equation
from sbml_bimol.report import text
from sbml_bimol.targets.reaction_list import ReactionList

Rows = Iterable[Sequence[object]]


@dataclass(frozen=True)
class View:
    headline: str
    columns: list[str]
    rows: Callable[[], Rows]
    remarks: Sequence[str] = ()
    preview: Callable[[], Rows] | None = None  # The rows that matter most, if these are not the first ones.


def cells(items: Iterable[object], columns: Sequence[str]) -> Iterator[list[object]]:
    """Some attributes of each item. A list of them becomes one text."""
    for item in items:
        values = (getattr(item, column) for column in columns)
        yield [", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell for cell in values]


@singledispatch
def view_of(result: object) -> View:
    raise TypeError(f"{type(result).__name__} is no result of this package")


@view_of.register
def _inspection(result: Inspection) -> View:
    columns, remarks = ["id", "name", "equation", "order", "action", "reason"], [*result.notes, *result.warnings]
    return View(text.inspection_headline(result), columns, lambda: cells(result.reactions, columns), remarks)


@view_of.register
def _conversion(result: Conversion) -> View:
    columns = ["id", "role", "equation", "coefficient", "unit", "constants", "origins"]
    left = [f"{finding.id} stays: {finding.reason}" for finding in result.remaining]
    remarks = [*left, *text.cost_lines(result), *result.notes, *result.warnings]
    return View(text.conversion_headline(result), columns, lambda: cells(result.steps, columns), remarks)


@view_of.register
def _validation(result: Validation) -> View:
    columns = ["species", "time", "distance", "lower", "upper"]
    columns += [f"{moment}_{side}" for moment in ("mean", "variance") for side in ("original", "converted")]
    measured = (
        f", distance {text.worst_distance(result)} by {ENGINE_NAMES[result.method]}" if result.comparisons else ""
    )
    return View(
        f"{result.original}: {result.verdict}{measured}",
        columns,
        lambda: cells(result.comparisons, columns),
        [text.named(result.summary, result.names), *result.notes, *result.warnings],
        lambda: cells(text.worst_by_species(result), columns),
    )


@view_of.register
def _simulation(result: Simulation) -> View:
    columns = {"time": [float(f"{time:.15g}") for time in result.times]}
    for name in result.mean:
        columns |= {f"{name}-mean": result.mean[name].tolist(), f"{name}-sd": result.sd[name].tolist()}
    headline = f"{result.model}: {text.counted(result.runs, 'run')} to t = {result.times[-1]:g}, seed {result.seed}"
    return View(headline, list(columns), lambda: zip(*columns.values(), strict=True), result.notes)


def marginals_view(result: Simulation) -> View:
    def rows() -> Rows:
        for name, found in result.marginals.items():
            for point, index in zip(*found.probabilities.nonzero(), strict=True):
                count, time = float(found.counts[index]), float(f"{result.times[point]:.15g}")
                yield name, time, int(count) if count % 1 == 0 else count, float(found.probabilities[point, index])

    return View(result.model, ["species", "time", "count", "probability"], rows)


@view_of.register
def _sweep(result: Sweep) -> View:
    columns = ["epsilon", "distance", "lower", "upper", "event_ratio", "note"]
    order = "no order" if result.order is None else f"order {result.order:.2f}"
    headline = f"{result.model}: {text.counted(len(result.points), 'value')} of epsilon, {order}"
    return View(headline, columns, lambda: cells(result.points, columns))


@view_of.register
def _reaction_list(result: ReactionList) -> View:
    headline = f"{text.counted(len(result.reactions), 'reaction')}, in {result.basis}s"
    return View(
        headline,
        ["id", "equation", "k"],
        lambda: ((r.id, equation(r.reactants, r.products), r.k) for r in result.reactions),
    )


@view_of.register
def _suite(result: Suite) -> View:
    def rows(worst_first: bool = False) -> Rows:
        for case in sorted(result.cases, key=lambda case: worst_first and case.verdict.acceptable):
            measured = (getattr(case.validation, name, None) for name in ("method", "t_end", "distance"))
            bounds = (getattr(case.validation, name, None) for name in ("lower", "upper"))
            yield case.name, case.verdict, *measured, case.summary, *bounds

    headline = f"{result.name}: {text.tally([case.verdict for case in result.cases])}"
    columns = ["name", "verdict", "method", "t_end", "distance", "summary", "lower", "upper"]
    return View(headline, columns, rows, (), lambda: rows(True))
