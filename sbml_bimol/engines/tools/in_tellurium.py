"""The process that runs a model in Tellurium."""

import numpy as np

from sbml_bimol.engines.tools.runner import ODE_RELATIVE_TOLERANCE, Simulator, ToolRequest, serve

# The ODE solver may take this many steps between two recorded times. It is a rule of thumb for stiff converted models.
_MOST_ODE_STEPS = 100_000


def prepare(request: ToolRequest) -> Simulator:
    """Load the request's model into Tellurium, and return a function that makes one run of it."""
    import tellurium

    runner = tellurium.loadSBMLModel(request.model_text)
    if request.is_stochastic:
        runner.setIntegrator("gillespie")
        runner.integrator.variable_step_size = False
    else:
        runner.integrator.relative_tolerance = ODE_RELATIVE_TOLERANCE
        runner.integrator.maximum_num_steps = _MOST_ODE_STEPS

    def simulate(seed: int) -> np.ndarray:
        runner.resetAll()
        if request.is_stochastic:
            runner.integrator.seed = seed
        return np.array(runner.simulate(0, request.t_end, request.points + 1, request.species))

    return simulate


if __name__ == "__main__":
    serve(prepare)
