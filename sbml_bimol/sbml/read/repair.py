"""Slightly invalid files. What libRoadRunner and COPASI read alike is read so, with a warning; the rest is refused."""

import re
from collections import Counter
from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.wording import listed

_ROOT = re.compile(r"""<(?:([\w.-]+):)?sbml\b(?:[^>"']|"[^"]*"|'[^']*')*>""")
_CORE = r"""\sxmlns{}\s*=\s*["']http://www\.sbml\.org/sbml/level([23])/version(\d)(?:/core)?["']"""
# libSBML drops the value or formula that it reports so.
_LOSES_MEANING = re.compile(r"must be (?:an? |of (?:the data )?type )?'?(?:double|integer|boolean)", re.IGNORECASE)


def _words(error: Any) -> str:
    lines = [line.strip() for line in error.getMessage().splitlines() if line.strip() and "Reference:" not in line]
    return f"line {error.getLine()}: {error.getShortMessage()}. {lines[-1][:300] if lines else ''}".strip()


def _errors(document: Any) -> list[Any]:
    logged = (document.getError(index) for index in range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def first_error(document: Any) -> str:
    return next((f": {_words(error)}" for error in _errors(document)), "")


def following_the_namespace(sbml: str) -> tuple[str, list[Diagnostic]]:
    """Return the text with the level and version that its namespace has, and a warning if it had others."""
    root = _ROOT.search(re.sub(r"<!--.*?-->", lambda found: " " * len(found[0]), sbml[:100_000], flags=re.DOTALL))
    if not root or not (core := re.search(_CORE.format(f":{re.escape(root[1])}" if root[1] else ""), root[0])):
        return sbml, []
    tag = root[0]
    for name, number in (("level", core[1]), ("version", core[2])):
        tag = re.sub(rf"""(\s{name}\s*=\s*["'])[^"']*""", rf"\g<1>{number}", tag)
    if tag == root[0]:
        return sbml, []
    message = (
        f"The level or version of the file contradicts its namespace. It was read as Level {core[1]} Version {core[2]}."
    )
    return sbml[: root.start()] + tag + sbml[root.end() :], [diagnose(Code.LEVEL_CONTRADICTS_NAMESPACE, message)]


def judge_errors(document: Any) -> list[Diagnostic]:
    """Refuse a document if an error that libSBML met in reading it loses meaning. Return a warning of any others."""
    if document.getNamespaces() is None:
        raise InputError(f"this is not valid SBML: it has no namespace{first_error(document)}")
    errors = _errors(document)
    for error in errors:
        in_formula = error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY
        if (
            in_formula
            or error.getErrorId() == libsbml.XMLAttributeTypeMismatch
            or _LOSES_MEANING.search(error.getMessage())
        ):
            raise InputError(f"this is not valid SBML, at {_words(error)}")
    if not errors:
        return []
    message = f"The file is not quite valid, and was read as libSBML reads it; {_words(errors[0])}"
    if len(errors) > 1:
        message += f" ({len(errors) - 1} more errors follow.)"
    return [diagnose(Code.INVALID_SBML, message)]


def refuse_shared_ids(model: Any) -> None:
    kinds = (
        model.getListOfCompartments(),
        model.getListOfSpecies(),
        model.getListOfParameters(),
        model.getListOfReactions(),
    )
    elements = [element for kind in kinds for element in kind]
    uses = Counter(names := [element.getId() for element in elements])
    for name, element in zip(reversed(names), reversed(elements), strict=True):
        if not name or uses[name] > 1:
            fault = f"the id `{name}` is used twice" if name else f"a {element.getElementName()} has no id"
            raise InputError(f"this is not valid SBML, at line {element.getLine()}: {fault}")


def fill_stoichiometries(model: Any) -> list[Diagnostic]:
    """Set each missing stoichiometry to 1, and return a warning. Level 3 has no default, but simulators take 1."""
    lacking = []
    for reaction in model.getListOfReactions() if model.getLevel() > 2 else ():
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            name = reference.getId()
            if not (
                reference.isSetStoichiometry() or (name and (model.getRule(name) or model.getInitialAssignment(name)))
            ):
                reference.setStoichiometry(1.0)
                lacking.append(reaction.getId())
    message = f"A stoichiometry is missing in {listed(lacking)}, and was taken as 1."
    return diagnose_each(Code.MISSING_STOICHIOMETRY, message, lacking)
