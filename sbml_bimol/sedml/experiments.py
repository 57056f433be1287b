"""The experiments of a SED-ML file: what each changes in its model, and how long it runs."""

import math
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element, tostring

from sbml_bimol.errors import InputError

_MOST_VALUES = 201  # Of a uniform range that are looked at.
_MOST_EXPERIMENTS = 10_000
_ID = re.compile(r"""@(?:id|name)\s*=\s*['"]([^'"]+)['"]""")


@dataclass(frozen=True)
class Target:
    id: str  # "R.k" for a local parameter; empty if the path names no element by its id.
    attribute: str  # Empty for the element's value, as formulas read it.


@dataclass(frozen=True)
class Formula:
    mathml: str
    numbers: Mapping[str, float] = field(default_factory=dict)
    variables: Mapping[str, Target] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    target: Target
    value: float | Formula | None  # None for a change that sets no number, such as new XML.


@dataclass(frozen=True)
class Scan:
    """One repeated task. Its ranges move together."""

    count: int
    ranges: Mapping[str, tuple[float, ...] | Formula]
    changes: tuple[Change, ...]
    resets: bool


@dataclass(frozen=True)
class Experiment:
    source: str  # The model's file, as the SED-ML names it.
    changes: tuple[Change, ...]
    duration: float | None  # All that runs without a reset. None for a steady state.
    scans: tuple[Scan, ...] = ()  # The outermost first.


def horizon_of(experiments: tuple[Experiment, ...]) -> float | None:
    return max((each.duration for each in experiments if each.duration), default=None)


def with_level(language: str, level: int, version: int) -> str:
    """The name of an SBML format, at that level if it names one."""
    return re.sub(
        r"(?<=sbml\.level-)\d+(\.version-\d+)?", lambda old: f"{level}" + f".version-{version}" * bool(old[1]), language
    )


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def listed(parent: Element, name: str) -> list[Element]:
    """The entries of a child `listOf<name>`."""
    lists = (child for child in parent if tag(child) == f"listOf{name}")
    return [entry for each in lists for entry in each if tag(entry) not in ("notes", "annotation")]


def target_of(path: str) -> Target:
    attribute = re.search(r"/@(\w+)\s*$", path)
    ids = _ID.findall(path)[-2 if "kineticLaw" in path else -1 :]
    return Target(".".join(ids), attribute[1] if attribute else "")


def _formula(element: Element) -> Formula | None:
    numbers = {each.get("id", ""): float(each.get("value", "nan")) for each in listed(element, "Parameters")}
    variables = {each.get("id", ""): target_of(each.get("target", "")) for each in listed(element, "Variables")}
    mathml = next((deepcopy(child) for child in element if tag(child) == "math"), None)
    if mathml is None:
        return None
    for node in mathml.iter():  # libSBML wants MathML without a prefix.
        node.tag, node.tail = tag(node), node.tail if node is not mathml else None
    mathml.set("xmlns", "http://www.w3.org/1998/Math/MathML")
    return Formula(tostring(mathml, encoding="unicode"), numbers, variables)


def _change(element: Element) -> Change:
    target = target_of(element.get("target", ""))
    if tag(element) != "changeAttribute":
        return Change(target, _formula(element) if tag(element) in ("computeChange", "setValue") else None)
    try:
        return Change(target, float(element.get("newValue", "")))
    except ValueError:
        return Change(target, None)


def _range(element: Element) -> tuple[int, tuple[float, ...] | Formula]:
    """How many values it has, and those that are looked at."""
    if tag(element) == "uniformRange":
        steps = int(element.get("numberOfSteps") or element.get("numberOfPoints") or 0)
        start, end, kept = float(element.get("start", 0)), float(element.get("end", 0)), min(steps, _MOST_VALUES - 1)
        shares = [index / max(kept, 1) for index in range(kept + 1)]
        if element.get("type", "").startswith("log") and min(start, end) > 0:
            return steps + 1, tuple(start * (end / start) ** share for share in shares)
        return steps + 1, tuple(start + (end - start) * share for share in shares)
    values = tuple(float(child.text or "") for child in element if tag(child) == "value")
    return len(values), _formula(element) or values


def _scan(task: Element) -> Scan:
    ranges = {each.get("id", ""): _range(each) for each in listed(task, "Ranges")}
    count = ranges.get(task.get("range", ""), (0,))[0] or max((count for count, _ in ranges.values()), default=0)
    changes = tuple(map(_change, listed(task, "Changes")))
    values = {name: each for name, (_, each) in ranges.items()}
    return Scan(max(count, 1), values, changes, task.get("resetModel") in ("true", "1"))


def _duration(simulation: Element | None) -> float | None:
    if simulation is None:
        return None
    span = float(simulation.get("outputEndTime") or simulation.get("step") or 0)
    span -= float(simulation.get("initialTime", 0))
    return span if 0 < span < math.inf else None


class _Document:
    def __init__(self, root: Element) -> None:
        self.models, self.simulations, self.tasks = (
            {each.get("id", ""): each for each in listed(root, name)} for name in ("Models", "Simulations", "Tasks")
        )
        self._made = 0

    def _model(self, name: str) -> tuple[str, tuple[Change, ...]]:
        """A SED-ML model may be derived from another one."""
        changes: tuple[Change, ...] = ()
        left = dict(self.models)
        while (model := left.pop(name.lstrip("#"), None)) is not None:
            name, changes = model.get("source", ""), (*map(_change, listed(model, "Changes")), *changes)
        return name, changes

    def experiments(self, name: str, within: tuple[str, ...] = ()) -> Iterator[Experiment]:
        self._made += 1
        if name in within or self._made > _MOST_EXPERIMENTS:
            raise InputError(f"the task {name!r} repeats itself, or too many others")
        if (task := self.tasks.get(name)) is None:
            return
        if tag(task) == "task":
            simulation = self.simulations.get(task.get("simulationReference", ""))
            yield Experiment(*self._model(task.get("modelReference", "")), _duration(simulation))
            return
        scan = _scan(task)
        inner = [
            each for sub in listed(task, "SubTasks") for each in self.experiments(sub.get("task", ""), (*within, name))
        ]
        for each in inner:
            # The subtasks of one model run one after the other.
            once = sum(
                other.duration or 0.0 for other in inner if (other.source, other.changes) == (each.source, each.changes)
            )
            duration = each.duration and once * (1 if scan.resets else scan.count)
            yield replace(each, duration=duration, scans=(scan, *each.scans))


def read_experiments(root: Element) -> list[Experiment]:
    """Raises a ValueError for what is no number."""
    document = _Document(root)
    return [each for name in document.tasks for each in document.experiments(name)]
