"""The process that runs a model in COPASI."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sbml_bimol.engines.tools.runner import Request, serve


def last_message() -> str:
    import COPASI

    messages = " ".join(COPASI.CCopasiMessage.getAllMessageText().split())
    return re.split(r">(?:EXCEPTION|ERROR)[^<]*< ", messages)[-1]


def amounts_of(model: Any, series: Any, species: list[str]) -> np.ndarray:
    """By time and species. The series leaves out a species that nothing changes."""
    declared = {each.getSBMLId(): each for each in model.getMetabolites()}
    wanted = [(declared[name].getKey(), declared[name].getInitialValue()) for name in species]
    column = {series.getKey(index): index for index in range(series.getNumVariables())}
    particles = [
        [series.getData(step, column[key]) if key in column else initial for key, initial in wanted]
        for step in range(series.getRecordedSteps())
    ]
    return np.array(particles) / model.getQuantity2NumberFactor()


def prepare(request: Request) -> Callable[[int], np.ndarray]:
    import basico
    import COPASI

    document = basico.load_model_from_string(request.sbml)
    model = document.getModel()
    if request.runs:  # The amounts are numbers of molecules, whatever unit the file gives them.
        model.setQuantityUnit("#", COPASI.CCore.Framework_Concentration)
        model.compileIfNecessary()
        model.updateInitialValues(COPASI.CCore.Framework_Concentration)
    method: dict[str, object] = {"name": "Stochastic (Direct method)", "Max Internal Steps": 2**31 - 1}
    if not request.runs:
        method = {"name": "Deterministic (LSODA)", "Relative Tolerance": 1e-8, "Max Internal Steps": 10**6}
    problem = {"StepNumber": request.points, "StepSize": request.t_end / request.points, "Duration": request.t_end}
    basico.set_task_settings(basico.T.TIME_COURSE, {"problem": problem, "method": method})
    task = document.getTask(basico.T.TIME_COURSE)

    def process() -> bool:
        return bool(task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI) and task.processRaw(True))

    def process_with_its_own_tolerance() -> bool:
        """Some stiff models get through only as COPASI's users would run them."""
        task.restore()
        task.getMethod().getParameter("Relative Tolerance").setUDblValue(1e-6)
        return process()

    def one_run(seed: int) -> np.ndarray:
        if request.runs:
            task.getMethod().getParameter("Use Random Seed").setBoolValue(True)
            task.getMethod().getParameter("Random Seed").setUIntValue(seed)
        if not (process() or (not request.runs and process_with_its_own_tolerance())):
            raise RuntimeError(last_message())
        amounts = amounts_of(model, task.getTimeSeries(), request.species)
        task.restore()
        return amounts

    return one_run


if __name__ == "__main__":
    serve(prepare)
