"""Slow work says how far it has come by calling a `Progress` function."""

from collections.abc import Callable

# Such a function is given a description of the current task, and the share of that task which is done.
Progress = Callable[[str, float], None]


def silent(_task: str, _share: float) -> None:
    """Ignore a report of progress. Functions that take a `Progress` have it as their default."""
