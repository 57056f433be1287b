"""This module runs an SBML file in each of the tools that `--for` can name, for the benchmarks and the tests.

Each tool reads the file itself. A result holds amounts for species, and values for parameters. A run that fails raises
whatever the tool raises, or a `RuntimeError`.
"""

import contextlib
import io
import logging
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import libsbml
import numpy as np
import peers

from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.targets.gillespy2 import ode_options
from sbml_bimol.targets.plain_readers import ode_tolerances

# The values of each id: by time for an ODE run, and by run and time for stochastic runs.
Table = dict[str, np.ndarray]

# A tight run in COPASI has this relative tolerance, and an absolute one far below any amount in the public models.
_TIGHT_RELATIVE = 1e-9
_TIGHT_ABSOLUTE = 1e-14
_TIGHT_STEPS = 1_000_000
# COPASI's solver can overshoot a spike that ends in an event if its outputs are far apart. A tight run has this many
# times as many.
_TIGHT_OUTPUTS = 10


@contextlib.contextmanager
def _as_file(sbml: str) -> Iterator[str]:
    """Yield the path of a temporary file that holds a model, and silence what the tools print meanwhile."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "model.xml"
        path.write_text(sbml, encoding="utf-8")
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            yield str(path)


@contextlib.contextmanager
def _copasi_task(sbml: str, times: np.ndarray) -> Iterator[Any]:
    """Yield COPASI's time course task for a model, at its own settings but for the even times from zero."""
    import COPASI

    document = COPASI.CRootContainer.addDatamodel()
    try:
        if not document.importSBMLFromString(sbml):
            raise RuntimeError(COPASI.CCopasiMessage.getAllMessageText())
        task = document.getTask("Time-Course")
        task.getProblem().setDuration(float(times[-1]))
        task.getProblem().setStepNumber(len(times) - 1)
        yield task
    finally:
        COPASI.CCopasiMessage.clearDeque()
        COPASI.CRootContainer.removeDatamodel(document)


def _copasi_run(task: Any) -> Table:
    """Run a time course task once. What the time series leaves out is constant, and gets its initial value."""
    import COPASI

    if not (task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI) and task.processRaw(True)):
        raise RuntimeError(COPASI.CCopasiMessage.getLastMessage().getText())
    series = task.getTimeSeries()
    model = task.getObjectDataModel().getModel()
    columns = {series.getKey(index): index for index in range(series.getNumVariables())}
    rows = range(series.getRecordedSteps())

    def values(entity: Any) -> np.ndarray:
        column = columns.get(entity.getKey())
        return np.array([entity.getInitialValue() if column is None else series.getData(row, column) for row in rows])

    table = {each.getSBMLId(): values(each) / model.getQuantity2NumberFactor() for each in model.getMetabolites()}
    table |= {each.getSBMLId(): values(each) for each in model.getModelValues()}
    task.restore()
    return table


def copasi_ode(sbml: str, times: np.ndarray, tight_scale: float | None = None) -> Table:
    """Integrate a model in COPASI. COPASI scales its absolute tolerance by itself."""
    with _copasi_task(sbml, times) as task:
        if tight_scale:
            task.getMethod().getParameter("Relative Tolerance").setUDblValue(_TIGHT_RELATIVE)
            task.getMethod().getParameter("Absolute Tolerance").setUDblValue(_TIGHT_ABSOLUTE * min(tight_scale, 0.1))
            task.getMethod().getParameter("Max Internal Steps").setUIntValue(_TIGHT_STEPS)
            task.getProblem().setStepNumber(_TIGHT_OUTPUTS * (len(times) - 1))
            return {name: values[::_TIGHT_OUTPUTS] for name, values in _copasi_run(task).items()}
        return _copasi_run(task)


def copasi_runs(sbml: str, times: np.ndarray, runs: int) -> Table:
    """Make runs with COPASI's direct method."""
    import COPASI

    with _copasi_task(sbml, times) as task:
        task.setMethodType(COPASI.CTaskEnum.Method_directMethod)
        task.getMethod().getParameter("Use Random Seed").setBoolValue(True)
        tables = []
        for seed in range(1, runs + 1):
            task.getMethod().getParameter("Random Seed").setUIntValue(seed)
            tables.append(_copasi_run(task))
    return _stacked(tables)


def _stacked(tables: list[Table]) -> Table:
    """Return the tables of single runs as one."""
    return {name: np.array([table[name] for table in tables]) for name in tables[0]}


def _roadrunner_run(runner: Any, times: np.ndarray) -> Table:
    """Run a RoadRunner once, from its present state."""
    model = runner.model
    ids = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds(), *model.getGlobalParameterIds()]
    table = np.array(runner.simulate(0, times[-1], len(times), ["time", *ids]))
    return dict(zip(ids, table.T[1:], strict=True))


def _default_runner(sbml: str) -> Any:
    """Return a RoadRunner, which is Tellurium's simulator, at its own settings."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    with warnings.catch_warnings(action="ignore"):
        return roadrunner.RoadRunner(sbml)


def tellurium_ode(sbml: str, times: np.ndarray, tight_scale: float | None = None) -> Table:
    """Integrate a model in Tellurium's simulator, which scales its absolute tolerance by itself."""
    with warnings.catch_warnings(action="ignore"):
        return _roadrunner_run(peers.load(sbml) if tight_scale else _default_runner(sbml), times)


