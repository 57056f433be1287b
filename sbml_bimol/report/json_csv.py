"""Results as JSON and CSV, in the formats that docs/reference/formats.md describes."""

import csv
import io
import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from sbml_bimol.report.escaping import csv_cell
from sbml_bimol.report.views import View
from sbml_bimol.version import __version__

# Every JSON report carries this number, so that a reader can tell which layout it has.
FORMAT_VERSION = 1


def _json_value(value: Any) -> Any:
    """Return a value in the types that strict JSON holds. A number that is not finite becomes None.

    The fields of a dataclass that have `repr=False` are left out. They are the private ones, and the SBML text of a
    conversion.
    """
    if is_dataclass(value):
        return {field.name: _json_value(getattr(value, field.name)) for field in fields(value) if field.repr}
    if isinstance(value, Mapping):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars have this method.
        return _json_value(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(result: Any) -> str:
    """Return a result as a JSON object, which begins with the name of its format and the versions.

    Fields with `repr=False` are left out, and numbers that are not finite become null.
    """
    header = {
        "format": f"sbml-bimol/{type(result).__name__.lower()}",
        "format_version": FORMAT_VERSION,
        "tool_version": __version__,
    }
    return json.dumps(header | _json_value(result), indent=2, allow_nan=False) + "\n"


def to_csv(view: View) -> str:
    """Return the table of a view as CSV, with the names of the columns in the first row."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (view.columns, *view.rows()):
        writer.writerow(map(csv_cell, row))
    return buffer.getvalue()
