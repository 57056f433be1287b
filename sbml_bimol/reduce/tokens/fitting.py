"""This module gives each term of a law a route of tokens, and fits the routes' scales and speeds to the pilot runs.

For each reaction it measures the gates at a speed of 1, chooses the readings of each term, and finds the fastest
turnover of the species. It then makes every stage so fast that a token's delay is a small share of that turnover time.
A *widening* is a factor in `WIDENINGS`, by which the fitted range of amounts is stretched or shrunk. A species' *floor*
is the lowest amount that the speeds are fitted to. *Readings* say in which step a token takes each molecule.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import Expr, Symbol, amount_like, plus, symbols
from sbml_bimol.network.term import Denominator, Summand, Term
from sbml_bimol.reduce.chains.plan import Rate
from sbml_bimol.reduce.tokens.gates import Gate, awaited_summand, balancing_scales
from sbml_bimol.reduce.tokens.pilot_states import DEEPEST_FLOOR, PilotStates, finite_magnitudes
from sbml_bimol.reduce.tokens.plan import DEFAULT_DELAY, RouteFit, ScaleParameter, SpeedParameter, Tokens, Wait
from sbml_bimol.reduce.tokens.range_corners import FITTED_INDEX, WIDENINGS, ProbeAmounts, probe_corners
from sbml_bimol.reduce.tokens.readings import Readings, add_last_reading, can_be_read_last
from sbml_bimol.reduce.tokens.routes import CollectionStage, GateStage, Stages, StageSpeeds, build_route
from sbml_bimol.reduce.tokens.summand_choice import best_readings, mean_firings, new_divisors
from sbml_bimol.reduce.tokens.turnover import observed_turnover, species_with_upper_limit, turnovers_per_coefficient

# Each added last reading doubles the routes of a term, so this rule of thumb allows up to eight. Any further molecules
# are collected.
_MOST_ADDED_READINGS = 3
# The offset of an added reading is this share of the species' peak. It is a rule of thumb: the offset adds as large a
# share of firings, and a smaller one adds stiffness.
_OFFSET_SHARE = 0.1
# A distribution is shifted by its width long before its mean is, and at 100 molecules the width is a tenth of the
# mean. So tokens among molecules are this many times as fast.
SPEEDUP_FOR_MOLECULES = 10
# When picks are compared, a gate counts as saturated at this multiple of its half saturations. It is a rule of thumb
# for an amount at which the species win most races.
_SATURATING_MULTIPLE = 2


def fit_tokens(reactions: Sequence[Sequence[Term]], numbers: Sequence[int], pilot: PilotStates) -> Tokens:
    """Return fitted routes for the terms of some reactions. The terms of one reaction share their gates.

    Fitting can split a term in two, so `numbers` has the first unused term number of each reaction. Every reaction must
    have at least one term.
    """
    tokens = Tokens()
    for terms, unused_number in zip(reactions, numbers, strict=True):
        _ReactionFitter(terms, unused_number, pilot, tokens).add_routes()
    return tokens


class _Floors(NamedTuple):
    """The amounts down to which a gate stays fast. A gate with a constant needs none."""

    amounts: dict[str, float]  # Each species without which the denominator could be zero has one.
    too_low: bool  # True if the pilot runs go lower still, though the floors are as deep as they may be.


@dataclass(frozen=True)
class _MeasuredGate:
    """A gate, with what a token needs to get through it at a speed of 1."""

    gate: Gate
    half_saturations: dict[str, float]  # The values of the gate's scales, by species.
    floors: _Floors
    draws: np.ndarray  # The mean number of draws at each pilot state.
    times: np.ndarray  # The longest mean time in each widening of the range.
    fastest_race: float  # The highest total rate of a race at any pilot state.


@dataclass(frozen=True)
class _PlannedTerm:
    """A term with its chosen readings, and the turnovers that its tokens must keep up with."""

    term: Term
    readings: Readings
    coefficient: float  # The largest value of the numerator's coefficient, or a guess if that is always zero.
    turnovers: np.ndarray  # There is one for each widening.


class _ReactionFitter:
    """This class fits the routes of one reaction, and adds them to `tokens` with their scales and speeds."""

    def __init__(self, terms: Sequence[Term], unused_number: int, pilot: PilotStates, tokens: Tokens) -> None:
        self._terms = terms
        self._unused_number = unused_number
        self._pilot = pilot
        self._tokens = tokens
        self._reaction = terms[0].numerator.reaction
        self._observed_turnover = max(observed_turnover(term, pilot) for term in terms)
        self._gates: dict[Denominator, _MeasuredGate] = {}

    def add_routes(self) -> None:
        """Add a route for each term, and count the firings that it adds."""
        plans = [plan for term in self._terms for plan in self._plan_term(term, read_last=frozenset())]
        stages = self._add_stages(plans)
        for plan in plans:
            route = build_route(plan.term, plan.readings, stages)
            self._tokens.fits[route] = self._describe_fit(plan, stages)
            self._tokens.added_flux += self._added_flux(plan)

    def _plan_term(self, term: Term, read_last: frozenset[str]) -> list[_PlannedTerm]:
        """Choose the readings of a term, and return it as one planned term or several.

        If the best readings leave a molecule to be collected though the law reads it, the term gets a last reading of
        that species, which splits it in two. `read_last` has the species that got one already. Beyond
        `_MOST_ADDED_READINGS` of them, molecules are left to be collected.
        """
        pilot = self._pilot
        for denominator in term.denominators:
            if denominator not in self._gates:
                self._gates[denominator] = self._measure_gate(denominator)
        readings = best_readings(term, pilot, self._draws_by_gate(), self._saturated_state(term))
        candidates = [name for name in readings.collected if can_be_read_last(term, name) and name not in read_last]
        if not candidates or len(read_last) == _MOST_ADDED_READINGS:
            return [self._with_turnovers(term, readings)]
        species = candidates[0]
        offset = amount_like(species, float(f"{_OFFSET_SHARE * pilot.peaks[species]:.1g}"))
        parts = add_last_reading(term, species, offset, self._unused_number)
        self._unused_number += 1
        return [plan for part in parts for plan in self._plan_term(part, read_last | {species})]

    def _with_turnovers(self, term: Term, readings: Readings) -> _PlannedTerm:
        """Return a planned term with its turnover in each widening. The numerator's coefficient is widened too.

        No turnover is below the one that the pilot runs show. A coefficient that is always zero is replaced by a guess.
        """
        per_coefficient = turnovers_per_coefficient(term, readings, self._pilot, self._half_saturations(term))
        coefficient = self._pilot.largest(term.numerator.coefficient)
        if not coefficient:  # The term is switched off, so its range goes as far as the speeds allow.
            coefficient = (
                self._observed_turnover / per_coefficient[FITTED_INDEX] if per_coefficient[FITTED_INDEX] else 1.0
            )
        turnovers = np.maximum(coefficient * WIDENINGS * per_coefficient, self._observed_turnover)
        return _PlannedTerm(term=term, readings=readings, coefficient=coefficient, turnovers=turnovers)

    def _draws_by_gate(self) -> dict[Denominator, np.ndarray]:
        """Return each gate's mean number of draws at each pilot state."""
        return {denominator: measured.draws for denominator, measured in self._gates.items()}

    def _half_saturations(self, term: Term) -> dict[str, float]:
        """Return, for each species of a term's denominators, the lowest of its scales in the term's gates."""
        lowest: dict[str, float] = {}
        for denominator in term.denominators:
            for name, amount in self._gates[denominator].half_saturations.items():
                lowest[name] = min(amount, lowest.get(name, np.inf))
        return lowest

    def _saturated_state(self, term: Term) -> PilotStates:
        """Return a single state at which a term's gates are saturated, and its other species are at their peaks."""
        amounts = {name: self._pilot.peaks[name] for name in term.species}
        amounts |= {name: _SATURATING_MULTIPLE * amount for name, amount in self._half_saturations(term).items()}
        columns = {name: np.array([amount]) for name, amount in amounts.items()}
        return self._pilot.with_amounts(rows=np.array([0]), amounts=columns, kept_ids=symbols(term.rate))

    def _measure_gate(self, denominator: Denominator) -> _MeasuredGate:
        """Build a denominator's gate, add its scales, and measure it at the pilot states and in each widening."""
        pilot = self._pilot
        number = len(self._gates) + 1
        awaited = awaited_summand(denominator, pilot)
        half_saturations = balancing_scales(denominator, pilot, ignore_constant=awaited is not None)
        scales = {name: self._add_scale(f"K{number}_{name}", name, value) for name, value in half_saturations.items()}
        scale_values = {scales[name].id: value for name, value in half_saturations.items()}
        gate = Gate(denominator=denominator, scales=scales)

        floors = _gate_floors(denominator, awaited, self._terms, pilot)
        probe_amounts = _gate_probe_amounts(half_saturations, floors.amounts, pilot)
        probes = probe_corners(pilot, probe_amounts, [summand.coefficient for summand in denominator.summands])
        at_corners = gate.effort(probes.states, scale_values)
        in_pilot = gate.effort(pilot, scale_values)
        return _MeasuredGate(
            gate=gate,
            half_saturations=half_saturations,
            floors=floors,
            draws=in_pilot.draws,
            times=probes.largest_by_widening(at_corners.time),
            fastest_race=in_pilot.fastest_race,
        )

    def _add_stages(self, plans: list[_PlannedTerm]) -> Stages:
        """Add the speeds of every gate and collection that the planned terms need, and return those stages."""
        pilot = self._pilot
        # The stages of the longest route share the delay between them, so each must be as many times faster.
        most_stages = max(plan.readings.stage_count for plan in plans)
        turnover = most_stages * max(plan.turnovers[FITTED_INDEX] for plan in plans)
        gates = {}
        for number, (denominator, measured) in enumerate(self._gates.items(), start=1):
            can_stall = bool(measured.floors.amounts)
            speeds = self._add_stage_speeds(
                suffix=str(number),
                turnover=turnover,
                time=measured.times[FITTED_INDEX] or 1.0,
                fastest_race=measured.fastest_race,
                can_stall=can_stall,
                runs_out=can_stall and pilot.counted,
            )
            gates[denominator] = GateStage(gate=measured.gate, speeds=speeds)
        collections = {}
        for species in dict.fromkeys(name for plan in plans for name in plan.readings.collected):
            floor = float(f"{pilot.floors[species]:.1g}")
            speeds = self._add_stage_speeds(
                suffix=f"_{species}",
                turnover=turnover,
                time=1.0,  # The floor is the scale, so at the floor the rate of collection equals the speed.
                fastest_race=pilot.peaks[species] / floor,
                can_stall=True,
                runs_out=pilot.counted and any(plan.term.can_run_out(species) for plan in plans),
            )
            collections[species] = CollectionStage(scale=self._add_scale(f"K_{species}", species, floor), speeds=speeds)
        return Stages(gates=gates, collections=collections)

    def _add_stage_speeds(
        self, *, suffix: str, turnover: float, time: float, fastest_race: float, can_stall: bool, runs_out: bool
    ) -> StageSpeeds:
        """Add the speeds of one stage, so that a token is through it in the delay's share of 1/`turnover`.

        At a speed of 1, a token is through in `time`, and the fastest race has the rate `fastest_race`. Tokens that
        `can_stall` give up in the end, on the time scale of the horizon.

        Where a species `runs_out` of single molecules as a matter of course, tokens must give up early, or they would
        wait and fire once there is a molecule again. To lose no more than the default share by that, they must be as
        much quicker to get through. Both errors then fall as √delay.
        """
        racing_factor = time * turnover
        giving_up = None
        if runs_out:
            racing_factor /= DEFAULT_DELAY
            giving_up = Rate(factor=turnover / math.sqrt(DEFAULT_DELAY), exponent=-1 / 2)
        else:
            if self._pilot.counted:
                racing_factor *= SPEEDUP_FOR_MOLECULES
            if can_stall:
                giving_up = Rate(factor=1 / self._pilot.horizon, exponent=0)
        return StageSpeeds(
            racing=self._add_speed(f"u{suffix}", Rate(factor=racing_factor, exponent=-1), fastest_race),
            giving_up=self._add_speed(f"give_up{suffix}", giving_up) if giving_up else None,
        )

    def _describe_fit(self, plan: _PlannedTerm, stages: Stages) -> RouteFit:
        """Return the range that a term's route is fitted to, and how long its tokens wait as that range is widened."""
        pilot = self._pilot
        term = plan.term
        waits = []
        least: dict[Expr, float] = {}
        for passage in plan.readings.passages:
            measured = self._gates[passage.denominator]
            waits.append(Wait(speeds=stages.gates[passage.denominator].speeds, times=measured.times))
            for formula, limit in _lower_limits(passage.denominator, measured.floors.amounts, pilot).items():
                least[formula] = max(limit, least.get(formula, 0.0))
        for species, count in plan.readings.collected.items():
            stage = stages.collections[species]
            # A widening lowers the floor by its factor, so that each molecule takes as many times longer to collect.
            waits.append(Wait(speeds=stage.speeds, times=count * WIDENINGS))
            floor = self._tokens.scales[stage.scale.id].value
            least[Symbol(species)] = max(floor, least.get(Symbol(species), 0.0))
        constants = [name for formula in term.denominator_coefficients for name in symbols(formula)]
        return RouteFit(
            peaks={name: pilot.peaks[name] for name in term.species},
            limited=species_with_upper_limit(term),
            lower_limits=least,
            coefficient=plan.coefficient,
            waits=waits,
            turnovers=plan.turnovers,
            divisors=new_divisors(term, plan.readings.start),
            assumed={name: pilot.extent(name) for name in constants if name not in pilot.values.network.compartments},
            runs_go_below_limits=any(self._gates[denominator].floors.too_low for denominator in term.denominators),
        )

    def _added_flux(self, plan: _PlannedTerm) -> float:
        """Return the mean rate of the firings that a term's tokens add to the original ones, and at least zero."""
        if not plan.readings.stage_count:
            return 0.0
        firings = mean_firings(plan.readings, self._pilot, self._draws_by_gate())
        original = self._pilot.mean(self._pilot.evaluate(plan.term.rate))
        return max(firings.starts + firings.later_steps - original, 0.0)

    def _add_scale(self, name: str, species: str, value: float) -> Symbol:
        """Add a scale of this reaction, and return its placeholder."""
        placeholder = f"#{self._reaction}:{name}"
        self._tokens.scales[placeholder] = ScaleParameter(stem=f"{name}_{self._reaction}", species=species, value=value)
        return Symbol(placeholder)

    def _add_speed(self, name: str, rate: Rate, fastest_race: float = 1.0) -> Symbol:
        """Add a speed of this reaction, as a power of the delay and to three digits, and return its placeholder."""
        placeholder = f"#{self._reaction}:{name}"
        rounded = Rate(factor=float(f"{rate.factor:.3g}"), exponent=rate.exponent)
        stem = f"{name}_{self._reaction}"
        self._tokens.speeds[placeholder] = SpeedParameter(stem=stem, rate=rounded, fastest_race=fastest_race)
        return Symbol(placeholder)


