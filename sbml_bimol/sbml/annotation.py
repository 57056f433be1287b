"""Annotations are written and read here, above all the `origin` that says where each new element came from.

docs/reference/formats.md describes the `origin`. Three quirks of libSBML shape this code:

- Setting an annotation makes libSBML rebuild its RDF, and lose parts of it. So one that exists is edited in place.
- Fetching an annotation again can free the one fetched before. So each edit fetches it once, and holds on to it.
- XML nodes can come wrapped in libsedml's classes, as `mathml` explains. So methods are called through the class.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import libsbml

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import ConversionMarks
from sbml_bimol.network.stated_range import StatedRange

NAMESPACE = "urn:sbml-bimol:annotation"
# Each `origin` states this version of its format.
VERSION = 1
# These are the roles of a species that stands for a linear form, of one that had a rate rule, and of a reaction that
# stands for terms of such rules.
COMPLEMENT = "complement"
RULE_VARIABLE = "variable"
INFERRED = "inferred"

_BIOLOGY_QUALIFIERS = "http://biomodels.net/biology-qualifiers/"
_Node = libsbml.XMLNode
_Token = libsbml.XMLToken


class OriginChild(NamedTuple):
    """The tag and the attributes of an XML element inside an `origin`, such as `holds` or `from`."""

    tag: str
    attributes: Mapping[str, object]


class _Descendant(NamedTuple):
    """An XML node with its parent and its index in that parent, by which it can be removed."""

    node: Any
    parent: Any
    position: int


def drop_restated_law(reaction: Any) -> bool:
    """Remove a reaction's `PropensityType` annotation, and return whether it had one.

    bioscrape prefers this annotation to the kinetic law, so it must go when the law changes.
    """
    return _remove_nodes(reaction.getAnnotation(), "PropensityType")


def drop_foreign_annotation(element: Any) -> None:
    """Remove all of an element's annotation but its `origin`."""
    element.unsetModelHistory()
    element.unsetCVTerms()
    annotation = element.getAnnotation()
    for position in reversed(range(0 if annotation is None else _Node.getNumChildren(annotation))):
        if _Token.getURI(_Node.getChild(annotation, position)) != NAMESPACE:
            _Node.removeChild(annotation, position)


def qualify_as_part(reaction: Any) -> None:
    """Change the RDF qualifier `is` to `isPartOf`, for a reaction that becomes one step of what a database lists."""
    annotation = reaction.getAnnotation()
    if annotation is None:
        return
    for descendant in _descendants(annotation):
        node = descendant.node
        if _Token.getName(node) == "is" and _Token.getURI(node) == _BIOLOGY_QUALIFIERS:
            _Token.setTriple(node, libsbml.XMLTriple("isPartOf", _BIOLOGY_QUALIFIERS, _Token.getPrefix(node)))


def copy_annotation(source: Any, target: Any) -> None:
    """Give the element `target` a copy of the annotation of `source`, node by node, so that its RDF stays whole.

    `source` must have an annotation. Any that `target` had is replaced.
    """
    # The target needs an annotation that can be edited in place, so it gets one with a placeholder in it.
    target.setAnnotation(f'<annotation><origin xmlns="{NAMESPACE}"/></annotation>')
    source_annotation = source.getAnnotation()
    target_annotation = target.getAnnotation()
    _remove_nodes(target_annotation, "origin", NAMESPACE)
    for index in range(_Node.getNumChildren(source_annotation)):
        _Node.addChild(target_annotation, _Node.getChild(source_annotation, index))


def set_origin(element: Any, role: str, children: Iterable[OriginChild] = (), *, level: int = 0) -> None:
    """Give an element an `origin`, which replaces an earlier one and stands beside any other annotation.

    The `level` is that of a complex, and is left out if it is 0.
    """
    attributes = {"xmlns:bimol": NAMESPACE, "version": VERSION, "role": role}
    if level:
        attributes["level"] = level
    body = "".join(_xml_text(child.tag, child.attributes) for child in children)
    text = _xml_text("origin", attributes, body)
    annotation = element.getAnnotation()
    if annotation is None:
        element.appendAnnotation(text)
    else:
        _remove_nodes(annotation, "origin", NAMESPACE)
        _Node.addChild(annotation, _Node.convertStringToXMLNode(text))


def holds_children(holds: Mapping[str, int]) -> list[OriginChild]:
    """Return the `holds` elements that list the molecules in a complex or a token."""
    return [OriginChild("holds", {"species": species, "count": count}) for species, count in holds.items()]


def from_child(channel: Channel) -> OriginChild:
    """Return the `from` element that names the original reaction and direction that a step serves."""
    attributes = {"reaction": channel.reaction, "direction": "reverse" if channel.backward else "forward"}
    if channel.subtracted:
        attributes["subtracted"] = "true"
    return OriginChild("from", attributes)


def range_children(stated: StatedRange, epsilon: float) -> list[OriginChild]:
    """Return the elements that record a stated range, and the ε for which it holds."""
    summary = {"of": stated.id, "epsilon": epsilon, "constant": stated.constant, "max": stated.most, "lag": stated.lag}
    children = [OriginChild("range", summary)]
    for species, upper_limit in stated.amounts.items():
        children.append(OriginChild("limit", {"species": species, "max": upper_limit}))
    for name, lower_limit in stated.least.items():
        children.append(OriginChild("least", {"of": name, "min": lower_limit}))
    for name, (lowest, highest) in stated.assumed.items():
        children.append(OriginChild("assumed", {"of": name, "min": lowest, "max": highest}))
    return children


