"""The annotation that says where each new element came from. docs/formats.md describes it.

An annotation that exists is edited in place. Setting it has libSBML rebuild its RDF, and lose parts of it.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import libsbml

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Marks
from sbml_bimol.network.stated import StatedRange

NAMESPACE = "urn:sbml-bimol:annotation"
VERSION = 1

Child = tuple[str, Mapping[str, object]]

_BIOLOGY = "http://biomodels.net/biology-qualifiers/"
_Node, _Token = libsbml.XMLNode, libsbml.XMLToken  # Through the classes, for the reason given in `mathml`.


def _tag(name: str, attributes: Mapping[str, object], body: str = "") -> str:
    written = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<bimol:{name}{written}>{body}</bimol:{name}>"


def _descendants(node: Any) -> Iterator[tuple[Any, int, Any]]:
    """Each with its parent and position, the last first, so that it can be removed."""
    for index in reversed(range(_Node.getNumChildren(node))):
        yield from _descendants(child := _Node.getChild(node, index))
        yield node, index, child


def _remove(annotation: Any, name: str, namespace: str | None = None) -> bool:
    """Fetching an annotation again can free the last one, so each edit holds on to one."""
    found = False
    for parent, index, child in _descendants(annotation) if annotation is not None else ():
        if _Token.getName(child) == name and namespace in (None, _Token.getURI(child)):
            _Node.removeChild(parent, index)
            found = True
    return found


def drop_restated_law(element: Any) -> bool:
    """bioscrape prefers this annotation to the law, so it must go when the law changes. Whether there was one."""
    return _remove(element.getAnnotation(), "PropensityType")


def qualify_as_part(element: Any) -> None:
    """What *is* a database's reaction no longer is, once it is one step of it."""
    annotation = element.getAnnotation()
    for _, _, child in _descendants(annotation) if annotation is not None else ():
        if (_Token.getName(child), _Token.getURI(child)) == ("is", _BIOLOGY):
            _Token.setTriple(child, libsbml.XMLTriple("isPartOf", _BIOLOGY, _Token.getPrefix(child)))


def copy_annotation(source: Any, target: Any) -> None:
    target.setAnnotation(f'<annotation><origin xmlns="{NAMESPACE}"/></annotation>')
    old, new = source.getAnnotation(), target.getAnnotation()
    _remove(new, "origin", NAMESPACE)
    for index in range(_Node.getNumChildren(old)):
        _Node.addChild(new, _Node.getChild(old, index))


def mark(element: Any, role: str, children: Iterable[Child] = (), **details: object) -> None:
    """Add our annotation beside any others, in place of an earlier one of ours."""
    attributes = {"xmlns:bimol": NAMESPACE, "version": VERSION, "role": role, **details}
    text = _tag("origin", attributes, "".join(_tag(*child) for child in children))
    if (annotation := element.getAnnotation()) is not None:
        _remove(annotation, "origin", NAMESPACE)
        _Node.addChild(annotation, _Node.convertStringToXMLNode(text))
    else:
        element.appendAnnotation(text)


def _origin(element: Any) -> ElementTree.Element | None:
    """Only our part is parsed, as another tool's may use a prefix that is declared further out."""
    annotation = element.getAnnotation()
    for index in range(_Node.getNumChildren(annotation) if annotation is not None else 0):
        child = _Node.getChild(annotation, index)
        if (_Token.getName(child), _Token.getURI(child)) == ("origin", NAMESPACE):
            with suppress(ElementTree.ParseError):
                return ElementTree.fromstring(_Node.toXMLString(child))
    return None


def origin_child(channel: Channel) -> Child:
    source = {"reaction": channel.reaction, "direction": "reverse" if channel.backward else "forward"}
    return "from", source | ({"subtracted": "true"} if channel.subtracted else {})


def range_children(stated: StatedRange, epsilon: float) -> list[Child]:
    whole: dict[str, object] = {"of": stated.id, "epsilon": epsilon, "constant": stated.constant, "max": stated.most}
    return [
        ("range", whole | {"lag": stated.lag}),
        *(("limit", {"species": name, "max": most}) for name, most in stated.amounts.items()),
        *(("least", {"of": name, "min": least}) for name, least in stated.least.items()),
        *(("assumed", {"of": name, "min": low, "max": high}) for name, (low, high) in stated.assumed.items()),
    ]


def _ranges(origins: Iterable[ElementTree.Element]) -> Iterator[tuple[StatedRange, float]]:
    def limits(origin: ElementTree.Element, tag: str, key: str, attribute: str) -> dict[str, float]:
        found = origin.findall(f"{{{NAMESPACE}}}{tag}")
        return {each.get(key, ""): float(each.get(attribute, "")) for each in found}

    for origin in origins:
        if (whole := origin.find(f"{{{NAMESPACE}}}range")) is None:
            continue
        with suppress(ValueError):  # It was edited.
            lows, highs = (limits(origin, "assumed", "of", end) for end in ("min", "max"))
            stated = StatedRange(
                id=whole.get("of", ""),
                amounts=limits(origin, "limit", "species", "max"),
                constant=whole.get("constant", ""),
                most=float(whole.get("max", "")),
                least=limits(origin, "least", "of", "min"),
                lag=float(whole.attrib["lag"]) if "lag" in whole.attrib else None,
                assumed={name: (low, highs[name]) for name, low in lows.items()},
            )
            yield stated, float(whole.get("epsilon", ""))


def _label(source: ElementTree.Element) -> str:
    return source.get("reaction", "") + ":reverse" * (source.get("direction") == "reverse")


def read_marks(model: Any, ours: bool) -> Marks:
    if not ours:
        return Marks()
    roles: dict[str, list[str]] = {}
    for parameter in model.getListOfParameters():
        if (origin := _origin(parameter)) is not None:
            roles.setdefault(origin.get("role", ""), []).append(parameter.getId())
    epsilon = next(iter(roles.get("epsilon", ())), None)
    reactions = model.getListOfReactions()
    steps = {each.getId(): origin for each in reactions if (origin := _origin(each)) is not None}
    kinds = (frozenset(roles.get(role, ())) for role in ("molecule", "coefficient"))
    sources = {name: origin.findall(f"{{{NAMESPACE}}}from") for name, origin in steps.items()}
    subtracted = frozenset(
        each.get("reaction", "") for found in sources.values() for each in found if each.get("subtracted")
    )
    served = {name: _label(found[0]) if len(found) == 1 else name for name, found in sources.items()}
    return Marks(epsilon, next(kinds), next(kinds), served, tuple(_ranges(steps.values())), subtracted)