def _gate_floors(
    denominator: Denominator, awaited: Summand | None, terms: Sequence[Term], pilot: PilotStates
) -> _Floors:
    """Return the amounts of the `awaited` summand's species down to which a gate must stay fast.

    If a term consumes such a species, no more than the species' own floor is left to be late. Otherwise the term can go
    on firing however little there is, so the floors follow the denominator down for as long as it fires. They are not
    lowered beyond `DEEPEST_FLOOR` times the peak. Without an awaited summand there are none.
    """
    if awaited is None:
        return _Floors(amounts={}, too_low=False)
    floors = {name: pilot.floors[name] for name in awaited.species}
    not_consuming = [term for term in terms if denominator in term.denominators and not floors.keys() & term.takes]
    if not not_consuming:
        return _Floors(amounts=floors, too_low=False)
    rate = np.sum([finite_magnitudes(pilot.evaluate(term.rate)) for term in not_consuming], axis=0)
    lowest_denominator = pilot.lowest_while_firing(pilot.evaluate(denominator.formula), rate, share=DEFAULT_DELAY)
    at_floors = pilot.largest(awaited.coefficient) * math.prod(floors[name] for name in awaited.species.elements())
    # All floors are lowered by one factor, until the awaited summand is as low as the denominator gets.
    lowering = min(lowest_denominator / at_floors, 1.0) ** (1 / awaited.species.total()) if at_floors else 1.0
    wanted = {name: float(f"{lowering * floor:.1g}") for name, floor in floors.items()}
    allowed = {name: max(floor, DEEPEST_FLOOR * pilot.peaks[name]) for name, floor in wanted.items()}
    return _Floors(amounts=allowed, too_low=allowed != wanted)


