"""The functions with which results show themselves. This module is the `Presenter` of `sbml_bimol.display`.

A result must be of a class that `view_of` knows. Anything else raises a TypeError, except in `figure`.
"""

from collections.abc import Sequence
from typing import Any

from sbml_bimol.report.escaping import printable
from sbml_bimol.report.views import view_of


def headline(result: object) -> str:
    """Return one line of printable text that sums up the result."""
    return printable(view_of(result).headline)


def html(result: object) -> str:
    """Return the result's headline, the first rows of its table and its remarks as a fragment of HTML."""
    from sbml_bimol.report.html import notebook_fragment

    return notebook_fragment(view_of(result))


def data_frame(result: object) -> Any:
    """Return the result's table as a `pandas.DataFrame`."""
    import pandas

    view = view_of(result)
    return pandas.DataFrame(list(view.rows()), columns=view.columns)


def figure(result: object, ids: Sequence[str] | None) -> Any:
    """Return the `matplotlib` figure of a conversion, a validation, a simulation or a sweep.

    `ids` picks reactions of a conversion, and species of a validation or a simulation.
    """
    from sbml_bimol.report.plots.figures import figure_of

    return figure_of(result, ids)