def tellurium_runs(sbml: str, times: np.ndarray, runs: int) -> Table:
    """Make runs with Tellurium's Gillespie solver."""
    runner = _default_runner(sbml)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    tables = []
    for seed in range(1, runs + 1):
        runner.resetAll()
        runner.integrator.seed = seed
        tables.append(_roadrunner_run(runner, times))
    return _stacked(tables)


def _completed(sbml: str, table: Table, parameters: dict[str, float]) -> Table:
    """Return the table of a tool that reports only species and knows no volumes, in amounts and with its parameters."""
    document = libsbml.readSBMLFromString(sbml)
    model = document.getModel()
    for species in model.getListOfSpecies():
        compartment = model.getCompartment(species.getCompartment())
        if species.getId() in table and not species.getHasOnlySubstanceUnits() and compartment.isSetSize():
            table[species.getId()] = table[species.getId()] * compartment.getSize()
    shape = next(iter(table.values())).shape
    return {name: np.full(shape, value) for name, value in parameters.items()} | table


def gillespy2_results(sbml: str, times: np.ndarray, solver: str, **options: Any) -> Table:
    """Run a model in the solver of GillesPy2 that has this name, and return the values by run and time."""
    import gillespy2
    from gillespy2.sbml import SBMLimport

    gillespy2.log.setLevel(logging.CRITICAL)
    SBMLimport.postponed_evals.clear()  # Its reader would carry these over from an earlier model.
    with _as_file(sbml) as path:
        model, errors = gillespy2.import_SBML(path)
        if errors:
            raise RuntimeError(errors)
        model.timespan(times)
        results = model.run(solver=getattr(gillespy2, solver), **options)
    table = _stacked([{name: run[name] for name in model.listOfSpecies} for run in results])
    return _completed(sbml, table, {name: each.value for name, each in model.listOfParameters.items()})


def gillespy2_ode(sbml: str, times: np.ndarray, tight_scale: float | None = None) -> Table:
    """Integrate a model in GillesPy2's `ODESolver`. A tight run has the settings that `convert` advises."""
    options = ode_options(open_model(sbml)) if tight_scale else {}
    table = gillespy2_results(sbml, times, "ODESolver", integrator_options=options)
    return {name: values[0] for name, values in table.items()}


def gillespy2_runs(sbml: str, times: np.ndarray, runs: int) -> Table:
    """Make runs with the SSA that GillesPy2 prefers, which is the compiled one if there is a compiler."""
    solver = "SSACSolver" if shutil.which("g++") else "NumPySSASolver"
    scripts = str(Path(sys.executable).parent)  # The compiled solver needs SCons, which is installed there.
    if scripts not in os.environ["PATH"].split(os.pathsep):
        os.environ["PATH"] += os.pathsep + scripts
    return gillespy2_results(sbml, times, solver, number_of_trajectories=runs, seed=1)


def _bioscrape_results(sbml: str, times: np.ndarray, runs: int, **options: Any) -> Table:
    """Run a model in bioscrape so many times, and return the values by run and time."""
    from bioscrape.random import py_seed_random
    from bioscrape.simulator import py_simulate_model
    from bioscrape.types import Model

    py_seed_random(1)
    with _as_file(sbml) as path:
        model = Model(sbml_filename=path, sbml_warnings=False)
        results = [py_simulate_model(times, Model=model, return_dataframe=False, **options) for _ in range(runs)]
        values = np.array([result.py_get_result() for result in results])
    table = {name: values[:, :, index] for name, index in model.get_species2index().items()}
    return _completed(sbml, table, model.get_parameter_dictionary())


def bioscrape_ode(sbml: str, times: np.ndarray, tight_scale: float | None = None) -> Table:
    """Integrate a model in bioscrape. A tight run has the tolerances that `convert` advises."""
    options = ode_tolerances(open_model(sbml)) if tight_scale else {}
    return {name: values[0] for name, values in _bioscrape_results(sbml, times, 1, **options).items()}


def bioscrape_runs(sbml: str, times: np.ndarray, runs: int) -> Table:
    """Make runs with bioscrape's SSA."""
    return _bioscrape_results(sbml, times, runs, stochastic=True)


class Simulators(NamedTuple):
    """The two ways in which one tool runs a model, at even times from zero.

    Attributes:
        ode: Integrates the model at the tool's own settings. If it is also given the size of the model's amounts, it
            uses tight tolerances for that size.
        runs: Makes so many stochastic runs at the tool's own settings, with fixed seeds.
    """

    ode: Callable[..., Table]
    runs: Callable[[str, np.ndarray, int], Table]


TOOLS = {
    "copasi": Simulators(copasi_ode, copasi_runs),
    "tellurium": Simulators(tellurium_ode, tellurium_runs),
    "gillespy2": Simulators(gillespy2_ode, gillespy2_runs),
    "bioscrape": Simulators(bioscrape_ode, bioscrape_runs),
}
