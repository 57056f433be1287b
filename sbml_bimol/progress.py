"""How slow work says how far it has come."""

from collections.abc import Callable

# Told what is being done, and the share of that which is finished.
Progress = Callable[[str, float], None]


def silent(_task: str, _share: float) -> None:
    """The `Progress` that shows nothing."""
