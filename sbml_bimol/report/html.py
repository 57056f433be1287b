"""Self-contained pages, which fetch nothing."""

import base64
from collections.abc import Sequence
from functools import cache
from itertools import islice
from typing import Any

from sbml_bimol.compare.result import Noise, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.network.listing import Listing, listing_of
from sbml_bimol.report import text
from sbml_bimol.report.safe import printable
from sbml_bimol.report.views import View
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.version import __version__

_MOST_ROWS = 15


@cache
def _environment() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from sbml_bimol.report.typeset import typeset

    environment = Environment(
        loader=PackageLoader("sbml_bimol.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value,
    )
    environment.filters |= {"number": text.number, "named": text.named, "typeset": typeset}
    environment.globals["version"] = __version__
    return environment


def render_page(template: str, **context: Any) -> str:
    return str(_environment().get_template(f"{template}.html").render(context))


def fragment(view: View) -> str:
    """For a notebook."""
    rows = list(islice((view.preview or view.rows)(), _MOST_ROWS + 1))
    cells = [[text.number(cell) if isinstance(cell, float | None) else str(cell) for cell in row] for row in rows]
    return render_page("fragment", view=view, rows=cells[:_MOST_ROWS], cut=len(rows) > _MOST_ROWS)


def _picture(figure: Any) -> str:
    from sbml_bimol.report.plots import render

    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()


def _pictures(result: Validation | Noise | None, of: Validation | None) -> list[str]:
    """One for each species, so that they wrap on a narrow screen."""
    if result is None or of is None or not result.comparisons:
        return []
    from sbml_bimol.report.plots import comparison_figure, most_different

    return [_picture(comparison_figure([comparison], of)) for comparison in most_different(result)]


def _listings(conversion: Conversion | None, validation: Validation | None) -> Sequence[Listing]:
    if conversion is None or conversion.listing is None:
        return validation.listings if validation is not None else ()
    if not conversion.changed:
        return [conversion.listing]
    if validation is not None and validation.listings:
        return conversion.listing, validation.listings[1]
    return conversion.listing, listing_of(open_model(conversion).values, [step.id for step in conversion.steps])


def model_page(
    title: str,
    conversion: Conversion | None = None,
    validation: Validation | None = None,
    error: str | None = None,
    index: str | None = None,
    name: str = "",
) -> str:
    """`index` is the address of the page that lists it, and `name` what the model calls itself."""
    results = [each for each in (conversion, validation) if each is not None]
    context: dict[str, Any] = {
        "name": name or (validation.title if validation is not None else ""),
        "names": results[0].names if results else {},
        "ranges": results[0].ranges if results else [],
        "warnings": list(dict.fromkeys(warning for each in results for warning in each.warnings)),
        "listings": _listings(conversion, validation),
        "pictures": _pictures(validation, validation),
        "noise": _pictures(getattr(validation, "noise", None), validation),
        "text": text,
    }
    return render_page(
        "model", title=title, conversion=conversion, validation=validation, error=error, index=index, **context
    )


def sweep_page(result: Sweep) -> str:
    return render_page("sweep", title=result.model, lines=text.sweep_lines(result), picture=_picture(result.plot()))
