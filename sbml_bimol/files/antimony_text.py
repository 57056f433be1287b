"""Translates between Antimony and SBML, through the Antimony library."""

import re
import threading
from collections import Counter

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.antimony_characters import COMMENT_OR_STRING, to_plain
from sbml_bimol.files.decode import MAX_QUOTED_ERROR_LENGTH
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each, messages
from sbml_bimol.wording import format_list

SUFFIXES = (".ant", ".antimony")

_LOCK = threading.Lock()  # The library keeps its models in global state.
_ALL_SYMBOLS = 0  # The library's code for symbols of any type.

_IMPORT_KEYWORD = re.compile(r"(?<![\w\"])import(?![\w])", re.IGNORECASE)
# This is sought in comments and strings too, in case the library delimits those otherwise than we do.
_IMPORT_OF_A_FILE = re.compile(r"\bimport\s*\"", re.IGNORECASE)
_OPERATOR = re.compile(r"[-+*/^,&|<>!]")
_MODULE_BOUNDARY = re.compile(r"\b(?:model|module|end)\b")
_LABELLED_REACTION = re.compile(r"(?:^|;)[ \t]*(\w+)[ \t]*:(?!=)[^;\n]*[-=]>", re.MULTILINE)
# Antimony takes any word after a number for a unit, and writes this if the text does not define it.
_EMPTY_UNIT_DEFINITION = re.compile(r'<unitDefinition id="(\w+)"/>')


def _refuse_unsafe_text(text: str) -> None:
    """Raise an InputError if Antimony text imports a file, or has a formula that is too long or too deep."""
    code = COMMENT_OR_STRING.sub(" ", text)
    if _IMPORT_KEYWORD.search(code) or _IMPORT_OF_A_FILE.search(text):
        raise InputError("Antimony's `import` is refused, as it can read any file; put the modules in one file")
    statements = re.split(r"[;\n]", code.replace("\\\n", ""))
    if any(len(_OPERATOR.findall(statement)) > limits.OPERANDS for statement in statements):
        raise InputError(f"a formula has more operands than the limit of {limits.OPERANDS}")
    depth = 0
    for bracket in re.findall(r"[()]", code):
        depth += 1 if bracket == "(" else -1
        if depth > limits.XML_DEPTH:
            raise InputError(f"a formula is nested beyond the depth limit of {limits.XML_DEPTH}")


def _likely_typing_errors(text: str, sbml: str) -> list[Diagnostic]:
    """Warn of what Antimony has accepted in a text, although its author can hardly have meant it."""
    code = COMMENT_OR_STRING.sub(" ", text)
    counts = (Counter(_LABELLED_REACTION.findall(module)) for module in _MODULE_BOUNDARY.split(code))
    repeated = [label for count in counts for label in count if count[label] > 1]
    message = f"Several reactions have the label {format_list(repeated)}, and Antimony keeps only the last of them."
    warnings = diagnose_each(Code.LIKELY_TYPING_ERROR, message, repeated)
    # A unit that is only not defined, as in `2 mM`, changes no number. One that touches its number may be part of it.
    undefined = _EMPTY_UNIT_DEFINITION.findall(sbml)
    touching = [unit for unit in undefined if re.search(rf"(?<![\w.])[\d.]+{unit}\b", code)]
    message = (
        f"Antimony takes the {format_list(touching)} after a number for a unit. Check that it is no part of the number."
    )
    return warnings + diagnose_each(Code.LIKELY_TYPING_ERROR, message, touching)


def _last_error() -> str:
    """Return the start of the library's last error message."""
    import antimony

    try:
        message = str(antimony.getLastError())
    except UnicodeDecodeError as error:  # The library may quote a single byte of a longer character.
        message = error.object.decode(errors="replace")
    return message.strip()[:MAX_QUOTED_ERROR_LENGTH]


def to_sbml(typed: str) -> tuple[str, list[Diagnostic]]:
    """Return the SBML of the main module of an Antimony text, with the notes and warnings on how it was typed.

    Text that is invalid, declares nothing, imports a file or is beyond the limits raises an InputError.
    """
    import antimony

    text, notes = to_plain(typed)
    _refuse_unsafe_text(text)
    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(text + "\n") < 0:
            # The library quotes the plain text, which the user may not recognise without the notes.
            cause = " ".join([_last_error(), *(f"({message})" for message in messages(notes, "note"))])
            raise InputError(f"this is neither SBML nor valid Antimony: {cause}")
        module = antimony.getMainModuleName()
        if not antimony.getNumSymbolsOfType(module, _ALL_SYMBOLS):
            raise InputError("this is neither SBML nor an Antimony model: it declares nothing")
        sbml = str(antimony.getSBMLString(module))
    return sbml, notes + _likely_typing_errors(text, sbml)


def from_sbml(sbml: str) -> str:
    """Return the Antimony text of an SBML model, or raise an InputError if Antimony cannot load it."""
    import antimony

    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadSBMLString(sbml) < 0:
            raise InputError(f"Antimony cannot express this model: {_last_error()}")
        return str(antimony.getAntimonyString(antimony.getMainModuleName()))
