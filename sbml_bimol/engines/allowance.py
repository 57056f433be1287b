"""This module limits the work and the time that an engine may spend.

Work is counted in the seconds that one ordinary core would need, and not by the clock. So an engine declines the same
models on every machine and under every budget, and the clock can only cut a comparison short.
"""

import math
import time
from dataclasses import dataclass

from sbml_bimol.errors import OutOfTimeError, TooCostlyError

# A task is begun unless it would miss the deadline even on a core that is this many times as fast as an ordinary one.
# It is a rule of thumb: a larger value gives up later, and a smaller one gives up tasks that would have fitted.
_FAST_CORE_SPEEDUP = 2


@dataclass
class Allowance:
    """This class holds what an engine may still spend. Each limit is infinite unless it is given."""

    deadline: float = math.inf  # A time on the clock of `time.monotonic`.
    work: float = math.inf  # So many seconds of one ordinary core are left.
    states: float = math.inf  # The master equation may have so many states.

    def spend(self, work: float, task: str) -> None:
        """Deduct the work of a task before it is done, and raise an error if the work or the time does not suffice.

        `task` names the task, as the subject of the error's message. `TooCostlyError` is raised for the work, and
        `OutOfTimeError` for the time.
        """
        if work > self.work:
            raise TooCostlyError(f"{task} is too large")
        self.work -= work
        if time.monotonic() + work / _FAST_CORE_SPEEDUP > self.deadline:
            raise OutOfTimeError(f"{task} does not fit the time budget")
