"""Saving any result in any of its forms."""

import os
from collections.abc import Callable
from typing import Any

from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Suite, case_of
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.display import Plotted, Shown
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import PathLike, write
from sbml_bimol.report import ci, data, html, overview
from sbml_bimol.report.kinds import Kind, kind_of
from sbml_bimol.report.views import view_of


def _plot(result: Plotted, kind: str) -> bytes:
    from sbml_bimol.report.plots import render

    return render(result.plot(), kind)


def _forms(result: Any) -> dict[str, Callable[[], str | bytes]]:
    forms: dict[str, Callable[[], str | bytes]] = {"json": lambda: data.to_json(result)}
    if isinstance(result, Shown):
        forms["csv"] = lambda: data.to_csv(view_of(result))
    if isinstance(result, Plotted):
        forms |= {"png": lambda: _plot(result, "png"), "svg": lambda: _plot(result, "svg")}
    if isinstance(result, Validation | Suite):
        cases = result.cases if isinstance(result, Suite) else [case_of(result.original, result)]
        forms |= {"junit": lambda: ci.to_junit(cases), "markdown": lambda: ci.to_markdown(cases)}
    match result:
        case Validation():
            forms["html"] = lambda: html.model_page(result.original, result.conversion, result)
        case Conversion():
            forms["html"] = lambda: html.model_page(result.model, result)
        case Sweep():
            forms["html"] = lambda: html.sweep_page(result)
        case Suite():
            forms["html"] = lambda: overview.suite_page(result)
    return forms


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
    forms, form = _forms(result), kind or kind_of(path)
    if form not in forms:
        raise InputError(f"{os.fspath(path)}: this result can be saved as {', '.join(forms)}, not as {form!r}")
    write(path, forms[form]())
