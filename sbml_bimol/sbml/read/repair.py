"""Repairs or refuses SBML that is slightly invalid.

What libRoadRunner and COPASI read alike is read as they do, with a warning. The rest is refused.
"""

import re
from collections import Counter
from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.files.decode import MAX_QUOTED_ERROR_LENGTH
from sbml_bimol.files.screen import HEAD_LENGTH
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.wording import format_list

# This matches the opening <sbml> tag. Its group is the tag's namespace prefix, if it has one.
_ROOT_TAG = re.compile(r"""<(?:([\w.-]+):)?sbml\b(?:[^>"']|"[^"]*"|'[^']*')*>""")

# This matches the declaration of SBML's namespace, once any prefix is filled in. Its groups are level and version.
_CORE_NAMESPACE = r"""\sxmlns{}\s*=\s*["']http://www\.sbml\.org/sbml/level([23])/version(\d)(?:/core)?["']"""

# libSBML drops a value that it reports in these words.
_WRONG_TYPE_MESSAGE = re.compile(r"must be (?:an? |of (?:the data )?type )?'?(?:double|integer|boolean)", re.IGNORECASE)


def _describe_error(error: Any) -> str:
    """Return a libSBML error on one line: its line number, its short message and the last line of its details.

    That last line is cut to `MAX_QUOTED_ERROR_LENGTH` characters.
    """
    lines = [line.strip() for line in error.getMessage().splitlines() if line.strip() and "Reference:" not in line]
    details = lines[-1][:MAX_QUOTED_ERROR_LENGTH] if lines else ""
    return f"line {error.getLine()}: {error.getShortMessage()}. {details}".strip()


def _logged_errors(document: Any) -> list[Any]:
    """Return the errors that libSBML has logged for a document, without its warnings."""
    logged = (document.getError(index) for index in range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def first_error_clause(document: Any) -> str:
    """Return a colon and the first error of a document, to end a message with, or "" if it has no error."""
    errors = _logged_errors(document)
    return f": {_describe_error(errors[0])}" if errors else ""


def find_root_tag(sbml: str) -> re.Match[str] | None:
    """Return the match of the opening <sbml> tag, whose group is the tag's namespace prefix, or None."""
    # Comments are blanked, not removed, so that positions stay those of the text.
    head = re.sub(r"<!--.*?-->", lambda comment: " " * len(comment[0]), sbml[:HEAD_LENGTH], flags=re.DOTALL)
    return _ROOT_TAG.search(head)


def match_level_to_namespace(sbml: str) -> tuple[str, list[Diagnostic]]:
    """Return SBML text with the level and version that its namespace has, and a warning if it stated others.

    Text without a namespace of Level 2 or 3 is returned as it is.
    """
    root = find_root_tag(sbml)
    if not root:
        return sbml, []
    old_tag = root[0]
    prefix = f":{re.escape(root[1])}" if root[1] else ""
    namespace = re.search(_CORE_NAMESPACE.format(prefix), old_tag)
    if not namespace:
        return sbml, []
    level, version = namespace.groups()
    new_tag = old_tag
    for attribute, number in (("level", level), ("version", version)):
        new_tag = re.sub(rf"""(\s{attribute}\s*=\s*["'])[^"']*""", rf"\g<1>{number}", new_tag)
    if new_tag == old_tag:
        return sbml, []
    message = (
        f"The level or version of the file contradicts its namespace. It was read as Level {level} Version {version}."
    )
    return sbml[: root.start()] + new_tag + sbml[root.end() :], [diagnose(Code.LEVEL_CONTRADICTS_NAMESPACE, message)]


def _loses_meaning(error: Any) -> bool:
    """Return whether an error means that libSBML has dropped a formula or a value."""
    return (
        error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY
        or error.getErrorId() == libsbml.XMLAttributeTypeMismatch
        or _WRONG_TYPE_MESSAGE.search(error.getMessage()) is not None
    )


def check_read_errors(document: Any) -> list[Diagnostic]:
    """Raise an InputError if a document has no namespace, or libSBML dropped a formula or a value in reading it.

    Otherwise return one warning that quotes the first of libSBML's errors, or none if it met no error.
    """
    if document.getNamespaces() is None:
        raise InputError(f"this is not valid SBML: it has no namespace{first_error_clause(document)}")
    errors = _logged_errors(document)
    for error in errors:
        if _loses_meaning(error):
            raise InputError(f"this is not valid SBML, at {_describe_error(error)}")
    if not errors:
        return []
    message = f"The file is not quite valid, and was read as libSBML reads it; {_describe_error(errors[0])}"
    if len(errors) > 1:
        message += f" ({len(errors) - 1} more errors follow.)"
    return [diagnose(Code.INVALID_SBML, message)]


def refuse_shared_ids(model: Any) -> None:
    """Raise an InputError if a compartment, species, parameter or reaction has no id, or the id of another."""
    kinds = (
        model.getListOfCompartments(),
        model.getListOfSpecies(),
        model.getListOfParameters(),
        model.getListOfReactions(),
    )
    elements = [element for kind in kinds for element in kind]
    uses = Counter(element.getId() for element in elements)
    for element in reversed(elements):  # In reverse, the message has the line of the later use.
        name = element.getId()
        if not name or uses[name] > 1:
            fault = f"the id `{name}` is used twice" if name else f"a {element.getElementName()} has no id"
            raise InputError(f"this is not valid SBML, at line {element.getLine()}: {fault}")


def fill_stoichiometries(model: Any) -> list[Diagnostic]:
    """Set each missing stoichiometry to 1, in place, and return a warning for each reaction that lacked one.

    Level 3 has no default, but simulators take 1. A model of a lower level is left alone.
    """
    if model.getLevel() <= 2:
        return []
    lacking = []
    for reaction in model.getListOfReactions():
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            if not _has_stoichiometry(reference, model):
                reference.setStoichiometry(1.0)
                lacking.append(reaction.getId())
    message = f"A stoichiometry is missing in {format_list(lacking)}, and was taken as 1."
    return diagnose_each(Code.MISSING_STOICHIOMETRY, message, lacking)


def _has_stoichiometry(reference: Any, model: Any) -> bool:
    """Return whether a species reference gets a stoichiometry from its attribute, a rule or an initial assignment."""
    if reference.isSetStoichiometry():
        return True
    name = reference.getId()
    return bool(name and (model.getRule(name) or model.getInitialAssignment(name)))


def define_antimony_substance_units(model: Any) -> None:
    """Define, in place, the units of substance that Antimony names but leaves out.

    For a concentration in `uM` in a compartment without a unit, Antimony writes the unit `uM_volume`. Wherever else a
    volume has no unit, it takes litres.
    """
    for species in model.getListOfSpecies():
        name = species.getSubstanceUnits()
        concentration = model.getUnitDefinition(name.removesuffix("_volume"))
        if concentration is not None and model.getUnitDefinition(name) is None:
            substance = concentration.clone()
            substance.setId(name)
            substance.unsetMetaId()
            substance.unsetName()
            litre = substance.createUnit()
            litre.initDefaults()
            litre.setKind(libsbml.UNIT_KIND_LITRE)
            libsbml.UnitDefinition.simplify(substance)
            model.addUnitDefinition(substance)