def read_marks(model: Any, may_have_origins: bool) -> ConversionMarks:
    """Return what the `origin` annotations of an earlier conversion say about a libSBML model.

    Unless the file `may_have_origins`, no time is spent on searching its elements.
    """
    if not may_have_origins:
        return ConversionMarks()
    parameters_by_role: dict[str, list[str]] = {}
    for parameter_id, origin in _origins_by_id(model.getListOfParameters()).items():
        parameters_by_role.setdefault(origin.get("role", ""), []).append(parameter_id)
    epsilon_ids = parameters_by_role.get("epsilon")

    species_roles = {name: origin.get("role") for name, origin in _origins_by_id(model.getListOfSpecies()).items()}
    reaction_origins = _origins_by_id(model.getListOfReactions())
    step_origins = {name: origin for name, origin in reaction_origins.items() if origin.get("role") != INFERRED}
    served_by_step = {}
    differences: set[str] = set()
    for step_id, origin in step_origins.items():
        sources = _find_children(origin, "from")
        served_by_step[step_id] = tuple(dict.fromkeys(source.get("reaction", "") for source in sources))
        differences.update(source.get("reaction", "") for source in sources if source.get("subtracted"))
    return ConversionMarks(
        epsilon=epsilon_ids[0] if epsilon_ids else None,
        molecules=frozenset(parameters_by_role.get("molecule", ())),
        coefficients=frozenset(parameters_by_role.get("coefficient", ())),
        steps=served_by_step,
        ranges=tuple(_read_ranges(step_origins.values())),
        differences=frozenset(differences),
        complements=frozenset(name for name, role in species_roles.items() if role == COMPLEMENT),
        rule_variables=frozenset(name for name, role in species_roles.items() if role == RULE_VARIABLE),
    )


def _xml_text(tag: str, attributes: Mapping[str, object], body: str = "") -> str:
    """Return an XML element with the prefix `bimol` as text."""
    attribute_text = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<bimol:{tag}{attribute_text}>{body}</bimol:{tag}>"


def _descendants(parent: Any) -> Iterator[_Descendant]:
    """Yield all XML nodes below a node, the last first, so that removing one does not move those still to come."""
    for position in reversed(range(_Node.getNumChildren(parent))):
        child = _Node.getChild(parent, position)
        yield from _descendants(child)
        yield _Descendant(node=child, parent=parent, position=position)


def _remove_nodes(annotation: Any, tag: str, namespace: str | None = None) -> bool:
    """Remove the nodes with this tag from an annotation, at any depth, and return whether there were any.

    The annotation may be None. Without a `namespace`, the tag matches in all namespaces.
    """
    if annotation is None:
        return False
    removed_any = False
    for node, parent, position in _descendants(annotation):
        if _Token.getName(node) == tag and namespace in (None, _Token.getURI(node)):
            _Node.removeChild(parent, position)
            removed_any = True
    return removed_any


def _read_origin(element: Any) -> ElementTree.Element | None:
    """Return the parsed `origin` of an SBML element, or None if it has no readable one.

    The rest of the annotation is not parsed, as another tool's part may use a prefix that is declared further out.
    """
    annotation = element.getAnnotation()
    if annotation is None:
        return None
    for index in range(_Node.getNumChildren(annotation)):
        child = _Node.getChild(annotation, index)
        if _Token.getName(child) == "origin" and _Token.getURI(child) == NAMESPACE:
            with suppress(ElementTree.ParseError):
                return ElementTree.fromstring(_Node.toXMLString(child))
    return None


def _origins_by_id(elements: Iterable[Any]) -> dict[str, ElementTree.Element]:
    """Return the `origin` of each of these SBML elements that has one, by the element's id."""
    origins = {element.getId(): _read_origin(element) for element in elements}
    return {element_id: origin for element_id, origin in origins.items() if origin is not None}


def _find_children(origin: ElementTree.Element, tag: str) -> list[ElementTree.Element]:
    """Return the children of an `origin` that have this tag."""
    return origin.findall(f"{{{NAMESPACE}}}{tag}")


def _read_ranges(origins: Iterable[ElementTree.Element]) -> Iterator[tuple[StatedRange, float]]:
    """Yield the range that each `origin` states, if any, with the ε for which it holds.

    A range with a missing or unreadable number is skipped.
    """
    for origin in origins:
        summaries = _find_children(origin, "range")
        if summaries:
            with suppress(ValueError):  # A range is skipped if an edit has left one of its numbers unreadable.
                yield _read_range(origin, summaries[0]), float(summaries[0].get("epsilon", ""))


def _read_range(origin: ElementTree.Element, summary: ElementTree.Element) -> StatedRange:
    """Return the range that an `origin` states, given its `range` child as the `summary`.

    A number that is missing or unreadable raises a ValueError. Only the lag may be missing.
    """

    def read_limits(tag: str, *, key: str, value: str) -> dict[str, float]:
        """Return the number in the attribute `value` of each child with this tag, by its attribute `key`."""
        return {child.get(key, ""): float(child.get(value, "")) for child in _find_children(origin, tag)}

    lowest = read_limits("assumed", key="of", value="min")
    highest = read_limits("assumed", key="of", value="max")
    return StatedRange(
        id=summary.get("of", ""),
        amounts=read_limits("limit", key="species", value="max"),
        constant=summary.get("constant", ""),
        most=float(summary.get("max", "")),
        least=read_limits("least", key="of", value="min"),
        lag=float(summary.attrib["lag"]) if "lag" in summary.attrib else None,
        assumed={name: (lowest[name], highest[name]) for name in lowest},
    )
