"""Edits the targets and solvers of a SED-ML file, so that they suit a model after its conversion."""

import re
from collections.abc import Callable
from xml.dom.minidom import Document, Element

from sbml_bimol.sedml.experiments import Target, target_of, with_level

CVODE = "KISAO:0000019"

# The KiSAO terms of the Euler, Runge-Kutta and Adams methods, which cannot take a stiff model.
_NON_STIFF_SOLVERS = {
    f"KISAO:{number:07}" for number in (30, 32, 64, 86, 87, 261, 279, 280, 289, 321, 372, 381, 435, 436, 537)
}

# The KiSAO term of the parameter that turns a solver's method for stiff models on or off.
_STIFF_SWITCH = "KISAO:0000671"

# The KiSAO terms of Gillespie's algorithm and its relatives.
_STOCHASTIC_SOLVERS = {f"KISAO:{number:07}" for number in (15, 27, 29, 39, 241)}

_SBML_CORE_NAMESPACE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")


def _kisao_term(element: Element) -> str:
    """Return the KiSAO term of an algorithm or its parameter, with a colon even if the file has an underscore."""
    return element.getAttribute("kisaoID").replace("_", ":")


class SedmlEditor:
    """Finds and edits the elements of a SED-ML document that concern one SBML file.

    Attributes:
        document: The SED-ML document, which is edited in place.
        changed: Whether any edit has changed it.
    """

    def __init__(self, document: Document, names_the_file: Callable[[str], bool]) -> None:
        """`names_the_file` tells whether the `source` of a SED-ML model is the SBML file in question."""
        self.document = document
        self.changed = False
        # The ids of the models that load the file, and of all models and tasks that build on those.
        self._related_ids = {
            model.getAttribute("id")
            for model in self._find_all("model")
            if names_the_file(model.getAttribute("source"))
        }
        while new_ids := self._dependent_ids() - self._related_ids:
            self._related_ids |= new_ids

    def targets(self) -> list[tuple[Element, Target]]:
        """Return each element whose `target` points into the SBML file, with what it points at."""
        return [
            (element, target_of(element.getAttribute("target")))
            for element in self._find_all("*")
            if element.getAttribute("target") and self._concerns_the_file(element)
        ]

    def aim_at_parameter(self, element: Element, name: str, attribute: str) -> None:
        """Point an element's `target` at a global parameter, or at an attribute of it if one is given.

        The new XPath uses the namespace prefix of the old one.
        """
        prefix_match = re.match(r"/*([\w.-]+:)", element.getAttribute("target"))
        prefix = prefix_match[1] if prefix_match else ""
        steps = ("sbml", "model", "listOfParameters", f"parameter[@id='{name}']")
        path = "".join(f"/{prefix}{step}" for step in steps)
        if attribute:
            path += f"/@{attribute}"
        self._set_attribute(element, "target", path)

    def raise_level(self, level: int, version: int, namespace: str) -> None:
        """Adapt the XPaths, namespaces and model languages to an SBML file that was raised from Level 1.

        Level 1 has `name` for `id` and `volume` for `size`, and may have `specie` for `species`.
        """
        for element, _ in self.targets():
            path = element.getAttribute("target").replace("@name", "@id").replace("@volume", "@size")
            self._set_attribute(element, "target", re.sub(r"\bspecie\[", "species[", path))
        for element in self._find_all("*"):
            for name, value in element.attributes.items():
                if name.startswith("xmlns:") and _SBML_CORE_NAMESPACE.fullmatch(value) and "level1" in value:
                    self._set_attribute(element, name, namespace)
        for model in self._find_all("model"):
            if model.getAttribute("id") in self._related_ids:
                self._set_attribute(model, "language", with_level(model.getAttribute("language"), level, version))

    @property
    def is_stochastic(self) -> bool:
        """Whether any task runs the SBML file with an algorithm in `_STOCHASTIC_SOLVERS`."""
        return any(_kisao_term(algorithm) in _STOCHASTIC_SOLVERS for algorithm in self._algorithms())

    def use_stiff_solvers(self) -> list[str]:
        """Put CVODE in place of each solver of the file that is known not to take a stiff model.

        Return the KiSAO terms of the solvers that were replaced. Their parameters are removed.
        """
        replaced = []
        for algorithm in filter(self._is_non_stiff, self._algorithms()):
            replaced.append(algorithm.getAttribute("kisaoID"))
            algorithm.setAttribute("kisaoID", CVODE)
            if parameter_lists := self._find_all("listOfAlgorithmParameters", algorithm):
                algorithm.removeChild(parameter_lists[0])
            self.changed = True
        return replaced

    def _is_non_stiff(self, algorithm: Element) -> bool:
        """Return whether an algorithm is in `_NON_STIFF_SOLVERS`, or has its method for stiff models turned off."""
        if _kisao_term(algorithm) in _NON_STIFF_SOLVERS:
            return True
        return any(
            parameter.getAttribute("value").lower() in ("false", "0")
            for parameter in self._find_all("algorithmParameter", algorithm)
            if _kisao_term(parameter) == _STIFF_SWITCH
        )

    def _algorithms(self) -> list[Element]:
        """Return the algorithms of the simulations that tasks run on the SBML file."""
        tasks = filter(self._concerns_the_file, self._find_all("task"))
        simulation_ids = {task.getAttribute("simulationReference") for task in tasks}
        algorithms = []
        for algorithm in self._find_all("algorithm"):
            simulation = algorithm.parentNode
            if isinstance(simulation, Element) and simulation.getAttribute("id") in simulation_ids:
                algorithms.append(algorithm)
        return algorithms

    def _dependent_ids(self) -> set[str]:
        """Return the ids of the models and tasks that refer directly to one that is known to be related to the file."""
        related = self._related_ids
        dependents = [model for model in self._find_all("model") if model.getAttribute("source").lstrip("#") in related]
        dependents += [task for task in self._find_all("task") if task.getAttribute("modelReference") in related]
        for task in self._find_all("repeatedTask"):
            if any(subtask.getAttribute("task") in related for subtask in self._find_all("subTask", task)):
                dependents.append(task)
        return {element.getAttribute("id") for element in dependents}

    def _concerns_the_file(self, element: Element) -> bool:
        """Return whether an element belongs to a model or a task that is related to the SBML file.

        It belongs to the model or task that it refers to. If it refers to none, the elements around it decide.
        """
        while isinstance(element, Element):
            owner_id = element.getAttribute("modelReference") or element.getAttribute("taskReference")
            if not owner_id and element.localName in ("model", "repeatedTask"):
                owner_id = element.getAttribute("id")
            if owner_id:
                return owner_id in self._related_ids
            element = element.parentNode  # type: ignore[assignment]
        return False

    def _find_all(self, name: str, parent: Element | None = None) -> list[Element]:
        """Return the elements of this name, in any namespace, below a parent or in the whole document."""
        return list((parent or self.document).getElementsByTagNameNS("*", name))

    def _set_attribute(self, element: Element, name: str, value: str) -> None:
        """Set an attribute, and record whether that changes the document."""
        if element.getAttribute(name) != value:
            self.changed = True
        element.setAttribute(name, value)
