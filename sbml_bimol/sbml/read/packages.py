"""Tells the SBML packages that a model uses from those that it only declares, as iBioSim does with `arrays`."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from sbml_bimol.sbml.read.repair import find_root_tag

_PACKAGES_THAT_CHANGE_REACTIONS = ("multi", "spatial", "arrays", "dyn")
# libRoadRunner loads no model that has one of these packages.
_PACKAGES_OF_OTHER_MODELS = ("qual", "fbc")

# This matches the declaration of a package's namespace.
_DECLARATION = re.compile(
    r"""xmlns:(?P<prefix>[\w.-]+)\s*=\s*["']"""
    r"""(?P<uri>http://www\.sbml\.org/sbml/level3/version\d/(?P<package>\w+)/version\d+)["']"""
)


def package_that_changes_reactions(document: Any) -> str | None:
    """Return the first package that the document declares and that changes what a reaction means, or None."""
    namespaces = document.getNamespaces()
    xml = libsbml.XMLNamespaces  # Its methods are called through the class, for the reason given in `mathml`.
    uris = " ".join(xml.getURI(namespaces, index) for index in range(xml.getLength(namespaces)))
    return next((package for package in _PACKAGES_THAT_CHANGE_REACTIONS if f"/{package}/version" in uris), None)


def packages_beyond_reactions(sbml: str) -> list[str]:
    """Return the packages in use that change what a reaction means, or that hold a model of another kind."""
    root = find_root_tag(sbml)
    return [
        declaration["package"]
        for declaration in _DECLARATION.finditer(root[0] if root else "")
        if declaration["package"] in (*_PACKAGES_THAT_CHANGE_REACTIONS, "qual")
        if declaration["uri"] in _namespaces_in_use(sbml)
    ]


def without_unused_packages(sbml: str) -> str:
    """Return SBML text without the declarations of packages that it does not use, and that would be in the way.

    Those are the packages that change reactions, those for other kinds of model, and those that libSBML lacks, for
    which it would refuse to flatten the model. Every line keeps its number.
    """
    root = find_root_tag(sbml)
    if not root:
        return sbml
    tag = root[0]
    in_the_way = [
        declaration
        for declaration in _DECLARATION.finditer(tag)
        if declaration["package"] in (*_PACKAGES_THAT_CHANGE_REACTIONS, *_PACKAGES_OF_OTHER_MODELS)
        or not libsbml.SBMLExtensionRegistry.isPackageEnabled(declaration["package"])
    ]
    if not in_the_way:
        return sbml
    try:
        used = _namespaces_in_use(sbml)
    except expat.ExpatError:  # A prefix is not declared, which libSBML will report.
        return sbml
    for declaration in in_the_way:
        if declaration["uri"] not in used:
            prefix = re.escape(declaration["prefix"])
            attribute = rf"""\s(?:xmlns:{prefix}|{prefix}:required)\s*=\s*["'][^"']*["']"""
            tag = re.sub(attribute, lambda removed: "\n" * removed[0].count("\n"), tag)
    return sbml[: root.start()] + tag + sbml[root.end() :]


def _namespaces_in_use(sbml: str) -> set[str]:
    """Return the namespaces of all elements and attributes. The attribute `required` belongs to a declaration."""
    used: set[str] = set()

    def record(element: str, attributes: dict[str, str]) -> None:
        names = [element, *(name for name in attributes if not name.endswith(" required"))]
        used.update(name.partition(" ")[0] for name in names)

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = record
    parser.Parse(sbml, True)
    return used
