"""Is the output of `convert --for TOOL` right in that tool, or else refused?

`semantic` and `curated` run each file's ODE in the tool. They compare it with the published results of the case, or
else with the original in libRoadRunner. `stochastic` compares runs in the tool with the exact moments of the DSMTS.

python benchmarks/right_or_refused.py [semantic] [curated] [stochastic]

The environment variable SBML_BIMOL_TOOLS, such as `copasi,bioscrape`, limits the tools.
"""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import inputs
import numpy as np
import peers
import semantic_cases
from pebble import ProcessExpired, ProcessPool
from target_tools import TOOLS, Table

from sbml_bimol import Conversion, InputError, convert
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.sbml.rewrite.triggers import has_instant

# A run is right if it stays within this share of each variable's peak, which is the accuracy that `convert` aims at.
TOLERANCE = 0.01
# A variable whose peak is below this share of the highest amount is measured against that, as no solver resolves it.
RESOLVED_SHARE = 1e-6
# A curated model is run up to about t = 100. The number is irrational, so that no output falls on an event.
HORIZON = 32 * math.pi
POINTS = 101
# A model without a reference only has to start.
FIRST_MOMENT = np.linspace(0, 1e-6, 3)
# The original is compared only for as long as two of its own runs, at different tolerances, agree within this share of
# each peak. Later on it is chaotic, or too sensitive for any solver to be called wrong.
REPEATABLE = TOLERANCE / 10
# A conversion's own error falls with the root of ε, so this factor on ε makes it a thousand times smaller.
SMALLER_EPSILON = 1e-6
SECONDS_FOR_A_MODEL = 180
STOCHASTIC_RUNS = 1000
# A warning with one of these codes says that stochastic runs in the tool will fail or be wrong.
ODE_ONLY_CODES = {"ode-runs-only", "amounts-not-molecules", "reversible-reaction", "time-dependent-rate"}
# This annotation makes COPASI draw a function's value at random, where other tools follow its definition. It is taken
# out of the curated models, so that their runs can be compared.
_RANDOM_DRAW = re.compile(rb"<distribution [^>]*sbml\.org/annotations/distribution[^>]*/>")


class Outcome(StrEnum):
    """What became of one model in one tool."""

    RIGHT = "right"
    RIGHT_WHEN_TIGHT = "right at tighter solver settings"
    RIGHT_AS_ADVISED = "right with the option that a warning names"
    TRACE = "off by a trace where the original stays at zero, and right at a smaller ε"
    REFUSED = "refused"
    ODE_ONLY = "written for ODE runs only, with a warning"
    WRONG = "wrong"
    TOO_SLOW = "too slow"
    NO_REFERENCE = "no reference"


class Finding(NamedTuple):
    """An outcome, with its cause in words."""

    outcome: Outcome
    cause: str = ""


@dataclass(frozen=True)
class Reference:
    """The time course that a model should have.

    Attributes:
        times: Even times from zero.
        values: The amount of each species, and the value of each parameter that can change.
        species: The ids of the species.
    """

    times: np.ndarray
    values: Table
    species: list[str]

    def as_announced(self, result: Conversion) -> "Reference":
        """Return the reference without the parameters that a conversion says it has removed or renamed."""
        gone = {each.element for each in result.diagnostics if each.code == "id-replaced"} - set(self.species)
        return replace(self, values={name: values for name, values in self.values.items() if name not in gone})

    def without_zeros(self) -> "Reference":
        """Return the reference without the variables that stay at zero."""
        values = {name: values for name, values in self.values.items() if values.any()}
        return replace(self, values=values, species=[name for name in self.species if name in values])

    @property
    def highest_amount(self) -> float:
        """The highest peak of any species, or 1 if all stay at zero."""
        return max((_peak(self.values[name]) for name in self.species), default=0.0) or 1.0

    def gaps(self, table: Table) -> Table:
        """Return how far a run is off at each time, as a share of each variable's peak."""
        gaps = {}
        for name, expected in self.values.items():
            found = table.get(name, np.full(len(self.times), np.nan))[: len(self.times)]
            floor = RESOLVED_SHARE * (self.highest_amount if name in self.species else 1.0)
            with np.errstate(invalid="ignore"):
                gap = np.abs(found - expected) / max(_peak(expected), floor)
            is_same = (found == expected) | np.isnan(expected)  # Where the original is 0/0, no value is wrong.
            gaps[name] = np.where(is_same, 0.0, np.nan_to_num(gap, nan=np.inf))
        return gaps

    def fault_of(self, run: Callable[[], Table]) -> str | None:
        """Make a run, and return what is wrong with it, or None if it is right."""
        try:
            gaps = self.gaps(run())
        except Exception as error:  # Each tool has errors of its own, and any of them is a run that failed.
            return _in_words(error)
        gap, name = max(((each.max(), name) for name, each in gaps.items()), default=(0.0, ""))
        return None if gap <= TOLERANCE else f"{name} is off by {gap:.2g} of its peak"


