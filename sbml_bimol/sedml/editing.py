"""Edits the targets and solvers of a SED-ML file, so that they suit a model after its conversion."""

import re
from collections.abc import Callable
from xml.dom.minidom import Element

from sbml_bimol.sedml import kisao
from sbml_bimol.sedml.document import SedmlDocument, children, entries, name_of, symbols_of, target_in
from sbml_bimol.sedml.kisao import SolverClass
from sbml_bimol.sedml.targets import Quantity, Target, target_of

_SBML_CORE_NAMESPACE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")

# These attributes hold an XPath. Only a variable can have the second.
_PATH_ATTRIBUTES = ("target", "target2")

# These changes replace or remove the XML at their target, so they would mean something else at another element.
_XML_CHANGES = ("addXML", "changeXML", "removeXML")

# libRoadRunner allows this many steps between two outputs by default, and the trial run shows that they suffice.
_DEFAULT_MAXIMUM_STEPS = 20_000


def with_level(language: str, level: int, version: int) -> str:
    """Return the identifier of an SBML format with another level and version, as far as it states them.

    An identifier such as `urn:sedml:language:sbml.level-1.version-2` states both, but either may be left out.
    """

    def replacement(stated: re.Match[str]) -> str:
        return f"{level}.version-{version}" if stated["version"] else str(level)

    return re.sub(r"(?<=sbml\.level-)\d+(?P<version>\.version-\d+)?", replacement, language)


class Pointer:
    """An attribute of a SED-ML element whose XPath points into an SBML file.

    Attributes:
        element: The SED-ML element.
        attribute: The name of the attribute.
        target: What it points at.
    """

    def __init__(self, element: Element, attribute: str) -> None:
        self.element = element
        self.attribute = attribute
        self.target: Target = target_in(element) if attribute == "target" else target_of(self.path)

    @property
    def path(self) -> str:
        """The XPath."""
        return self.element.getAttribute(self.attribute)

    @property
    def means_a_value(self) -> bool:
        """Whether it reads or sets the value of its element, which a parameter can hold as well."""
        return name_of(self.element) not in _XML_CHANGES and target_of(self.path).quantity is Quantity.VALUE

    @property
    def is_read(self) -> bool:
        """Whether the SED-ML only reads the target."""
        return name_of(self.element) == "variable"


def pointers_into(document: SedmlDocument, model_file: str) -> list[Pointer]:
    """Return every XPath of a document that points into an SBML file."""
    return [
        Pointer(element, attribute)
        for element in document.all_elements()
        for attribute in _PATH_ATTRIBUTES
        if "/" in element.getAttribute(attribute) and _concerns(document, element, model_file)
    ]


def _concerns(document: SedmlDocument, element: Element, model_file: str) -> bool:
    """Return whether an element is about a model that comes from an SBML file."""
    return any(document.file_of(model_id) == model_file for model_id in document.models_meant_by(element))


