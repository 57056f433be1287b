"""A model as a jump process on numbers of molecules, for every engine that reads its reactions one by one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sbml_bimol import limits
from sbml_bimol.engines.time_steps import as_steps
from sbml_bimol.errors import InputError, UnsupportedError
from sbml_bimol.kinetics.directions import directions
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.kinetics.signs import never_negative
from sbml_bimol.kinetics.terms import Terms
from sbml_bimol.network.arithmetic import CORE, compute, lower
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expr,
    Number,
    Symbol,
    call,
    check_limits,
    divide,
    plus,
    symbols,
    times,
)
from sbml_bimol.network.model import Event, Reaction
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import listed

LARGEST_COUNT = 2.0**53
_MOST_NOTES = 3


@dataclass(frozen=True)
class Jump:
    """Its propensity is `rate` times each (variable − taken), and zero if a guard's variable is below its need."""

    reaction: str
    rate: Expr
    factors: tuple[tuple[int, int], ...]
    guards: tuple[tuple[int, int], ...]
    change: tuple[tuple[int, float], ...]
    backward: bool = False
    timed: bool = False  # Its rate changes with the clock between the system's `switch_times`.
    term: int = 0  # Its number among the terms of one direction of a law, if that has several.

    @property
    def label(self) -> str:
        direction = f"{self.reaction}:reverse" if self.backward else self.reaction
        return f"{direction}:{self.term}" if self.term else direction


@dataclass(frozen=True)
class Contrast:
    """Some jumps with one net change, and the jumps that another process has in their place."""

    own: tuple[int, ...]  # By their positions in the system.
    other: tuple[Jump, ...]
    timed: bool = False  # One of the rates changes with the clock.


@dataclass(frozen=True, eq=False)
class System:
    """Formulas are lowered, and name only `variables` and `shared`. The counts come first among the variables."""

    variables: dict[str, int]
    counts: int
    initial: list[float]
    jumps: list[Jump]
    events: list[Event]
    switch_times: list[Expr]  # When a propensity or a trigger steps with the clock.
    amounts: dict[str, Expr]  # Every species, in molecules.
    drifts: dict[str, Expr]  # Rate rules.
    outputs: dict[str, Expr]  # The rules of parameters that no other formula reads.
    size: float
    continuous: bool
    notes: list[str]
    not_exact: str | None  # Why it is not all of the model, as a jump process.
    not_gaussian: str | None  # Why it is not all of it even with its drifts.
    shared: dict[str, Expr] = field(default_factory=dict)  # Parts that several rates have in common.
    watched: list[Expr] = field(default_factory=list)  # Formulas that the caller asked for.
    contrasts: list[Contrast] = field(default_factory=list)  # Runs carry the likelihood ratio that these define.
    two_way: bool = False  # As in `build_system`.

    @property
    def other_jumps(self) -> list[Jump]:
        """Those of the `contrasts`. Their rates are worked out, but they never fire."""
        return [jump for contrast in self.contrasts for jump in contrast.other]

    def stepping_formulas(self) -> list[Expr]:
        """The formulas that the SSA may have to work out after a firing."""
        rates = [jump.rate for jump in (*self.jumps, *self.other_jumps)]
        return [*rates, *(event.trigger for event in self.events), *self.shared.values()]

    def exact(self) -> "System":
        """Itself, if the SSA and the master equation can take it for the model."""
        if self.not_exact:
            raise UnsupportedError(self.not_exact)
        return self


def build_system(
    model: Model,
    size: float = 1.0,
    literal: bool = False,
    continuous: bool = False,
    watched: Sequence[Expr] = (),
    two_way: bool = False,
    terms: Mapping[str, Sequence[Term]] | None = None,
) -> System:
    """`size` is molecules per unit of amount. `literal` reads X*X as written, as Tellurium does.

    `continuous` gives the deterministic limit: powers in place of falling factorials, and amounts that are not rounded.
    With `two_way`, any reaction runs backwards where its law is negative, as it does in the ODE.
    A reaction that has an entry in `terms` gets a jump for each of those, and not one for its whole law.
    """
    return _Builder(model, size, literal, continuous, two_way, terms or {}).build(watched)


