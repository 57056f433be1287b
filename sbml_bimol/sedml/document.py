"""A parsed SED-ML file, which knows how its models, simulations and tasks refer to each other.

Both the reading of experiments and the editing go through it, so they cannot disagree on what belongs to a model.
"""

from collections.abc import Callable
from typing import cast
from xml.dom import expatbuilder
from xml.dom.minidom import Element

from sbml_bimol.sedml import kisao
from sbml_bimol.sedml.targets import Target, target_of

_OLD_TIME_SYMBOL = "urn:sedml:symbol:time"


def name_of(element: Element) -> str:
    """Return the tag of an element without its prefix."""
    return element.tagName.rpartition(":")[2]


def children(parent: Element, name: str | None = None) -> list[Element]:
    """Return the child elements that have a name, or by default all but the notes and the annotation."""
    elements = [child for child in parent.childNodes if isinstance(child, Element)]
    if name:
        return [child for child in elements if name_of(child) == name]
    return [child for child in elements if name_of(child) not in ("notes", "annotation")]


def entries(parent: Element, kind: str) -> list[Element]:
    """Return the entries of an element's child `listOf<kind>`."""
    return [entry for entry_list in children(parent, f"listOf{kind}") for entry in children(entry_list)]


def symbols_of(element: Element) -> list[str]:
    """Return the `symbol` and the terms of a change or a variable, as tools name a quantity in any of them.

    An aggregation, such as a mean, is left out. It is taken of the results, and so has no bearing on a run.
    """
    return [text for text in _terms_in(element) if kisao.term_number(text) not in kisao.AGGREGATIONS]


def is_aggregated(variable: Element) -> bool:
    """Return whether a variable stands for a mean, a maximum or the like of results."""
    return any(kisao.term_number(text) in kisao.AGGREGATIONS for text in _terms_in(variable))


def _terms_in(element: Element) -> list[str]:
    """Return the distinct texts in those attributes of an element that can hold a KiSAO term."""
    texts = (element.getAttribute(name) for name in ("symbol", "term", "dimensionTerm"))
    return list(dict.fromkeys(filter(None, texts)))


def is_time(variable: Element) -> bool:
    """Return whether a variable stands for the time, in the old spelling or the new."""
    symbols = symbols_of(variable)
    return bool(symbols) and all(text == _OLD_TIME_SYMBOL or kisao.term_number(text) == kisao.TIME for text in symbols)


def target_in(element: Element) -> Target:
    """Return the part of a model that a change or a variable points at. Two different symbols name no quantity."""
    return target_of(element.getAttribute("target"), " ".join(symbols_of(element)))


class SedmlDocument:
    """The XML of one SED-ML file, with its parts by their ids.

    It is held in minidom, which unlike ElementTree keeps the namespace prefixes that XPaths rely on. Namespaces are not
    resolved. Nothing here needs them, and the parser would refuse a whole file for a line break in one, as some
    published descriptions of data have.

    Attributes:
        name: The path of the file in its archive.
        root: The root element.
        models: The models, by their ids.
        simulations: The simulations, by their ids.
        tasks: The tasks of every kind, by their ids.
    """

    def __init__(self, name: str, content: bytes, find_file: Callable[[str], str | None]) -> None:
        """Parse XML that has been screened, and so is well-formed.

        `find_file` returns the path in the archive that a model's `source` means, or None if there is none.
        """
        self.name = name
        self._xml = expatbuilder.parseString(content, namespaces=False)
        self._find_file = find_file
        self.root = cast(Element, self._xml.documentElement)
        self.models = self._by_id("Models")
        self.simulations = self._by_id("Simulations")
        self.tasks = self._by_id("Tasks")

    def _by_id(self, kind: str) -> dict[str, Element]:
        """Return the entries of one of the document's lists, by their ids."""
        return {entry.getAttribute("id"): entry for entry in entries(self.root, kind)}

    def copy(self) -> "SedmlDocument":
        """Return a copy that can be edited without changing this document."""
        return SedmlDocument(self.name, self.to_bytes(), self._find_file)

    def to_bytes(self) -> bytes:
        """Return the document as XML in UTF-8."""
        return self._xml.toxml("UTF-8")

    def all_elements(self) -> list[Element]:
        """Return every element of the document, in its order."""
        return list(self._xml.getElementsByTagName("*"))

    def lineage(self, model_id: str) -> list[Element]:
        """Return a model and those that it builds on, with the one that names a file first. An unknown id has none.

        A source names another model as `#id`, or in older versions by the bare id. A circle of sources is cut.
        """
        found: dict[str, Element] = {}
        while model_id in self.models and model_id not in found:
            found[model_id] = model = self.models[model_id]
            model_id = model.getAttribute("source").removeprefix("#")
        return list(reversed(found.values()))

    def file_of(self, model_id: str) -> str | None:
        """Return the path of the file that a model comes from, or None if the archive does not hold it."""
        lineage = self.lineage(model_id)
        return self._find_file(lineage[0].getAttribute("source")) if lineage else None

    def models_run_by(self, task_id: str) -> list[str]:
        """Return the ids of the models that a task runs, itself or through its subtasks."""
        model_ids = []
        reached = [task_id]
        for task in (self.tasks[name] for name in reached if name in self.tasks):  # The list grows on the way.
            if task.hasAttribute("modelReference"):
                model_ids.append(task.getAttribute("modelReference"))
            subtask_ids = {subtask.getAttribute("task") for subtask in entries(task, "SubTasks")}
            reached += sorted(subtask_ids.difference(reached))
        return model_ids

    def models_meant_by(self, element: Element) -> list[str]:
        """Return the ids of the models that an element is about.

        Those are the model or the models of the task that it refers to. If it refers to none, the elements around it
        decide.
        """
        node: object = element
        while isinstance(node, Element):
            if model_id := node.getAttribute("modelReference"):
                return [model_id]
            if task_id := node.getAttribute("taskReference"):
                return self.models_run_by(task_id)
            own_id = node.getAttribute("id")
            if self.models.get(own_id) is node:
                return [own_id]
            if self.tasks.get(own_id) is node:
                return self.models_run_by(own_id)
            node = node.parentNode
        return []

    def simulation_of(self, task: Element) -> Element | None:
        """Return the simulation that a task runs, or None if it names none that the document has."""
        simulation_id = task.getAttribute("simulationReference")
        return self.simulations.get(simulation_id) if simulation_id else None
