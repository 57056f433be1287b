"""One progress bar for a whole command, however many stages its work has."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sbml_bimol.progress import Progress, silent
from sbml_bimol.report.escaping import printable

# A stage must report this many different shares before its end is estimated. It is a rule of thumb, which trades an
# early estimate against a steady one.
_REPORTS_FOR_AN_ESTIMATE = 4
# From this many seconds on, the time left is shown in minutes, so that seconds need about two digits.
_SECONDS_SHOWN_AS_MINUTES = 100
# The bar is this many characters wide.
_BAR_WIDTH = 16
# Only this many characters at the end of a task's description are shown, so that the line fits 80 columns.
_TASK_WIDTH = 36
# The percentage stops here, as the work is not done while the bar is shown.
_MAX_SHARE_SHOWN = 0.99


class BarState(NamedTuple):
    """The filling and the time left that the bar shows at one moment.

    Attributes:
        share_done: How much of the bar is filled, from 0 to 1.
        time_left: Words such as "about 5 s left", or an empty string if nothing is known.
    """

    share_done: float
    time_left: str


class ProgressEstimator:
    """An estimate of the time left and of the share of all the work that is done, from reports on the current stage.

    Attributes:
        task: The latest description of the work.
    """

    def __init__(self, budget: float | None, *, staged: bool, clock: Callable[[], float] = time.monotonic) -> None:
        """Start the clock.

        Args:
            budget: The most seconds that the work may take, if there is such a limit.
            staged: Whether a new description starts a new stage, whose share begins again at zero.
            clock: A function that returns the time in seconds.
        """
        now = clock()
        self.task = "reading"
        self._clock = clock
        self._staged = staged
        self._deadline = now + budget if budget else math.inf
        self._last_advanced = now
        self._share_done = 0.0
        self._start_stage(now)

    def _start_stage(self, now: float) -> None:
        """Forget the reports on the previous stage, and the estimate that came from them."""
        self._stage_began = now
        self._expected_end = math.inf
        self._reported_shares: set[float] = set()

    def report(self, task: str, share: float) -> None:
        """Take a report of progress, and extrapolate from it when the current stage will end.

        A share of zero or a repeated one changes no estimate. Staged work has none until `_REPORTS_FOR_AN_ESTIMATE`
        different shares have come.
        """
        now = self._clock()
        if self._staged and task != self.task:
            self._start_stage(now)
        self.task = task
        if share > 0 and share not in self._reported_shares:
            self._reported_shares.add(share)
            if not self._staged or len(self._reported_shares) >= _REPORTS_FOR_AN_ESTIMATE:
                self._expected_end = self._stage_began + (now - self._stage_began) / share

    def advance(self) -> BarState:
        """Move the bar on to the present, and return what it shows.

        The empty part of the bar fills evenly over the time left, so the bar never moves back when an estimate
        changes. The deadline stands in for an estimate that has run out, or that is not at least a second before it.
        """
        now = self._clock()
        has_estimate = now < self._expected_end < self._deadline - 1
        seconds_left = (self._expected_end if has_estimate else self._deadline) - now
        seconds_passed = now - self._last_advanced
        self._last_advanced = now
        if not 0 < seconds_left < math.inf:
            return BarState(share_done=self._share_done, time_left="")
        self._share_done += (1 - self._share_done) * seconds_passed / (seconds_passed + seconds_left)
        qualifier = "about" if has_estimate else "at most"
        return BarState(share_done=self._share_done, time_left=f"{qualifier} {_format_duration(seconds_left)} left")


def _format_duration(seconds: float) -> str:
    """Return a duration in whole seconds, or in whole minutes if it is long."""
    if seconds < _SECONDS_SHOWN_AS_MINUTES:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min"


@contextmanager
def progress_bar(budget: float | None = None, *, staged: bool = True) -> Iterator[Progress]:
    """Show a bar during the block, and yield the function to which the work reports its progress.

    The bar is shown only on a terminal, so that logs stay clean. The arguments are those of `ProgressEstimator`.
    """
    if not sys.stderr.isatty():
        yield silent
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Table
    from rich.text import Text

    estimator = ProgressEstimator(budget, staged=staged)
    spinner = Spinner("dots")

    def draw_line() -> Any:
        state = estimator.advance()
        line = Table.grid(padding=(0, 1))
        line.add_row(
            spinner,
            ProgressBar(total=1.0, completed=state.share_done, width=_BAR_WIDTH),
            f"{min(state.share_done, _MAX_SHARE_SHOWN):4.0%}",
            state.time_left,
            Text(printable(estimator.task)[-_TASK_WIDTH:], no_wrap=True),
        )
        return line

    # Lines that are printed meanwhile go above the bar.
    console = Console(stderr=True)
    with Live(console=console, get_renderable=draw_line, transient=True, redirect_stdout=sys.stdout.isatty()):
        yield estimator.report
