"""Saving any result in any of its forms."""

import os
from collections.abc import Callable
from typing import Any

from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Suite, case_of
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import PathLike, write
from sbml_bimol.pipeline.results import Conversion
from sbml_bimol.pipeline.simulate import Simulation
from sbml_bimol.report import ci, data, html

PLOT_KINDS = ("png", "svg")
_KINDS = {"xml": "junit", "md": "markdown", "htm": "html"}


def kind_of(path: PathLike) -> str:
    suffix = os.path.splitext(path)[1].lower().lstrip(".")
    return _KINDS.get(suffix, suffix)


def _plot(result: Validation | Sweep, kind: str) -> bytes:
    from sbml_bimol.report import plots

    return plots.render(
        plots.sweep_figure(result) if isinstance(result, Sweep) else plots.validation_figure(result), kind
    )


def _forms(result: Any) -> dict[str, Callable[[], str | bytes]]:
    forms: dict[str, Callable[[], str | bytes]] = {"json": lambda: data.to_json(result)}
    if isinstance(result, Validation | Sweep):
        forms |= {"png": lambda: _plot(result, "png"), "svg": lambda: _plot(result, "svg")}
    if isinstance(result, Validation | Suite):
        cases = result.cases if isinstance(result, Suite) else [case_of(result.original, result)]
        forms |= {"junit": lambda: ci.to_junit(cases), "markdown": lambda: ci.to_markdown(cases)}
    match result:
        case Validation():
            forms["html"] = lambda: html.model_page(result.original, validation=result)
        case Conversion():
            forms["html"] = lambda: html.model_page(result.model, result)
        case Sweep():
            forms["html"] = lambda: html.sweep_page(result)
        case Simulation():
            forms["csv"] = lambda: data.simulation_csv(result)
    return forms


def save_report(result: Any, path: PathLike, kind: str | None = None) -> None:
    """Write a result as json, html, png, svg, csv, junit or markdown. By default the suffix says which."""
    forms, kind = _forms(result), kind or kind_of(path)
    if kind not in forms:
        raise InputError(f"{os.fspath(path)}: this result can be saved as {', '.join(forms)}, not as {kind!r}")
    write(path, forms[kind]())
