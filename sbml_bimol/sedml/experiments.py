"""Reads the experiments of a SED-ML file: what each changes in its model, and how long it runs."""

import math
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from sbml_bimol.errors import InputError

# A uniform range with more values than this is represented by this many, evenly spread from its start to its end. It
# is a rule of thumb: more values find a narrower peak of a formula over the range, and take longer to evaluate.
_MAX_RANGE_VALUES = 201

# Nested repeated tasks can multiply without bound, so a file is refused once this many tasks have been expanded. It is
# a safety limit, meant to be far above what real files need.
_MAX_EXPANDED_TASKS = 10_000

_ID_IN_XPATH = re.compile(r"""@(?:id|name)\s*=\s*['"]([^'"]+)['"]""")


@dataclass(frozen=True)
class Target:
    """The part of an SBML model that a SED-ML XPath points at.

    Attributes:
        id: The element's id, which is `R.k` for the local parameter k of the reaction R. It is empty if the path names
            no element by its id.
        attribute: The XML attribute. It is empty if the path means the element's value, as formulas read it.
    """

    id: str
    attribute: str


@dataclass(frozen=True)
class Formula:
    """A formula by which SED-ML computes a value.

    Attributes:
        mathml: The formula as MathML text.
        numbers: The value of each parameter that the formula declares.
        variables: The part of the model that each of its variables reads.
    """

    mathml: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    variables: Mapping[str, Target] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A change that SED-ML makes to a model before it is run.

    Attributes:
        target: The part of the model that is changed.
        value: The new value, or None for a change that sets no number, such as one that adds XML.
    """

    target: Target
    value: float | Formula | None


@dataclass(frozen=True)
class Scan:
    """The loop of one repeated task.

    Attributes:
        count: The number of repeats.
        ranges: The values or the formula of each range, by its id. All ranges advance together. A long uniform range
            has only a sample of its values.
        changes: The changes that are made before each repeat. Their formulas can read the ranges.
        resets: Whether the model is reset before each repeat.
    """

    count: int
    ranges: Mapping[str, tuple[float, ...] | Formula]
    changes: tuple[Change, ...]
    resets: bool


@dataclass(frozen=True)
class Experiment:
    """One simulation of one model, with the scans that repeat it.

    Attributes:
        source: The model's file, as the SED-ML names it.
        changes: The changes that are made to the model before any scan.
        duration: How long the model runs without a reset, over all repeats and subtasks. It is None for a steady state.
        scans: The scans around the simulation, with the outermost first.
    """

    source: str
    changes: tuple[Change, ...]
    duration: float | None
    scans: tuple[Scan, ...] = ()


def horizon_of(experiments: tuple[Experiment, ...]) -> float | None:
    """Return the duration of the longest experiment, or None if none has a duration."""
    return max((experiment.duration for experiment in experiments if experiment.duration), default=None)


def with_level(language: str, level: int, version: int) -> str:
    """Return the identifier of an SBML format with another level and version, as far as it states them.

    An identifier such as `urn:sedml:language:sbml.level-1.version-2` states both, but either may be left out.
    """

    def replacement(stated: re.Match[str]) -> str:
        return f"{level}.version-{version}" if stated["version"] else str(level)

    return re.sub(r"(?<=sbml\.level-)\d+(?P<version>\.version-\d+)?", replacement, language)


def local_name(element: Element) -> str:
    """Return the tag of an XML element without its namespace."""
    return element.tag.rpartition("}")[2]


def target_of(path: str) -> Target:
    """Return the element of an SBML model, and the attribute of it, that an XPath points at."""
    attribute = re.search(r"/@(\w+)\s*$", path)
    ids = _ID_IN_XPATH.findall(path)
    # A local parameter is known by its reaction's id together with its own.
    own_ids = ids[-2:] if "kineticLaw" in path else ids[-1:]
    return Target(id=".".join(own_ids), attribute=attribute[1] if attribute else "")


def read_experiments(root: Element) -> list[Experiment]:
    """Return the experiments of all the tasks of a SED-ML document.

    Raises:
        ValueError: An attribute that must be a number is not one.
        InputError: A repeated task contains itself, or expands to too many tasks.
    """
    reader = _TaskReader(root)
    return [experiment for task_id in reader.tasks for experiment in reader.expand(task_id)]


class _TaskReader:
    """Expands the tasks of one SED-ML document into experiments."""

    def __init__(self, root: Element) -> None:
        self.tasks = _entries_by_id(root, "Tasks")
        self._models = _entries_by_id(root, "Models")
        self._simulations = _entries_by_id(root, "Simulations")
        self._expanded_count = 0

    def expand(self, task_id: str, enclosing_ids: tuple[str, ...] = ()) -> Iterator[Experiment]:
        """Yield the experiment of a plain task, or those of all the plain tasks within a repeated one.

        `enclosing_ids` are the repeated tasks through which this one was reached. An unknown id yields nothing.
        """
        self._expanded_count += 1
        if task_id in enclosing_ids or self._expanded_count > _MAX_EXPANDED_TASKS:
            raise InputError(f"the task {task_id!r} repeats itself, or too many others")
        task = self.tasks.get(task_id)
        if task is None:
            return
        if local_name(task) == "task":
            yield self._read_plain_task(task)
        else:
            yield from self._expand_repeated_task(task, (*enclosing_ids, task_id))

    def _read_plain_task(self, task: Element) -> Experiment:
        """Return the experiment of a task that runs one simulation of one model."""
        # The source of a SED-ML model is a file or another model. Follow the sources to the file, and put the changes
        # of each base model first. Each model is used once at most, so that a circle of sources ends.
        source = task.get("modelReference", "")
        changes: tuple[Change, ...] = ()
        unvisited = dict(self._models)
        while source.lstrip("#") in unvisited:
            model = unvisited.pop(source.lstrip("#"))
            source = model.get("source", "")
            changes = _read_changes(model) + changes
        simulation = self._simulations.get(task.get("simulationReference", ""))
        return Experiment(source=source, changes=changes, duration=_read_duration(simulation))

    def _expand_repeated_task(self, task: Element, enclosing_ids: tuple[str, ...]) -> Iterator[Experiment]:
        """Yield the experiments of a repeated task's subtasks, each with the task's scan put outermost.

        A duration becomes the sum over the subtasks of the same model, times the repeats unless the scan resets it.
        """
        scan = _read_scan(task)
        repeats_without_reset = 1 if scan.resets else scan.count
        experiments: list[Experiment] = []
        for subtask in _entries(task, "SubTasks"):
            experiments += self.expand(subtask.get("task", ""), enclosing_ids)
        for experiment in experiments:
            duration = experiment.duration
            if duration:
                # The subtasks of one model run one after the other, so their durations add up.
                model = (experiment.source, experiment.changes)
                siblings = [sibling for sibling in experiments if (sibling.source, sibling.changes) == model]
                duration = sum(sibling.duration or 0.0 for sibling in siblings) * repeats_without_reset
            yield replace(experiment, duration=duration, scans=(scan, *experiment.scans))


def _entries(parent: Element, kind: str) -> list[Element]:
    """Return the entries of an element's child `listOf<kind>`, without its notes and annotation."""
    lists = (child for child in parent if local_name(child) == f"listOf{kind}")
    return [entry for entries in lists for entry in entries if local_name(entry) not in ("notes", "annotation")]


