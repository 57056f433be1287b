"""A gate is a series of races of one token, which ends in each summand of a denominator with its share of the sum.

A summand is a product with one factor in each *place*. Each place is a race among the species, and the constant, that
can stand there, and a *draw* is the outcome of one race. The state of a token is the *prefix* that it has drawn so
far. All ways through the gate pass the same races. So the chance of drawing a summand is its product of species, over
a total that is the same for all. docs/explanation/tokens.md has more.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import ONE, Expr, Number, Symbol, call, cancel, divide, plus, times
from sbml_bimol.network.term import Denominator, Draws, Summand
from sbml_bimol.reduce.tokens.pilot_states import PilotStates, finite_magnitudes

# The least-squares fit of the scales pulls them toward the peaks with this weight. It is so small that it decides only
# what the coefficients leave open, and its exact value hardly matters.
_WEIGHT_OF_PEAKS = 1e-3
# Models often add a tiny constant to a denominator only to avoid 0/0. A gate that was fast even with nothing but that
# constant would be too stiff to run. As a rule of thumb, a constant counts as such a guard if amounts of this share of
# the floors outweigh it.
_TRACE_SHARE = 1e-7

# A token enters a gate with the empty prefix, and returns to it to start again.
_ENTRANCE: Draws = ()

# For each prefix, this has the rate of going to each other prefix, at every state. None stands for leaving the gate.
_RateTable = dict[Draws, dict[Draws | None, np.ndarray]]


class Effort(NamedTuple):
    """The draws and the time that a token needs to get through a gate at a speed of 1."""

    draws: np.ndarray  # The mean number of draws, at each state.
    time: np.ndarray  # The mean time, at each state.
    fastest_race: float  # The highest total rate of any race at any state.


class Transition(NamedTuple):
    """A transition is one way in which a race can end."""

    source: Draws  # The token has drawn this prefix before the race.
    species: str | None  # This wins the race. None stands for the constant.
    target: Draws | Summand  # The token's new prefix, or the summand at which it leaves the gate.
    rate: Expr  # This is for one token at a speed of 1, and is still to be multiplied by the species.


@dataclass(frozen=True, eq=False)
class Gate:
    """This class gives the transitions of the gate for one denominator, and what it takes to get through them."""

    denominator: Denominator
    # Each species races at its amount over its scale. All positive scales give the same chances, and good ones need
    # few draws.
    scales: Mapping[str, Symbol]

    @cached_property
    def transitions(self) -> list[Transition]:
        """Return all the transitions that a token can make in the gate."""
        if self.denominator.is_two_powers and len(self.denominator.places) > 2:
            return list(self._random_walk_transitions())
        return list(self._restarting_transitions())

    def effort(self, pilot: PilotStates, scale_values: Mapping[str, float]) -> Effort:
        """Return what a token needs to get through the gate, at each of the `pilot` states.

        `scale_values` has the value of each scale, by the id of its placeholder.
        """
        rates: _RateTable = {prefix: {} for prefix in self.denominator.prefixes}
        for transition in self.transitions:
            target = None if isinstance(transition.target, Summand) else transition.target
            partner = Symbol(transition.species) if transition.species else ONE
            rate = pilot.evaluate(times(transition.rate, partner), scale_values)
            rates[transition.source][target] = rates[transition.source].get(target, 0.0) + rate
        return _effort_to_leave(rates)

    def _restarting_transitions(self) -> Iterator[Transition]:
        """Yield the transitions of a general gate, in which a token starts again if its draws spell no summand."""
        places = self.denominator.places
        prefixes = dict.fromkeys(self.denominator.prefixes)
        for source in prefixes:
            for species in places[len(source)]:
                drawn = (*source, species)
                if len(drawn) == len(places):
                    yield from self._last_race_transitions(source, species)
                else:
                    yield self._transition(source, species, drawn if drawn in prefixes else _ENTRANCE, weight=ONE)

    def _last_race_transitions(self, source: Draws, species: str | None) -> Iterator[Transition]:
        """Yield the transitions in which a species wins the last race, where the coefficients count.

        The summands that end in this species but begin otherwise send the token back to the entrance. The total rate of
        the last race is therefore the same after every prefix.
        """
        drawn = (*source, species)
        candidates = [summand for summand in self.denominator.summands if summand.draws[-1] == species]
        for summand in candidates:
            if summand.draws == drawn:
                yield self._transition(source, species, summand, weight=self._share([summand]))
        missed = [summand for summand in candidates if summand.draws != drawn]
        if missed:
            yield self._transition(source, species, _ENTRANCE, weight=self._share(missed))

    def _random_walk_transitions(self) -> Iterator[Transition]:
        """Yield the transitions of a gate between two powers, as in a Hill function.

        Here a wrong draw need only go one step back, as in the gambler's ruin. That takes n² draws instead of 2^n.
        """
        degree = len(self.denominator.places)
        for source in self.denominator.prefixes:
            for summand in self.denominator.summands:
                species = summand.draws[0]
                drawn = (*source, species)
                target: Draws | Summand
                if drawn[0] != species:
                    target = source[:-1]
                elif len(drawn) < degree:
                    target = drawn
                else:
                    target = summand
                weight = call("power", self._share([summand]), Number(1 / degree))
                yield self._transition(source, species, target, weight)

    def _transition(self, source: Draws, species: str | None, target: Draws | Summand, weight: Expr) -> Transition:
        """Return a transition whose rate is the weight over the scale of the species."""
        scale = self.scales[species] if species else ONE
        return Transition(source=source, species=species, target=target, rate=cancel(divide(weight, scale)))

    def _share(self, summands: Sequence[Summand]) -> Expr:
        """Return the formula for the share that some summands have of the denominator, with species at their scales."""
        return divide(self._sum_at_scales(summands), self._sum_at_scales(self.denominator.summands))

    def _sum_at_scales(self, summands: Sequence[Summand]) -> Expr:
        """Return the formula for the sum of some summands, with each species replaced by its scale."""
        products = []
        for summand in summands:
            scales = [self.scales[species] for species in summand.species.elements()]
            products.append(times(summand.coefficient, *scales))
        return plus(*products)


def _effort_to_leave(rates: _RateTable) -> Effort:
    """Return the mean number of draws and the mean time from the entrance of a gate to its exit.

    The prefixes are removed from `rates` in place, the longest first, until only the entrance is left. No step
    subtracts, so the result is accurate even if the rates differ by many decades.
    """
    # The rates at which a token in each prefix runs up its two costs: draws, and time.
    cost_rates = {prefix: np.array(np.broadcast_arrays(sum(exits.values()), 1.0)) for prefix, exits in rates.items()}
    fastest_race = max(float(finite_magnitudes(draw_rate).max()) for draw_rate, _ in cost_rates.values())
    with np.errstate(all="ignore"):
        for eliminated in reversed([prefix for prefix in rates if prefix != _ENTRANCE]):
            onward_rates = rates.pop(eliminated)
            for prefix, exits in rates.items():
                if eliminated not in exits:
                    continue
                # A token spends this long in the eliminated prefix for each time unit in the remaining one.
                detour = exits.pop(eliminated) / sum(onward_rates.values())
                cost_rates[prefix] = cost_rates[prefix] + detour * cost_rates[eliminated]
                for target, rate in onward_rates.items():
                    if target != prefix:
                        exits[target] = exits.get(target, 0.0) + detour * rate
        draws, time = cost_rates[_ENTRANCE] / rates[_ENTRANCE][None]
    return Effort(draws=draws, time=time, fastest_race=fastest_race)


def awaited_summand(denominator: Denominator, pilot: PilotStates) -> Summand | None:
    """Return the summand whose species a token would wait for, because the denominator can be zero without them.

    There is none if the denominator has a constant that is not negligible. Otherwise a summand is preferred if its
    coefficient is never zero, then if it has the fewest species, and then if it is the largest on average in the
    original's own pilot run.
    """
    constant = np.zeros(len(pilot.times))
    traces = np.zeros(len(pilot.times))  # The rest of the denominator, with only a trace of each species.
    for summand in denominator.summands:
        coefficient = finite_magnitudes(pilot.evaluate(summand.coefficient))
        if summand.species:
            traces += coefficient * math.prod(_TRACE_SHARE * pilot.floors[name] for name in summand.species.elements())
        else:
            constant += coefficient
    if (constant > traces).all():
        return None

    def preference(summand: Summand) -> tuple[bool, int, float]:
        can_be_off = not finite_magnitudes(pilot.evaluate(summand.coefficient)).all()
        mean = pilot.mean(pilot.evaluate(summand.formula))
        # Two digits keep the last bits of the pilot run, which differ between machines, from deciding.
        return can_be_off, len(summand.species), -float(f"{mean:.2g}")

    return min((summand for summand in denominator.summands if summand.species), key=preference, default=None)


def balancing_scales(denominator: Denominator, pilot: PilotStates, *, ignore_constant: bool) -> dict[str, float]:
    """Return the amounts of the species at which the summands are most alike. For a Hill function, that is its K.

    This is a least-squares fit in logarithms. The unknowns are how far each amount lies from its peak, and last the
    common magnitude of the summands. The amounts are rounded to three digits. Summands whose coefficient is always zero
    are left out, and so is the constant with `ignore_constant`.
    """
    species = denominator.species
    log_peaks = np.log([pilot.peaks[name] for name in species])
    rows = []
    log_summands_at_peaks = []
    for summand in denominator.summands:
        if ignore_constant and not summand.species:
            continue
        if coefficient := pilot.largest(summand.coefficient):
            exponents = [float(summand.species[name]) for name in species]
            rows.append([*exponents, -1.0])
            log_summands_at_peaks.append(np.log(coefficient) + log_peaks @ exponents)
    pull_toward_peaks = _WEIGHT_OF_PEAKS * np.eye(len(species), len(species) + 1)
    matrix = np.vstack([*rows, pull_toward_peaks])
    right_side = -np.append(log_summands_at_peaks, np.zeros(len(species)))
    solution = np.linalg.lstsq(matrix, right_side)[0]
    amounts = np.exp(log_peaks + solution[:-1])
    return {name: float(f"{amount:.3g}") for name, amount in zip(species, amounts, strict=True)}