class SedmlEditor:
    """Edits the elements that concern one SBML file, in a copy of a SED-ML document.

    Attributes:
        document: The copy.
        changed: Whether any edit has changed it.
    """

    def __init__(self, document: SedmlDocument, model_file: str) -> None:
        self.document = document.copy()
        self.changed = False
        self._model_file = model_file

    def pointers(self) -> list[Pointer]:
        """Return every XPath of the copy that points into the SBML file."""
        return pointers_into(self.document, self._model_file)

    def aim_at_parameter(self, pointer: Pointer, name: str) -> None:
        """Point an XPath at a global parameter, with the attribute that it had."""
        self._aim_at(pointer, "listOfParameters", "parameter", name, pointer.target.attribute)
        if pointer.target.quantity is Quantity.RATE:  # The rate of the reaction is the value of the parameter.
            for attribute in ("symbol", "term"):
                if pointer.element.getAttribute(attribute) in symbols_of(pointer.element):
                    pointer.element.removeAttribute(attribute)

    def aim_at_species(self, pointer: Pointer, name: str) -> None:
        """Point an XPath at the species whose amount has taken the place of a parameter's value."""
        self._aim_at(pointer, "listOfSpecies", "species", name, "initialAmount" if pointer.target.attribute else "")

    def _aim_at(self, pointer: Pointer, list_name: str, element: str, name: str, attribute: str) -> None:
        """Point an XPath at an element in one of the model's lists, with the namespace prefix that it had."""
        prefix_match = re.search(r"(?:^|/|::)([\w.-]+:)(?!:)", pointer.path)
        prefix = prefix_match[1] if prefix_match else ""
        if not prefix and "*" in pointer.path:  # Such a path fits any namespace, and so must the new one.
            path = f"/*/*/*/*[@id='{name}']"
        else:
            path = "".join(f"/{prefix}{step}" for step in ("sbml", "model", list_name, f"{element}[@id='{name}']"))
        self._set_attribute(pointer.element, pointer.attribute, f"{path}/@{attribute}" if attribute else path)

    def raise_level(self, level: int, version: int, namespace: str) -> None:
        """Adapt the XPaths, namespaces and model languages to an SBML file that was raised from Level 1.

        Level 1 has `name` for `id` and `volume` for `size`, and may have `specie` for `species`.
        """
        for pointer in self.pointers():
            path = pointer.path.replace("@name", "@id").replace("@volume", "@size")
            self._set_attribute(pointer.element, pointer.attribute, re.sub(r"\bspecie\[", "species[", path))
        for element in self.document.all_elements():
            for name, value in element.attributes.items():
                if name.startswith("xmlns:") and _SBML_CORE_NAMESPACE.fullmatch(value) and "level1" in value:
                    self._set_attribute(element, name, namespace)
        for model in self.document.models.values():
            if _concerns(self.document, model, self._model_file):
                self._set_attribute(model, "language", with_level(model.getAttribute("language"), level, version))

    @property
    def is_stochastic(self) -> bool:
        """Whether any task runs the SBML file with a stochastic algorithm."""
        return any(_class_of(algorithm) is SolverClass.STOCHASTIC for algorithm in self._algorithms())

    def use_stiff_solvers(self) -> list[str]:
        """Put CVODE in place of each ODE solver of the file that cannot take a stiff model, as it is set up.

        Return the KiSAO terms of the solvers that were replaced. Their parameters are removed, and so are those of the
        whole document that would turn CVODE's method for stiff models off.
        """
        replaced = []
        for algorithm in list(filter(self._is_non_stiff, self._algorithms())):
            replaced.append(algorithm.getAttribute("kisaoID"))
            algorithm.setAttribute("kisaoID", kisao.CVODE)
            if algorithm.hasAttribute("name"):
                algorithm.setAttribute("name", "CVODE")
            for parameter_list in children(algorithm, "listOfAlgorithmParameters"):
                algorithm.removeChild(parameter_list)
            self.changed = True
        if replaced:
            self._remove_parameters(self.document.root, _rules_out_stiff_method)
        return replaced

    def remove_limits_on_steps(self) -> list[str]:
        """Remove each limit on steps that is tighter than a solver's default. Return the KiSAO terms of those."""
        algorithms = self._algorithms()
        holders = [self.document.root, *algorithms] if algorithms else []
        return [term for holder in holders for term in self._remove_parameters(holder, _limits_the_steps)]

    def _remove_parameters(self, holder: Element, is_unwanted: Callable[[Element], bool]) -> list[str]:
        """Remove some parameters of an algorithm or of the whole document, and return their KiSAO terms."""
        removed = []
        for parameter_list in children(holder, "listOfAlgorithmParameters"):
            for parameter in filter(is_unwanted, children(parameter_list)):
                removed.append(parameter.getAttribute("kisaoID"))
                parameter_list.removeChild(parameter)
                self.changed = True
            if removed and not children(parameter_list):
                holder.removeChild(parameter_list)
        return removed

    def _is_non_stiff(self, algorithm: Element) -> bool:
        """Return whether an algorithm is an ODE solver that lacks a method for stiff models, or has it turned off."""
        if _class_of(algorithm) is not SolverClass.STIFF:
            return _class_of(algorithm) is SolverClass.NON_STIFF
        # An algorithm's own parameter overrides that of the document.
        parameters = [*entries(self.document.root, "AlgorithmParameters"), *entries(algorithm, "AlgorithmParameters")]
        in_force = {kisao.term_number(parameter.getAttribute("kisaoID")): parameter for parameter in parameters}
        return any(map(_rules_out_stiff_method, in_force.values()))

    def _algorithms(self) -> list[Element]:
        """Return the algorithms with which tasks simulate the SBML file, also for a fit to data."""
        document = self.document
        holders = []
        for task in document.tasks.values():
            if _concerns(document, task, self._model_file):
                simulation = document.simulation_of(task)
                holders += [task, *entries(task, "FitExperiments"), *([simulation] if simulation else [])]
        return [algorithm for holder in dict.fromkeys(holders) for algorithm in children(holder, "algorithm")]

    def _set_attribute(self, element: Element, name: str, value: str) -> None:
        """Set an attribute, and record whether that changes the document."""
        if element.getAttribute(name) != value:
            self.changed = True
            element.setAttribute(name, value)


def _class_of(algorithm: Element) -> SolverClass | None:
    """Return the class of an algorithm, or None if it is unknown."""
    return kisao.solver_class(algorithm.getAttribute("kisaoID"))


def _rules_out_stiff_method(parameter: Element) -> bool:
    """Return whether a parameter of an algorithm turns its method for stiff models off, or picks another method."""
    term = kisao.term_number(parameter.getAttribute("kisaoID"))
    value = parameter.getAttribute("value").strip().lower()
    if term == kisao.INTEGRATION_METHOD:
        return value.startswith("adams") or kisao.solver_class(value) is SolverClass.NON_STIFF
    return term == kisao.USE_STIFF_METHOD and value in ("false", "0")


def _limits_the_steps(parameter: Element) -> bool:
    """Return whether a parameter of an algorithm allows fewer steps than is usual, or forbids small ones."""
    term = kisao.term_number(parameter.getAttribute("kisaoID"))
    try:
        value = float(parameter.getAttribute("value"))
    except ValueError:
        return False
    if term == kisao.MAXIMUM_STEPS:
        return value < _DEFAULT_MAXIMUM_STEPS
    return term == kisao.MINIMUM_STEP_SIZE and value > 0
