"""The kinds of file that a report can be saved as. The command line imports this, so it must stay quick to load."""

import os
from typing import Literal

from sbml_bimol.files.atomic import PathLike

Kind = Literal["json", "html", "png", "svg", "csv", "junit", "markdown"]

PLOT_KINDS = ("png", "svg")

# These suffixes differ from the name of their kind.
_KINDS_BY_SUFFIX = {"xml": "junit", "md": "markdown", "htm": "html"}


def kind_of(path: PathLike) -> str:
    """Return the kind of report that a file's suffix asks for. An unknown suffix is returned without its dot."""
    suffix = os.path.splitext(path)[1].lower().lstrip(".")
    return _KINDS_BY_SUFFIX.get(suffix, suffix)
