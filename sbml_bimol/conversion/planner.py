"""One model made ready for conversion: what is rewritten, and the plan for any shape and ε."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sbml_bimol.conversion.fitting.scales import FittedScales, fit_scales
from sbml_bimol.conversion.fitting.token_range import TokenRange, find_token_range
from sbml_bimol.conversion.fitting.working_range import ScaleEstimate, WorkingRange, find_working_range
from sbml_bimol.errors import UnsupportedError, warn_unapplied
from sbml_bimol.explore.idle import is_idle_in
from sbml_bimol.explore.molecules import Size, log_size, natural_size, required_size
from sbml_bimol.explore.scenario_runs import ScenarioRun, explore_scenarios, failure_warnings
from sbml_bimol.explore.scenarios import resolved, scenarios
from sbml_bimol.kinetics.elementary import survey_of
from sbml_bimol.kinetics.survey import Action
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.options.chain import Chain
from sbml_bimol.options.checks import spans
from sbml_bimol.reduce.chains import Preference, shared_chains
from sbml_bimol.reduce.cost import added_flux
from sbml_bimol.reduce.course import Course
from sbml_bimol.reduce.fewest import fewest_complexes
from sbml_bimol.reduce.fitting import fit_tokens
from sbml_bimol.reduce.plan import Plan, Structure
from sbml_bimol.reduce.scaling import (
    auto_plan,
    default_epsilon,
    fastest_for_solvers,
    headroom_of,
    paper_plan,
    peak_rates,
)
from sbml_bimol.reduce.structure import build_structure
from sbml_bimol.reduce.tokens import DEFAULT_DELAY, Tokens
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.respell import Reactions, mass_action, take_reversible
from sbml_bimol.targets.tools import options_for


@dataclass(frozen=True)
class Shape:
    """The choices of a conversion, other than its chance and share."""

    binding_order: Preference
    recycle: bool
    levels: int
    middle: float = 1.0  # How much faster than usual the middle bindings are.


class Planner:
    def __init__(self, model: Model, options: ConvertOptions) -> None:
        self.model, self.options = model, (options := options_for(model, options))
        self.diagnostics = list(model.source.diagnostics)
        asked = resolved(model, spans(options["range"]))
        self.scenarios, unread = scenarios(model, asked, options["t_end"], options["stationary"])
        self._given_size = self._size_from_options()
        with stage("surveying the reactions"):
            self._survey = survey_of(
                model.values, options["elementary"], options["chain_dimers"], bool(self._given_size)
            )
            self.findings = self._survey.findings(options["include"], options["exclude"])
        self.converted = [finding for finding in self.findings if finding.action != Action.LEAVE]
        log(
            f"reactions to convert: {len(self.converted)}; left as they are: {len(self.findings) - len(self.converted)}"
        )
        self._tokens = self._fit_tokens()
        starts = groupby((route.start for route in self._tokens.routes), lambda start: start.reaction)
        parts = {each.id: list(each.channels) for each in self.converted}
        for reaction, channels in starts:
            parts[reaction] = sorted([*parts[reaction], *channels], key=lambda each: (each.backward, each.term))
        self.rewritten = list(parts.values())
        self.chained = [c for channels in self.rewritten for c in channels if self._survey.needs_chain(c)]
        self.has_epsilon = bool(self.chained or self._tokens.routes)
        order: Preference = "paper" if options["scaling"] == "paper" else "recycle"
        levels = options["levels"] or 1
        self.shape = Shape(
            order, options["products"] == "recycle" or (options["products"], levels) == ("auto", 1), levels
        )
        self._structures: dict[Shape, tuple[Structure, bool]] = {}
        self._falling = None if options["propensity"] == "keep" else options["propensity"] == "falling"
        self._first_order_start = options["first_order_start"] or options["chain_dimers"]
        if self.has_epsilon:
            self.diagnostics += unread
        elif asked:
            warn_unapplied(f"{model.name}: no reaction needs a chain, so range was not applied.", "--range")
        if self._falling and not model.values.molecules.are_possible:
            self._falling = False
            self._unapplied(
                "The amounts are not whole numbers of molecules, so X*(X-1) would be wrong; laws are written as X*X.",
                "--propensity",
            )
        if options["epsilon"] and not self.has_epsilon and (earlier := model.network.marks.epsilon):
            self._unapplied(
                f"The model is converted already, so epsilon was not applied. Set {earlier} in it.", "--epsilon"
            )
        elif options["epsilon"] and not self.has_epsilon:
            warn_unapplied(f"{model.name}: no reaction needs a chain, so epsilon was not applied.", "--epsilon")
        elif options["epsilon"] and options["epsilon"] ** (levels if self.chained else 1) > 0.01:
            message = f"An epsilon of {options['epsilon']:g} is coarse. Validate the result."
            self.diagnostics.append(diagnose(Code.COARSE_EPSILON, message, "--epsilon"))
        if levels > 1 and self.chained and self.structure(self.shape).power == 1:
            self._unapplied(
                "More levels do nothing for a last step that leaves its complex intact, as some here do.", "--levels"
            )
        listed = {finding.id for finding in self.findings}
        if low := [name for name in options["include"] or () if name not in listed]:
            self._unapplied(f"include names {low[0]}, which needs no converting, and so stays as it is.", "--include")
        if options["split_reversible"]:
            self.rewritten += take_reversible(model, self._survey, self._untouched)

    def _size_from_options(self) -> Size | None:
        molecules, volume = self.options["molecules"], self.options["volume"]
        if not (molecules or volume):
            return None
        try:
            return required_size(self.model, molecules, volume, self.scenarios[0].t_end)
        except UnsupportedError as error:
            if self.options["tolerance"]:
                raise
            option = "--molecules" if molecules else "--volume"
            self._unapplied(f"The conversion was made without a size, as {error.cause}.", option)
            return None

    @cached_property
    def _runs(self) -> list[ScenarioRun]:
        """What the original does in each scenario. Chains and tokens are both fitted to these runs."""
        with stage("exploring the original"):
            return explore_scenarios(self.model, self.scenarios)

    @cached_property
    def _token_range(self) -> TokenRange | None:
        """What the tokens are fitted to, or None if no law needs tokens."""
        terms = [term for finding in self.converted for term in finding.terms]
        return find_token_range(self.model, terms, self._runs, self.size) if terms else None

    @property
    def _token_states(self) -> Course | None:
        return self._token_range.states if self._token_range else None

    def _fit_tokens(self) -> Tokens:
        """Return the routes of tokens for all terms that are no mass action."""
        if self._token_states is None:
            return Tokens()
        findings = [finding for finding in self.converted if finding.terms]
        parts = [[*finding.channels, *(term.numerator for term in finding.terms)] for finding in findings]
        unused_numbers = [1 + max(channel.term for channel in channels) for channels in parts]
        return fit_tokens([finding.terms for finding in findings], unused_numbers, self._token_states)

    @property
    def exploration_warnings(self) -> list[Diagnostic]:
        """Warnings of what the runs of the original may have missed, and of what no conversion can follow."""
        if not (self.chained or self._token_range):
            return []
        of_tokens = self._token_range.diagnostics if self._token_range else []
        return [*failure_warnings(self._runs), *of_tokens, *self.working.diagnostics]

    @property
    def idle_labels(self) -> list[str]:
        """The labels of the chains and the routes of tokens that fire in no scenario, and so rest on guesses."""
        rates = {channel: channel.rate for channel in self.chained}
        rates |= {route.start: route.term.rate for route in self._tokens.routes if route.tokens}
        return [
            channel.label
            for channel, rate in rates.items()
            if all(is_idle_in(run.exploration, rate) for run in self._runs)
        ]

    def _unapplied(self, message: str, option: str) -> None:
        """Say that the option with this flag was not applied, both in the result and with an `OptionWarning`."""
        self.diagnostics.append(diagnose(Code.OPTION_NOT_APPLIED, message, option))
        warn_unapplied(message, option)

    @cached_property
    def _untouched(self) -> Reactions:
        """The mass-action reactions that get no new steps."""
        return mass_action(self.model, self._survey, {channels[0].reaction for channels in self.rewritten})

    @cached_property
    def size(self) -> Size | None:
        """None unless amounts stand for numbers of molecules."""
        size = self._given_size or natural_size(self.model, self.scenarios[0].t_end)
        log_size(size)
        return size

    @cached_property
    def working(self) -> WorkingRange:
        """The sizes that the reactants and coefficients of the chains reach in the original."""
        if not self.chained:
            return WorkingRange()
        runs, size = self._runs, self.size
        with stage("finding the working range of the chains"):
            return find_working_range(self.model, self.chained, runs, size)

    def measure(self, *seen: list[ScaleEstimate]) -> FittedScales:
        estimates = [each for part in seen for each in part]
        return fit_scales(self.model, self.chained, self.working, estimates, self.size if self.chained else None)

    @cached_property
    def measured(self) -> FittedScales:
        """A search is for the runs that it measures, so it leaves other attractors out."""
        working = self.working
        return self.measure(working.own, working.asked, [] if self.options["tolerance"] else working.elsewhere)

    def structure(self, shape: Shape) -> Structure:
        if shape not in self._structures:
            options, proved = self.options, False
            amounts = dict(self.measured.scales.amounts)
            binding = [channel for channel in self.chained if not channel.sensing]
            trees = shared_chains(binding, shape.binding_order, self._first_order_start, amounts)
            if options["minimize"] == "species":
                trees, proved = fewest_complexes(trees)
            orders = self.measured.binding_orders if options["scaling"] == "auto" else {}
            choices = {label: Chain(order) for label, order in orders.items()} | dict(options["chains"])
            built = build_structure(self.chained, trees, choices, shape.recycle, self._first_order_start, shape.levels)
            self._structures[shape] = built, proved and not choices and binding == self.chained
        return self._structures[shape][0]

    def plan(self, shape: Shape, epsilon: float, split: float) -> Plan:
        options, structure, scales = self.options, self.structure(shape), self.measured.scales
        if options["scaling"] == "paper":
            return paper_plan(structure, scales, epsilon, split, options["chains"], options["s"], options["beta"])
        fastest = (
            math.inf if options["tolerance"] else fastest_for_solvers(scales.restart)
        )  # A search picks the share itself.
        return auto_plan(structure, scales, epsilon, split, shape.middle, fastest)

    def added_flux(self, plan: Plan) -> float:
        assert self.working.usage
        return added_flux(plan, self.working.usage)

    @cached_property
    def default_epsilon(self) -> float:
        """A model that was converted before keeps its ε. Without chains, ε is the delay of the tokens."""
        if earlier := self.model.network.marks.epsilon:
            return self.model.values(earlier)
        return default_epsilon(self.structure(self.shape)) if self.chained else DEFAULT_DELAY

    def tokens(self, plan: Plan, split: float) -> Tokens:
        """Their delay falls with ε as the error of the chains does. In a search it is what the complexes hold."""
        structure, epsilon = plan.structure, plan.epsilon
        if self.options["tolerance"]:
            share = split * epsilon ** (1 / (structure.coexisting + 1)) / headroom_of(structure)
            return self._tokens.timed(share, epsilon, order=1.0)
        return self._tokens.timed(DEFAULT_DELAY, self.default_epsilon, self.order_in_epsilon(structure))

    def order_in_epsilon(self, structure: Structure) -> float:
        """The power of ε with which the error falls. That of tokens is at most 1, however many levels chains have."""
        return min(structure.power / (structure.coexisting + 1), 1.0) if self.chained else 1.0

    @property
    def span(self) -> float:
        """How long the original moves, as far as the pilot runs show."""
        return max(run.horizon for run in (self.working.usage, self._token_states) if run)

    def rates(self, plan: Plan, split: float) -> list[float]:
        return peak_rates(plan, self.measured.scales) + self.tokens(plan, split).rates(plan.epsilon)

    def fastest_rate(self, plan: Plan, split: float) -> float:
        return max(self.rates(plan, split))

    @property
    def restart(self) -> float:
        """The last time at which an event or a switch restarts an ODE solver in the pilot runs; zero if none does."""
        return max(self.measured.scales.restart, self._token_states.restart if self._token_states else 0.0)
