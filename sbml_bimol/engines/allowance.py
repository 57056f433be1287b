"""What an engine may spend.

Work is counted in the seconds that one ordinary core would need, and not by the clock. So an engine declines the same
models on every machine and under every budget, and the clock can only cut a comparison short.
"""

import math
import time
from dataclasses import dataclass

from sbml_bimol.errors import OutOfTimeError, TooCostlyError


@dataclass
class Allowance:
    deadline: float = math.inf  # On `time.monotonic`'s clock.
    work: float = math.inf
    states: float = math.inf  # Of the master equation.

    def spend(self, work: float, task: str) -> None:
        """Call it before the work is done. `task` is the subject of the error's message."""
        if work > self.work:
            raise TooCostlyError(f"{task} is too large")
        self.work -= work
        if time.monotonic() + work / 2 > self.deadline:
            raise OutOfTimeError(f"{task} does not fit the time budget")
