"""The time that outside solvers get. They cannot be interrupted, so each runs in a process that is ended in time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sbml_bimol.errors import OutOfTimeError

_DEFAULT_SECONDS = 60.0  # For each call that is made outside of any budget.
_FEWEST_SECONDS = 5.0  # ODEs are quick as a rule, so they get this long under the smallest of budgets.


class SolverTimeError(OutOfTimeError):
    """The solvers have used up their time. Every further call under the same budget fails at once."""


@dataclass
class _Account:
    seconds_left: float


_account: ContextVar[_Account | None] = ContextVar("solver time", default=None)


@contextmanager
def solver_budget(seconds: float) -> Iterator[None]:
    """All calls into a solver within this block share so many seconds."""
    token = _account.set(_Account(max(seconds, _FEWEST_SECONDS)))
    try:
        yield
    finally:
        _account.reset(token)


@contextmanager
def solver_call(solver: str) -> Iterator[float]:
    """Gives the seconds that one call may take, and charges what it took. A call that fails after them was cut off."""
    account, began = _account.get() or _Account(_DEFAULT_SECONDS), time.monotonic()
    too_long = SolverTimeError(f"{solver} does not finish within the time budget")
    if account.seconds_left <= 0:
        raise too_long
    try:
        try:
            yield account.seconds_left
        finally:
            account.seconds_left -= time.monotonic() - began
    except Exception:
        if account.seconds_left <= 0:
            raise too_long from None
        raise
