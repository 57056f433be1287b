"""This module gives the semantic cases of the SBML Test Suite, and the time courses that they are expected to have.

It uses nothing of the package, so that a mistake in reading a model cannot enter the expected values too.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import inputs
import numpy as np
import peers

# A case without published results is run up to the first of these times that libRoadRunner reaches. The first is a
# little over 10, since many events happen at whole times up to that. All are irrational, so that no output falls on an
# event, where rounding would decide whether it is seen.
DURATIONS = (4 * math.pi, math.pi / 2, math.pi / 16)
POINTS = 51  # Most published results have as many.
# A case without published results gets the relative tolerance that all published ones here have.
RELATIVE_TOLERANCE = 1e-4
# Its absolute tolerance is this share of each variable's peak, plus a floor for variables that stay at zero. The floor
# is a thousand times the absolute tolerance of libRoadRunner.
SHARE_OF_PEAK = 1e-6
TOLERANCE_FLOOR = 1000 * peers.TIGHT_ABSOLUTE_TOLERANCE


@dataclass(frozen=True)
class Expectation:
    """The time course that a case should have. Its arrays have a row for each time and a column for each variable."""

    times: np.ndarray
    variables: list[str]  # As in libRoadRunner: a species' id is its amount, and "[id]" is its concentration.
    values: np.ndarray
    tolerances: np.ndarray

    def until(self, points: int) -> "Expectation":
        """Return the expectation for the first so many times alone."""
        return replace(
            self, times=self.times[:points], values=self.values[:points], tolerances=self.tolerances[:points]
        )


@dataclass(frozen=True)
class Case:
    """One model file, with the texts of its settings and its results if they are published."""

    name: str
    sbml: bytes
    settings: bytes | None = None
    results: bytes | None = None

    @cached_property
    def expected(self) -> Expectation | None:
        """The published results, or else libRoadRunner's. It is None if libRoadRunner cannot run the model either."""
        if self.settings and self.results:
            return _published(self.settings, self.results)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Model id .* matches an attribute")
            return _from_roadrunner(self.sbml.decode())

    def with_roadrunner_results(self) -> "Case":
        """Return a published case with libRoadRunner's results as its own. Raises `RuntimeError` if there are none."""
        assert self.expected
        times, variables = self.expected.times, self.expected.variables
        table = peers.load(self.sbml.decode()).simulate(times=times.tolist(), selections=variables)
        rows = [[variable.strip("[]") for variable in variables], *np.array(table).tolist()]
        return replace(self, results="\n".join(",".join(map(str, row)) for row in rows).encode())


def all_cases() -> list[Case]:
    """Return a case for each model file of the suite."""
    files, cases = inputs.files("semantic"), []
    for name, sbml in files.items():
        number, separator, _ = name.partition("-sbml-")
        if separator and name.endswith(".xml") and not name.endswith("-sedml.xml"):
            settings, results = files.get(f"{number}-settings.txt"), files.get(f"{number}-results.csv")
            cases.append(Case(name=name, sbml=sbml, settings=settings, results=results))
    return cases


def _published(settings_text: bytes, results_text: bytes) -> Expectation | None:
    """Return the published results of a case, or None if they are no time course, as those of flux balance are not."""
    settings = peers.case_settings(settings_text)
    if not settings.get("duration"):
        return None
    selections, results = peers.case_selections(settings), peers.case_results(results_text)
    values = np.column_stack([results[selection.strip("[]")] for selection in selections])
    return Expectation(
        times=float(settings["start"]) + np.linspace(0, float(settings["duration"]), int(settings["steps"]) + 1),
        variables=selections,
        values=values,
        tolerances=float(settings["absolute"]) + float(settings["relative"]) * _finite_sizes(values),
    )


def _from_roadrunner(sbml: str) -> Expectation | None:
    """Return libRoadRunner's time course of every species, compartment, parameter and reaction, if it gives one."""
    try:
        runner = peers.load(sbml)
    except RuntimeError:
        return None
    model = runner.model
    species = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds()]
    variables = [*species, *model.getCompartmentIds(), *model.getGlobalParameterIds(), *model.getReactionIds()]
    for duration in DURATIONS:
        try:
            values = np.array(runner.simulate(0, duration, POINTS, ["time", *variables]))[:, 1:]
        except RuntimeError:
            runner = peers.load(sbml)  # A reset would not undo all that events have done.
            continue
        sizes = _finite_sizes(values)
        return Expectation(
            times=np.linspace(0, duration, POINTS),
            variables=variables,
            values=values,
            tolerances=RELATIVE_TOLERANCE * sizes + SHARE_OF_PEAK * sizes.max(axis=0) + TOLERANCE_FLOOR,
        )
    return None


def _finite_sizes(values: np.ndarray) -> np.ndarray:
    """Return absolute values, with 0 for those that are not finite, which have to be met exactly."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)
