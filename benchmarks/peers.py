"""Measurements made with other people's software, for the corpus command and the tests."""

import csv
import io
import math
import os
from collections import Counter
from typing import Any

import libsbml
import numpy as np

for _level in ("ERROR", "WARNING"):
    os.environ.setdefault(f"SUNLOGGER_{_level}_FILENAME", os.devnull)


def libsbml_log(sbml: str) -> tuple[Counter[int], Counter[int]]:
    """The errors and the unit warnings of libSBML's validator, by their number."""
    document = libsbml.readSBMLFromString(sbml)
    document.checkConsistency()
    entries = [document.getError(index) for index in range(document.getNumErrors())]
    errors = Counter(e.getErrorId() for e in entries if e.isError() or e.isFatal())
    units = Counter(e.getErrorId() for e in entries if e.getCategory() == libsbml.LIBSBML_CAT_UNITS_CONSISTENCY)
    return errors, units


def new_complaints(before: str, after: str) -> list[int]:
    (errors, units), (new_errors, new_units) = libsbml_log(before), libsbml_log(after)
    return sorted(new_errors - errors) + ([] if units else sorted(new_units))


def load(sbml: str) -> Any:
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(sbml)
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.absolute_tolerance = 1e-15
    runner.integrator.maximum_num_steps = 100_000
    return runner


def trajectory(sbml: str, selections: list[str], t_end: float, points: int = 201) -> np.ndarray:
    runner = load(sbml)
    try:
        return np.array(runner.simulate(0, t_end, points, selections))
    except RuntimeError:  # Some models get through only with libRoadRunner's own, looser tolerances.
        runner.resetAll()
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-7, 1e-12
        return np.array(runner.simulate(0, t_end, points, selections))


def species_of(sbml: str) -> list[str]:
    document = libsbml.readSBMLFromString(sbml)
    return [species.getId() for species in document.getModel().getListOfSpecies()]


def worst_gap(original: np.ndarray, converted: np.ndarray) -> float:
    """Of any column, as a share of its peak. A column that never leaves the solver's noise has no peak of its own."""
    peaks = np.abs(original).max(axis=0)
    return float((np.abs(converted - original) / np.maximum(peaks, 1e-24 * peaks.max() + 1e-300)).max())


def ode_gap(before: str, after: str, t_end: float = 100.0, selections: list[str] | None = None) -> float:
    selections = selections or species_of(before)
    return worst_gap(trajectory(before, selections, t_end), trajectory(after, selections, t_end))


def clamped_rates(original: str, converted: str, steps: list[str], t_end: float, points: int = 41) -> np.ndarray:
    """The rates at which some steps settle while the original's species are held at states of its trajectory."""
    document = libsbml.readSBMLFromString(converted)
    model = document.getModel()
    held = [name for name in species_of(original) if model.getRule(name) is None]
    for name in held:
        model.getSpecies(name).setBoundaryCondition(True)
    model.getListOfEvents().clear()
    runner, rates = load(libsbml.writeSBMLToString(document)), []
    for now, *amounts in trajectory(original, ["time", *held], t_end, points):
        runner.resetAll()
        for name, amount in zip(held, amounts, strict=True):
            runner.model.setValue(name, max(amount, 0.0))
        rates.append(np.array(runner.simulate(now, now + t_end / points, 2, steps))[-1])
    return np.array(rates)


def copasi_functions(sbml: str) -> dict[str, str]:
    """The name of each reaction's rate law, as COPASI shows it."""
    import basico

    model = basico.load_model_from_string(sbml)
    try:
        return {r.getSBMLId(): r.getFunction().getObjectName() for r in model.getModel().getReactions()}
    finally:
        basico.remove_datamodel(model)


def in_roadrunner(sbml: str, t_end: float, points: int = 201) -> dict[str, np.ndarray] | None:
    """Each species' amount over time, at libRoadRunner's own settings. None if the solver does not get to the end."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    species = species_of(sbml)
    try:
        table = np.array(roadrunner.RoadRunner(sbml).simulate(0, t_end, points, ["time", *species]))
    except RuntimeError:
        return None
    finished = np.isfinite(table).all() and math.isclose(table[-1, 0], t_end, rel_tol=1e-4)
    return dict(zip(species, table.T[1:], strict=True)) if finished else None


def in_copasi(sbml: str, t_end: float, points: int = 201) -> dict[str, np.ndarray] | None:
    """The same at COPASI's own settings, for the species that change."""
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
        series, per_amount = task.getTimeSeries(), model.getModel().getQuantity2NumberFactor()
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


def integrates(sbml: str, t_end: float = 100.0) -> dict[str, bool]:
    """Whether each tool gets to the end with its own default settings."""
    return {tool: run(sbml, t_end) is not None for tool, run in ODE_TOOLS.items()}


def case_settings(text: bytes) -> dict[str, str]:
    return {key: value.strip() for key, _, value in (line.partition(":") for line in text.decode().splitlines())}


def case_results(text: bytes) -> dict[str, np.ndarray]:
    header, *rows = filter(None, csv.reader(io.StringIO(text.decode())))
    return dict(zip((name.strip() for name in header), np.array(rows, dtype=float).T, strict=True))


def semantic_excess(sbml: str, settings: dict[str, str], results: dict[str, np.ndarray]) -> float:
    """The worst error against a case's published results, as a multiple of the case's own tolerance."""
    names, concentrations = (settings[key].replace(",", " ").split() for key in ("variables", "concentration"))
    selections = [f"[{name}]" if name in concentrations else name for name in names]
    ours = trajectory(sbml, selections, float(settings["duration"]), int(settings["steps"]) + 1)
    expected = np.column_stack([results[name] for name in names])
    allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(expected)
    return float((np.abs(ours - expected) / allowed).max())


def dsmts_misses(mean: dict[str, np.ndarray], sd: dict[str, np.ndarray], runs: int, results: bytes) -> tuple[int, int]:
    """How many of a case's Z and Y statistics are out of range, and how many there are."""
    expected = case_results(results)
    misses = total = 0
    for name in (column.removesuffix("-mean") for column in expected if column.endswith("-mean")):
        mu, sigma = expected[f"{name}-mean"], expected[f"{name}-sd"]
        random = sigma > 0
        z = math.sqrt(runs) * (mean[name] - mu)[random] / sigma[random]
        y = math.sqrt(runs / 2) * (sd[name][random] ** 2 / sigma[random] ** 2 - 1)
        certain = np.isclose(mean[name][~random], mu[~random]) & (sd[name][~random] == 0)
        misses += int((np.abs(z) >= 3).sum() + (np.abs(y) >= 5).sum() + (~certain).sum())
        total += 2 * len(mu)
    return misses, total
