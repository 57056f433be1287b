"""This module measures models with libSBML, libRoadRunner and COPASI, for the benchmarks and the tests."""

import csv
import io
import math
import os
from collections import Counter
from typing import Any

import libsbml
import numpy as np

from sbml_bimol.numerics import TINY

# These settings make libRoadRunner's own error negligible beside the gaps that are measured. They are rules of thumb.
TIGHT_RELATIVE_TOLERANCE = 1e-9
TIGHT_ABSOLUTE_TOLERANCE = 1e-15
MOST_SOLVER_STEPS = 100_000
# Some models get through only with tolerances that are closer to libRoadRunner's own.
LOOSE_RELATIVE_TOLERANCE = 1e-7
LOOSE_ABSOLUTE_TOLERANCE = 1e-12
# Gaps are measured at so many times up to this horizon, as docs/reference/figures.md states.
POINTS = 201
HORIZON = 100.0
CLAMPED_POINTS = 41  # Clamped rates get fewer, since each takes a simulation of its own.
# A column whose peak is below this share of the highest peak is taken for the solver's noise. It is a rule of thumb.
NOISE_SHARE = 1e-24
# A run has reached its horizon if it ends within this share of it. It is a rule of thumb.
END_TOLERANCE = 1e-4
# The guide of the stochastic test suite (DSMTS) gives these limits for its statistics of the mean and of the variance.
DSMTS_Z_LIMIT = 3
DSMTS_Y_LIMIT = 5
# A correct simulator misses those limits now and then, and at neighbouring times together. They are therefore widened
# by this factor, to Z = 4.5, which one in 150,000 statistics of a correct simulator misses.
DSMTS_WIDENING = 1.5

# This silences the solver inside libRoadRunner, which writes to the terminal itself.
for _level in ("ERROR", "WARNING"):
    os.environ.setdefault(f"SUNLOGGER_{_level}_FILENAME", os.devnull)


def libsbml_log(sbml: str) -> tuple[Counter[int], Counter[int]]:
    """Count the errors and the unit warnings of libSBML's validator, each by their number."""
    document = libsbml.readSBMLFromString(sbml)
    document.checkConsistency()
    entries = [document.getError(index) for index in range(document.getNumErrors())]
    errors = Counter(e.getErrorId() for e in entries if e.isError() or e.isFatal())
    units = Counter(e.getErrorId() for e in entries if e.getCategory() == libsbml.LIBSBML_CAT_UNITS_CONSISTENCY)
    return errors, units


def new_complaints(before: str, after: str) -> list[int]:
    """Return the numbers of the errors that only `after` has, and of its unit warnings if `before` has none."""
    errors, units = libsbml_log(before)
    new_errors, new_units = libsbml_log(after)
    return sorted(new_errors - errors) + ([] if units else sorted(new_units))


def load(sbml: str) -> Any:
    """Return a RoadRunner for a model, with tight tolerances."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(sbml)
    runner.integrator.relative_tolerance = TIGHT_RELATIVE_TOLERANCE
    runner.integrator.absolute_tolerance = TIGHT_ABSOLUTE_TOLERANCE
    runner.integrator.maximum_num_steps = MOST_SOLVER_STEPS
    return runner


def trajectory(sbml: str, selections: list[str], t_end: float, points: int = POINTS) -> np.ndarray:
    """Return libRoadRunner's time course, by time and selection, at tight tolerances if the model allows them."""
    runner = load(sbml)
    try:
        return np.array(runner.simulate(0, t_end, points, selections))
    except RuntimeError:
        runner.resetAll()
        runner.integrator.relative_tolerance = LOOSE_RELATIVE_TOLERANCE
        runner.integrator.absolute_tolerance = LOOSE_ABSOLUTE_TOLERANCE
        return np.array(runner.simulate(0, t_end, points, selections))


def species_of(sbml: str) -> list[str]:
    """Return the ids of a model's species."""
    document = libsbml.readSBMLFromString(sbml)
    return [species.getId() for species in document.getModel().getListOfSpecies()]


def variables_of(sbml: str) -> list[str]:
    """Return the ids of a model's species, and of whatever else has a rate rule."""
    document = libsbml.readSBMLFromString(sbml)
    ruled = [rule.getVariable() for rule in document.getModel().getListOfRules() if rule.isRate()]
    return list(dict.fromkeys([*species_of(sbml), *ruled]))


def worst_gap(original: np.ndarray, converted: np.ndarray) -> float:
    """Return the largest difference between two tables, as a share of the peak of the original's column.

    A column that never leaves the solver's noise has no peak of its own, and is measured against that noise.
    """
    peaks = np.abs(original).max(axis=0)
    return float((np.abs(converted - original) / np.maximum(peaks, NOISE_SHARE * peaks.max() + TINY)).max())


def ode_gap(before: str, after: str, t_end: float = HORIZON, selections: list[str] | None = None) -> float:
    """Return the `worst_gap` between the time courses of two models, by default over the species of the first."""
    selections = selections or species_of(before)
    return worst_gap(trajectory(before, selections, t_end), trajectory(after, selections, t_end))


def clamped_rates(
    original: str, converted: str, steps: list[str], t_end: float, points: int = CLAMPED_POINTS
) -> np.ndarray:
    """Return the rates at which some steps settle while the original's species are held at states of its trajectory."""
    document = libsbml.readSBMLFromString(converted)
    model = document.getModel()
    held = [name for name in species_of(original) if model.getRule(name) is None]
    for name in held:
        model.getSpecies(name).setBoundaryCondition(True)
    model.getListOfEvents().clear()
    runner = load(libsbml.writeSBMLToString(document))
    rates = []
    for now, *amounts in trajectory(original, ["time", *held], t_end, points):
        runner.resetAll()
        for name, amount in zip(held, amounts, strict=True):
            runner.model.setValue(name, max(amount, 0.0))
        rates.append(np.array(runner.simulate(now, now + t_end / points, 2, steps))[-1])
    return np.array(rates)


