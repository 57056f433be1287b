"""The step from a plan to a result: the written model, with its costs, notes and warnings."""

from dataclasses import replace
from functools import cached_property

from sbml_bimol.conversion.advice import (
    RepeatingReaction,
    built_in_advice,
    changed_reading_warnings,
    coarseness_warnings,
    difference_warnings,
    fixed_reactant_warnings,
    idle_warnings,
    respelled_factorial_warnings,
    respelled_power_notes,
    saturating_repeat_warnings,
    step_limit_notes,
    token_advice,
    tool_warnings,
)
from sbml_bimol.conversion.archives import ModelChanges, adapt_entries, observed_ids
from sbml_bimol.conversion.planner import Planner, Shape
from sbml_bimol.conversion.restating.advice import overshoot_warnings, restatement_advice
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.conversion.stated_ranges import state_ranges
from sbml_bimol.kinetics.built_in import built_in_parameters, stoichiometry_ids
from sbml_bimol.kinetics.survey import Action
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, with_diagnostics, with_more_diagnostics
from sbml_bimol.network.listing import listing_of
from sbml_bimol.network.values import is_whole
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.reduce.chains.cost import firing_ratio
from sbml_bimol.reduce.chains.plan import Plan
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.sbml.read.missing_values import lacks_a_value
from sbml_bimol.sbml.write.plan import WriteRequest, write_plan
from sbml_bimol.sbml.write.respell import reactions_to_respell
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.targets.checks import followed_by, prepare
from sbml_bimol.targets.tools import TARGETS, needs_compartment_factors
from sbml_bimol.wording import format_list


def _note_on_levels(levels: int, epsilon: float) -> Diagnostic:
    """Return the note that says which levels were chosen, and with which ε."""
    message = (
        f"The amounts are molecules, so --levels {levels} and --epsilon {epsilon:g} were chosen, "
        "which make stochastic runs cheapest at the usual accuracy."
    )
    return diagnose(Code.LEVELS_CHOSEN, message, "--levels")


