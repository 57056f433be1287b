"""The script of the process in which libRoadRunner runs.

It answers the requests of `runner.py`, and imports nothing from this package.
"""

import faulthandler
import os
import pickle
import signal
import sys
import warnings
from typing import Any, BinaryIO


class LoadedModels:
    """This class holds the loaded models by number. Each request names one of its methods."""

    def __init__(self) -> None:
        self._runners: dict[int, Any] = {}

    def load(self, number: int, sbml: str) -> None:
        """Compile a model, and keep it under the given number."""
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        self._runners[number] = roadrunner.RoadRunner(sbml)

    def forget(self, number: int) -> None:
        """Free a model, if it is loaded."""
        self._runners.pop(number, None)

    def reset(self, number: int, amounts: dict[str, float]) -> None:
        """Put a model back into its initial state, and then set the given amounts."""
        runner = self._runners[number]
        runner.resetAll()
        for species, amount in amounts.items():
            runner.model.setValue(species, amount)

    def configure(self, number: int, settings: dict[str, Any], tolerances: dict[str, float]) -> None:
        """Change the integrator's settings, and then the absolute tolerances of single floating species."""
        runner = self._runners[number]
        for name, value in settings.items():
            setattr(runner.integrator, name, value)
        floating = set(runner.model.getFloatingSpeciesIds()) if tolerances else set()
        for species, tolerance in tolerances.items():
            if species in floating:
                runner.integrator.setIndividualTolerance(species, tolerance)

    def tighten(self, number: int, factor: float) -> None:
        """Divide the relative and the absolute tolerance by a factor."""
        integrator = self._runners[number].integrator
        integrator.relative_tolerance /= factor
        integrator.absolute_tolerance /= factor

    def restore_settings(self, number: int) -> None:
        """Give the integrator its default settings again."""
        self._runners[number].integrator.resetSettings()

    def simulate(self, number: int, arguments: dict[str, Any]) -> Any:
        """Run a model, and return libRoadRunner's table as a plain array."""
        import numpy

        return numpy.array(self._runners[number].simulate(**arguments))


def _silence_solver() -> BinaryIO:
    """Discard what the solver prints, and return a copy of the original standard output for the answers."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for level in ("ERROR", "WARNING"):
        os.environ.setdefault(f"SUNLOGGER_{level}_FILENAME", os.devnull)
    warnings.simplefilter("ignore")
    return answers


def serve() -> None:
    """Answer pickled requests from the standard input until the parent closes it.

    The first message is the parent's import path. Each later one has a time limit in seconds, the numbers of the models
    to forget, the name of a method of `LoadedModels`, and its arguments. The reply has the method's result and an error
    message, which is None on success.
    """
    requests = sys.stdin.buffer
    answers = _silence_solver()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends this process.
    sys.path[:] = pickle.load(requests)
    models = LoadedModels()
    while True:
        try:
            seconds, unused, method, arguments = pickle.load(requests)
        except EOFError:  # The parent is gone.
            os._exit(0)
        # The solver holds Python's lock, so only this watchdog can end it. It also works if the parent was killed.
        faulthandler.dump_traceback_later(seconds, exit=True)
        for number in unused:
            models.forget(number)
        answer = failure = None
        try:
            answer = getattr(models, method)(*arguments)
        except Exception as error:
            failure = str(error)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump((answer, failure), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
