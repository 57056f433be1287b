"""The signs that formulas have in the pilot runs of the original. The runs are made only once a sign is asked for."""

from collections.abc import Sequence
from functools import cached_property

from sbml_bimol.explore.exploration import Exploration
from sbml_bimol.explore.scenario_runs import ScenarioRun, explore_scenarios, failure_warnings
from sbml_bimol.explore.scenarios import Origin, Scenario
from sbml_bimol.explore.signs import goes_negative
from sbml_bimol.log import stage
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.expression import Call, Expr
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.complements import with_event_targets_in_view


class PilotSigns:
    """Answers questions on formulas in the ids of the original, for all the scenarios in which it will be run."""

    def __init__(self, original: Model, scenarios: Sequence[Scenario]) -> None:
        self._original = original
        self._scenarios = scenarios
        self._runs: list[ScenarioRun] = []

    @property
    def failure_warnings(self) -> list[Diagnostic]:
        """A warning if a pilot run was made and ended early, so that a later change of sign has gone unseen."""
        return failure_warnings(self._runs, "the signs of the restated variables")

    @cached_property
    def changed_by_sedml(self) -> set[str]:
        """The ids other than reacting species that the SED-ML changes, directly or not."""
        network = self._original.network
        changed = {name for each in self._scenarios if each.origin is Origin.SEDML for name in each.settings}
        return network.affected_by(changed - network.free_species) - network.free_species

    @property
    def _explorations(self) -> list[Exploration]:
        """The pilot run of each scenario."""
        if not self._runs:
            with stage("exploring the original"):
                self._runs = explore_scenarios(self._original, self._scenarios)
        return [run.exploration for run in self._runs]

    def goes_negative(self, formula: Expr) -> bool:
        """Return whether a formula is clearly below zero at any time."""
        formula = with_event_targets_in_view(formula, self._original.network)
        parts = formula.args if isinstance(formula, Call) and formula.op == "plus" else ()
        return goes_negative(formula, self._explorations, parts)

    def sign_of(self, coefficient: Expr) -> int:
        """Return 1 for a coefficient that is never negative, -1 for a negative constant, and otherwise 0.

        A constant goes by its value in the file, as the coefficients of reactions do.
        """
        if self._original.network.is_constant(coefficient):
            return -1 if self._original.values.of(coefficient) < 0 else 1
        return 0 if self.goes_negative(coefficient) else 1