class ResultWriter:
    """Writes the plans of one planner as SBML, and reports on each. What all plans share is worked out once."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._model = planner.model
        self._restatement = planner.restatement
        self._options = planner.options

    @property
    def writes_fixed_as_molecules(self) -> bool:
        """Whether a repeated fixed reactant gets the law F*(F-1), which is how COPASI reads the original."""
        repeated = (name for channel in self._planner.channels for name, count in channel.fixed.items() if count > 1)
        are_whole = all(is_whole(self._model.values.amount(name)) for name in repeated)
        return self._options["for_"] == "copasi" and self._planner.molecules_in_tool == 1 and are_whole

    @property
    def _may_be_counted(self) -> bool:
        """Whether a stochastic simulator can take the amounts for numbers of molecules."""
        return self._model.values.molecules.are_possible or self._planner.has_molecules

    def write(self, shape: Shape, plan: Plan, split: float, *, keep_rules: bool) -> Conversion:
        """Return the result for a plan. `Converter.write` explains the arguments."""
        result, changes = self._result_without_steps, ModelChanges(new_ids=self._restatement.stage.promoted)
        if self._planner.rewritten or self._respelled:
            result, changes = self._write_model(plan, split, freeze=self._options["freeze"] and not keep_rules)
            if self._planner.chained:
                result = self._with_chain_settings(result, shape, plan, split)
            if self._planner.has_epsilon:
                result = self._with_costs(result, plan, split)
        tool = self._options["for_"]
        if tool and not keep_rules:
            result, changes = self._prepared_for(tool, result, changes)
        if not result.changed:
            return result
        adapted = adapt_entries(self._restatement.original, changes._replace(new_species=self._former_parameters), tool)
        diagnostics = [*self._model.reshaping_notes, *result.diagnostics, *adapted.diagnostics]
        return with_diagnostics(replace(result, entries=adapted.entries), diagnostics)

    @cached_property
    def _respelled(self) -> list[list[Channel]]:
        """The channels of each reaction that gets no new steps, but whose law gets another spelling."""
        if self._planner.falling is None:
            return []
        reactions = reactions_to_respell(self._planner.untouched, self._planner.falling)
        if not self._options["for_"]:
            return reactions
        # Every tool reads as written what the law alone repeats, so for a named tool that stays as it is.
        return [channels for channels in reactions if not any(channel.unlisted for channel in channels)]

    @cached_property
    def _observed_ids(self) -> list[str]:
        """The ids that the SED-ML in the model's archive refers to."""
        return observed_ids(self._restatement.original)

    @cached_property
    def _former_parameters(self) -> set[str]:
        """The parameters of the original that had rate rules, and are now species."""
        return self._restatement.original.network.parameters.keys() & self._model.network.species.keys()

    @cached_property
    def _varied_ids(self) -> set[str]:
        """The ids to which the SED-ML or `--range` will give other values."""
        return {name for scenario in self._planner.scenarios for name in scenario.settings}

    @cached_property
    def _built_in_ids(self) -> list[str]:
        """The parameters whose values decide the shape of the new steps."""
        return built_in_parameters(self._model.network, self._planner.converted)

    @cached_property
    def _result_without_steps(self) -> Conversion:
        """A result that has the SBML of the restated model, and all findings and diagnostics that no plan affects."""
        model = self._model
        planner = self._planner
        restatement = self._restatement
        advice = restatement_advice(restatement, self._varied_ids) + self._advice_for_any_plan()
        findings = planner.reported_findings
        reactions = [finding.id for finding in findings] + [channel.reaction for channel in planner.channels]
        restated = [finding.id for finding in findings if finding.action == Action.RESTATE]
        restated += restatement.changed_reactions
        result = Conversion(
            model=model.name,
            changed=restatement.changed,
            sbml=model.text if restatement.changed else model.source.sbml,
            reactions=findings,
            promoted=dict(restatement.stage.promoted),
            names=model.network.labels,
            elementary=self._options["elementary"],
            listing=listing_of(restatement.original.values, dict.fromkeys(reactions + restated)),
            restated=listing_of(model.values, restated),
            inferred=restatement.inferred,
            complements=restatement.complement_texts,
        )
        return with_diagnostics(result, [*planner.diagnostics, *planner.exploration_warnings, *advice])

    def _advice_for_any_plan(self) -> list[Diagnostic]:
        """Return the notes and warnings on the converted laws that do not depend on the coefficients."""
        model = self._model
        planner = self._planner
        counted = self._may_be_counted or bool(planner.given_size)
        tool = self._options["for_"]
        stoichiometries = stoichiometry_ids(model.network, (channels[0].reaction for channels in planner.rewritten))
        advice = built_in_advice(self._built_in_ids, stoichiometries, model.network.affected_by(self._varied_ids))
        advice += changed_reading_warnings(planner.channels, counted=counted)
        if not model.network.marks.rule_variables:  # An ODE has no noise that could be added to.
            advice += difference_warnings(model.values, planner.channels)
        if counted:
            advice += overshoot_warnings(self._restatement)
        if counted and tool in (None, "copasi"):
            advice += saturating_repeat_warnings(
                self._restatement.original.values, [route.term for route in planner.fitted_tokens.routes]
            )
        advice += token_advice(planner.fitted_tokens.fits, frozen=self._options["freeze"])
        if tool == "copasi" and planner.falling is False:
            untouched = [channel for channels in self._respelled for channel in channels]
            advice += respelled_factorial_warnings([*planner.channels, *untouched])
        if tool and TARGETS[tool].needs_falling_factorials and planner.has_molecules:
            advice += respelled_power_notes(planner.chained, TARGETS[tool].title)
        if not lacks_a_value(model.source.diagnostics):  # A reaction without a rate cannot be seen to fire.
            advice += idle_warnings(planner.idle_labels)
        return advice

    def _write_model(self, plan: Plan, split: float, *, freeze: bool) -> tuple[Conversion, ModelChanges]:
        """Write the SBML of a plan. Return the result, and what has become of the model's ids."""
        model = self._model
        planner = self._planner
        tokens = planner.tokens_for_plan(plan, split)
        accuracy = state_ranges(model, plan, planner.fitted_scales.scales, tokens, self._built_in_ids)
        request = WriteRequest(
            rewritten=planner.rewritten,
            respelled=self._respelled,
            falling=planner.falling,
            freeze=freeze,
            ranges=accuracy.ranges,
            live_ids=self._varied_ids,
            observed_ids=self._observed_ids,
            with_volumes=needs_compartment_factors(self._options),
            fixed_as_molecules=self.writes_fixed_as_molecules,
            tokens=tokens,
        )
        written = write_plan(model, plan, request)
        promoted = {**self._restatement.stage.promoted, **written.promoted}
        advice = self._advice_on_steps(written.steps)
        if not self._options["tolerance"]:
            advice += coarseness_warnings(accuracy.errors)
        result = replace(
            self._result_without_steps,
            changed=True,
            sbml=written.sbml,
            epsilon_id=written.epsilon_id,
            complexes=written.complexes,
            tokens=written.tokens,
            steps=written.steps,
            respelled=[channels[0].reaction for channels in self._respelled],
            promoted=promoted,
            ranges=accuracy.ranges,
        )
        changes = ModelChanges(promoted, written.rate_ids, has_new_steps=bool(written.complexes or written.tokens))
        return with_more_diagnostics(result, [*written.diagnostics, *advice]), changes

    def _advice_on_steps(self, steps: list[Step]) -> list[Diagnostic]:
        """Warn of the new steps and the untouched reactions that stochastic simulators read in different ways."""
        counted = self._may_be_counted
        rewritten = {channels[0].reaction for channels in self._planner.rewritten}
        reversible = [
            reaction.id
            for reaction in self._model.network.reactions.values()
            if reaction.reversible and reaction.id not in rewritten
        ]
        advice = tool_warnings(
            self._repeating_reactions(steps), reversible, counted=counted, tool=self._options["for_"]
        )
        if counted:
            advice += fixed_reactant_warnings(self._planner.channels, steps, falling=self.writes_fixed_as_molecules)
        return advice

    def _repeating_reactions(self, steps: list[Step]) -> list[RepeatingReaction]:
        """Return the new steps and the untouched reactions that list a reactant more than once."""
        repeating = [
            RepeatingReaction(id=step.id, falling=step.falling) for step in steps if self._repeats_a_free_species(step)
        ]
        respelled = {channels[0].reaction for channels in self._respelled}
        for reaction, channels in self._planner.untouched.items():
            for channel in channels:
                if channel.repeats and not channel.unlisted:
                    falling = bool(self._planner.falling) if reaction in respelled else channel.falling
                    repeating.append(RepeatingReaction(id=reaction, falling=falling))
        return repeating

    def _repeats_a_free_species(self, step: Step) -> bool:
        """Return whether a step takes two molecules of a free species of the original, or of a new species."""
        network = self._model.network
        return any(
            count > 1 and (name in network.free_species or name not in network.species)
            for name, count in step.reactants.items()
        )

    def _with_chain_settings(self, result: Conversion, shape: Shape, plan: Plan, split: float) -> Conversion:
        """Return the result with the settings and fitted scales of its chains. Warn if complexes bind each other."""
        coexisting = plan.structure.coexisting_complexes
        if coexisting > 1:
            message = (
                f"Complexes bind each other, so the error falls only as epsilon^(1/{coexisting + 1}). "
                "Validate the result, or give --tolerance."
            )
            result = with_more_diagnostics(result, [diagnose(Code.COMPLEXES_BIND_EACH_OTHER, message)])
        minimum = None
        if self._options["minimize"] == "species":
            minimum = "exact" if self._planner.is_proved_minimal(shape) else "heuristic"
        settings = {
            "scaling": self._options["scaling"],
            "split": split,
            "products": "recycle" if shape.recycle else "original",
            "binding_order": shape.binding_order,
            "levels": max(plan.structure.levels.values()),
        }
        return replace(result, settings=settings, scales=self._planner.fitted_scales.sources, minimum=minimum)

    def _with_costs(self, result: Conversion, plan: Plan, split: float) -> Conversion:
        """Return the result with its ε, the span of its new rates, and how many more reactions it fires.

        A model of molecules also gets a note where a run would exceed COPASI's limit on steps.
        """
        planner = self._planner
        rates = planner.rates(plan, split)
        run = planner.cost_baseline
        added_flux = planner.fitted_tokens.added_flux
        if planner.chained:
            added_flux += planner.chain_flux(plan)
        is_counted = planner.has_molecules or (planner.size and planner.size.per_unit == 1)
        if is_counted and not is_for_particles(self._options):
            firings = (planner.molecules_in_tool or 1.0) * run.horizon * (run.flux + added_flux)
            result = with_more_diagnostics(result, step_limit_notes(firings, run.horizon))
        if planner.chooses_levels:
            result = with_more_diagnostics(result, [_note_on_levels(planner.shape.levels, plan.epsilon)])
        return replace(
            result,
            epsilon=plan.epsilon,
            slowest_rate=min(rates),
            fastest_rate=max(rates),
            event_ratio=firing_ratio(added_flux, run.flux),
            firing_horizon=run.horizon,
        )

    def _prepared_for(self, tool: str, result: Conversion, changes: ModelChanges) -> tuple[Conversion, ModelChanges]:
        """Bring a result into the form that the tool reads, with its warnings. Raise an `InputError` if it has none."""
        model = open_model(replace(self._model.source, sbml=result.sbml)) if result.changed else self._model
        prepared = prepare(TARGETS[tool], model, has_molecules=self._planner.has_molecules)
        result = with_more_diagnostics(result, prepared.diagnostics)
        # The checks saw the model as it was read, so the tool gets that form too, and not a file that needed mending.
        if prepared.model.text == model.text and not model.differs_from_its_file:
            return result, changes
        promoted = followed_by(result.promoted, prepared.renamed) | prepared.promoted
        new_ids = prepared.renamed | promoted
        lost = sorted(name for name in self._varied_ids if new_ids.get(name, name) in prepared.built_in)
        message = (
            f"A change of {format_list(lost)} will not have its full effect, as the file for {TARGETS[tool].title} has "
            "numbers that were computed from its present value."
        )
        result = with_more_diagnostics(result, diagnose_each(Code.CHANGE_HAS_NO_EFFECT, message, lost))
        rate_ids = followed_by(changes.rate_ids, prepared.renamed)
        changes = changes._replace(new_ids=new_ids, rate_ids=rate_ids, rewritten=prepared.model.network)
        return replace(result, sbml=prepared.model.text, changed=True, promoted=promoted), changes
