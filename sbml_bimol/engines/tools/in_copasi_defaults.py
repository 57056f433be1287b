"""The process that integrates a model's ODEs in COPASI, at COPASI's default settings."""

import sys

import numpy as np

from sbml_bimol.engines.tools.in_copasi import last_error_message, recorded_amounts, run_task
from sbml_bimol.engines.tools.runner import Simulator, ToolRequest, serve


def prepare(request: ToolRequest) -> Simulator:
    """Load the request's model into COPASI, and return a function that integrates it and ignores the seed.

    If the solver gives up, that function exits the process.
    """
    import COPASI  # This does without basiCO, whose import takes longer than most runs.

    document = COPASI.CRootContainer.addDatamodel()
    if not document.importSBMLFromString(request.model_text):
        raise RuntimeError(last_error_message())
    task = document.getTask("Time-Course")
    task.getProblem().setDuration(request.t_end)
    task.getProblem().setStepNumber(request.points)

    def simulate(seed: int) -> np.ndarray:
        if not run_task(task):
            sys.exit(f"its solver gives up after t = {document.getModel().getTime():.3g}")
        return recorded_amounts(document.getModel(), task.getTimeSeries(), request.species)

    return simulate


if __name__ == "__main__":
    serve(prepare)
