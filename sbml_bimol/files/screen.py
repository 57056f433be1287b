"""Checks XML before any native library sees it: what kind of file it is, and whether it is within the limits."""

import re
from xml.parsers import expat

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.other_formats import BIONETGEN_MODEL, COPASI_FILE

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'

# The root element is sought in this many characters at the start of a text, so that a large file is not searched
# whole. It is a rule of thumb, meant to be far more than any comment that comes before the root.
HEAD_LENGTH = 100_000

_HTML = "an HTML page, not SBML; a download may have saved a web page in place of the model"
# This says what a file is, by its root element. A fragment of a web page may start with other elements than <html>.
_OTHER_FORMATS = {
    **dict.fromkeys(("html", "head", "body", "meta", "div", "script", "title"), _HTML),
    "copasi": COPASI_FILE,
    "sedml": "a SED-ML simulation description, not SBML; give the model that it names",
    "omexmanifest": "the manifest of a COMBINE archive, not SBML; give the archive itself",
}
_FIRST_TAG = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.IGNORECASE)
_CUT_OFF_ERRORS = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


def root_name(text: str) -> str:
    """Return the name of the first element, in lower case and without its prefix, or "" if there is none.

    Only the first `HEAD_LENGTH` characters are searched. The name in a DOCTYPE counts as that of the first element.
    """
    without_comments = re.sub(r"<!--.*?(?:-->|$)", "", text[:HEAD_LENGTH], flags=re.DOTALL)
    tag = _FIRST_TAG.search(without_comments)
    return tag[1].lower() if tag else ""


def screen_sbml(text: str) -> str:
    """Return SBML text as `screen_xml` cleans it. Any other XML raises an InputError that says what it is."""
    root = root_name(text)
    if root in _OTHER_FORMATS:
        raise InputError(f"this is {_OTHER_FORMATS[root]}")
    if root == "model" and "cellml" in text[:HEAD_LENGTH].lower():
        raise InputError("this is a CellML model, not SBML; translate it to SBML first")
    if root == "sbml" and "<ListOfMoleculeTypes" in text[:HEAD_LENGTH]:  # BioNetGen's own XML has SBML's root.
        raise InputError(f"this is the XML of {BIONETGEN_MODEL}")
    clean = screen_xml(text)
    if root != "sbml":
        raise InputError(f"this is XML with the root element <{root}>, not SBML")
    return clean


def screen_xml(text: str) -> str:
    """Return XML text with a declaration of UTF-8 and without a DOCTYPE.

    Raises:
        InputError: The XML is not well-formed, uses entities, or is beyond the limits on depth and operands.
    """
    data = (DECLARATION + re.sub(r"\A<\?xml\s[^>]*\?>", "", text)).encode("utf-8", "replace")
    scanner = _XmlScanner()
    scanner.scan(data)
    if scanner.has_doctype:
        return DECLARATION + "\n" + data[scanner.root_offset :].decode()
    return data.decode()


class _XmlScanner:
    """Parses one XML document without building a tree, and refuses what is unsafe to give to a native library.

    Attributes:
        has_doctype: Whether the document has a DOCTYPE.
        root_offset: The position of the root element, in bytes.
    """

    def __init__(self) -> None:
        self.has_doctype = False
        self.root_offset = 0
        # These two stacks have an entry for the document, and one for each open element. The first counts its children
        # so far. The second has the most operands that the <apply> elements on one path below it have together.
        self._child_counts = [0]
        self._operands_below = [0]

    def scan(self, data: bytes) -> None:
        """Parse UTF-8 bytes, and raise an InputError at the first fault."""
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.ordered_attributes = True  # The attributes are not read, and a list is cheaper than a dictionary.
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.StartDoctypeDeclHandler = self._note_doctype
        parser.EntityDeclHandler = self._refuse_entity
        parser.SkippedEntityHandler = self._refuse_entity
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            if error.code in _CUT_OFF_ERRORS:
                raise InputError(f"the file is cut off: the XML ends unfinished at line {error.lineno}") from None
            raise InputError(f"the XML is not well-formed: {error}") from None

    def _start_element(self, _name: str, _attributes: object) -> None:
        """Open an element, and refuse it if it is nested too deeply."""
        if not self.root_offset:
            self.root_offset = self._parser.CurrentByteIndex
        self._child_counts[-1] += 1
        self._child_counts.append(0)
        self._operands_below.append(0)
        if len(self._child_counts) > limits.XML_DEPTH:
            raise InputError(f"the XML is nested beyond the depth limit of {limits.XML_DEPTH}")

    def _end_element(self, name: str) -> None:
        """Close an element, and refuse it if it is a formula with too many operands.

        libSBML nests a long sum pairwise, and overflows its stack on a very long one. So the operands of an <apply>
        count as depth, and add to those of the <apply> elements around it.
        """
        children = self._child_counts.pop()
        operands = self._operands_below.pop()
        if name.endswith("apply"):
            operands += children
            if operands > limits.OPERANDS:
                raise InputError(f"a formula has more operands than the limit of {limits.OPERANDS}")
        if operands > self._operands_below[-1]:
            self._operands_below[-1] = operands

    def _note_doctype(self, *_: object) -> None:
        """Record that the document has a DOCTYPE."""
        self.has_doctype = True

    def _refuse_entity(self, name: str, *_: object) -> None:
        """Raise an InputError for an entity that the document declares or uses."""
        raise InputError(f"the file uses the XML entity {name!r}; entities are refused, as they can read other files")