class _Builder:
    def __init__(
        self,
        model: Model,
        size: float,
        literal: bool,
        continuous: bool,
        two_way: bool,
        terms: Mapping[str, Sequence[Term]],
    ) -> None:
        self.network, self.values, self.size, self.literal = model.network, model.values, size, literal
        self.two_way, self.split_laws = two_way, terms
        self.continuous, network = continuous, model.network
        self.free = [name for name in network.species if name in network.free_species]
        self.clocks = {name: self.values.of(rule) for name, rule in network.rate_rules.items() if self._is_clock(name)}
        others = (network.event_targets | network.rate_rules.keys()) - network.free_species - self.clocks.keys()
        self.variables = {name: index for index, name in enumerate(self.free + sorted(others))}
        self.recogniser = Recogniser(self.values)
        self.terms = Terms(self.values, self.recogniser, self.recogniser.parameter_rule)
        self.switch_times: list[Expr] = []
        self.not_exact: str | None = None
        self.not_gaussian: str | None = None
        self._closed: dict[str, Expr | None] = {}
        self._turning: list[str] = []  # The reactions whose law was split by its sign.

    def _is_clock(self, name: str) -> bool:
        network, species = self.network, self.network.species.get(name)
        undiluted = species is None or species.is_amount or species.compartment not in network.varying
        return undiluted and network.is_constant(network.rate_rules[name]) and name not in network.event_targets

    def _inexact(self, cause: str, gaussian: bool = False) -> None:
        """The rates can be compared all the same, so this is only recorded."""
        self.not_exact = self.not_exact or f"{cause}, which an exact SSA cannot follow"
        self.not_gaussian = self.not_gaussian or (None if gaussian else cause)

    def build(self, watched: Sequence[Expr]) -> System:
        network = self.network
        if network.algebraic_rules:
            self._inexact("the model has an algebraic rule")
        drifts = {
            name: self._assigned(name, rule) for name, rule in network.rate_rules.items() if name in self.variables
        }
        for name in (name for name, drift in drifts.items() if drift != ZERO):
            self._inexact(f"{name} has a rate rule", gaussian=True)
        initial, notes = self._initial()
        jumps = [jump for reaction in network.reactions.values() for jump in self._jumps(reaction) if jump.change]
        events = [self._event(event) for event in network.events]
        moments = list(dict.fromkeys(self._fold(moment) for moment in self.switch_times))
        amounts = {name: self._assigned(name, Symbol(name)) for name in network.species}
        amounts |= {name: Symbol(name) for name in network.species if name in self.variables}
        obstacles = self.not_exact, self.not_gaussian  # An output is no part of the process, whatever it uses.
        outputs = dict(self._outputs())
        if self._turning:
            notes.append(f"Where the law of {listed(self._turning)} turns negative, the reaction runs backwards.")
        parts = jumps, events, moments, amounts, drifts, outputs, self.size, self.continuous, notes
        closed = list(map(self._close, watched))
        return System(self.variables, len(self.free), initial, *parts, *obstacles, watched=closed, two_way=self.two_way)

    def _outputs(self) -> Iterator[tuple[str, Expr]]:
        for name in self.network.assignment_rules:
            if name not in self._closed:
                with suppress(UnsupportedError):
                    yield name, self._resolve(name)

    def _initial(self) -> tuple[list[float], list[str]]:
        species = self.network.species
        initial = [
            self.values.amount(name) * self.size if name in species else self.values(name) for name in self.variables
        ]
        rounded = []
        for index, (name, amount) in enumerate(zip(self.free, initial, strict=False)):
            if not 0 <= amount < LARGEST_COUNT:
                self._inexact(f"{name} starts at {amount:g} molecules", gaussian=amount > 0)
            elif not self.continuous:
                initial[index] = float(round(amount))
                if abs(initial[index] - amount) > 0.01 * amount:
                    rounded.append(f"{name} starts at {amount:.3g} molecules, rounded to {round(amount)}.")
        more = [f"{len(rounded) - _MOST_NOTES} more amounts were rounded."] * (len(rounded) > _MOST_NOTES)
        return initial, rounded[:_MOST_NOTES] + more

    def _per_value(self, species: str) -> Expr:
        declared = self.network.species[species]
        return times(Number(self.size), ONE if declared.is_amount else Symbol(declared.compartment))

    def _assigned(self, name: str, value: Expr) -> Expr:
        """A value for an id, in molecules if that is a species."""
        return self._close(times(value, self._per_value(name)) if name in self.network.species else value)

    def _close(self, expr: Expr) -> Expr:
        """Lowered, with rules written out and constants worked out."""
        try:
            return check_limits(self._fold(lower(expr), resolve=True))
        except UnsupportedError:
            raise
        except InputError as error:
            raise UnsupportedError(error.cause) from None

    def _fold(self, expr: Expr, resolve: bool = False) -> Expr:
        if isinstance(expr, Symbol):
            return self._resolve(expr.id) if resolve else expr
        if isinstance(expr, Number) or expr.op == "time":
            return expr
        if expr.op not in CORE:
            self._inexact(f"a formula uses `{expr.op.lstrip('?')}`")
        args = tuple([self._fold(arg, resolve) for arg in expr.args])
        if all(isinstance(arg, Number) for arg in args):
            return Number(float(compute(Call(expr.op, args), self.values)))
        if expr.op in ("times", "divide") and args[1] == ONE:
            return args[0]
        return args[1] if expr.op == "times" and args[0] == ONE else Call(expr.op, args)

    def _resolve(self, name: str) -> Expr:
        if name not in self._closed:
            self._closed[name] = None
            self._closed[name] = self._meaning(name)
        if (closed := self._closed[name]) is None:
            raise UnsupportedError(f"the rule for {name} depends on itself")
        return closed

    def _meaning(self, name: str) -> Expr:
        if name in self.network.definitions:
            return self._close(self.network.definitions[name])
        if math.isnan(self.values(name)) and name not in self.variables:
            self._inexact(f"{name} has no value")
        if self.clocks.get(name):
            return plus(Number(self.values(name)), times(Number(self.clocks[name]), TIME))
        if name not in self.network.species:
            return Symbol(name) if name in self.variables else Number(self.values(name))
        molecules = Symbol(name) if name in self.variables else Number(self.values.amount(name) * self.size)
        return self._fold(Call("divide", (molecules, self._close(self._per_value(name)))))

    def _change(self, reaction: Reaction) -> dict[str, float]:
        if not all(self.network.is_constant(p.stoichiometry) for p in reaction.reactants + reaction.products):
            self._inexact(f"reaction {reaction.id} has a variable stoichiometry")
        left, right = self.values.side(reaction.reactants), self.values.side(reaction.products)
        change: dict[str, float] = {}
        for name in (name for name in left | right if name in self.network.free_species):
            step = (right.get(name, 0.0) - left.get(name, 0.0)) * self.values.conversion_factor(name)
            if not is_whole(step):
                self._inexact(f"reaction {reaction.id} changes {name} by {step:g}, a fractional stoichiometry", True)
            change[name] = round(step) if is_whole(step) else step
        return {name: step for name, step in change.items() if step}

    def _channels(self, reaction: Reaction) -> tuple[list[Channel], list[Channel]]:
        """Also those of them that read X*X as written: the terms of a sum that repeat more than is listed."""
        with suppress(NotMassActionError):
            return self.recogniser.channels(reaction), []
        if not any(n > 1 for side in (reaction.reactants, reaction.products) for n in self.values.side(side).values()):
            return [], []
        terms = self.terms.mass_action_sum(reaction)
        if all(term.literal or not term.numerator.repeats for term in terms):
            return [], []
        return [term.numerator for term in terms], [term.numerator for term in terms if term.literal]

    def _jumps(self, reaction: Reaction) -> Iterator[Jump]:
        if reaction.fast:
            self._inexact(f"reaction {reaction.id} is marked fast")
        if reaction.law is None:
            self._inexact(f"reaction {reaction.id} has no rate law")
            return
        change = self._change(reaction)
        channels, as_written = self._channels(reaction)
        if (order := max((channel.order for channel in channels), default=0)) > limits.REACTION_ORDER:
            self._inexact(f"reaction {reaction.id} is beyond the order limit of {limits.REACTION_ORDER}", True)
        terms = self.split_laws.get(reaction.id, ())
        # Among molecules, only the channels of a mass-action law say how a repeated species is read.
        if terms and (self.continuous or not channels or not any(term.numerator.repeats for term in terms)):
            for term in terms:
                coefficient = divide(term.numerator.coefficient, times(*(each.formula for each in term.denominators)))
                falling = term.numerator.falling and not self.continuous
                yield from self._of_channel(reaction, replace(term.numerator, coefficient=coefficient), falling, change)
        elif not channels or order > limits.REACTION_ORDER:
            rates = directions(reaction, reaction.law, self.network)
            for backward, rate in enumerate(rates):
                yield from self._by_sign(reaction, rate, [], change, bool(backward))
        else:
            for channel in channels:
                falling = channel.falling if self.literal else not (self.continuous or channel in as_written)
                yield from self._of_channel(reaction, channel, falling, change)

    def _of_channel(
        self, reaction: Reaction, channel: Channel, falling: bool, change: dict[str, float]
    ) -> Iterator[Jump]:
        rate, factors = channel.coefficient, []
        for name, count in channel.reactants.items():
            rate = divide(rate, times(*[self._per_value(name)] * count))
            factors += [(name, taken if falling else 0) for taken in range(count)]
        terms = self.split_laws.get(reaction.id, ())
        has_siblings = sum(term.numerator.backward == channel.backward for term in terms) > 1
        for jump in self._by_sign(reaction, rate, factors, change, channel.backward):
            yield replace(jump, term=channel.term + 1) if has_siblings else jump

    def _by_sign(
        self, reaction: Reaction, rate: Expr, factors: list[tuple[str, int]], change: dict[str, float], backward: bool
    ) -> Iterator[Jump]:
        """One jump, or in a `two_way` system one for each sign that the rate can have."""
        if not self.two_way or self.continuous or not change or never_negative(self._close(rate), self.values):
            yield self._jump(reaction, rate, factors, change, backward)
            return
        self._turning += [] if reaction.id in self._turning else [reaction.id]
        for part, direction in ((rate, backward), (call("neg", rate), not backward)):
            if (jump := self._jump(reaction, call("max", part, ZERO), factors, change, direction)).rate != ZERO:
                yield jump

    def _in_steps(self, formula: Expr) -> Expr | None:
        """The formula with the clock only in tests against moments that no count moves, if it can be put so."""
        moments: list[Expr] = []
        stepped = as_steps(formula, moments)
        if any(name in self.network.free_species for moment in moments for name in symbols(moment)):
            return None
        self.switch_times += moments if stepped else []
        return stepped

    def _jump(
        self, reaction: Reaction, rate: Expr, factors: list[tuple[str, int]], change: dict[str, float], backward: bool
    ) -> Jump:
        closed = self._close(times(Number(self.size), rate))
        stepped = self._in_steps(closed)
        if isinstance(closed, Number) and not 0 <= closed.value < math.inf:
            self.not_exact = self.not_exact or bad_propensity(reaction.id)
        steps = {name: -step if backward else step for name, step in change.items()}
        # The factors already vanish below as many molecules as they count down through.
        needs = [(name, math.ceil(-step)) for name, step in steps.items() if step < 0 and not self.continuous]
        guards = [(name, need) for name, need in needs if (name, need - 1) not in factors]

        def indexed(pairs: Iterable[tuple[str, Any]]) -> tuple[tuple[int, Any], ...]:
            return tuple((self.variables[name], number) for name, number in pairs)

        parts = indexed(factors), indexed(guards), indexed(steps.items())
        return Jump(reaction.id, stepped or closed, *parts, backward, timed=stepped is None)

    def _event(self, event: Event) -> Event:
        targets = dict(event.assignments)
        for name in targets:
            species = self.network.species.get(name)
            if species and not species.is_amount and species.compartment in targets:
                self._inexact(f"event {event.id} sets both the concentration of {name} and its volume")
        trigger = self._close(event.trigger)
        if (stepped := self._in_steps(trigger)) is None:
            self._inexact(f"the trigger of event {event.id} changes continuously with time", gaussian=True)
        return replace(
            event,
            trigger=stepped or trigger,
            assignments=tuple((name, self._assigned(name, value)) for name, value in event.assignments),
            delay=event.delay and self._close(event.delay),
            priority=event.priority and self._close(event.priority),
        )


def bad_propensity(reaction: str) -> str:
    return f"the rate of reaction {reaction} is negative or not a number, so it is no propensity"
