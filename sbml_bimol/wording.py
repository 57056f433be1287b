"""Lists, percentages and the names of rate rules, formatted alike in all messages."""

from collections.abc import Iterable

# A message names this many things before it only counts the rest. It is a rule of thumb, which keeps it to a line.
_NAMES_IN_A_MESSAGE = 4
# From this share on, a percentage rounds to 100 or more, which gets a third digit.
_THREE_DIGIT_SHARE = 0.995


def format_list(names: Iterable[str], most: int = _NAMES_IN_A_MESSAGE) -> str:
    """Return the first `most` distinct names with commas between them, and then how many more there are."""
    distinct = list(dict.fromkeys(names))
    text = ", ".join(distinct[:most])
    if len(distinct) > most:
        text += f" and {len(distinct) - most} more"
    return text


def name_reaction_or_rule(element_id: str, *, is_rule: bool) -> str:
    """Return the words with which a sentence on a reaction or a rate rule begins. A reaction goes by its id alone."""
    return f"The rate rule for {element_id}" if is_rule else element_id


def format_percent(share: float | None) -> str:
    """Return a share as a percentage with two significant digits, or three from 99.5% on. None gives a dash."""
    if share is None:
        return "-"
    return format_percent_to(share, digits=2 if share < _THREE_DIGIT_SHARE else 3)


def format_percent_to(share: float, *, digits: int) -> str:
    """Return a share as a percentage with so many significant digits."""
    rounded = float(f"{100 * share:.{digits}g}")  # It is formatted twice to get 2330% and not 2.33e+03%.
    return f"{rounded:g}%"
