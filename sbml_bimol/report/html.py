"""Results as HTML: self-contained pages that fetch nothing, and fragments for notebooks.

Jinja and matplotlib are slow to import, so each is imported where it is first needed.
"""

import base64
from collections.abc import Sequence
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from sbml_bimol.compare.result import Noise, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.network.listing import Listing
from sbml_bimol.report import conversion_text, validation_text
from sbml_bimol.report.escaping import printable
from sbml_bimol.report.formatting import format_constant, format_number, replace_ids
from sbml_bimol.report.network import diagram
from sbml_bimol.report.network.replacements import Replacement, replacements_between, replacements_in
from sbml_bimol.report.network.text import describe_coefficient
from sbml_bimol.report.views import View
from sbml_bimol.version import __version__
from sbml_bimol.wording import name_reaction_or_rule

# A notebook shows at most this many rows of a table. It is a rule of thumb, which keeps a cell's output short.
_MAX_NOTEBOOK_ROWS = 15
# A page draws at most this many reactions. Each diagram adds some milliseconds and some kilobytes.
_MAX_DIAGRAMS = 300


class _NetworkRow(NamedTuple):
    """One row of a page's table of replacements."""

    replacement: Replacement
    diagram: diagram.Diagram | None


def _printable_unless_markup(value: object) -> object:
    """Return a value that a template inserts, with any unprintable characters in plain text spelled out."""
    if isinstance(value, str) and not hasattr(value, "__html__"):
        return printable(value)
    return value


@cache
def _environment() -> Any:
    """Return the Jinja environment, which escapes all that is inserted and has the functions that templates call."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from sbml_bimol.report.typeset import typeset

    environment = Environment(
        loader=PackageLoader("sbml_bimol.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable_unless_markup,
    )
    environment.filters.update(
        format_constant=format_constant, format_number=format_number, replace_ids=replace_ids, typeset=typeset
    )
    environment.globals.update(
        version=__version__,
        conversion_text=conversion_text,
        describe_coefficient=describe_coefficient,
        diagram_font_size=diagram.FONT_SIZE,
        diagram_legend=diagram.LEGEND,
        validation_text=validation_text,
        name_reaction_or_rule=name_reaction_or_rule,
    )
    return environment


def render_page(template: str, **context: Any) -> str:
    """Fill in the template of this name, which is given without its suffix, and return the HTML."""
    return str(_environment().get_template(f"{template}.html").render(context))


def notebook_fragment(view: View) -> str:
    """Return the HTML that a notebook shows for a result: its headline, the top of its table, and its remarks.

    The table is cut to `_MAX_NOTEBOOK_ROWS` rows, which come from the view's `preview_rows` if it has them.
    """
    make_rows = view.preview_rows or view.rows
    rows = list(islice(make_rows(), _MAX_NOTEBOOK_ROWS + 1))  # The extra row tells whether any are left out.
    shown_rows = [
        [format_number(cell) if isinstance(cell, float | None) else str(cell) for cell in row]
        for row in rows[:_MAX_NOTEBOOK_ROWS]
    ]
    return render_page("fragment", view=view, rows=shown_rows, cut=len(rows) > _MAX_NOTEBOOK_ROWS)


def model_page(
    title: str,
    conversion: Conversion | None = None,
    validation: Validation | None = None,
    *,
    error: str | None = None,
    index_link: str | None = None,
    model_name: str = "",
) -> str:
    """Return the page about one model, which shows its conversion, its validation, both, or an error.

    Args:
        title: The heading, which is the name of the model's file.
        conversion: What was done to the model, if that is known.
        validation: The comparison with its conversion, if one was made.
        error: Why the model could not be converted.
        index_link: The address of the page that lists this model among others.
        model_name: What the model calls itself. By default it is taken from the validation.
    """
    results = [result for result in (conversion, validation) if result is not None]
    warnings = dict.fromkeys(warning for result in results for warning in result.warnings)
    pictures: list[str] = []
    noise_pictures: list[str] = []
    if validation is not None:
        model_name = model_name or validation.title
        pictures = _species_pictures(validation, validation)
        if validation.noise is not None:
            noise_pictures = _species_pictures(validation.noise, validation)
    return render_page(
        "model",
        title=title,
        name=model_name,
        conversion=conversion,
        validation=validation,
        error=error,
        index=index_link,
        names=results[0].names if results else {},
        ranges=results[0].ranges if results else [],
        warnings=[warning for warning in warnings if validation is None or warning not in validation.summary],
        rows=_network_rows(conversion, validation),
        listings=_listings(conversion, validation),
        pictures=pictures,
        noise=noise_pictures,
    )


def sweep_page(result: Sweep) -> str:
    """Return the page about a sweep, which has its plot and its table."""
    lines = validation_text.sweep_lines(result)
    return render_page("sweep", title=result.model, lines=lines, picture=_data_url(result.plot()))


def _data_url(figure: Any) -> str:
    """Return a figure as an address that holds the whole SVG image, so that a page needs no other file."""
    from sbml_bimol.report.plots.canvas import figure_bytes

    return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()


def _species_pictures(compared: Validation | Noise, validation: Validation) -> list[str]:
    """Return data URLs of pictures of the few species that differ most in a validation, or in its noise.

    Each species has a picture of its own, so that they wrap on a narrow screen.
    """
    if not compared.comparisons:
        return []
    from sbml_bimol.report.plots.comparisons import comparison_figure, most_different

    return [_data_url(comparison_figure([comparison], validation)) for comparison in most_different(compared)]


def _network_rows(conversion: Conversion | None, validation: Validation | None) -> list[_NetworkRow]:
    """Return a row for each reaction or rate rule that was replaced. Only the first `_MAX_DIAGRAMS` get a diagram."""
    replacements: list[Replacement] = []
    names: dict[str, str] = {}
    if conversion is not None:
        replacements, names = replacements_in(conversion), conversion.names
    elif validation is not None and validation.listings:
        replacements, names = replacements_between(*validation.listings), validation.names
    return [
        _NetworkRow(replacement, diagram.diagram_of(replacement, names) if number < _MAX_DIAGRAMS else None)
        for number, replacement in enumerate(replacements)
    ]


def _listings(conversion: Conversion | None, validation: Validation | None) -> Sequence[Listing]:
    """Return the listings of the laws that the page shows: the original's, and for two files also the other's."""
    if conversion is not None:
        return [conversion.listing] if conversion.listing else []
    return validation.listings if validation is not None else ()
