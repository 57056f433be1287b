"""Escaping for the text that comes from a model, so that no terminal, spreadsheet or page acts on it."""

import re

# This matches control codes, the marks that reverse the direction of text, and what XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Return the text with each unprintable character spelled out as a Python escape sequence."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def csv_cell(value: object) -> object:
    """Return a CSV cell. Text that starts like a formula gets an apostrophe, or a spreadsheet would run it.

    Text is also made printable. Any other value is returned as it is.
    """
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{printable(value)}"
    return printable(value)


def markdown_cell(text: str) -> str:
    """Return text for a cell of a Markdown table, with all that HTML or Markdown would interpret escaped."""
    without_html = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", without_html)
