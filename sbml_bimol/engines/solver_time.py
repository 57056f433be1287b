"""This module keeps account of the time that outside solvers may take.

They cannot be interrupted, so each runs in a process of its own, which is ended when the time is up.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sbml_bimol.errors import OutOfTimeError

# A call that is made outside of any budget may take this long. It is a rule of thumb for how long a user will wait.
_DEFAULT_SECONDS = 60.0
# ODEs are quick as a rule, so they get this long even under the smallest of budgets. It is a rule of thumb too.
_FEWEST_SECONDS = 5.0


class SolverTimeError(OutOfTimeError):
    """The solvers have used up their time. Every further call under the same budget fails at once."""


@dataclass
class _Account:
    """This class holds the time that is left of one budget."""

    seconds_left: float


_account: ContextVar[_Account | None] = ContextVar("solver time", default=None)


@contextmanager
def solver_budget(seconds: float) -> Iterator[None]:
    """Let all calls into a solver within this block share so many seconds.

    They get at least `_FEWEST_SECONDS`. An outer budget is neither consulted nor charged meanwhile.
    """
    token = _account.set(_Account(max(seconds, _FEWEST_SECONDS)))
    try:
        yield
    finally:
        _account.reset(token)


@contextmanager
def solver_call(solver: str) -> Iterator[float]:
    """Yield the seconds that one call into a solver may take, and charge the time that it took to the budget.

    A call that fails once its time is up was cut off, so its error is replaced by a `SolverTimeError`. That is raised
    at once if no time is left. Outside any budget, each call gets `_DEFAULT_SECONDS`.
    """
    account = _account.get() or _Account(_DEFAULT_SECONDS)
    began = time.monotonic()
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