def _entries_by_id(parent: Element, kind: str) -> dict[str, Element]:
    """Return the entries of an element's child `listOf<kind>`, by their ids."""
    return {entry.get("id", ""): entry for entry in _entries(parent, kind)}


def _read_formula(element: Element) -> Formula | None:
    """Return the formula of a change or a range, with its parameters and variables, or None if it has no MathML."""
    numbers = {entry.get("id", ""): float(entry.get("value", "nan")) for entry in _entries(element, "Parameters")}
    variables = {entry.get("id", ""): target_of(entry.get("target", "")) for entry in _entries(element, "Variables")}
    mathml = next((deepcopy(child) for child in element if local_name(child) == "math"), None)
    if mathml is None:
        return None
    mathml.tail = None  # The text after the element would be written out with it.
    for node in mathml.iter():  # libSBML wants MathML without a prefix.
        node.tag = local_name(node)
    mathml.set("xmlns", "http://www.w3.org/1998/Math/MathML")
    return Formula(mathml=tostring(mathml, encoding="unicode"), numbers=numbers, variables=variables)


def _read_changes(parent: Element) -> tuple[Change, ...]:
    """Return the changes of a SED-ML model or a repeated task, in their order."""
    return tuple(
        Change(target=target_of(change.get("target", "")), value=_read_new_value(change))
        for change in _entries(parent, "Changes")
    )


