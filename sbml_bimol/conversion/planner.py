"""The planner decides what is rewritten in one model, and makes the plan for any shape and ε. It writes no SBML."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sbml_bimol.conversion.fitting.scales import FittedScales, fit_scales
from sbml_bimol.conversion.fitting.token_range import TokenRange, find_token_range
from sbml_bimol.conversion.fitting.working_range import WorkingRange, find_working_range
from sbml_bimol.conversion.option_checks import OptionChecker
from sbml_bimol.conversion.restating.restatement import restate
from sbml_bimol.explore.idle import is_idle_in
from sbml_bimol.explore.molecules import Size, SizeBasis, log_size, natural_size
from sbml_bimol.explore.scenario_runs import ScenarioRun, explore_scenarios, failure_warnings
from sbml_bimol.explore.scenarios import list_scenarios, resolve_range_ids
from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.log import log, stage
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.options.catalogue import MAX_LEVELS, ConvertOptions
from sbml_bimol.options.chain import Chain
from sbml_bimol.options.checks import parse_spans
from sbml_bimol.options.declare import non_default_names
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.reduce.chains.binding_order import BindingPreference, shared_chains
from sbml_bimol.reduce.chains.coefficients import (
    auto_plan,
    default_epsilon,
    fastest_for_solvers,
    headroom_of,
    paper_plan,
    peak_rates,
)
from sbml_bimol.reduce.chains.cost import WORTH_MORE_SPECIES, WeightedStates, added_flux
from sbml_bimol.reduce.chains.fewest_complexes import fewest_complexes
from sbml_bimol.reduce.chains.plan import Plan, Structure
from sbml_bimol.reduce.chains.structure import build_structure
from sbml_bimol.reduce.tokens.fitting import SPEEDUP_FOR_MOLECULES, fit_tokens
from sbml_bimol.reduce.tokens.pilot_states import PilotStates
from sbml_bimol.reduce.tokens.plan import DEFAULT_DELAY, Tokens
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import ChannelsByReaction, mass_action_channels, pop_splittable
from sbml_bimol.targets.checks import prepare
from sbml_bimol.targets.tools import TARGETS, options_for

# The levels are left alone if any of these options is given, since each fixes the speed or the form of the chains.
_OPTIONS_THAT_FIX_THE_CHAINS = {"epsilon", "levels", "tolerance", "split", "scaling", "minimize", "chains"}
# With M levels, a chain needs a last step that is M times as fast to hold the same share of molecules, and falls apart
# 1/chance times faster still. At an error of a few percent, two levels need the fewest of Smoldyn's time steps.
_LEVELS_FOR_PARTICLES = 2


@dataclass(frozen=True)
class Shape:
    """The choices that set the form of a conversion's chains. Their accuracy is set apart, by ε and the split.

    Attributes:
        binding_order: The rule for the order in which reactants bind.
        recycle: Whether a last step gives its complex back where its products allow that.
        levels: The number of copies of each complex.
        middle_speedup: How many times faster than usual the bindings after the first are.
    """

    binding_order: BindingPreference
    recycle: bool
    levels: int
    middle_speedup: float = 1.0


def _is_open_for_particles(options: ConvertOptions) -> bool:
    """Return whether the speeds are to be searched for Smoldyn, and no option rules out levels."""
    has_own_chains = options["chains"] or options["minimize"] == "species" or options["products"] == "recycle"
    return bool(is_for_particles(options) and options["tolerance"] and not has_own_chains)


def _shape_from_options(options: ConvertOptions) -> Shape:
    """Return the shape that the options describe. By default, complexes are recycled unless they have levels."""
    levels = options["levels"] or (_LEVELS_FOR_PARTICLES if _is_open_for_particles(options) else 1)
    return Shape(
        binding_order="paper" if options["scaling"] == "paper" else "recycle",
        recycle=options["products"] == "recycle" or (options["products"] == "auto" and levels == 1),
        levels=levels,
    )


class _BuiltStructure(NamedTuple):
    """A structure, and whether it is proved to have the fewest complexes possible."""

    structure: Structure
    is_proved_minimal: bool


class Planner:
    """Holds what is known of one model before it is written, and makes plans from that.

    The original is explored only if something must be fitted to it, and then only once, however many plans are made.

    Attributes:
        restatement: The original, and what `--elementary` has made of its rate rules and complements.
        model: The restated model, which the plans are for. Without `--elementary` it is the original.
        options: The options, with those that `--for` implies filled in.
        diagnostics: The notes and warnings on the file and on the options.
        scenarios: The conditions that the result is fitted to. The file's own come first.
        given_size: The system size from `--molecules` or `--volume`, or None.
        findings: One for each reaction that is of higher order, or with `--elementary` not elementary.
        converted: The findings whose reactions are converted.
        fitted_tokens: The routes of tokens, whose speeds are not tied to an ε yet.
        rewritten: The channels of each reaction that gets new steps.
        chained: Those of the channels that need a chain.
        has_epsilon: Whether there are chains or tokens, whose speed depends on ε.
        shape: The shape that the options describe, with the levels that were chosen if `chooses_levels`.
        chooses_levels: Whether the levels were chosen to make the stochastic runs of a named tool cheap.
        falling: Whether repeats are to be spelled X*(X-1) and not X*X. None keeps the spelling of each law.
    """

    def __init__(self, original: Model, options: ConvertOptions) -> None:
        self._target = TARGETS[options["for_"]] if options["for_"] else None
        self._is_for_particles = is_for_particles(options)
        self.shape = _shape_from_options(options)
        self._structures: dict[Shape, _BuiltStructure] = {}
        self.diagnostics = list(original.source.diagnostics)

        ranges = resolve_range_ids(original, parse_spans(options["range"]))
        scenarios, sedml_warnings = list_scenarios(original, ranges, options["t_end"], options["stationary"])
        self.restatement = restate(
            original,
            scenarios,
            elementary=options["elementary"],
            include=options["include"],
            exclude=options["exclude"],
        )
        self.model = model = self.restatement.model
        self.scenarios = [self.restatement.translated(scenario) for scenario in scenarios]
        if self._is_for_particles:  # A model that Smoldyn refuses should not be asked for a size first.
            prepare(TARGETS["smoldyn"], model, has_molecules=True)
        # A size is for the species that the user knows of, but a model that was an ODE may have had none.
        sized_model = model if self.restatement.inferred else original
        self.given_size = OptionChecker(sized_model, options, self.diagnostics).given_size(scenarios[0].t_end)
        self.options = options_for(model, options, has_molecules=self.has_molecules)
        checker = OptionChecker(model, self.options, self.diagnostics)
        self._choose_reactions()
        self.chooses_levels = self._may_choose_levels()
        if self.chooses_levels:
            self.shape = self._cheapest_shape()

        if self.has_epsilon:
            self.diagnostics.extend(sedml_warnings)
        elif ranges and not self.restatement.changed:
            checker.report_unused_range()
        self.falling = checker.falling_spelling()
        checker.check_epsilon(has_epsilon=self.has_epsilon, levels=self.shape.levels if self.chained else 1)
        if not self.chained:
            checker.report_unused_chain_options(has_epsilon=self.has_epsilon)
        elif self.shape.levels > 1:
            checker.check_levels(self.structure(self.shape))
        checker.check_include(self.reported_findings)

    @cached_property
    def reported_findings(self) -> list[Finding]:
        """The `findings` as the user gets them, which is in terms of the original."""
        return self.restatement.reported(self.findings)

    # What is rewritten

    def _choose_reactions(self) -> None:
        """Survey the reactions, and settle which of them are rewritten, and which of those get chains or tokens."""
        options = self.options
        with stage("surveying the reactions"):
            self._survey = make_survey(
                self.model.values, options["elementary"], options["chain_dimers"], bool(self.given_size)
            )
            self.findings = self._survey.findings(exclude=self.restatement.stage.excluded)
        self.converted = [finding for finding in self.findings if finding.action != Action.LEAVE]
        left = len(self.findings) - len(self.converted)
        log(f"reactions to convert: {len(self.converted)}; left as they are: {left}")
        self.fitted_tokens = self._fit_tokens()
        self.rewritten = self._channels_of_converted()
        self.chained = [channel for channel in self.channels if self._survey.needs_chain(channel)]
        self.has_epsilon = bool(self.chained or self.fitted_tokens.routes)
        if options["split_reversible"]:
            self.rewritten += pop_splittable(self.model, self._survey, self.untouched)

    def _fit_tokens(self) -> Tokens:
        """Return the routes of tokens for all terms that are not mass action."""
        if self._pilot_states is None:
            return Tokens()
        findings = [finding for finding in self.converted if finding.terms]
        unused_term_numbers = []
        for finding in findings:
            channels = [*finding.channels, *(term.numerator for term in finding.terms)]
            unused_term_numbers.append(1 + max(channel.term for channel in channels))
        return fit_tokens([finding.terms for finding in findings], unused_term_numbers, self._pilot_states)

    def _channels_of_converted(self) -> list[list[Channel]]:
        """Return the channels of each converted reaction, including those that start its routes of tokens."""
        by_reaction = {finding.id: list(finding.channels) for finding in self.converted}
        for route in self.fitted_tokens.routes:
            channels = by_reaction[route.start.reaction]
            channels.append(route.start)
            channels.sort(key=lambda channel: (channel.backward, channel.term))
        return list(by_reaction.values())

    @property
    def channels(self) -> list[Channel]:
        """The channels of all rewritten reactions, in one list."""
        return [channel for channels in self.rewritten for channel in channels]

    @cached_property
    def untouched(self) -> ChannelsByReaction:
        """The mass-action reactions that get no new steps."""
        return mass_action_channels(self.model, self._survey, {channels[0].reaction for channels in self.rewritten})

    # What the original does

    @cached_property
    def size(self) -> Size | None:
        """The number of molecules in one unit of amount, or None if the amounts do not stand for molecules."""
        size = self.given_size or self._natural_size
        log_size(size)
        return size

    @cached_property
    def _natural_size(self) -> Size | None:
        """The size that the original has by itself, unless rate rules or a fractional complement rule it out."""
        size = None if self.restatement.inferred else natural_size(self.restatement.original, self.scenarios[0].t_end)
        is_refuted = size and size.basis is SizeBasis.GUESSED and not self.model.values.molecules.are_likely
        return None if is_refuted else size

    @cached_property
    def molecules_in_tool(self) -> float | None:
        """How many molecules the named tool takes one unit of amount for, or None unless the model means as many.

        Most tools take the amounts as they are written. One that reads units also counts moles in a small volume.
        Smoldyn is given numbers of molecules at any size.
        """
        if self._target is None:
            return None
        if self.size and self._is_for_particles:
            return self.size.per_unit
        if self.size and self.size.is_as_written(self.model):
            return 1.0
        own = self._natural_size if self._target.reads_units else None
        return own.per_unit if own and own.basis is SizeBasis.PHYSICAL else None

    @property
    def has_molecules(self) -> bool:
        """Whether a tool is named, and runs the model as the molecules that it stands for."""
        return self.molecules_in_tool is not None

    @cached_property
    def _runs(self) -> list[ScenarioRun]:
        """The pilot run of each scenario, with the file's own first. Chains and tokens are both fitted to these."""
        with stage("exploring the original"):
            return explore_scenarios(self.model, self.scenarios)

    @cached_property
    def _token_range_with_warnings(self) -> TokenRange | None:
        """The states that tokens are fitted to, with warnings of negative amounts. None if no law needs tokens."""
        terms = [term for finding in self.converted for term in finding.terms]
        return find_token_range(self.model, terms, self._runs, self.size) if terms else None

    @property
    def _pilot_states(self) -> PilotStates | None:
        """The `states` of `_token_range_with_warnings` alone, or None if no law needs tokens."""
        return self._token_range_with_warnings.states if self._token_range_with_warnings else None

    @cached_property
    def working_range(self) -> WorkingRange:
        """The peaks that the chains' reactants and coefficients reach in the original. It is empty without chains."""
        if not self.chained:
            return WorkingRange()
        # These two may still have to be worked out, which must not count toward the time of the stage.
        runs = self._runs
        size = self.size
        with stage("finding the working range of the chains"):
            return find_working_range(self.model, self.chained, runs, size)

    def fit_scales_to_peaks(self, *, with_other_attractors: bool) -> FittedScales:
        """Return the highest amount of each reactant of the chains, and the highest coefficient of each chain.

        All scenarios count, and other attractors too if asked for. A quantity that stays at zero gets a guess.
        """
        working_range = self.working_range
        estimates = [*working_range.own, *working_range.asked]
        if with_other_attractors:
            estimates += working_range.elsewhere
        return fit_scales(self.model, self.chained, working_range, estimates, self.size if self.chained else None)

    @cached_property
    def fitted_scales(self) -> FittedScales:
        """The peak amounts and coefficients that every plan is fitted to.

        They include other attractors, except in a search, which is only for the runs that it measures.
        """
        return self.fit_scales_to_peaks(with_other_attractors=not self.options["tolerance"])

    @property
    def exploration_warnings(self) -> list[Diagnostic]:
        """Warnings of what the runs of the original may have missed, and of what no conversion can follow."""
        if not (self.chained or self._token_range_with_warnings):
            return []
        of_tokens = self._token_range_with_warnings.diagnostics if self._token_range_with_warnings else []
        return [*failure_warnings(self._runs), *of_tokens, *self.working_range.diagnostics]

    @property
    def idle_labels(self) -> list[str]:
        """The labels of the chains and the routes of tokens that fire in no scenario, and so rest on guesses."""
        rates = {channel: channel.rate for channel in self.chained}
        rates |= {route.start: route.term.rate for route in self.fitted_tokens.routes if route.tokens}
        return [
            channel.label
            for channel, rate in rates.items()
            if all(is_idle_in(run.exploration, rate) for run in self._runs)
        ]

    @property
    def cost_baseline(self) -> WeightedStates | PilotStates:
        """The record whose `flux` and `horizon` give the original's firings in the file's own scenario.

        The firings that a conversion adds are compared with those. The model must have chains or tokens.
        """
        run = self.working_range.weighted_states or self._pilot_states
        assert run
        return run

    @property
    def pilot_horizon(self) -> float:
        """The horizon of the first scenario's pilot run, or longer if a fitted quantity rises only later.

        The model must have chains or tokens.
        """
        return max(run.horizon for run in (self.working_range.weighted_states, self._pilot_states) if run)

    @property
    def last_restart(self) -> float:
        """The last time at which an event or a switch restarts an ODE solver in the pilot runs; zero if none does."""
        return max(self.fitted_scales.scales.last_restart, self._pilot_states.restart if self._pilot_states else 0.0)

    # Plans

    def _may_choose_levels(self) -> bool:
        """Tell whether the result is for stochastic runs in a named tool, and the user has left its chains open."""
        options = self.options
        if not (self.chained and self._target and self._target.makes_stochastic_runs):
            return False
        is_fixed = _OPTIONS_THAT_FIX_THE_CHAINS.intersection(non_default_names(options, ConvertOptions))
        was_converted = self.model.network.marks.epsilon
        return not (is_fixed or was_converted or options["products"] == "recycle") and self.has_molecules

    def _cheapest_shape(self) -> Shape:
        """Return the shape with the fewest levels whose stochastic runs take nearly the least work.

        Each shape is taken at its default ε, so all are about as accurate. The work of the direct method is the number
        of firings times the number of reactions.
        """
        work = {}
        for levels in range(1, MAX_LEVELS + 1):
            shape = _shape_from_options({**self.options, "levels": levels})
            structure = self.structure(shape)
            plan = self.plan(shape, default_epsilon(structure), split=1.0)
            firings = self.cost_baseline.flux + self.fitted_tokens.added_flux + self.chain_flux(plan)
            work[shape] = firings * (len(self.model.network.reactions) + 2 * sum(structure.levels.values()))
        enough = WORTH_MORE_SPECIES * min(work.values())
        return next((shape for shape in work if work[shape] <= enough), self.shape)

    def structure(self, shape: Shape) -> Structure:
        """Return the complexes and last steps that the chains have in a shape."""
        return self._built_structure(shape).structure

    def is_proved_minimal(self, shape: Shape) -> bool:
        """Return whether the structure of a shape is proved to have the fewest complexes possible."""
        return self._built_structure(shape).is_proved_minimal

    def _built_structure(self, shape: Shape) -> _BuiltStructure:
        """Return the structure of a shape, which is built the first time that it is asked for."""
        if shape in self._structures:
            return self._structures[shape]
        options = self.options
        first_order_start = options["first_order_start"] or options["chain_dimers"]
        binding = [channel for channel in self.chained if not channel.sensing]
        trees = shared_chains(binding, shape.binding_order, first_order_start, dict(self.fitted_scales.scales.amounts))
        trees_are_minimal = False
        if options["minimize"] == "species":
            trees, trees_are_minimal = fewest_complexes(trees)
        fitted_orders = self.fitted_scales.binding_orders if options["scaling"] == "auto" else {}
        choices = {label: Chain(order=order) for label, order in fitted_orders.items()} | dict(options["chains"])
        self._structures[shape] = _BuiltStructure(
            structure=build_structure(self.chained, trees, choices, shape.recycle, first_order_start, shape.levels),
            # The proof covers neither a chain that is chosen otherwise, nor one that only senses its reactants.
            is_proved_minimal=trees_are_minimal and not choices and binding == self.chained,
        )
        return self._structures[shape]

    def plan(self, shape: Shape, epsilon: float, split: float) -> Plan:
        """Return the chains of a shape with their coefficients, in the scaling that the options ask for.

        `split` multiplies the bound share and divides the chance, at the same ε.
        """
        options = self.options
        structure = self.structure(shape)
        scales = self.fitted_scales.scales
        if options["scaling"] == "paper":
            return paper_plan(structure, scales, epsilon, split, options["chains"], options["s"], options["beta"])
        # A search picks the bound share itself, so its rates do not give way to the solvers.
        fastest = math.inf if options["tolerance"] else fastest_for_solvers(scales.last_restart)
        return auto_plan(structure, scales, epsilon, split, shape.middle_speedup, fastest)

    @cached_property
    def default_epsilon(self) -> float:
        """The ε that is used unless one is given.

        A model that was converted before keeps the ε that it has. Otherwise it is the default for the structure of the
        chains, or `DEFAULT_DELAY` if there are no chains.
        """
        earlier_id = self.model.network.marks.epsilon
        if earlier_id:
            return self.model.values(earlier_id)
        return default_epsilon(self.structure(self.shape)) if self.chained else DEFAULT_DELAY

    def order_in_epsilon(self, structure: Structure) -> float:
        """Return the power of ε with which the error falls, capped at 1. Without chains it is 1.

        The error of tokens falls no faster than that. The cap also applies to a model that has chains alone.
        """
        return min(structure.error_power / (structure.coexisting_complexes + 1), 1.0) if self.chained else 1.0

    def tokens_for_plan(self, plan: Plan, split: float) -> Tokens:
        """Return `fitted_tokens` with their speeds written as powers of ε. `split` is the one the plan was made with.

        Their delay is `DEFAULT_DELAY` at the default ε, and goes as ε to the `order_in_epsilon`. In a search, it is
        instead the bound share of a complex at the plan's ε and split, and is proportional to ε. Smoldyn needs
        only the means and deviations, so its tokens do without the speedup that whole distributions need.
        """
        structure = plan.structure
        if self.options["tolerance"]:
            bound_share = split * plan.epsilon ** (1 / (structure.coexisting_complexes + 1)) / headroom_of(structure)
            delay = bound_share * (SPEEDUP_FOR_MOLECULES if self._is_for_particles else 1)
            return self.fitted_tokens.with_delay(delay, plan.epsilon, order=1.0)
        return self.fitted_tokens.with_delay(DEFAULT_DELAY, self.default_epsilon, self.order_in_epsilon(structure))

    def chain_flux(self, plan: Plan) -> float:
        """Return the mean rate of the firings that the chains of a plan add. The model must have chains."""
        assert self.working_range.weighted_states
        return added_flux(plan, self.working_range.weighted_states)

    def rates(self, plan: Plan, split: float) -> list[float]:
        """Return the rates of the steps of the chains and of the tokens, per time unit, at peak values.

        `split` must be the one that the plan was made with. In a search, the speeds of the tokens depend on it.
        """
        return peak_rates(plan, self.fitted_scales.scales) + self.tokens_for_plan(plan, split).peak_rates(plan.epsilon)

    def fastest_rate(self, plan: Plan, split: float) -> float:
        """Return the highest of the `rates`. The model must have chains or tokens."""
        return max(self.rates(plan, split))
