"""Translates between Antimony and SBML, through the Antimony library."""

import re
import threading

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.antimony_characters import COMMENT_OR_STRING, to_plain
from sbml_bimol.files.decode import MAX_QUOTED_ERROR_LENGTH
from sbml_bimol.network.diagnostics import Diagnostic, messages

SUFFIXES = (".ant", ".antimony")

_LOCK = threading.Lock()  # The library keeps its models in global state.
_ALL_SYMBOLS = 0  # The library's code for symbols of any type.

_IMPORT_KEYWORD = re.compile(r"(?<![\w\"])import(?![\w])", re.IGNORECASE)
# This is sought in comments and strings too, in case the library delimits those otherwise than we do.
_IMPORT_OF_A_FILE = re.compile(r"\bimport\s*\"", re.IGNORECASE)
_OPERATOR = re.compile(r"[-+*/^,&|<>!]")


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


def _last_error() -> str:
    """Return the start of the library's last error message."""
    import antimony

    try:
        message = str(antimony.getLastError())
    except UnicodeDecodeError as error:  # The library may quote a single byte of a longer character.
        message = error.object.decode(errors="replace")
    return message.strip()[:MAX_QUOTED_ERROR_LENGTH]


def to_sbml(typed: str) -> tuple[str, list[Diagnostic]]:
    """Return the SBML of the main module of an Antimony text, and notes on the characters that were replaced in it.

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
        return str(antimony.getSBMLString(module)), notes


def from_sbml(sbml: str) -> str:
    """Return the Antimony text of an SBML model, or raise an InputError if Antimony cannot load it."""
    import antimony

    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadSBMLString(sbml) < 0:
            raise InputError(f"Antimony cannot express this model: {_last_error()}")
        return str(antimony.getAntimonyString(antimony.getMainModuleName()))