def _read_new_value(change: Element) -> float | Formula | None:
    """Return the number or the formula that a change sets, or None if it sets something else."""
    if local_name(change) in ("computeChange", "setValue"):
        return _read_formula(change)
    if local_name(change) != "changeAttribute":
        return None
    try:
        return float(change.get("newValue", ""))
    except ValueError:
        return None


class _Range(NamedTuple):
    """One range of a repeated task.

    Attributes:
        length: How many values the file gives it. A functional range has none of its own.
        values: Those values, or a sample of them for a long uniform range, or the formula of a functional range.
    """

    length: int
    values: tuple[float, ...] | Formula


def _read_range(element: Element) -> _Range:
    """Return a uniform, vector or functional range. One of any other kind has no values."""
    if local_name(element) == "uniformRange":
        return _read_uniform_range(element)
    values = tuple(float(child.text or "") for child in element if local_name(child) == "value")
    return _Range(length=len(values), values=_read_formula(element) or values)


def _read_uniform_range(element: Element) -> _Range:
    """Return a range whose values are evenly spaced, on a linear or a logarithmic scale.

    At most `_MAX_RANGE_VALUES` values are kept. A logarithmic range with an end that is not positive is read as linear.
    """
    # Older versions of SED-ML call the number of steps `numberOfPoints`.
    steps = int(element.get("numberOfSteps") or element.get("numberOfPoints") or 0)
    start = float(element.get("start", 0))
    end = float(element.get("end", 0))
    sampled_steps = min(steps, _MAX_RANGE_VALUES - 1)
    shares = [index / max(sampled_steps, 1) for index in range(sampled_steps + 1)]
    if element.get("type", "").startswith("log") and min(start, end) > 0:
        values = tuple(start * (end / start) ** share for share in shares)
    else:
        values = tuple(start + (end - start) * share for share in shares)
    return _Range(length=steps + 1, values=values)


def _read_scan(task: Element) -> Scan:
    """Return the scan of a repeated task. It has at least one repeat, even if no range has a value."""
    ranges = {element.get("id", ""): _read_range(element) for element in _entries(task, "Ranges")}
    lengths = {name: scanned.length for name, scanned in ranges.items()}
    # The range that the task names sets the number of repeats. If that has no length, the longest range does.
    count = lengths.get(task.get("range", "")) or max(lengths.values(), default=0)
    return Scan(
        count=max(count, 1),
        ranges={name: scanned.values for name, scanned in ranges.items()},
        changes=_read_changes(task),
        resets=task.get("resetModel") in ("true", "1"),
    )


def _read_duration(simulation: Element | None) -> float | None:
    """Return the time that a time course or a single step covers, or None for a simulation that covers none."""
    if simulation is None:
        return None
    end = float(simulation.get("outputEndTime") or simulation.get("step") or 0)
    duration = end - float(simulation.get("initialTime", 0))
    return duration if 0 < duration < math.inf else None
