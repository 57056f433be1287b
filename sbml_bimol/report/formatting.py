"""Numbers, counts, names and tables, formatted alike in every report."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from sbml_bimol.report.escaping import printable

if TYPE_CHECKING:
    from sbml_bimol.network.listing import Constant

# A list or a table in the terminal is cut off after this many entries. It is a rule of thumb, which keeps a report
# to about one screen.
MAX_TERMINAL_ROWS = 12


def count_with_noun(count: int, noun: str) -> str:
    """Return a count with its noun in the singular or the plural, such as "1 run" or "2 complexes".

    The plural only adds "s", or "es" after an x.
    """
    if count == 1:
        return f"1 {noun}"
    ending = "es" if noun.endswith("x") else "s"
    return f"{count:,} {noun}{ending}"


def join_with_and(phrases: Sequence[str]) -> str:
    """Return phrases as a sentence lists them, such as "a, b and c"."""
    if len(phrases) <= 1:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def format_number(value: float | None) -> str:
    """Return a number with four significant digits, or a dash if there is none."""
    return "-" if value is None or math.isnan(value) else f"{value:.4g}"


def format_firing_ratio(ratio: float) -> str:
    """Return how many times as many reactions a conversion fires, with two significant digits and no exponent."""
    return f"{float(f'{ratio:.2g}'):,.15g}"


def times_as_many(ratio: float) -> str:
    """Return a phrase such as "5.3 times as many", or just "as many" for a ratio that rounds to 1."""
    rounded = format_firing_ratio(ratio)
    return "as many" if rounded == "1" else f"{rounded} times as many"


def format_span(t_end: float | None) -> str:
    """Return a phrase such as "up to t = 100". A horizon that is None or infinite stands for the stationary state."""
    return "at stationarity" if t_end is None or math.isinf(t_end) else f"up to t = {t_end:g}"


def format_constant(constant: "Constant") -> str:
    """Return a constant with its value and its unit, or with a question mark if its value is not known."""
    return f"{constant.id} = ?" if math.isnan(constant.value) else str(constant)


def tally(words: Sequence[str]) -> str:
    """Return how many models have each verdict or status, in alphabetical order, such as "1 fail, 6 pass"."""
    return ", ".join(f"{count:,} {word}" for word, count in sorted(Counter(words).items())) or "no models"


def replace_ids(text: str, names: Mapping[str, str]) -> str:
    """Return the text with each whole word that is a key of `names` replaced by its value.

    Results keep such a name for each id that tells a reader nothing.
    """
    if not names:
        return text
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a table as indented lines, with its columns aligned on the left. All rows must be equally long."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def finish_report(lines: Sequence[str], notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> list[str]:
    """Return the lines of a report followed by its notes and warnings, all made safe to print."""
    note_lines = [f"Note: {note}" for note in notes]
    warning_lines = [f"Warning: {warning}" for warning in warnings]
    return [printable(line) for line in (*lines, *note_lines, *warning_lines)]
