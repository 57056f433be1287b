"""Antimony to SBML and back, through the Antimony library."""

import re
import threading

from sbml_bimol import limits
from sbml_bimol.errors import InputError

SUFFIXES = (".ant", ".antimony")

_LOCK = threading.Lock()  # The library keeps its models in global state.
_IMPORT = re.compile(r"(?<![\w\"])import(?![\w])", re.IGNORECASE)
_COMMENT_OR_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*"|```.*?```|/\*.*?\*/|(?://|#)[^\n]*', re.DOTALL)
_IMPORT_ANYWHERE = re.compile(r"\bimport\s*\"", re.IGNORECASE)


def _screen(text: str) -> None:
    code = _COMMENT_OR_STRING.sub(" ", text)
    if _IMPORT.search(code) or _IMPORT_ANYWHERE.search(text):
        raise InputError("Antimony's `import` is refused, as it can read any file; put the modules in one file")
    statements = re.split(r"[;\n]", code.replace("\\\n", ""))
    if any(len(re.findall(r"[-+*/^,&|<>!]", statement)) > limits.OPERANDS for statement in statements):
        raise InputError(f"a formula has more operands than the limit of {limits.OPERANDS}")
    depth = 0
    for bracket in re.findall(r"[()]", code):
        depth += 1 if bracket == "(" else -1
        if depth > limits.XML_DEPTH:
            raise InputError(f"a formula is nested beyond the depth limit of {limits.XML_DEPTH}")


def to_sbml(text: str) -> str:
    import antimony

    _screen(text)
    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(text + "\n") < 0:
            raise InputError(f"this is neither SBML nor valid Antimony: {antimony.getLastError().strip()[:300]}")
        module = antimony.getMainModuleName()
        if not antimony.getNumSymbolsOfType(module, 0):
            raise InputError("this is neither SBML nor an Antimony model: it declares nothing")
        return str(antimony.getSBMLString(module))


def from_sbml(sbml: str) -> str:
    import antimony

    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadSBMLString(sbml) < 0:
            raise InputError(f"Antimony cannot express this model: {antimony.getLastError().strip()[:300]}")
        return str(antimony.getAntimonyString(antimony.getMainModuleName()))
