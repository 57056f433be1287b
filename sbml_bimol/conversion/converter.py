"""From plans to results: the written model, with its costs, notes and warnings."""

import math
from dataclasses import replace
from functools import cached_property

from sbml_bimol.conversion.advice import (
    built_in_advice,
    coarseness_warnings,
    difference_warnings,
    fixed_warnings,
    idle_warnings,
    reading_warnings,
    repeat_warnings,
    step_limit_notes,
    token_advice,
    tool_warnings,
)
from sbml_bimol.conversion.archives import adapted_entries, observed_ids
from sbml_bimol.conversion.planner import Planner, Shape
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.conversion.stated_ranges import statement
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.built_in import built_in
from sbml_bimol.log import log, stage
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, with_diagnostics, with_more_diagnostics
from sbml_bimol.network.listing import listing_of
from sbml_bimol.reduce.cost import event_ratio
from sbml_bimol.reduce.plan import Plan
from sbml_bimol.sbml.read.document import open_model
from sbml_bimol.sbml.write.plan import WriteRequest, write_plan
from sbml_bimol.sbml.write.respell import spelled_otherwise
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.targets.tools import prepare_for, wants_volumes

_MOST_ROUNDS = 100  # A rate that falls as √ε is within a millionth of its limit after 25.


class Converter(Planner):
    def convert(self, epsilon: float | None = None) -> Conversion:
        """The conversion that the options describe."""
        options, given, split = self.options, epsilon or self.options["epsilon"], self.options["split"]
        with stage("planning"):
            plan = self.plan(self.shape, given or self.default_epsilon, split)
        if self.has_epsilon:
            log(f"epsilon: {plan.epsilon:g}, {'as given' if given else 'by default'}")
        if not (options["max_rate"] and self.has_epsilon) or self.fastest_rate(plan, split) <= options["max_rate"]:
            return self.write(self.shape, plan, split)
        if given or (slower := self._below_the_rate(options["max_rate"], plan, split)) is None:
            cause = f"epsilon {given:g} needs" if given else "no epsilon below 1 fits; the default needs"
            fastest = self.fastest_rate(plan, split)
            raise InputError(f"max-rate {options['max_rate']:g} is too low: {cause} a rate of {fastest:.3g}")
        capped = self.write(self.shape, slower, split)
        message = f"--max-rate raised epsilon to {slower.epsilon:.3g}, which costs accuracy. Validate the result."
        return with_more_diagnostics(capped, [diagnose(Code.EPSILON_RAISED, message, "--max-rate")])

    def _below_the_rate(self, max_rate: float, plan: Plan, split: float) -> Plan | None:
        """No rate falls faster than 1/ε, so raising ε by the excess never overshoots. Most need just one round."""
        for _ in range(_MOST_ROUNDS):
            if (excess := self.fastest_rate(plan, split) / max_rate) <= 1:
                return plan
            if (epsilon := plan.epsilon * excess * (1 + 1e-6)) >= 1:
                break
            plan = self.plan(self.shape, epsilon, split)
        return None

    def with_delays_times(self, factor: float) -> Conversion:
        """The conversion with steps that are about so many times slower than by default.

        A slower chain holds more molecules, but keeps the chance of its last step, which is its larger error.
        """
        structure = self.structure(self.shape)
        growth = factor ** (1 / self.order_in_epsilon(structure))
        epsilon = float(f"{self.default_epsilon * growth:.1g}")
        keeps_its_chance = self.chained and factor > 1 and structure.coexisting == 1
        split = float(f"{growth**0.5:.2g}") if keeps_its_chance else 1.0
        plan = self.plan(self.shape, epsilon, split)
        if epsilon >= 1 or self.fastest_rate(plan, split) > (self.options["max_rate"] or math.inf):
            raise InputError(f"epsilon {epsilon:g} is not below 1, or needs a rate above max-rate")
        return self.write(self.shape, plan, split)

    def keeps_the_ode(self, result: Conversion) -> bool:
        """A law with X*(X-1), before or after, is for single molecules. Its ODE may differ from the other's."""
        falling = any(channel.falling and channel.repeats for channel in self.channels)
        separate_fixed = self._fixed_as_molecules and any(n > 1 for c in self.channels for n in c.fixed.values())
        return not (falling or separate_fixed or result.respelled or any(step.falling for step in result.steps))

    @property
    def _fixed_as_molecules(self) -> bool:
        return self.options["for_"] == "copasi" and self.model.values.molecules.are_declared

    def write(self, shape: Shape, plan: Plan, split: float, live: bool = False) -> Conversion:
        """`live` keeps the rules, even if the options freeze them."""
        tool = self.options["for_"]
        with stage("writing"):
            result = self._write(shape, plan, split, live)
            return self._prepared_for(tool, result) if tool and not live else result

    def _prepared_for(self, tool: str, result: Conversion) -> Conversion:
        """Return the result in the form that the tool reads, with the warnings for that tool."""
        model = open_model(replace(self.model.source, sbml=result.sbml)) if result.changed else self.model
        prepared = prepare_for(tool, model)
        if prepared.sbml != model.text:
            result = replace(result, sbml=prepared.sbml, changed=True)
        return with_more_diagnostics(result, prepared.diagnostics)

    @cached_property
    def _respelled(self) -> list[list[Channel]]:
        """Every tool reads as written what the law alone repeats, so for a named tool that stays as it is."""
        found = [] if self._falling is None else spelled_otherwise(self._untouched, self._falling)
        return [channels for channels in found if not (self.options["for_"] and any(c.unlisted for c in channels))]

    @cached_property
    def _observed(self) -> list[str]:
        return observed_ids(self.model)

    def _tool_warnings(self, steps: list[Step]) -> list[Diagnostic]:
        """Warn of the new steps and the untouched reactions that stochastic simulators read in different ways."""
        respelled = {channels[0].reaction for channels in self._respelled}
        repeating = [(step.id, step.falling) for step in steps if self._repeats_a_free_species(step)]
        repeating += [
            (name, bool(self._falling) if name in respelled else channel.falling)
            for name, channels in self._untouched.items()
            for channel in channels
            if channel.repeats and not channel.unlisted
        ]
        done = {channels[0].reaction for channels in self.rewritten}
        reversible = [r.id for r in self.model.network.reactions.values() if r.reversible and r.id not in done]
        return tool_warnings(repeating, reversible, self.model.values.molecules.are_possible, self.options["for_"])

    def _repeats_a_free_species(self, step: Step) -> bool:
        network = self.model.network
        counts = (
            n for name, n in step.reactants.items() if name in network.free_species or name not in network.species
        )
        return max(counts, default=0) > 1

    @cached_property
    def _changed(self) -> set[str]:
        """The ids that the SED-ML or `--range` will set otherwise."""
        return {name for scenario in self.scenarios for name in scenario.settings}

    @property
    def channels(self) -> list[Channel]:
        return [channel for each in self.rewritten for channel in each]

    @cached_property
    def _unwritten(self) -> Conversion:
        """What does not depend on the coefficients."""
        model, options, channels = self.model, self.options, self.channels
        diagnostics = built_in_advice(built_in(model.network, self.converted), self._changed)
        counted = model.values.molecules.are_possible or bool(self._given_size)
        diagnostics += reading_warnings(channels, counted) + difference_warnings(model.values, channels)
        if counted and options["for_"] in (None, "copasi"):
            diagnostics += repeat_warnings(model.values, [route.term for route in self._tokens.routes])
        diagnostics += token_advice(self._tokens.fits, frozen=options["freeze"])
        diagnostics += idle_warnings(self.idle_labels)
        result = Conversion(
            model.name,
            False,
            model.source.sbml,
            self.findings,
            names=model.network.labels,
            elementary=options["elementary"],
            listing=listing_of(
                model.values, dict.fromkeys([*(each.id for each in self.findings), *(c.reaction for c in channels)])
            ),
        )
        return with_diagnostics(result, [*self.diagnostics, *self.exploration_warnings, *diagnostics])

    def _write(self, shape: Shape, plan: Plan, split: float, live: bool) -> Conversion:
        model, options, known = self.model, self.options, self._unwritten
        if not self.rewritten and not self._respelled:
            return known
        tokens = self.tokens(plan, split)
        ranges, errors = statement(model, plan, self.measured.scales, tokens)
        task = WriteRequest(
            self.rewritten,
            self._respelled,
            self._falling,
            freeze=options["freeze"] and not live,
            ranges=ranges,
            live=self._changed,
            observed=self._observed,
            with_volumes=wants_volumes(options),
            fixed_as_molecules=self._fixed_as_molecules,
            tokens=tokens,
        )
        written = write_plan(model, plan, task)
        advice = self._tool_warnings(written.steps)
        advice += fixed_warnings(
            self.channels, written.steps, model.values.molecules.are_possible, task.fixed_as_molecules
        )
        advice += [] if options["tolerance"] else coarseness_warnings(errors)
        adapted = adapted_entries(model, written, options["for_"])
        result = replace(
            known,
            changed=True,
            sbml=written.sbml,
            epsilon_id=written.epsilon_id,
            complexes=written.complexes,
            tokens=written.tokens,
            steps=written.steps,
            respelled=[channels[0].reaction for channels in self._respelled],
            promoted=written.promoted,
            ranges=ranges,
            entries=adapted.entries,
        )
        result = with_diagnostics(
            result, [*model.reshaped, *known.diagnostics, *written.diagnostics, *adapted.diagnostics, *advice]
        )
        result = self._with_chains(result, shape, plan, split) if self.chained else result
        return self._with_costs(result, plan, split) if self.has_epsilon else result

    def _with_chains(self, result: Conversion, shape: Shape, plan: Plan, split: float) -> Conversion:
        """Return the result with the settings of its chains, and the sizes that they were fitted to."""
        options = self.options
        if (coexisting := plan.structure.coexisting) > 1:
            message = (
                f"Complexes bind each other, so the error falls only as epsilon^(1/{coexisting + 1}). "
                "Validate the result, or give --tolerance."
            )
            result = with_more_diagnostics(result, [diagnose(Code.COMPLEXES_BIND_EACH_OTHER, message)])
        proved = "exact" if self._structures[shape][1] else "heuristic"
        return replace(
            result,
            settings={
                "scaling": options["scaling"],
                "split": split,
                "products": "recycle" if shape.recycle else "original",
                "binding_order": shape.binding_order,
                "levels": max(plan.structure.levels.values()),
            },
            scales=self.measured.sources,
            minimum=proved if options["minimize"] == "species" else None,
        )

    def _with_costs(self, result: Conversion, plan: Plan, split: float) -> Conversion:
        """Return the result with its ε, the span of its new rates, and how many more reactions it fires."""
        rates = self.rates(plan, split)
        run = self.working.usage or self._token_states
        assert run
        added = self._tokens.flux + (self.added_flux(plan) if self.chained else 0.0)
        if self.size and self.size.per_unit == 1:
            firings = run.horizon * (run.flux + added)
            result = with_more_diagnostics(result, step_limit_notes(firings, run.horizon))
        return replace(
            result,
            epsilon=plan.epsilon,
            slowest_rate=min(rates),
            fastest_rate=max(rates),
            event_ratio=event_ratio(added, run.flux),
        )
