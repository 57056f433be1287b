"""The elements and attributes of SED-ML that are understood, from Level 1 Version 1 to Version 5.

Whatever is not in this table is reported. So a new version of the format, a tool's extension or a misspelling cannot
pass in silence.
"""

from typing import NamedTuple
from xml.dom.minidom import Element

from sbml_bimol.sedml.document import children, name_of

LATEST_VERSION = 5

# Any element may have these attributes, and any with these prefixes.
_COMMON_ATTRIBUTES = ("id", "name", "metaid", "xmlns")
_XML_PREFIXES = ("xmlns", "xml", "xsi")


class _Known(NamedTuple):
    """The attributes and the children that are understood in one kind of element, each as a list of words."""

    attributes: str = ""
    children: str = ""


_CALCULATION = "listOfVariables listOfParameters math"

# A child that has no row of its own is not looked into. Those are formulas, which are checked when they are evaluated;
# changes of XML, which are never followed; settings of a solver; and what is done with the results.
_KNOWN = {
    "model": _Known("language source", "listOfChanges"),
    "listOfChanges": _Known(children="changeAttribute computeChange setValue addXML changeXML removeXML"),
    "changeAttribute": _Known("target newValue"),
    "computeChange": _Known("target symbol", _CALCULATION),
    "setValue": _Known("target symbol modelReference range", _CALCULATION),
    "listOfVariables": _Known(children="variable"),
    "variable": _Known("target symbol term modelReference taskReference dimensionTerm", "listOfAppliedDimensions"),
    "listOfParameters": _Known(children="parameter"),
    "parameter": _Known("value"),
    "uniformTimeCourse": _Known("initialTime outputStartTime outputEndTime numberOfSteps numberOfPoints", "algorithm"),
    "oneStep": _Known("step", "algorithm"),
    "steadyState": _Known(children="algorithm"),
    "algorithm": _Known("kisaoID", "listOfAlgorithmParameters"),
    "listOfAlgorithmParameters": _Known(children="algorithmParameter"),
    "task": _Known("modelReference simulationReference"),
    "repeatedTask": _Known("range resetModel concatenate", "listOfRanges listOfChanges listOfSubTasks"),
    "listOfSubTasks": _Known(children="subTask"),
    "subTask": _Known("task order", "listOfChanges"),
    "listOfRanges": _Known(children="uniformRange vectorRange functionalRange"),
    "uniformRange": _Known("start end numberOfSteps numberOfPoints type"),
    "vectorRange": _Known(children="value"),
    "functionalRange": _Known("range", _CALCULATION),
}

_DOCUMENT_LISTS = """
    listOfAlgorithmParameters listOfDataDescriptions listOfModels listOfSimulations listOfTasks listOfDataGenerators
    listOfOutputs listOfStyles
"""


def describe(element: Element) -> str:
    """Return an element as messages name it, such as "the task 't1'"."""
    own_id = element.getAttribute("id")
    return f"the {name_of(element)} {own_id!r}" if own_id else f"the element {name_of(element)}"


def unknown_lists(root: Element) -> list[str]:
    """Return a phrase for each child of the root element that is not understood."""
    return [describe(child) for child in children(root) if name_of(child) not in _DOCUMENT_LISTS.split()]


def unknown_parts(element: Element, kinds: str) -> list[str]:
    """Return a phrase for each attribute and element within an element that is not understood.

    `kinds` lists the names that the element itself may have. If it has another, it is the only thing reported.
    """
    if name_of(element) not in kinds.split():
        return [describe(element)]
    known = _KNOWN.get(name_of(element))
    if known is None:
        return []
    phrases = [
        f"the attribute {name} of {describe(element)}"
        for name, _ in element.attributes.items()
        if name not in (*_COMMON_ATTRIBUTES, *known.attributes.split()) and name.partition(":")[0] not in _XML_PREFIXES
    ]
    for child in children(element):
        phrases += unknown_parts(child, known.children)
    return phrases
