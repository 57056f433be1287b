"""The trials of a search for a tolerance. A trial is a conversion, with its measured error and cost.

Two numbers set the accuracy of a chain. The *chance* is that of its last step, at peak values, and an SSA pays about
2/chance firings for each original one. The *share* sets the bound share: a complex of a plain chain holds
share/HEADROOM of its scarcest reactant. A small share costs such a chain no firings, but needs faster rates.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sbml_bimol.compare.evidence import SAMPLED_METHODS
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.planner import Shape
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.log import log, stage
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Symbol, factorise
from sbml_bimol.network.model import Network
from sbml_bimol.options.catalogue import for_validation
from sbml_bimol.options.particles import SMOLDYN_SHARE_OF_TOLERANCE, is_for_particles
from sbml_bimol.progress import Progress, silent
from sbml_bimol.reduce.chains.coefficients import HEADROOM, headroom_of
from sbml_bimol.reduce.chains.error_bounds import rate_errors
from sbml_bimol.reduce.chains.plan import Plan
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.sbml.read.variant import make_variant

# The search may use this share of the time budget. The rest is for the final check. It is a rule of thumb.
SEARCH_BUDGET_SHARE = 0.75
# Choosing a method, or sampling, can use up any amount of time, so such a trial gets only this share of the budget. It
# is a rule of thumb, which leaves time for three of them.
_BUDGET_SHARE_OF_A_TRIAL = 0.25

# A trial may use this share of the tolerance, by method, so that the final check agrees with it. These are rules of
# thumb. ODE results stay furthest inside, since another solver or output grid finds a slightly different gap.
_USABLE_TOLERANCE = {"cme": 0.99, "ssa": 1.0, "lna": 0.98, "ode": 0.9, "moments": 1.0}

# Whether the ODE can meet the tolerance at all is tested with a chance and a share this many times below the tolerance.
_VERY_FINE_DIVISOR = 1000
# The gap must then be within this share of the tolerance. Both are rules of thumb, meant to tell an error that
# vanishes with ε from one that stays.
_REACHABLE_ODE_GAP = 0.5

# Errors that cancel must still do so with the rate constants multiplied by these factors. They are a rule of thumb for
# a small change that a user might make.
_CONSTANT_FACTORS = (1.1, 0.9)
# Up to this many constants are also moved one by one. It is a rule of thumb, as each costs two more measurements.
_MOST_MOVED_ALONE = 3


class OutOfBudgetError(Exception):
    """The search has used up its share of the time budget."""


@dataclass(frozen=True)
class Trial:
    """A conversion that the search has tried.

    Attributes:
        shape: The discrete choices that it was made with.
        chance: The chance of a last step, at peak values.
        share: The setting for the bound share.
        error: An upper bound on its error, as a multiple of what is allowed. It is infinite if unknown.
        firing_ratio: How many times more reactions it fires than the original. It is infinite if unknown.
        conversion: The conversion itself.
    """

    shape: Shape
    chance: float
    share: float
    error: float
    firing_ratio: float
    conversion: Conversion

    @property
    def fastest_rate(self) -> float:
        """The rate of the fastest new step, or zero if the conversion states none."""
        return self.conversion.fastest_rate or 0.0

    def __str__(self) -> str:
        return (
            f"chance {self.chance:.3g}, share {self.share:.3g}, levels {self.shape.levels}: "
            f"{self.error:.3g} times the allowed error, {self.firing_ratio:.3g} times the firings"
        )


class PlanWithSplit(NamedTuple):
    """A plan, and the value of `--split` that it was made with."""

    plan: Plan
    split: float


class _Measurement(NamedTuple):
    """The error and the cost of a conversion, as `Trial` has them."""

    error: float
    firing_ratio: float


class _MovedOriginal(NamedTuple):
    """New values of some rate constants, and a selector that compares with the original at those values."""

    constants: dict[str, float]
    selector: MethodSelector


class Trials:
    """Makes and measures the trials of one search, and keeps them, so that none is measured twice.

    Attributes:
        selector: Compares a conversion with the original.
        method: The method of the last measurement that gave a result, or "none".
        made: Every trial so far, by its shape, chance and share.
    """

    def __init__(self, converter: Converter, tolerance: float, progress: Progress) -> None:
        self._converter = converter
        self.planner = converter.planner
        self.options = converter.options
        self.tolerance = tolerance
        self.progress = progress
        self._began = time.monotonic()
        self.selector = self._selector_for(converter.model)
        self.method = "none"
        self.made: dict[tuple[Shape, float, float], Trial] = {}
        self._errors_with_moved_constants: dict[tuple[Shape, float, float], float] = {}

    @property
    def seconds_used(self) -> float:
        """How much of the budget the search has used. Compiling does not count."""
        return time.monotonic() - self._began - self.selector.seconds_compiling

    @property
    def _seconds_left(self) -> float:
        """How much is left of the search's share of the budget."""
        return SEARCH_BUDGET_SHARE * self.options["budget"] - self.seconds_used

    def _selector_for(self, original: Model) -> MethodSelector:
        """Return a selector that compares conversions with this original."""
        reference = Reference(original, for_validation(self.options), silent, self._converter.reacting_rules)
        return MethodSelector(reference, in_search=True)

    def plan(self, shape: Shape, chance: float, share: float) -> PlanWithSplit:
        """Return the plan for a chance and a share, which are turned into an ε and a split of four digits each."""
        structure = self.planner.structure(shape)
        if structure.coexisting_complexes == 1:  # This makes a share mean the same at any number of levels.
            share *= headroom_of(structure) / HEADROOM / shape.levels
        epsilon = float(f"{chance * share**structure.coexisting_complexes:.4g}")
        split = float(f"{share / epsilon ** (1 / (structure.coexisting_complexes + 1)):.4g}")
        return PlanWithSplit(plan=self.planner.plan(shape, epsilon, split), split=split)

    def plan_of(self, trial: Trial) -> Plan:
        """Return the plan that a trial was written from."""
        return self.plan(trial.shape, trial.chance, trial.share).plan

    def write(self, shape: Shape, chance: float, share: float, *, keep_rules: bool = False) -> Conversion:
        """Return a conversion without measuring it. `keep_rules` is as for `Converter.write`."""
        plan, split = self.plan(shape, chance, share)
        return self._converter.write(shape, plan, split, keep_rules=keep_rules)

    def make(self, shape: Shape, chance: float, share: float) -> Trial:
        """Return the trial with these settings. A new one raises `OutOfBudgetError` if the time is up."""
        if (shape, chance, share) not in self.made:
            self._check_budget()
            name = f"search trial {len(self.made) + 1}"
            with stage(name):
                trial = self._write_and_measure(shape, chance, share)
            log(f"{name} had {trial}")
            self.made[shape, chance, share] = trial
        return self.made[shape, chance, share]

    def _check_budget(self) -> None:
        """Report progress, or raise `OutOfBudgetError` if the time is up. The first trial is always allowed."""
        if self.made and self._seconds_left < 0:
            raise OutOfBudgetError
        self.progress("searching", self.seconds_used / self.options["budget"])

    def _write_and_measure(self, shape: Shape, chance: float, share: float) -> Trial:
        """Make a new trial. Its error and its cost are infinite if no method can measure them.

        If the method that the user named cannot measure the first trial, its `UnsupportedError` is raised.
        """
        plan, split = self.plan(shape, chance, share)
        conversion = self._converter.write(shape, plan, split)
        try:
            measured = self._measure(self.selector, open_model(conversion.sbml))
        except UnsupportedError:
            if self.options["method"] != "auto" and not self.made:
                raise
            measured = _Measurement(error=math.inf, firing_ratio=math.inf)
        return Trial(
            shape=shape,
            chance=chance,
            share=share,
            error=max(measured.error, self.error_in_other_scenarios(plan)),
            firing_ratio=measured.firing_ratio,
            conversion=conversion,
        )

    def _measure(self, selector: MethodSelector, converted: Model) -> _Measurement:
        """Compare a converted model with the selector's original. Raise `UnsupportedError` if no method can.

        This sets `self.method`. Once the master equation has given a result, the selector is fixed to it.
        """
        seconds = self._seconds_left
        if self.method in ("none", *SAMPLED_METHODS):
            seconds = min(seconds, _BUDGET_SHARE_OF_A_TRIAL * self.options["budget"])
        evidence, _ = selector.gather_evidence(converted, time.monotonic() + seconds)
        if not evidence.comparisons:
            raise UnsupportedError(evidence.why_undecided)
        self.method = evidence.method
        if self.method == "cme":
            # A later trial that is too large for the master equation is too coarse to be worth another method.
            selector.method = "cme"
        largest_distance = max(comparison.upper for comparison in evidence.comparisons)
        error = max(largest_distance, evidence.deciding_rate_error) / _USABLE_TOLERANCE[self.method]
        if is_for_particles(self.options) and self.method in ("moments", "ode"):  # Smoldyn's bias will come on top.
            error = max(error, (evidence.worst().distance or 0.0) / (1 - SMOLDYN_SHARE_OF_TOLERANCE))
        if error <= self.tolerance and self.ode_must_also_pass:
            error = max(error, ode_gap(selector, converted) / _USABLE_TOLERANCE["ode"])
        return _Measurement(error=error / self.tolerance, firing_ratio=evidence.event_ratio or 1.0)

    @cached_property
    def ode_must_also_pass(self) -> bool:
        """Whether the ODE of a model that is tuned on its marginals must meet the tolerance too.

        It must over a horizon, since the file is then likely to be integrated as well. The exception is a model whose
        ODE no ε gets there, as from an unstable start, because ODEs never fail a model of molecules. Nor
        is a file for Smoldyn ever integrated.
        """
        if self.method == "ode" or self.options["stationary"] or is_for_particles(self.options):
            return False
        very_fine = self.tolerance / _VERY_FINE_DIVISOR
        conversion = self.write(self.planner.shape, chance=very_fine, share=very_fine)
        return ode_gap(self.selector, open_model(conversion.sbml)) <= _REACHABLE_ODE_GAP * self.tolerance

    def error_in_other_scenarios(self, plan: Plan) -> float:
        """Return a bound on the error of the chains' rates, in tolerances, if the SED-ML or `--range` adds scenarios.

        No method runs those scenarios, so there the rates must meet the tolerance. Without any, the error is zero.
        """
        if len(self.planner.scenarios) == 1:
            return 0.0
        return max(rate_errors(plan, self.planner.fitted_scales.scales).values(), default=0.0) / self.tolerance

    def error_with_moved_constants(self, trial: Trial) -> float:
        """Return a trial's worst error once the rate constants have moved a little, in both models.

        It is infinite if the constants cannot be moved, or if a measurement fails.
        """
        key = (trial.shape, trial.chance, trial.share)
        if key not in self._errors_with_moved_constants:
            self._errors_with_moved_constants[key] = self._measure_with_moved_constants(trial)
        return self._errors_with_moved_constants[key]

    def _measure_with_moved_constants(self, trial: Trial) -> float:
        """Compare a trial with each of the moved originals, and return the worst error."""
        conversion = self.write(trial.shape, trial.chance, trial.share, keep_rules=True)
        converted = open_model(conversion.sbml)
        worst = 0.0 if self._moved_originals else math.inf
        for original in self._moved_originals:
            self._check_budget()
            constants = {conversion.promoted.get(name, name): value for name, value in original.constants.items()}
            try:
                worst = max(worst, self._measure(original.selector, make_variant(converted, constants)).error)
            except UnsupportedError:
                worst = math.inf
        return worst

    @cached_property
    def _moved_originals(self) -> list[_MovedOriginal]:
        """The original with its chains' rate constants higher and lower. It is empty if a law has none to move."""
        model = self.planner.restatement.original
        ids_in_original = {new: old for old, new in self.planner.restatement.stage.promoted.items()}
        names: list[str] = []
        for channel in self.planner.chained:
            constant = _movable_constant(channel, self.planner.model.network)
            name = constant and ids_in_original.get(constant, constant)
            if name is None or name not in model.network.parameters:
                return []
            if name not in names:
                names.append(name)
        groups = [names]
        if 1 < len(names) <= _MOST_MOVED_ALONE:
            groups += [[name] for name in names]
        originals = []
        for group in groups:
            for factor in _CONSTANT_FACTORS:
                constants = {name: factor * model.values(name) for name in group}
                selector = self._selector_for(make_variant(model, constants))
                originals.append(_MovedOriginal(constants=constants, selector=selector))
        return originals


def _movable_constant(channel: Channel, network: Network) -> str | None:
    """Return the first factor of a channel's rate constant that is a parameter and never varies, or None."""
    for factor in factorise(channel.constant(network)):
        if isinstance(factor, Symbol) and factor.id in network.parameters and factor.id not in network.varying:
            return factor.id
    return None


def ode_gap(selector: MethodSelector, converted: Model) -> float:
    """Return a lower bound on the distance between the ODE runs of two models, or zero if they cannot be compared."""
    try:
        return selector.ode.compare(converted).worst()[1] or 0.0
    except UnsupportedError:
        return 0.0
