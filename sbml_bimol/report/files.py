"""The public function `save_report` writes any result to a file, in any of the forms that the result has."""

import os
from collections.abc import Callable
from typing import Any

from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Suite, case_from_validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.display import Plotted, Shown
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import PathLike, write
from sbml_bimol.report import ci, html, json_csv, overview
from sbml_bimol.report.kinds import Kind, kind_of
from sbml_bimol.report.views import view_of


def _plot_bytes(result: Plotted | Conversion | Sweep, kind: str) -> bytes:
    """Return a result's plot as a "png" or "svg" file. matplotlib is slow to import, so that waits until here."""
    from sbml_bimol.report.plots.canvas import figure_bytes

    return figure_bytes(result.plot(), kind)


def _renderers(result: Any) -> dict[str, Callable[[], str | bytes]]:
    """Return, for each kind of report that a result has, a function that makes the content of the file."""
    renderers: dict[str, Callable[[], str | bytes]] = {"json": lambda: json_csv.to_json(result)}
    if isinstance(result, Shown):
        renderers["csv"] = lambda: json_csv.to_csv(view_of(result))
    if isinstance(result, Plotted | Conversion | Sweep):
        renderers["png"] = lambda: _plot_bytes(result, "png")
        renderers["svg"] = lambda: _plot_bytes(result, "svg")
    if isinstance(result, Validation | Suite):
        cases = result.cases if isinstance(result, Suite) else [case_from_validation(result.original, result)]
        renderers["junit"] = lambda: ci.to_junit(cases)
        renderers["markdown"] = lambda: ci.to_markdown(cases)
    match result:
        case Validation():
            renderers["html"] = lambda: html.model_page(result.original, result.conversion, result)
        case Conversion():
            renderers["html"] = lambda: html.model_page(result.model, result)
        case Sweep():
            renderers["html"] = lambda: html.sweep_page(result)
        case Suite():
            renderers["html"] = lambda: overview.suite_page(result)
    return renderers


def save_report(result: object, path: PathLike, kind: Kind | None = None) -> None:
    """Write a result to a file.

    Args:
        result: What a function of this package returned. Each has JSON and CSV; a `Validation` has all forms.
        path: The file to write; "-" is standard output.
        kind: The form. By default the suffix says which, with .xml for JUnit and .md for Markdown.

    Raises:
        InputError: The result has no such form, or the file cannot be written.

    Example:
        >>> from sbml_bimol import convert
        >>> save_report(convert("models/schlogl.xml"), "out/schlogl.html")
    """
    renderers = _renderers(result)
    form = kind.lower() if kind else kind_of(path)
    if form not in renderers:
        raise InputError(f"{os.fspath(path)}: this result can be saved as {', '.join(renderers)}, not as {form!r}")
    write(path, renderers[form]())