def copasi_functions(sbml: str) -> dict[str, str]:
    """Return the name of each reaction's rate law, as COPASI shows it."""
    import basico

    model = basico.load_model_from_string(sbml)
    try:
        return {r.getSBMLId(): r.getFunction().getObjectName() for r in model.getModel().getReactions()}
    finally:
        basico.remove_datamodel(model)


def in_roadrunner(sbml: str, t_end: float, points: int = POINTS) -> dict[str, np.ndarray] | None:
    """Return each species' amount over time at libRoadRunner's own settings, or None if it does not reach the end."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    species = species_of(sbml)
    try:
        table = np.array(roadrunner.RoadRunner(sbml).simulate(0, t_end, points, ["time", *species]))
    except RuntimeError:
        return None
    finished = np.isfinite(table).all() and math.isclose(table[-1, 0], t_end, rel_tol=END_TOLERANCE)
    return dict(zip(species, table.T[1:], strict=True)) if finished else None


def in_copasi(sbml: str, t_end: float, points: int = POINTS) -> dict[str, np.ndarray] | None:
    """Return each changing species' amount over time at COPASI's own settings, or None if the run fails."""
    import basico
    import COPASI

    model = basico.load_model_from_string(sbml)
    try:
        steps = points - 1
        problem = {"StepNumber": steps, "StepSize": t_end / steps, "Duration": t_end, "OutputStartTime": 0.0}
        basico.set_task_settings(
            basico.T.TIME_COURSE, {"problem": problem, "method": {"name": "Deterministic (LSODA)"}}
        )
        task = model.getTask(basico.T.TIME_COURSE)
        if not (task.initializeRaw(COPASI.CCopasiTask.OUTPUT_UI) and task.processRaw(True)):
            return None
        series = task.getTimeSeries()
        per_amount = model.getModel().getQuantity2NumberFactor()
        ids = {species.getKey(): species.getSBMLId() for species in model.getModel().getMetabolites()}
        rows = range(series.getRecordedSteps())
        return {
            ids[series.getKey(column)]: np.array([series.getData(row, column) for row in rows]) / per_amount
            for column in range(series.getNumVariables())
            if series.getKey(column) in ids
        }
    finally:
        COPASI.CCopasiMessage.clearDeque()
        basico.remove_datamodel(model)


ODE_TOOLS = {"libRoadRunner": in_roadrunner, "COPASI": in_copasi}


def integrates(sbml: str, t_end: float = HORIZON) -> dict[str, bool]:
    """Return whether each tool gets to the end with its own default settings."""
    return {tool: run(sbml, t_end) is not None for tool, run in ODE_TOOLS.items()}


def case_settings(text: bytes) -> dict[str, str]:
    """Parse the settings file of a case of the SBML Test Suite."""
    return {key: value.strip() for key, _, value in (line.partition(":") for line in text.decode().splitlines())}


def case_results(text: bytes) -> dict[str, np.ndarray]:
    """Parse the results file of a case of the SBML Test Suite into its columns."""
    header, *rows = filter(None, csv.reader(io.StringIO(text.decode())))
    return dict(zip((name.strip() for name in header), np.array(rows, dtype=float).T, strict=True))


def case_selections(settings: dict[str, str]) -> list[str]:
    """Return the variables that a case lists, as libRoadRunner names them: a concentration stands in brackets."""
    names, concentrations = (settings[key].replace(",", " ").split() for key in ("variables", "concentration"))
    return [f"[{name}]" if name in concentrations else name for name in names]


def semantic_excess(sbml: str, settings: dict[str, str], results: dict[str, np.ndarray]) -> float:
    """Return libRoadRunner's worst error against a case's published results, as a multiple of the case's tolerance."""
    selections = case_selections(settings)
    simulated = trajectory(sbml, selections, float(settings["duration"]), int(settings["steps"]) + 1)
    expected = np.column_stack([results[selection.strip("[]")] for selection in selections])
    allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(expected)
    return float((np.abs(simulated - expected) / allowed).max())


def dsmts_misses(mean: dict[str, np.ndarray], sd: dict[str, np.ndarray], runs: int, results: bytes) -> tuple[int, int]:
    """Return how many of a stochastic case's Z and Y statistics are out of range, and how many there are.

    The range is that of the suite, widened by `DSMTS_WIDENING`.
    """
    expected = case_results(results)
    misses = total = 0
    for name in (column.removesuffix("-mean") for column in expected if column.endswith("-mean")):
        mu, sigma = expected[f"{name}-mean"], expected[f"{name}-sd"]
        random = sigma > 0
        z = math.sqrt(runs) * (mean[name] - mu)[random] / sigma[random]
        y = math.sqrt(runs / 2) * (sd[name][random] ** 2 / sigma[random] ** 2 - 1)
        certain = np.isclose(mean[name][~random], mu[~random]) & (sd[name][~random] == 0)
        misses += int((np.abs(z) >= DSMTS_WIDENING * DSMTS_Z_LIMIT).sum())
        misses += int((np.abs(y) >= DSMTS_WIDENING * DSMTS_Y_LIMIT).sum() + (~certain).sum())
        total += 2 * len(mu)
    return misses, total