def _in_words(error: Exception) -> str:
    """Return a tool's error as one short line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


def _peak(values: np.ndarray) -> float:
    """Return the largest finite magnitude among some values."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def _is_misread_by_roadrunner(model: Model) -> bool:
    """Tell whether a trigger is true only for an instant, or a function stands for `rateOf`. It misses both."""
    network = model.network
    flowing = {*network.rate_rules, *network.free_species}
    has_instants = any(has_instant(network, event.trigger, flowing) for event in network.events)
    return has_instants or "sbml.org/annotations/symbols" in model.text


def reference_for(data: bytes, horizons: Iterable[float]) -> Reference | None:
    """Return libRoadRunner's run of an original, up to the first horizon that it reaches and repeats.

    COPASI makes the run of a model that libRoadRunner is known to misread.
    """
    try:
        model = open_model(data)
    except InputError:
        return None
    species = list(model.network.species)
    parameters = [parameter.getId() for parameter in model.document.getModel().getListOfParameters()]
    names = [*species, *(name for name in parameters if name in model.network.varying or not species)]
    ode = TOOLS["copasi" if _is_misread_by_roadrunner(model) else "tellurium"].ode
    for horizon in horizons:
        times = np.linspace(0, horizon, POINTS)
        try:
            tight, loose = (ode(model.text, times, scale) for scale in (1.0, None))
        except RuntimeError:
            continue
        reference = Reference(times, {name: tight[name] for name in names if name in tight}, species)
        if reference.values and max(gap.max() for gap in reference.gaps(loose).values()) <= REPEATABLE:
            return reference
    return None


def semantic_reference(case: semantic_cases.Case) -> Reference | None:
    """Return the published amounts of a case of the test suite, or else libRoadRunner's run of it."""
    published = case.expected if case.results else None
    if published and published.times[0] == 0:
        species = [name for name in peers.species_of(open_model(case.sbml).text) if name in published.variables]
        if species:
            values = {name: published.values[:, published.variables.index(name)] for name in species}
            return Reference(published.times, values, species)
    return reference_for(case.sbml, semantic_cases.DURATIONS)


def curated_reference(data: bytes) -> Reference | None:
    """Return libRoadRunner's run of a curated model, over a shorter time if the whole does not repeat."""
    return reference_for(data, (HORIZON, HORIZON / 10, HORIZON / 100))


def _converted(data: bytes, tool: str, **options: Any) -> Conversion:
    """Convert a model for a tool, without Python's warnings."""
    with warnings.catch_warnings(action="ignore"):
        return convert(data, for_=tool, **options)  # type: ignore[arg-type]


