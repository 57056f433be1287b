"""Checks of an option's value. Each returns the value as it is to be used, or says what is wrong with it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sbml_bimol.errors import warn_unapplied
from sbml_bimol.options.chain import Chain

Check = Callable[[Any], Any]


class BadValueError(Exception):
    """The message follows the option's name."""


def where(test: Callable[[Any], bool], demand: str) -> Check:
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


def _items(given: Any) -> list[Any]:
    if not isinstance(given, Iterable) or isinstance(given, dict):
        raise BadValueError(f"cannot be {given!r}")
    return [given] if isinstance(given, str) else list(given)


def id_list(given: str | Iterable[str]) -> list[str]:
    """Ids from one string or several, with commas between them. No SBML id holds a comma."""
    items = _items(given)
    if not all(isinstance(item, str) for item in items):
        raise BadValueError(f"cannot be {given!r}")
    return [name for item in items for name in item.replace(",", " ").split()]


def spans(given: str | Iterable[str] | Mapping[str, float | Sequence[float]]) -> dict[str, tuple[float, float]]:
    """The lowest and the highest value for each id, from a mapping or from texts such as "Ca=10" and "Ca=0.1..10"."""
    pairs: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        texts = [re.sub(r"\s*(=|\.\.)\s*", r"\1", item) if isinstance(item, str) else item for item in _items(given)]
        pairs = [(text.partition("=")[0], text.partition("=")[2]) for text in id_list(texts)]
    found: dict[str, tuple[float, float]] = {}
    for name, value in pairs:
        ends = value.split("..") if isinstance(value, str) else value if isinstance(value, tuple | list) else [value]
        numbers = [_number(end) for end in ends]
        if not (name and isinstance(name, str) and len(numbers) in (1, 2) and all(0 <= n < math.inf for n in numbers)):
            demand = "ID=VALUE or ID=LOW..HIGH, with numbers that are not negative"
            raise BadValueError(f"must be {demand}, not {f'{name}={value}'!r}")
        numbers += found.get(name, ())
        found[name] = min(numbers), max(numbers)
    return found


def _number(value: Any) -> float:
    """NaN for what is no number."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def id_groups(given: str | Iterable[str | Iterable[str]]) -> list[list[str]]:
    """Groups of ids. A plain list of ids is one group."""
    items = _items(given)
    groups = [id_list(item) for item in items]
    if items and all(isinstance(item, str) for item in items) and all(len(group) == 1 for group in groups):
        groups = [id_list(items)]
    for group in groups:
        if len(set(group)) < 2:
            warn_unapplied(f"A joint marginal needs two species or more, so joint {','.join(group)!r} adds none.")
    return [group for group in groups if group]
