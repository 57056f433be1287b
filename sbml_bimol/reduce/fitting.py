"""Routes for terms, fitted to a course: their gates, and how fast their tokens must be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import Expr, Symbol, amount_like, plus, symbols
from sbml_bimol.network.term import Denominator, Summand, Term
from sbml_bimol.reduce.course import DEEPEST_FLOOR, Course, finite
from sbml_bimol.reduce.gates import Gate, balancing_scales, keeping_it_positive
from sbml_bimol.reduce.pace import limiting_species, observed_pace, own_paces
from sbml_bimol.reduce.picking import best_readings, firings, new_divisors
from sbml_bimol.reduce.plan import Rate
from sbml_bimol.reduce.probes import FITTED, WIDENINGS, Levels, probes
from sbml_bimol.reduce.readings import Readings, can_be_read_last, with_a_last_reading
from sbml_bimol.reduce.routes import Racing, Stages, build_route
from sbml_bimol.reduce.tokens import DEFAULT_DELAY, Fit, Scale, Speed, Tokens, Wait

# Each added last reading doubles the tokens of a term. Any further molecules are collected.
_MOST_ADDED_READINGS = 3
# The offset of an added reading, as a share of the peak. It adds as many firings, and a smaller one adds stiffness.
_OFFSET = 0.1
# A distribution is shifted by its width long before its mean is, and at 100 molecules the width is a tenth of the
# mean. So tokens among molecules are this many times as quick.
_HASTE_FOR_MOLECULES = 10


def fit_tokens(reactions: Sequence[Sequence[Term]], numbers: Sequence[int], course: Course) -> Tokens:
    """The terms of one reaction share their gates. `numbers` has the first unused term number of each reaction."""
    tokens = Tokens()
    for terms, number in zip(reactions, numbers, strict=True):
        _ReactionFitter(terms, number, course, tokens).add_routes()
    return tokens


@dataclass(frozen=True)
class _MeasuredGate:
    """A gate at a speed of 1."""

    gate: Gate
    half_saturations: dict[str, float]
    floors: dict[str, float]  # Of the species without which the denominator would be zero.
    too_low: bool  # Whether the pilot runs go below those, though they are as deep as floors may be.
    draws: np.ndarray  # The mean number at each state of the course.
    times: np.ndarray  # The longest mean time in each widening of the range.
    fastest: float  # The fastest race at peak values.


class _Choice(NamedTuple):
    term: Term
    readings: Readings


class _ReactionFitter:
    """Adds the routes of one reaction to the `tokens`."""

    def __init__(self, terms: Sequence[Term], number: int, course: Course, tokens: Tokens) -> None:
        self._terms, self._next_number, self._course, self._tokens = terms, number, course, tokens
        self._reaction = terms[0].numerator.reaction
        self._gates: dict[Denominator, _MeasuredGate] = {}

    def add_routes(self) -> None:
        course = self._course
        choices = [choice for term in self._terms for choice in self._choices(term, frozenset())]
        observed = max(observed_pace(term, course) for term in self._terms)
        paces = [self._paces(choice, observed) for choice in choices]
        # The stages of the longest route share the delay between them.
        longest = max(len(readings.passages) + readings.collected.total() for _, readings in choices)
        stages = self._stages(choices, longest * max(each[FITTED] for _, each in paces))
        for choice, (coefficient, own) in zip(choices, paces, strict=True):
            self._tokens.fits[build_route(*choice, stages)] = self._fit(choice, stages, coefficient, own)
            if choice.readings.passages or choice.readings.collected:  # The last step stands for the original firing.
                total = sum(firings(choice.readings, course, self._draws()))
                self._tokens.flux += max(total - course.mean(course.of(choice.term.rate)), 0.0)

    def _choices(self, term: Term, already_added: frozenset[str]) -> list[_Choice]:
        """The term's best readings. If they leave a molecule that the law reads, the term gets a reading for it."""
        course = self._course
        for denominator in term.denominators:
            if denominator not in self._gates:
                self._gates[denominator] = self._measured_gate(denominator)
        amounts = {name: course.peaks[name] for name in term.species}
        amounts |= {name: 2 * amount for name, amount in self._half_saturations(term).items()}
        columns = {name: np.array([amount]) for name, amount in amounts.items()}
        saturated = course.moved(np.zeros(1, dtype=int), columns, symbols(term.rate))
        readings = best_readings(term, course, self._draws(), saturated)
        late = [name for name in readings.collected if can_be_read_last(term, name) and name not in already_added]
        if not late or len(already_added) == _MOST_ADDED_READINGS:
            return [_Choice(term, readings)]
        offset = amount_like(late[0], float(f"{_OFFSET * course.peaks[late[0]]:.1g}"))
        parts = with_a_last_reading(term, late[0], offset, self._next_number)
        self._next_number += 1
        return [choice for part in parts for choice in self._choices(part, already_added | {late[0]})]

    def _draws(self) -> dict[Denominator, np.ndarray]:
        return {denominator: measured.draws for denominator, measured in self._gates.items()}

    def _half_saturations(self, term: Term) -> dict[str, float]:
        """For each species of the term's denominators, the lowest amount at which it changes a gate's chances."""
        lowest: dict[str, float] = {}
        for denominator in term.denominators:
            for name, amount in self._gates[denominator].half_saturations.items():
                lowest[name] = min(amount, lowest.get(name, np.inf))
        return lowest

    def _measured_gate(self, denominator: Denominator) -> _MeasuredGate:
        course, number = self._course, len(self._gates) + 1
        needed = keeping_it_positive(denominator, course)
        sizes = balancing_scales(denominator, course, without_the_constant=bool(needed))
        gate = Gate(denominator, {name: self._scale(f"K{number}_{name}", name, size) for name, size in sizes.items()})
        known = {gate.scales[name].id: size for name, size in sizes.items()}
        floors, too_low = self._floors(denominator, needed)
        levels: dict[str, Levels] = {}
        for name, size in sizes.items():
            low, high = floors.get(name, 0.0) / WIDENINGS, course.peaks[name] * WIDENINGS
            middle = size if len(sizes) == 1 else np.minimum(size, high)
            levels[name] = [low, np.maximum(low, middle), np.maximum(low, high)]
        probed = probes(course, levels, [summand.coefficient for summand in denominator.summands])
        times, (draws, _, fastest) = probed.worst(gate.effort(probed.states, known).time), gate.effort(course, known)
        return _MeasuredGate(gate, sizes, floors, too_low, draws, times, fastest)

    def _floors(self, denominator: Denominator, needed: Summand | None) -> tuple[dict[str, float], bool]:
        """The amounts down to which a gate without a constant stays quick, and whether the runs go lower still.

        If the term consumes the species, no more than the floor is left to be late. Otherwise it can go on firing
        however little there is, so the floor follows the denominator down for as long as the term fires.
        """
        course = self._course
        floors = {name: course.floors[name] for name in (needed.species if needed else ())}
        terms = [term for term in self._terms if denominator in term.denominators and not floors.keys() & term.takes]
        if not (needed and terms):
            return floors, False
        rate = np.sum([finite(course.of(term.rate)) for term in terms], axis=0)
        lowest = course.lowest_while_firing(course.of(denominator.formula), rate, DEFAULT_DELAY)
        at_floors = finite(course.of(needed.coefficient)).max() * math.prod(
            map(floors.__getitem__, needed.species.elements())
        )
        lowering = min(lowest / at_floors, 1.0) ** (1 / needed.species.total()) if at_floors else 1.0
        wanted = {name: float(f"{lowering * floor:.1g}") for name, floor in floors.items()}
        floors = {name: max(floor, DEEPEST_FLOOR * course.peaks[name]) for name, floor in wanted.items()}
        return floors, floors != wanted

    def _paces(self, choice: _Choice, observed: float) -> tuple[float, np.ndarray]:
        """The largest coefficient of the numerator, and the pace in each widening. The coefficient widens too."""
        for_each_unit = own_paces(*choice, self._course, self._half_saturations(choice.term))
        coefficient = float(finite(self._course.of(choice.term.numerator.coefficient)).max())
        if not coefficient:  # The term is switched off, so its range goes as far as the speeds allow.
            coefficient = observed / for_each_unit[FITTED] if for_each_unit[FITTED] else 1.0
        return coefficient, np.maximum(coefficient * WIDENINGS * for_each_unit, observed)

    def _stages(self, choices: list[_Choice], pace: float) -> Stages:
        """Each stage is so fast that a token is through it in the delay's share of 1/`pace`."""
        course, gates, collecting = self._course, {}, {}
        for number, (denominator, measured) in enumerate(self._gates.items(), 1):
            time, can_stall = measured.times[FITTED] or 1.0, bool(measured.floors)
            racing = self._racing(str(number), time, measured.fastest, pace, can_stall, can_stall and course.counted)
            gates[denominator] = measured.gate, racing
        for name in dict.fromkeys(name for _, readings in choices for name in readings.collected):
            floor = float(f"{course.floors[name]:.1g}")
            impatient = course.counted and any(term.can_run_out(name) for term, _ in choices)
            racing = self._racing(f"_{name}", 1.0, course.peaks[name] / floor, pace, True, impatient)
            collecting[name] = self._scale(f"K_{name}", name, floor), racing
        return Stages(gates, collecting)

    def _racing(self, name: str, time: float, peak: float, pace: float, can_stall: bool, impatient: bool) -> Racing:
        """At a speed of 1, a token is through in `time`, and the fastest race is at `peak`.

        Tokens that `can_stall` give up in the end. Where single molecules run out as a matter of course, the tokens
        must be `impatient`, or they would wait and fire once there is a molecule again. To lose no more than the
        default share by that, they must be as much quicker to get through. Both errors then fall as √delay.
        """
        if impatient:
            speed = self._speed(f"u{name}", time * pace / DEFAULT_DELAY, -1, peak)
            return Racing(speed, self._speed(f"give_up{name}", pace / DEFAULT_DELAY**0.5, -0.5))
        speed = self._speed(f"u{name}", time * pace * (_HASTE_FOR_MOLECULES if self._course.counted else 1), -1, peak)
        return Racing(speed, self._speed(f"give_up{name}", 1 / self._course.horizon, 0) if can_stall else None)

    def _fit(self, choice: _Choice, stages: Stages, coefficient: float, paces: np.ndarray) -> Fit:
        course, (term, readings) = self._course, choice
        waits, least = [], dict[Expr, float]()
        for denominator, _, _ in readings.passages:
            waits.append(Wait(stages.gates[denominator][1], self._gates[denominator].times))
            for formula, limit in self._lower_limits(denominator).items():
                least[formula] = max(limit, least.get(formula, 0.0))
        for name, count in readings.collected.items():
            amount, racing = stages.collecting[name]
            waits.append(Wait(racing, count * WIDENINGS))
            least[Symbol(name)] = max(self._tokens.scales[amount.id].value, least.get(Symbol(name), 0.0))
        below = (name for formula in term.coefficients_below for name in symbols(formula))
        return Fit(
            peaks={name: course.peaks[name] for name in term.species},
            limited=limiting_species(term),
            least=least,
            coefficient=coefficient,
            waits=waits,
            paces=paces,
            divisors=new_divisors(term, readings.start),
            assumed={name: course.extent(name) for name in below if name not in course.values.network.compartments},
            too_low=any(self._gates[denominator].too_low for denominator in term.denominators),
            switched_off=not finite(course.of(term.numerator.coefficient)).any(),
        )

    def _lower_limits(self, denominator: Denominator) -> dict[Expr, float]:
        """A single race is as quick as its denominator is large, so there the limit is on the whole sum."""
        floors = self._gates[denominator].floors
        if not floors or len(denominator.places) > 1 or len(denominator.species) == 1:
            return {Symbol(name): floor for name, floor in floors.items()}
        ((name, floor),) = floors.items()
        coefficient = plus(*(each.coefficient for each in denominator.summands if name in each.species))
        return {denominator.formula: floor * float(finite(self._course.of(coefficient)).max())}

    def _scale(self, name: str, species: str, value: float) -> Symbol:
        key = f"#{self._reaction}:{name}"
        self._tokens.scales[key] = Scale(f"{name}_{self._reaction}", species, value)
        return Symbol(key)

    def _speed(self, name: str, factor: float, exponent: float, peak: float = 1.0) -> Symbol:
        key = f"#{self._reaction}:{name}"
        self._tokens.speeds[key] = Speed(f"{name}_{self._reaction}", Rate(float(f"{factor:.3g}"), exponent), peak)
        return Symbol(key)