def _run_at_both_settings(tool: str, sbml: str, reference: Reference) -> Finding:
    """Run a file at the tool's own settings, and if that is wrong, at tight tolerances."""
    ode = TOOLS[tool].ode
    fault = reference.fault_of(lambda: ode(sbml, reference.times))
    if fault is None:
        return Finding(Outcome.RIGHT)
    tight_fault = reference.fault_of(lambda: ode(sbml, reference.times, reference.highest_amount))
    return Finding(Outcome.WRONG, tight_fault) if tight_fault else Finding(Outcome.RIGHT_WHEN_TIGHT, fault)


def judge_ode(data: bytes, tool: str, reference: Reference | None) -> Finding:
    """Convert a model for a tool, and compare its ODE there with the reference.

    A model without a reference is still wrong if the tool cannot run the file at all.
    """
    try:
        result = _converted(data, tool)
    except InputError as error:
        return Finding(Outcome.REFUSED, error.cause)
    if reference is None:
        fault = Reference(FIRST_MOMENT, {}, []).fault_of(lambda: TOOLS[tool].ode(result.sbml, FIRST_MOMENT))
        return Finding(Outcome.WRONG, fault) if fault else Finding(Outcome.NO_REFERENCE)
    reference = reference.as_announced(result)
    finding = _run_at_both_settings(tool, result.sbml, reference)
    if finding.outcome != Outcome.WRONG:
        return finding

    def is_right(sbml: str, compared: Reference) -> bool:
        return _run_at_both_settings(tool, sbml, compared).outcome != Outcome.WRONG

    if (advice := _advice_for_odes(result)) and is_right(_converted(data, tool, **advice).sbml, reference):
        return Finding(Outcome.RIGHT_AS_ADVISED, finding.cause)
    if result.epsilon and is_right(result.sbml, reference.without_zeros()):
        finer = _converted(data, tool, epsilon=result.epsilon * SMALLER_EPSILON)
        if is_right(finer.sbml, reference):
            return Finding(Outcome.TRACE, finding.cause)
    return finding


def _advice_for_odes(result: Conversion) -> dict[str, str]:
    """Return the option that a conversion names for ODE runs, if it says that it is spelled for stochastic ones."""
    codes = {diagnostic.code for diagnostic in result.diagnostics}
    if "repeat-as-falling-factorial" in codes:
        return {"propensity": "power"}
    return {"propensity": "falling"} if "falling-factorial-respelled" in codes else {}


def judge_runs(data: bytes, tool: str, settings: bytes, results: bytes, runs: int = STOCHASTIC_RUNS) -> Finding:
    """Convert a case of the DSMTS for a tool, and compare runs there with the exact means and deviations."""
    try:
        result = _converted(data, tool)
    except InputError as error:
        return Finding(Outcome.REFUSED, error.cause)
    given = peers.case_settings(settings)
    times = np.linspace(0, float(given["duration"]), int(given["steps"]) + 1)
    fault = _fault_of_runs(lambda: TOOLS[tool].runs(result.sbml, times, runs), runs, results)
    if fault is None:
        return Finding(Outcome.RIGHT)
    is_warned_of = any(diagnostic.code in ODE_ONLY_CODES for diagnostic in result.diagnostics)
    return Finding(Outcome.ODE_ONLY if is_warned_of else Outcome.WRONG, fault)


def _fault_of_runs(make_runs: Callable[[], Table], runs: int, results: bytes) -> str | None:
    """Make stochastic runs, and return what is wrong with them, or None if they match the published `results`."""
    try:
        table = make_runs()
    except Exception as error:  # Each tool has errors of its own, and any of them is a run that failed.
        return _in_words(error)
    mean = {name: values.mean(axis=0) for name, values in table.items()}
    sd = {name: values.std(axis=0, ddof=1) for name, values in table.items()}
    misses, total = peers.dsmts_misses(mean, sd, runs, results)
    return f"{misses} of {total} statistics are out of range" if misses else None


