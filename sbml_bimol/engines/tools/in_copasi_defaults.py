"""The process that integrates a model in COPASI, with the settings that COPASI itself starts from."""

import sys
from collections.abc import Callable

import numpy as np

from sbml_bimol.engines.tools.in_copasi import amounts_of, last_message
from sbml_bimol.engines.tools.runner import Request, serve


def prepare(request: Request) -> Callable[[int], np.ndarray]:
    import COPASI  # Without basiCO, whose import takes longer than most runs.

    document = COPASI.CRootContainer.addDatamodel()
    if not document.importSBMLFromString(request.sbml):
        raise RuntimeError(last_message())
    task = document.getTask("Time-Course")
    task.getProblem().setDuration(request.t_end)
    task.getProblem().setStepNumber(request.points)

    def one_run(seed: int) -> np.ndarray:
        if not (task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI) and task.processRaw(True)):
            sys.exit(f"its solver gives up after t = {document.getModel().getTime():.3g}")
        return amounts_of(document.getModel(), task.getTimeSeries(), request.species)

    return one_run


if __name__ == "__main__":
    serve(prepare)
