"""The parts of a SED-ML file that belong to one model, for editing."""

import re
from collections.abc import Callable, Iterator
from xml.dom.minidom import Document, Element

from sbml_bimol.sedml.experiments import Target, target_of, with_level

CVODE = "KISAO:0000019"
# Euler, Runge-Kutta and Adams methods, which cannot take a stiff model.
_EXPLICIT = {f"KISAO:{number:07}" for number in (30, 32, 64, 86, 87, 261, 279, 280, 289, 321, 372, 381, 435, 436, 537)}
_STIFF_SWITCH = "KISAO:0000671"
_GILLESPIE = {f"KISAO:{number:07}" for number in (15, 27, 29, 39, 241)}
_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")


class ModelParts:
    """`is_ours` tells whether a model's source is the file in question."""

    def __init__(self, document: Document, is_ours: Callable[[str], bool]) -> None:
        self.document, self.changed = document, False
        self._ours: set[str] = set()  # Models and tasks.
        self._models = [each for each in self._all("model") if is_ours(each.getAttribute("source"))]
        while fresh := {each.getAttribute("id") for each in self._belonging()} - self._ours:
            self._ours |= fresh

    def _all(self, name: str, parent: Element | None = None) -> list[Element]:
        return list((parent or self.document).getElementsByTagNameNS("*", name))

    def _belonging(self) -> Iterator[Element]:
        yield from self._models
        yield from (each for each in self._all("model") if each.getAttribute("source").lstrip("#") in self._ours)
        yield from (each for each in self._all("task") if each.getAttribute("modelReference") in self._ours)
        for task in self._all("repeatedTask"):
            if any(each.getAttribute("task") in self._ours for each in self._all("subTask", task)):
                yield task

    def _is_ours(self, element: Element) -> bool:
        while isinstance(element, Element):
            own = element.getAttribute("id") if element.localName in ("model", "repeatedTask") else ""
            if owner := element.getAttribute("modelReference") or element.getAttribute("taskReference") or own:
                return owner in self._ours
            element = element.parentNode  # type: ignore[assignment]
        return False

    def targets(self) -> list[tuple[Element, Target]]:
        aimed = (each for each in self._all("*") if each.getAttribute("target") and self._is_ours(each))
        return [(each, target_of(each.getAttribute("target"))) for each in aimed]

    def _set(self, element: Element, name: str, value: str) -> None:
        self.changed |= element.getAttribute(name) != value
        element.setAttribute(name, value)

    def aim_at_parameter(self, element: Element, name: str, attribute: str) -> None:
        prefix = found[1] if (found := re.match(r"/*([\w.-]+:)", element.getAttribute("target"))) else ""
        steps = ("sbml", "model", "listOfParameters", f"parameter[@id='{name}']")
        self._set(element, "target", "".join(f"/{prefix}{step}" for step in steps) + f"/@{attribute}" * bool(attribute))

    def raise_level(self, level: int, version: int, namespace: str) -> None:
        """From Level 1, which has names for ids."""
        for element, _ in self.targets():
            path = element.getAttribute("target").replace("@name", "@id").replace("@volume", "@size")
            self._set(element, "target", re.sub(r"\bspecie\[", "species[", path))
        for element in self._all("*"):
            for name, value in element.attributes.items():
                if name.startswith("xmlns:") and _CORE.fullmatch(value) and "level1" in value:
                    self._set(element, name, namespace)
        for model in (each for each in self._all("model") if each.getAttribute("id") in self._ours):
            self._set(model, "language", with_level(model.getAttribute("language"), level, version))

    def _algorithms(self) -> list[Element]:
        used = {task.getAttribute("simulationReference") for task in self._all("task") if self._is_ours(task)}
        parents = ((each, each.parentNode) for each in self._all("algorithm"))
        return [each for each, parent in parents if isinstance(parent, Element) and parent.getAttribute("id") in used]

    @property
    def is_stochastic(self) -> bool:
        return any(each.getAttribute("kisaoID") in _GILLESPIE for each in self._algorithms())

    def use_stiff_solvers(self) -> list[str]:
        """Returns the algorithms that were replaced."""
        replaced = []
        for algorithm in self._algorithms():
            switches = (
                each
                for each in self._all("algorithmParameter", algorithm)
                if each.getAttribute("kisaoID") == _STIFF_SWITCH
            )
            off = any(each.getAttribute("value").lower() in ("false", "0") for each in switches)
            if off or algorithm.getAttribute("kisaoID").replace("_", ":") in _EXPLICIT:
                replaced.append(algorithm.getAttribute("kisaoID"))
                self._set(algorithm, "kisaoID", CVODE)
                self.changed = True
                for parameters in self._all("listOfAlgorithmParameters", algorithm)[:1]:
                    algorithm.removeChild(parameters)
        return replaced
