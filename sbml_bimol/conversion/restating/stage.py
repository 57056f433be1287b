"""A model on its way through the restatement, with what the choices about it rest on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.kinetics.survey import NOT_SELECTED, Action, Finding
from sbml_bimol.network.expression import ONE, Expr, Symbol, substitute
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.draft import Draft


@dataclass(frozen=True)
class Stage:
    """The original, or a restated form of it.

    Attributes:
        model: The model as it is now.
        excluded: The reactions and the rate rules that the user has not selected.
        promoted: The global id of each local parameter that was moved to the model, by its local id ("R.k").
        built_in: The ids whose values had to be written as numbers.
        unit_converters: The parameters of value 1 that were added to keep the units consistent.
    """

    model: Model
    excluded: Collection[str]
    promoted: Mapping[str, str] = field(default_factory=dict)
    built_in: frozenset[str] = frozenset()
    unit_converters: frozenset[str] = frozenset()

    def after(self, draft: Draft) -> "Stage":
        """Return the stage that a draft of this one leads to."""
        model = draft.finished(has_new_origins=True)
        added = model.network.parameters.keys() - self.model.network.parameters.keys()
        return Stage(
            model=model,
            excluded=self.excluded,
            promoted={**self.promoted, **draft.promoted},
            built_in=self.built_in | draft.built_in,
            unit_converters=self.unit_converters | (added - set(draft.promoted.values())),
        )

    def in_ids_of_original(self, formula: Expr) -> Expr:
        """Return a formula of this stage without the parameters that the restatement has made global or has added."""
        local_ids: dict[str, Expr] = {new_id: Symbol(old_id) for old_id, new_id in self.promoted.items()}
        return substitute(formula, local_ids | dict.fromkeys(self.unit_converters, ONE))

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """The finding on each selected reaction that is not elementary, by its id."""
        findings = make_survey(self.model.values, elementary=True).findings(exclude=self.excluded)
        return {finding.id: finding for finding in findings if not finding.is_rule and finding.reason != NOT_SELECTED}

    @cached_property
    def staying(self) -> dict[str, str]:
        """Why each selected reaction that cannot be made elementary stays, by its id."""
        return {name: finding.reason for name, finding in self.findings.items() if finding.action == Action.LEAVE}
