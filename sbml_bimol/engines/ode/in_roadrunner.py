"""The process in which libRoadRunner runs. It answers the requests of `runner.py`, and imports nothing of ours."""

import faulthandler
import os
import pickle
import signal
import sys
import warnings
from typing import Any


class Models:
    """The loaded models, by number. Each request names one of these methods."""

    def __init__(self) -> None:
        self._runners: dict[int, Any] = {}

    def load(self, number: int, sbml: str) -> None:
        import roadrunner

        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        self._runners[number] = roadrunner.RoadRunner(sbml)

    def forget(self, number: int) -> None:
        self._runners.pop(number, None)

    def reset(self, number: int, amounts: dict[str, float]) -> None:
        runner = self._runners[number]
        runner.resetAll()
        for species, amount in amounts.items():
            runner.model.setValue(species, amount)

    def configure(self, number: int, settings: dict[str, Any], tolerances: dict[str, float]) -> None:
        runner = self._runners[number]
        for name, value in settings.items():
            setattr(runner.integrator, name, value)
        floating = set(runner.model.getFloatingSpeciesIds()) if tolerances else set()
        for species, tolerance in tolerances.items():
            if species in floating:
                runner.integrator.setIndividualTolerance(species, tolerance)

    def tighten(self, number: int, factor: float) -> None:
        integrator = self._runners[number].integrator
        integrator.relative_tolerance /= factor
        integrator.absolute_tolerance /= factor

    def restore_settings(self, number: int) -> None:
        self._runners[number].integrator.resetSettings()

    def simulate(self, number: int, arguments: dict[str, Any]) -> Any:
        import numpy

        return numpy.array(self._runners[number].simulate(**arguments))


def serve() -> None:
    # The solver prints, so the answers get a copy of the standard output, and that itself goes nowhere.
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for level in ("ERROR", "WARNING"):
        os.environ.setdefault(f"SUNLOGGER_{level}_FILENAME", os.devnull)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends this process.
    warnings.simplefilter("ignore")
    sys.path[:], models = pickle.load(requests), Models()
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
