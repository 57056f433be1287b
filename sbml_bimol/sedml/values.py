"""Reads the values that a SED-ML file sets: its numbers, formulas, changes and ranges."""

import math
from typing import cast
from xml.dom.minidom import Element, Text

from sbml_bimol.errors import InputError
from sbml_bimol.sedml.document import SedmlDocument, children, entries, is_aggregated, name_of, symbols_of, target_in
from sbml_bimol.sedml.experiments import Change, Formula, Range, Reading, UniformRange
from sbml_bimol.sedml.vocabulary import describe

_MATHML_NAMESPACE = "http://www.w3.org/1998/Math/MathML"


def _to_number(text: str, place: str) -> float:
    """Return the number in a text, or raise an InputError that names its place."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{place} is {text.strip()!r}, which is not a number") from None


def read_number(element: Element, attribute: str, default: float = math.nan) -> float:
    """Return the number in an attribute, or the default if it is absent. Other text raises an InputError."""
    text = element.getAttribute(attribute)
    return _to_number(text, f"the {attribute} of {describe(element)}") if text else default


def _mathml_text(math_element: Element) -> str:
    """Return a formula as MathML without prefixes, as libSBML wants it."""
    copy = cast(Element, math_element.cloneNode(True))
    for element in [copy, *copy.getElementsByTagName("*")]:
        element.tagName = name_of(element)
        for name, _ in element.attributes.items():
            if ":" in name:
                element.removeAttribute(name)
    copy.setAttribute("xmlns", _MATHML_NAMESPACE)
    return copy.toxml()


class ValueReader:
    """Reads changes and ranges as they bear on one model of a document."""

    def __init__(self, document: SedmlDocument, model_id: str, reads_other_models: bool = True) -> None:
        """Without `reads_other_models`, a variable of another model is not understood. That ends any circle."""
        self._document = document
        self._model_id = model_id
        self._reads_other_models = reads_other_models

    def model_changes(self) -> tuple[Change, ...]:
        """Return the changes of the model, after those of the models that it builds on."""
        changes = []
        for model in self._document.lineage(self._model_id):
            reader = ValueReader(self._document, model.getAttribute("id"), self._reads_other_models)
            changes += reader.changes_in(model)
        return tuple(changes)

    def changes_in(self, parent: Element) -> list[Change]:
        """Return the changes that a model, a repeated task or a subtask makes to this model, in their order."""
        return [
            Change(target=target_in(change), value=self._new_value(change))
            for change in entries(parent, "Changes")
            if change.getAttribute("modelReference") in ("", self._model_id)
        ]

    def _new_value(self, change: Element) -> float | Formula | None:
        """Return the number or the formula that a change sets, or None if it sets something else."""
        if name_of(change) in ("computeChange", "setValue"):
            return self._formula(change)
        if name_of(change) != "changeAttribute":
            return None
        try:
            return float(change.getAttribute("newValue"))
        except ValueError:
            return None

    def _formula(self, element: Element) -> Formula | None:
        """Return the formula of a change or a range, or None if it has no MathML."""
        math_elements = children(element, "math")
        if not math_elements:
            return None
        numbers = {entry.getAttribute("id"): read_number(entry, "value") for entry in entries(element, "Parameters")}
        readings = {}
        range_ids = {}
        for variable in entries(element, "Variables"):
            name, path = variable.getAttribute("id"), variable.getAttribute("target")
            if path.startswith("#") and not symbols_of(variable):
                range_ids[name] = path.removeprefix("#")
            elif reading := self._reading(variable):
                readings[name] = reading
        return Formula(mathml=_mathml_text(math_elements[0]), numbers=numbers, readings=readings, range_ids=range_ids)

    def _reading(self, variable: Element) -> Reading | None:
        """Return what a variable reads, or None if that is not known before a run.

        That holds for the results of a task, for another file, and for another model while a task runs it.
        """
        document = self._document
        task_id = _repeated_task_around(variable)
        if is_aggregated(variable) or variable.getAttribute("taskReference") not in ("", task_id):
            return None
        model_id = variable.getAttribute("modelReference") or self._model_id
        if model_id == self._model_id:
            return Reading(target_in(variable))
        is_same_file = document.file_of(model_id) == document.file_of(self._model_id)
        is_being_run = task_id is not None and model_id in document.models_run_by(task_id)
        if not (self._reads_other_models and is_same_file) or is_being_run:
            return None
        other_changes = ValueReader(document, model_id, reads_other_models=False).model_changes()
        return Reading(target_in(variable), other_changes)

    def read_range(self, element: Element) -> Range | None:
        """Return a uniform, vector or functional range, or None if it is of another kind or has no values."""
        if name_of(element) == "uniformRange":
            return _read_uniform_range(element)
        if name_of(element) == "functionalRange":
            return self._formula(element)
        texts = [_text_in(value) for value in children(element, "value")]
        return tuple(_to_number(text, f"a value of {describe(element)}") for text in texts) or None


def _repeated_task_around(element: Element) -> str | None:
    """Return the id of the repeated task that an element lies within, or None if there is none."""
    node = element.parentNode
    while isinstance(node, Element) and name_of(node) != "repeatedTask":
        node = node.parentNode
    return node.getAttribute("id") if isinstance(node, Element) else None


def _text_in(element: Element) -> str:
    """Return the text that stands directly in an element."""
    return "".join(node.data for node in element.childNodes if isinstance(node, Text))


def _read_uniform_range(element: Element) -> UniformRange | None:
    """Return a uniform range, or None if a number is missing, or its scale is unknown or cannot reach its ends."""
    # Up to Version 3, the number of steps is called `numberOfPoints`.
    steps = read_number(element, "numberOfSteps", default=read_number(element, "numberOfPoints"))
    start = read_number(element, "start")
    end = read_number(element, "end")
    scale = element.getAttribute("type").lower() or "linear"
    is_logarithmic = scale in ("log", "log10", "logarithmic")
    if not all(map(math.isfinite, (start, end, steps))) or steps < 0:
        return None
    if scale != "linear" and not (is_logarithmic and min(start, end) > 0):
        return None
    return UniformRange(start=start, end=end, steps=int(steps), is_logarithmic=is_logarithmic)