def _gate_probe_amounts(
    half_saturations: Mapping[str, float], floors: Mapping[str, float], pilot: PilotStates
) -> dict[str, ProbeAmounts]:
    """Return the amounts at which a gate could be slowest: each species' floor or zero, half saturation and peak."""
    probe_amounts: dict[str, ProbeAmounts] = {}
    for name, half_saturation in half_saturations.items():
        low = floors.get(name, 0.0) / WIDENINGS
        high = pilot.peaks[name] * WIDENINGS
        # A gate's only species is tried at its half saturation even above its peak, as it may get no upper limit.
        middle = half_saturation if len(half_saturations) == 1 else np.minimum(half_saturation, high)
        probe_amounts[name] = [low, np.maximum(low, middle), np.maximum(low, high)]
    return probe_amounts


def _lower_limits(denominator: Denominator, floors: Mapping[str, float], pilot: PilotStates) -> dict[Expr, float]:
    """Return the lower limits that a gate puts on the stated range, which are usually the floors of its species.

    A single race among several species is as fast as its denominator is large, so there the limit is on the whole sum.
    """
    if not floors or len(denominator.places) > 1 or len(denominator.species) == 1:
        return {Symbol(name): floor for name, floor in floors.items()}
    ((species, floor),) = floors.items()
    coefficient = plus(*(summand.coefficient for summand in denominator.summands if species in summand.species))
    return {denominator.formula: floor * pilot.largest(coefficient)}
