"""`restate` makes the model that is converted, and keeps the record of how it differs from the original."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sbml_bimol.conversion.restating.complements import with_complements
from sbml_bimol.conversion.restating.pilot import PilotSigns
from sbml_bimol.conversion.restating.rate_rules import reason_to_keep_rule, rules_that_fail, with_rules_as_reactions
from sbml_bimol.conversion.restating.stage import Stage
from sbml_bimol.conversion.results import InferredReaction
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.kinetics.restating.rule_terms import RuleError
from sbml_bimol.kinetics.survey import Action, Finding, check_ids_exist, unselected_ids
from sbml_bimol.log import log, stage
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.listing import equation_of
from sbml_bimol.network.model import equation
from sbml_bimol.sbml.formula_text import formula_text
from sbml_bimol.sbml.mathml import to_infix
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list


@dataclass(frozen=True)
class Restatement:
    """An original, and the form of it that is converted.

    Attributes:
        original: The model as the user gave it.
        stage: The restated model, which may be the original itself.
        inferred: The reactions that stand for rate rules.
        complements: The formula of each complement in the ids of the original, by its own id.
        kept_rules: Why each rate rule that was left stays.
        refusals: For each reaction that lacks a complement for its denominator, a clause that says why.
        pilot_warnings: The warning on a pilot run that ended early, if there was one.
    """

    original: Model
    stage: Stage
    inferred: list[InferredReaction] = field(default_factory=list)
    complements: Mapping[str, Expr] = field(default_factory=dict)
    kept_rules: Mapping[str, str] = field(default_factory=dict)
    refusals: Mapping[str, str] = field(default_factory=dict)
    pilot_warnings: Sequence[Diagnostic] = ()

    @property
    def model(self) -> Model:
        """The model that is converted."""
        return self.stage.model

    @property
    def changed(self) -> bool:
        """Whether that is not the original."""
        return self.model is not self.original

    @property
    def complement_texts(self) -> dict[str, str]:
        """The formula of each complement as text, by its id."""
        return {name: formula_text(formula) for name, formula in self.complements.items()}

    def translated(self, scenario: Scenario) -> Scenario:
        """Return a scenario of the original as one of the restated model, where some local parameters are global."""
        settings = {self.stage.promoted.get(name, name): value for name, value in scenario.settings.items()}
        return replace(scenario, settings=settings)

    @property
    def changed_reactions(self) -> list[str]:
        """The ids of the reactions that were inferred, or that now take or make a complement."""
        before = self.original.network.reactions
        return [
            name
            for name, now in self.model.network.reactions.items()
            if name not in before or (now.reactants, now.products) != (before[name].reactants, before[name].products)
        ]

    def reported(self, findings: Sequence[Finding]) -> list[Finding]:
        """Return the findings on the restated model as findings on the original.

        They come in this order: the original's reactions, its rate rules, and the reactions inferred from those.
        """
        if not (self.changed or self.kept_rules or self.refusals):
            return list(findings)
        restated = {finding.id: finding for finding in findings}
        before = {finding.id: finding for finding in make_survey(self.original.values, elementary=True).findings(())}
        reported = [
            self._on_reaction(name, before.get(name), restated.get(name)) for name in self.original.network.reactions
        ]
        reported += [self._on_rule(finding) for finding in before.values() if finding.is_rule]
        reported += [restated.get(reaction.id) for reaction in self.inferred]
        return [finding for finding in reported if finding]

    @cached_property
    def _readers(self) -> dict[str, set[str]]:
        """For each complement, the reactions and rules of the restated model that read it, directly or not."""
        return {name: self.model.network.dependents([name]) for name in self.complements}

    def _on_reaction(self, name: str, before: Finding | None, restated: Finding | None) -> Finding | None:
        """Return the finding on a reaction of the original, given those on it before and after the restatement."""
        read = [complement for complement, readers in self._readers.items() if name in readers]
        with_complements = f"it reads {format_list(read)} as a species"
        if restated is None:
            if before is None:
                return None
            now = equation_of(self.model.values, self.model.network.reactions[name])
            reason = f"{with_complements}, and is the mass-action step {now}" if read else f"it is the step {now}"
            return replace(before, action=Action.RESTATE, reason=reason)
        reason = restated.reason
        if name in self.refusals:
            reason = f"{reason}, and {self.refusals[name]}"
        elif read and restated.action != Action.LEAVE:
            reason = f"{with_complements}; {reason}"
        return replace(
            restated, reason=reason, equation=equation_of(self.original.values, self.original.network.reactions[name])
        )

    def _on_rule(self, finding: Finding) -> Finding:
        """Return the finding on a rate rule of the original, with what has become of it."""
        if finding.id in self.kept_rules:
            return replace(finding, reason=self.kept_rules[finding.id])
        reactions = [reaction.id for reaction in self.inferred if finding.id in reaction.variables]
        reason = f"its terms are in {format_list(reactions)}" if reactions else "it is zero, and so is dropped"
        return replace(finding, action=Action.RESTATE, reason=reason)


def restate(
    original: Model,
    scenarios: Sequence[Scenario],
    *,
    elementary: bool,
    include: Collection[str] | None = None,
    exclude: Collection[str] = (),
) -> Restatement:
    """Return the model to convert. Only with `elementary` can it differ from the original.

    A rate rule is selected as a reaction is, by the id of its variable. `exclude` can also name an inferred reaction.
    """
    first = Stage(original, excluded=unselected_ids(original.network, include, exclude))
    restatement = Restatement(original, first)
    if elementary:
        with stage("restating rate rules and complements"):
            restatement = _restate_all_that_helps(first, PilotSigns(original, scenarios))
    network = restatement.model.network
    check_ids_exist(
        [*(include or ()), *exclude], {*network.marks.rule_variables, *original.network.rate_rules, *network.reactions}
    )
    if restatement.changed:
        log(f"inferred reactions: {len(restatement.inferred)}; complements: {len(restatement.complements)}")
    return restatement


def _restate_all_that_helps(first: Stage, signs: PilotSigns) -> Restatement:
    """Restate a model again and again, each time without the rate rules that were found to fail, until none does."""
    rules = first.model.network.rate_rules
    kept_rules = {name: reason for name in rules if (reason := reason_to_keep_rule(first, name, signs))}
    while True:
        variables = [name for name in rules if name not in kept_rules]
        try:
            with_reactions, reactions = with_rules_as_reactions(first, variables, signs)
        except RuleError as error:
            kept_rules[error.variable] = str(error)
            continue
        last, complements, refusals = with_complements(with_reactions, signs)
        failing = rules_that_fail(first, last, variables, reactions)
        if not failing:
            break
        kept_rules |= failing
    inferred = [
        InferredReaction(
            id=name,
            equation=equation(reaction.reactants, reaction.products),
            law=formula_text(reaction.law) or to_infix(reaction.law),
            variables=reaction.variables,
        )
        for name, reaction in reactions.items()
    ]
    formulas = {name: with_reactions.in_ids_of_original(each.formula) for name, each in complements.items()}
    return Restatement(first.model, last, inferred, formulas, kept_rules, refusals, signs.failure_warnings)
