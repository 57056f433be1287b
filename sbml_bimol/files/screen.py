"""A pass over XML before any native library sees it: what is it, and is it within the limits?"""

import re
from xml.parsers import expat

from sbml_bimol import limits
from sbml_bimol.errors import InputError

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'

_HTML = "an HTML page, not SBML; a download may have saved a web page in place of the model"
_OTHER_FORMATS = {
    "html": _HTML,
    "copasi": "a COPASI file, not SBML; export it from COPASI with File > Export SBML",
    "sedml": "a SED-ML simulation description, not SBML; give the model that it names",
    "omexmanifest": "the manifest of a COMBINE archive, not SBML; give the archive itself",
}
_FIRST_TAG = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.IGNORECASE)
_CUT_OFF = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


def root_name(text: str) -> str:
    """The name of the first element, in lower case and without its prefix."""
    tag = _FIRST_TAG.search(re.sub(r"<!--.*?(?:-->|$)", "", text[:100_000], flags=re.DOTALL))
    return tag[1].lower() if tag else ""


def screen_sbml(text: str) -> str:
    root = root_name(text)
    if root in _OTHER_FORMATS:
        raise InputError(f"this is {_OTHER_FORMATS[root]}")
    if root in ("head", "body", "meta", "div", "script", "title"):
        raise InputError(f"this is {_HTML}")
    if root == "model" and "cellml" in text[:100_000].lower():
        raise InputError("this is a CellML model, not SBML; translate it to SBML first")
    clean = screen_xml(text)
    if root != "sbml":
        raise InputError(f"this is XML with the root element <{root}>, not SBML")
    return clean


def screen_xml(text: str) -> str:
    """Well-formed XML within the limits, declared as UTF-8 and without a DOCTYPE."""
    data = (DECLARATION + re.sub(r"\A<\?xml\s[^>]*\?>", "", text)).encode("utf-8", "replace")
    parser = expat.ParserCreate("utf-8")
    children, longest = [0], [0]  # For each open element: its children so far, and the longest run of operands below.
    root_offset = 0
    has_doctype = False

    def start(name: str, _attributes: object) -> None:
        nonlocal root_offset
        root_offset = root_offset or parser.CurrentByteIndex
        children[-1] += 1
        children.append(0)
        longest.append(0)
        if len(children) > limits.XML_DEPTH:
            raise InputError(f"the XML is nested beyond the depth limit of {limits.XML_DEPTH}")

    def end(name: str) -> None:
        # libSBML nests a long sum pairwise, and overflows its stack on a very long one.
        count, run = children.pop(), longest.pop()
        if name.endswith("apply") and (run := run + count) > limits.OPERANDS:
            raise InputError(f"a formula has more operands than the limit of {limits.OPERANDS}")
        if run > longest[-1]:
            longest[-1] = run

    def doctype(*_: object) -> None:
        nonlocal has_doctype
        has_doctype = True

    def entity(name: str, *_: object) -> None:
        raise InputError(f"the file uses the XML entity {name!r}; entities are refused, as they can read other files")

    parser.ordered_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = doctype
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        if error.code in _CUT_OFF:
            raise InputError(f"the file is cut off: the XML ends unfinished at line {error.lineno}") from None
        raise InputError(f"the XML is not well-formed: {error}") from None
    return DECLARATION + "\n" + data[root_offset:].decode() if has_doctype else data.decode()
