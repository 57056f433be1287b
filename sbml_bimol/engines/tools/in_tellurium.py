"""The process that runs a model in Tellurium."""

from collections.abc import Callable

import numpy as np

from sbml_bimol.engines.tools.runner import Request, serve


def prepare(request: Request) -> Callable[[int], np.ndarray]:
    import tellurium

    runner = tellurium.loadSBMLModel(request.sbml)
    if request.runs:
        runner.setIntegrator("gillespie")
        runner.integrator.variable_step_size = False
    else:
        runner.integrator.relative_tolerance = 1e-8
        runner.integrator.maximum_num_steps = 100_000

    def one_run(seed: int) -> np.ndarray:
        runner.resetAll()
        if request.runs:
            runner.integrator.seed = seed
        return np.array(runner.simulate(0, request.t_end, request.points + 1, request.species))

    return one_run


if __name__ == "__main__":
    serve(prepare)
