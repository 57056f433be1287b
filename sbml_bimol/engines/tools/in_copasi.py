"""The process that runs a model in COPASI for a cross-check."""

import re
from typing import Any

import numpy as np

from sbml_bimol.engines.tools.runner import LARGEST_C_INT, ODE_RELATIVE_TOLERANCE, Simulator, ToolRequest, serve

# The ODE solver may take this many steps between two recorded times. It is a rule of thumb for stiff converted models.
_MOST_ODE_STEPS = 10**6
_DEFAULT_RELATIVE_TOLERANCE = 1e-6  # The value that COPASI itself starts from.


def last_error_message() -> str:
    """Return the text of COPASI's most recent error, on one line and without its header."""
    import COPASI

    messages = " ".join(COPASI.CCopasiMessage.getAllMessageText().split())
    return re.split(r">(?:EXCEPTION|ERROR)[^<]*< ", messages)[-1]


def run_task(task: Any) -> bool:
    """Run a COPASI task from the model's initial state, and return whether it succeeded."""
    import COPASI

    return bool(task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI) and task.processRaw(True))


def recorded_amounts(model: Any, series: Any, species: list[str]) -> np.ndarray:
    """Return the amounts in a COPASI time series, by time and species, in the model's unit of quantity.

    The series leaves out a species that nothing changes, so such a species gets its initial amount. The id of a
    parameter gives that parameter's value.
    """
    parameters = {parameter.getSBMLId(): parameter for parameter in model.getModelValues()}
    entities = parameters | {metabolite.getSBMLId(): metabolite for metabolite in model.getMetabolites()}
    keys_and_initials = [(entities[name].getKey(), entities[name].getInitialValue()) for name in species]
    columns = {series.getKey(index): index for index in range(series.getNumVariables())}
    particles = [
        [series.getData(step, columns[key]) if key in columns else initial for key, initial in keys_and_initials]
        for step in range(series.getRecordedSteps())
    ]
    return np.array(particles) / [1.0 if name in parameters else model.getQuantity2NumberFactor() for name in species]


def prepare(request: ToolRequest) -> Simulator:
    """Load the request's model into COPASI, and return a function that makes one run of it."""
    import basico

    document = basico.load_model_from_string(request.model_text)
    model = document.getModel()
    if request.is_stochastic:
        _read_amounts_as_molecules(model)
    basico.set_task_settings(basico.T.TIME_COURSE, _time_course_settings(request))
    task = document.getTask(basico.T.TIME_COURSE)

    def simulate(seed: int) -> np.ndarray:
        succeeded = _run_stochastically(task, seed) if request.is_stochastic else _integrate(task)
        if not succeeded:
            raise RuntimeError(last_error_message())
        amounts = recorded_amounts(model, task.getTimeSeries(), request.species)
        task.restore()
        return amounts

    return simulate


def _read_amounts_as_molecules(model: Any) -> None:
    """Make COPASI take a model's amounts as numbers of molecules, whatever unit the file gives them."""
    import COPASI

    model.setQuantityUnit("#", COPASI.CCore.Framework_Concentration)
    model.compileIfNecessary()
    model.updateInitialValues(COPASI.CCore.Framework_Concentration)


def _time_course_settings(request: ToolRequest) -> dict[str, object]:
    """Return the settings of COPASI's time course task for a request, in the form that basiCO takes."""
    method: dict[str, object]
    if request.is_stochastic:
        method = {"name": "Stochastic (Direct method)", "Max Internal Steps": LARGEST_C_INT}
    else:
        method = {
            "name": "Deterministic (LSODA)",
            "Relative Tolerance": ODE_RELATIVE_TOLERANCE,
            "Max Internal Steps": _MOST_ODE_STEPS,
        }
    problem = {"StepNumber": request.points, "StepSize": request.t_end / request.points, "Duration": request.t_end}
    return {"problem": problem, "method": method}


def _run_stochastically(task: Any, seed: int) -> bool:
    """Make one stochastic run with the given seed, and return whether it succeeded."""
    task.getMethod().getParameter("Use Random Seed").setBoolValue(True)
    task.getMethod().getParameter("Random Seed").setUIntValue(seed)
    return run_task(task)


def _integrate(task: Any) -> bool:
    """Make one ODE run, and return whether it succeeded.

    Some stiff models get through only as COPASI's users would run them, so a failed run is repeated at COPASI's default
    tolerance. The task then keeps that tolerance.
    """
    if run_task(task):
        return True
    task.restore()
    task.getMethod().getParameter("Relative Tolerance").setUDblValue(_DEFAULT_RELATIVE_TOLERANCE)
    return run_task(task)


if __name__ == "__main__":
    serve(prepare)
