"""Each original reaction with its own steps, as lines for a terminal."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from sbml_bimol.network.expression import Expr, Symbol, replace_symbols
from sbml_bimol.network.listing import ListedReaction
from sbml_bimol.report.formatting import format_constant, format_number, replace_ids, table_lines
from sbml_bimol.report.network.replacements import Replacement
from sbml_bimol.sbml.formula_text import readable_infix
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.wording import format_list

# The numbers below are rules of thumb, which keep a report to about one screen.
# The terminal shows the first reactions that together have at most this many steps.
MAX_STEPS_SHOWN = 20
# A law is cut to this many characters, and is not written out at all if it has more terms than that.
_MAX_LAW_LENGTH = 70
# A step names at most this many of the original constants that its coefficient comes from.
_MAX_CONSTANTS_SHOWN = 3


def first_few(replacements: Sequence[Replacement]) -> list[Replacement]:
    """Return the first replacement, and those after it that fit into `MAX_STEPS_SHOWN` steps together with it."""
    shown: list[Replacement] = []
    step_count = 0
    for replacement in replacements:
        step_count += max(len(replacement.steps), 1)
        if shown and step_count > MAX_STEPS_SHOWN:
            break
        shown.append(replacement)
    return shown


def replacement_lines(replacement: Replacement, names: Mapping[str, str]) -> list[str]:
    """Return a line with the original reaction or rule, and below it a table of its first `MAX_STEPS_SHOWN` steps."""
    parts = [replacement.equation, _rate_text(replacement.law)]
    heading = f"  {replacement.title}: {replace_ids('; '.join(filter(None, parts)), names)}"
    rows = [_step_cells(step, replacement, names) for step in replacement.steps[:MAX_STEPS_SHOWN]]
    lines = table_lines(rows)
    if not rows and replacement.finding:
        lines.append(f"  {replacement.finding.reason}")
    if len(replacement.steps) > len(rows):
        lines.append(f"  and {len(replacement.steps) - len(rows):,} more steps; the page of --report has them all")
    return [heading, *(f"  {line}" for line in lines)]


def describe_coefficient(step: Step) -> tuple[str, str]:
    """Return a step's coefficient with its unit, and a remark on it, which may be empty.

    The remark has the user's constants that it is made from, and any listed reactant that is no factor of the rate.
    """
    value = "?" if math.isnan(step.coefficient) else format_number(step.coefficient)
    constants = format_list(map(format_constant, step.constants), _MAX_CONSTANTS_SHOWN)
    remarks = [f"from your {constants}"] if constants else []
    if step.omitted_from_rate:
        remarks.append(f"not multiplied by {format_list(step.omitted_from_rate)}")
    return f"k = {value} {step.unit}".rstrip(), "; ".join(remarks)


def _step_cells(step: ListedReaction, replacement: Replacement, names: Mapping[str, str]) -> list[str]:
    """Return a step's row of a table: its id, its equation, and its law or else its coefficient and a remark."""
    if step.law is None:
        rate = describe_coefficient(replacement.coefficients[step.id])
    else:
        rate = replace_ids(_rate_text(step.law), names), ""
    return [step.id, replace_ids(step.equation, names), *rate]


def _rate_text(law: Expr | None) -> str:
    """Return a law as text such as "rate = k * A", or an empty text if there is none, or it is far too long."""
    if law is None or law.size > _MAX_LAW_LENGTH:
        return ""
    with_own_ids = replace_symbols(law, lambda symbol: Symbol(symbol.id.rpartition(".")[2]))
    return f"rate = {textwrap.shorten(readable_infix(with_own_ids), _MAX_LAW_LENGTH, placeholder=' ...')}"