def isolated(function: Callable[..., Any], calls: dict[str, tuple[Any, ...]], seconds: float) -> dict[str, Any]:
    """Make each call in a worker process. One that hangs gives a `TimeoutError`, and one that crashes its cause."""
    results = {}
    with ProcessPool(max_tasks=50) as pool:
        futures = {name: pool.schedule(function, list(call), timeout=seconds) for name, call in calls.items()}
        for name, future in futures.items():
            try:
                results[name] = future.result()
            except (TimeoutError, ProcessExpired) as error:
                results[name] = error
    return results


def _without_ids(cause: str) -> str:
    """Return the cause of a refusal without the list of elements at its end, so that like causes are equal."""
    return cause.partition(" (")[0]


def report(title: str, tool: str, results: dict[str, Any]) -> bool:
    """Print a tool's counts, its causes of refusal and each doubtful model. Tell whether none is wrong."""
    findings = {}
    for name, result in results.items():
        if isinstance(result, Exception):
            result = Finding(Outcome.TOO_SLOW if isinstance(result, TimeoutError) else Outcome.WRONG, repr(result))
        findings[name] = result
        if result.outcome not in (Outcome.RIGHT, Outcome.REFUSED, Outcome.NO_REFERENCE):
            print(f"  {tool} {name}: {result.outcome}; {result.cause}")
    refusals = Counter(_without_ids(each.cause) for each in findings.values() if each.outcome == Outcome.REFUSED)
    for cause, count in refusals.most_common():
        print(f"  {count} refused: {cause}")
    counts = Counter(finding.outcome for finding in findings.values())
    print(f"{title}, {tool}: " + ", ".join(f"{counts[outcome]} {outcome}" for outcome in Outcome), flush=True)
    return not counts[Outcome.WRONG]


def chosen_tools() -> list[str]:
    """Return the tools that are to be measured."""
    return os.environ.get("SBML_BIMOL_TOOLS", ",".join(TOOLS)).split(",")


def _compare_odes(title: str, models: dict[str, bytes], found: dict[str, Any]) -> bool:
    """Judge some models in each tool, given what the search for their references has found."""
    references = {name: each if isinstance(each, Reference) else None for name, each in found.items()}
    passed = []
    for tool in chosen_tools():
        calls = {name: (data, tool, references[name]) for name, data in models.items()}
        passed.append(report(title, tool, isolated(judge_ode, calls, SECONDS_FOR_A_MODEL)))
    return all(passed)


def semantic() -> bool:
    """Judge the semantic cases of the SBML Test Suite."""
    cases = {case.name: case for case in semantic_cases.all_cases()}
    references = isolated(semantic_reference, {name: (case,) for name, case in cases.items()}, SECONDS_FOR_A_MODEL)
    return _compare_odes("semantic", {name: case.sbml for name, case in cases.items()}, references)


def curated() -> bool:
    """Judge the curated models."""
    files = inputs.files("models")
    models = {name: _RANDOM_DRAW.sub(b"", data) for name, data in files.items() if b"<sbml" in data}
    references = isolated(curated_reference, {name: (data,) for name, data in models.items()}, SECONDS_FOR_A_MODEL)
    return _compare_odes("curated", models, references)


def stochastic_cases() -> dict[str, tuple[bytes, bytes, bytes]]:
    """Return the model, the settings and the results of each case of the DSMTS, by its number."""
    files = inputs.files("stochastic")
    models = {name.partition("-")[0]: data for name, data in files.items() if "-sbml-" in name}
    return {
        number: (data, files[f"{number}-settings.txt"], files[f"{number}-results.csv"])
        for number, data in models.items()
    }


def stochastic() -> bool:
    """Judge the cases of the DSMTS."""
    passed = []
    for tool in chosen_tools():
        calls = {number: (data, tool, *texts) for number, (data, *texts) in stochastic_cases().items()}
        passed.append(report("stochastic", tool, isolated(judge_runs, calls, 2 * SECONDS_FOR_A_MODEL)))
    return all(passed)


if __name__ == "__main__":
    inputs.run_checks({"semantic": semantic, "curated": curated, "stochastic": stochastic}, __doc__)
