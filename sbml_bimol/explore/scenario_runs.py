"""The explorations of a model in all its scenarios, and the warnings about those that fell short."""

from collections.abc import Sequence
from typing import NamedTuple

from sbml_bimol.explore.exploration import DEFAULT_HORIZON, Exploration
from sbml_bimol.explore.late_start import started_at
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import make_variant


class ScenarioRun(NamedTuple):
    """A scenario, and what the model does in it."""

    scenario: Scenario
    exploration: Exploration


def explore_scenarios(model: Model, scenarios: Sequence[Scenario]) -> list[ScenarioRun]:
    """Make a pilot run for each scenario, in their order."""
    runs = []
    for scenario in scenarios:
        variant = started_at(make_variant(model, scenario.settings), scenario.start_time)
        runs.append(ScenarioRun(scenario, explore(variant, scenario.t_end, allow_rough=True)))
    return runs


def failure_warnings(runs: Sequence[ScenarioRun], what_rests_on_it: str = "the coefficients") -> list[Diagnostic]:
    """Warn of the first pilot run that failed before both its own horizon and the default one."""
    for scenario, exploration in runs:
        if exploration.failure and exploration.end < min(scenario.t_end or DEFAULT_HORIZON, DEFAULT_HORIZON):
            basis = f"the run up to t = {exploration.end:g}" if exploration.end else "initial values"
            cause = f"({exploration.failure}){scenario.message_clause}"
            message = f"The pilot run failed {cause}, so {what_rests_on_it} rest on {basis}."
            return [diagnose(Code.PILOT_RUN_FAILED, message)]
    return []
