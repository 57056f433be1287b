"""The converter chooses ε for one model, has the plan for it made, and has that plan written."""

import math

from sbml_bimol.compare.reference import rules_made_reactions
from sbml_bimol.conversion.planner import Planner, Shape
from sbml_bimol.conversion.result_writer import ResultWriter
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.errors import InputError
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose, with_more_diagnostics
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.reduce.chains.plan import Plan
from sbml_bimol.sbml.read.document import Model

# ε is raised at most this many times to meet `--max-rate`. A rate that falls as √ε is within a millionth of the cap
# after 25 rounds, and the rest is a margin for rates that fall more slowly.
_MOST_ROUNDS = 100
# Each round raises ε by this share more than the excess, so that the rate gets below the cap and not just ever nearer.
_OVERSHOOT = 1e-6


class Converter:
    """Converts one model, at any number of values of ε. The original is surveyed and explored only once.

    Attributes:
        planner: Knows what is rewritten, and makes the plans.
        model: The original.
        options: The options, with those that `--for` implies filled in.
    """

    def __init__(self, model: Model, options: ConvertOptions) -> None:
        self.planner = Planner(model, options)
        self.model = model
        self.options = self.planner.options
        self._writer = ResultWriter(self.planner)

    @property
    def has_epsilon(self) -> bool:
        """Whether the result has chains or tokens, whose speed depends on ε."""
        return self.planner.has_epsilon

    @property
    def reacting_rules(self) -> list[str]:
        """The variables of the original's rate rules that the result changes by reactions."""
        return rules_made_reactions(self.model, self.planner.model)

    @property
    def scenarios(self) -> list[Scenario]:
        """The conditions that the result is fitted to. The file's own come first."""
        return self.planner.scenarios

    @property
    def pilot_horizon(self) -> float:
        """The horizon of the first scenario's pilot run, or longer if a fitted quantity rises only later.

        The model must have chains or tokens.
        """
        return self.planner.pilot_horizon

    @property
    def last_restart(self) -> float:
        """The last time at which an event or a switch restarts an ODE solver in the pilot runs; zero if none does."""
        return self.planner.last_restart

    def convert(self, epsilon: float | None = None) -> Conversion:
        """Return the conversion that the options describe. An `epsilon` takes the place of theirs.

        The default ε is raised as far as `--max-rate` needs. It is an `InputError` if no ε below 1 meets that cap, or
        if a given ε breaks it.
        """
        planner = self.planner
        given = epsilon or self.options["epsilon"]
        split = self.options["split"]
        max_rate = self.options["max_rate"]
        with stage("planning"):
            plan = planner.plan(planner.shape, given or planner.default_epsilon, split)
        if self.has_epsilon:
            log(f"epsilon: {plan.epsilon:g}, {'as given' if given else 'by default'}")
        if not (max_rate and self.has_epsilon) or planner.fastest_rate(plan, split) <= max_rate:
            return self.write(planner.shape, plan, split)

        slower_plan = None if given else self._slow_down_to(max_rate, plan, split)
        if slower_plan is None:
            cause = f"epsilon {given:g} needs" if given else "no epsilon below 1 fits; the default needs"
            fastest = planner.fastest_rate(plan, split)
            raise InputError(f"max-rate {max_rate:g} is too low: {cause} a rate of {fastest:.3g}")
        result = self.write(planner.shape, slower_plan, split)
        message = f"--max-rate raised epsilon to {slower_plan.epsilon:.3g}, which costs accuracy. Validate the result."
        return with_more_diagnostics(result, [diagnose(Code.EPSILON_RAISED, message, "--max-rate")])

    def _slow_down_to(self, max_rate: float, plan: Plan, split: float) -> Plan | None:
        """Return the plan with ε raised just so far that no rate exceeds the cap, or None if no ε below 1 does that.

        No rate falls faster than 1/ε, so raising ε by the excess never goes too far. Most plans need just one round.
        """
        for _ in range(_MOST_ROUNDS):
            excess = self.planner.fastest_rate(plan, split) / max_rate
            if excess <= 1:
                return plan
            epsilon = plan.epsilon * excess * (1 + _OVERSHOOT)
            if epsilon >= 1:
                break
            plan = self.planner.plan(self.planner.shape, epsilon, split)
        return None

    def convert_with_scaled_delays(self, factor: float) -> Conversion:
        """Return the conversion whose new steps are about `factor` times slower than by default.

        A slower chain holds more molecules, but keeps the chance of its last step, which is its larger error, unless
        complexes bind each other. The options' ε and split are ignored. Raise an `InputError` if the new ε is not below
        1, or breaks `--max-rate`.
        """
        planner = self.planner
        structure = planner.structure(planner.shape)
        epsilon_factor = factor ** (1 / planner.order_in_epsilon(structure))
        epsilon = float(f"{planner.default_epsilon * epsilon_factor:.1g}")
        keeps_its_chance = planner.chained and factor > 1 and structure.coexisting_complexes == 1
        split = float(f"{math.sqrt(epsilon_factor):.2g}") if keeps_its_chance else 1.0  # The chance is √ε/split.
        plan = planner.plan(planner.shape, epsilon, split)
        if epsilon >= 1 or planner.fastest_rate(plan, split) > (self.options["max_rate"] or math.inf):
            raise InputError(f"epsilon {epsilon:g} is not below 1, or needs a rate above max-rate")
        return self.write(planner.shape, plan, split)

    def write(self, shape: Shape, plan: Plan, split: float, *, keep_rules: bool = False) -> Conversion:
        """Return the result for a plan that was made with this shape and split.

        With `keep_rules`, it is neither frozen nor prepared for a tool, whatever the options say. Its coefficients
        then still follow the original's constants.
        """
        with stage("writing"):
            return self._writer.write(shape, plan, split, keep_rules=keep_rules)

    def keeps_the_ode(self, result: Conversion) -> bool:
        """Return whether a result is meant to have the original's ODE.

        A law with X*(X-1), in either model, is for single molecules, and its ODE may differ from that of the other.
        """
        channels = self.planner.channels
        was_falling = any(channel.falling and channel.repeats for channel in channels)
        is_falling = any(step.falling for step in result.steps)
        repeats_a_fixed_species = any(count > 1 for channel in channels for count in channel.fixed.values())
        fixed_is_falling = self._writer.writes_fixed_as_molecules and repeats_a_fixed_species
        return not (was_falling or is_falling or fixed_is_falling or result.respelled)
