"""The forms that a report can take."""

import os
from typing import Literal

from sbml_bimol.files.atomic import PathLike

Kind = Literal["json", "html", "png", "svg", "csv", "junit", "markdown"]

PLOT_KINDS = ("png", "svg")
_KINDS = {"xml": "junit", "md": "markdown", "htm": "html"}


def kind_of(path: PathLike) -> str:
    suffix = os.path.splitext(path)[1].lower().lstrip(".")
    return _KINDS.get(suffix, suffix)
