"""Checks the values of options. Each check returns the value as it is to be used, or says what is wrong with it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sbml_bimol.errors import warn_unapplied
from sbml_bimol.options.chain import Chain

# A check takes the value that was given, and returns the value to use or raises a BadValueError.
Check = Callable[[Any], Any]


class BadValueError(Exception):
    """A check has refused a value. The message is written to follow the option's name, as in "must be positive"."""


def where(test: Callable[[Any], bool], demand: str) -> Check:
    """Return a check that accepts the values which pass a test. `demand` completes the words "must be"."""

    def check(value: Any) -> Any:
        if not test(value):
            raise BadValueError(f"must be {demand}, not {value!r}")
        return value

    return check


positive = where(lambda value: 0 < value < math.inf, "a positive number")
chains = where(
    lambda value: isinstance(value, Mapping) and all(isinstance(chain, Chain) for chain in value.values()),
    "a Chain for each reaction's id",
)


def _as_list(given: Any) -> list[Any]:
    """Return the items of a collection as a list. A string counts as one item, and a dictionary is refused."""
    if not isinstance(given, Iterable) or isinstance(given, dict):
        raise BadValueError(f"cannot be {given!r}")
    return [given] if isinstance(given, str) else list(given)


def id_list(given: str | Iterable[str]) -> list[str]:
    """Return the ids in one string or several. Commas or white space separate them, as no SBML id holds either."""
    items = _as_list(given)
    if not all(isinstance(item, str) for item in items):
        raise BadValueError(f"cannot be {given!r}")
    return [name for item in items for name in item.replace(",", " ").split()]


def parse_spans(given: str | Iterable[str] | Mapping[str, float | Sequence[float]]) -> dict[str, tuple[float, float]]:
    """Return the lowest and the highest value for each id, from a mapping or from texts such as "Ca=0.1..10".

    A single value, as in "Ca=10", is both ends. An id that is given several times spans all its values.
    """
    pairs = list(given.items()) if isinstance(given, Mapping) else _split_assignments(given)
    span_by_id: dict[str, tuple[float, float]] = {}
    for name, value in pairs:
        ends = _span_ends(value)
        has_name = isinstance(name, str) and name != ""
        if not (has_name and len(ends) in (1, 2) and all(0 <= end < math.inf for end in ends)):
            demand = "ID=VALUE or ID=LOW..HIGH, with numbers that are not negative"
            assignment = f"{name}={value}"
            raise BadValueError(f"must be {demand}, not {assignment!r}")
        ends += span_by_id.get(name, ())
        span_by_id[name] = (min(ends), max(ends))
    return span_by_id


def _split_assignments(given: str | Iterable[str]) -> list[tuple[str, Any]]:
    """Return the id and the text of the value for each assignment in texts such as "Ca = 10, K=0..5"."""
    # White space separates assignments, so it is first removed from around "=" and "..".
    texts = [re.sub(r"\s*(=|\.\.)\s*", r"\1", item) if isinstance(item, str) else item for item in _as_list(given)]
    pairs = []
    for assignment in id_list(texts):
        name, _, value = assignment.partition("=")
        pairs.append((name, value))
    return pairs


def _span_ends(value: Any) -> list[float]:
    """Return the numbers in a text such as "0.1..10", in a tuple or list, or in a single value. Others become NaN."""
    if isinstance(value, str):
        value = value.split("..")
    elif not isinstance(value, tuple | list):
        value = [value]
    return [_number_or_nan(end) for end in value]


def _number_or_nan(value: Any) -> float:
    """Return a value as a float, or NaN if it is no number. True and False count as no numbers."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def id_groups(given: str | Iterable[str | Iterable[str]]) -> list[list[str]]:
    """Return the groups of ids for joint marginals, and warn of a group with fewer than two species.

    Each item is a group, as in ["A,B", "C,D"], except that a plain list of ids, such as ["A", "B"], is one group. An
    empty group is dropped, but one of a single species is kept.
    """
    items = _as_list(given)
    groups = [id_list(item) for item in items]
    if items and all(isinstance(item, str) for item in items) and all(len(group) == 1 for group in groups):
        groups = [id_list(items)]
    for group in groups:
        if len(set(group)) < 2:
            warn_unapplied(f"A joint marginal needs two species or more, so joint {','.join(group)!r} adds none.")
    return [group for group in groups if group]
