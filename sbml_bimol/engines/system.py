"""A model as a jump process on numbers of molecules, for the SSA and the master equation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sbml_bimol import limits
from sbml_bimol.engines.time_steps import as_steps
from sbml_bimol.errors import InputError, UnsupportedError
from sbml_bimol.kinetics.directions import directions
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.network.arithmetic import CORE, compute, lower
from sbml_bimol.network.expression import ONE, Call, Expr, Number, Symbol, check_limits, divide, symbols, times
from sbml_bimol.network.model import Event, Reaction
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.document import Model

LARGEST_COUNT = 2.0**53
_TRACE = 1e-3  # Of a molecule. Curators write such amounts in place of zero, and no size could make them count.


@dataclass(frozen=True)
class Jump:
    """Its propensity is `rate` times each (variable − taken), and zero if a guard's variable is below its need."""

    reaction: str
    rate: Expr
    factors: tuple[tuple[int, int], ...]
    guards: tuple[tuple[int, int], ...]
    change: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class System:
    """Formulas are lowered, and name only `variables`: the counts first, then whatever events set."""

    variables: dict[str, int]
    counts: int
    initial: list[float]
    jumps: list[Jump]
    events: list[Event]
    moments: list[Expr]  # When a propensity or a trigger changes with the clock.
    amounts: dict[str, Expr]  # Every species, in molecules.
    rounds: bool  # Amounts were scaled, so those that events set are rounded.
    notes: list[str]


def build_system(model: Model, size: float = 1.0, literal: bool = False) -> System:
    """`size` is molecules per unit of amount. `literal` reads X*X as written, as Tellurium does."""
    return _Builder(model, size, literal).build()


class _Builder:
    def __init__(self, model: Model, size: float, literal: bool) -> None:
        self.network, self.values, self.size, self.literal = model.network, model.values, size, literal
        self.free = [name for name in self.network.species if name in self.network.free_species]
        others = sorted(self.network.event_targets - self.network.free_species)
        self.variables = {name: index for index, name in enumerate(self.free + others)}
        self.recogniser = Recogniser(self.values)
        self.moments: list[Expr] = []
        self.notes: list[str] = []
        self._closed: dict[str, Expr | None] = {}

    def build(self) -> System:
        network = self.network
        if network.algebraic_rules:
            raise UnsupportedError("the model has an algebraic rule, which an exact SSA cannot follow")
        for name, rule in network.rate_rules.items():
            if not network.is_constant(rule) or self.values.of(rule) != 0:
                raise UnsupportedError(f"{name} has a rate rule, which an exact SSA cannot follow")
        initial = [self._initial(name) for name in self.variables]
        jumps = [jump for reaction in network.reactions.values() for jump in self._jumps(reaction) if jump.change]
        events = [self._event(event) for event in network.events]
        moments = list(dict.fromkeys(self._fold(moment) for moment in self.moments))
        if any(name in network.free_species for moment in moments for name in symbols(moment)):
            raise UnsupportedError("a formula compares time with an amount, which an exact SSA cannot follow")
        amounts = {name: self._close(self._molecules(name, Symbol(name))) for name in network.species}
        amounts |= {name: Symbol(name) for name in network.species if name in self.variables}
        return System(
            self.variables, len(self.free), initial, jumps, events, moments, amounts, self.size != 1, self.notes
        )

    def _initial(self, name: str) -> float:
        if name not in self.network.species:
            return self.values(name)
        amount = self.values.amount(name) * self.size
        if name not in self.network.free_species:
            return amount
        if not 0 <= amount < LARGEST_COUNT:
            raise UnsupportedError(f"{name} starts at {amount:g} molecules, which cannot be counted")
        if (amount > _TRACE or (amount and self.size == 1)) and not round(amount):
            raise (UnsupportedError if self.size == 1 else InputError)(
                f"{name} starts at {amount:.3g} molecules, which would be read as none; "
                "give a larger size with --molecules or --volume"
            )
        if abs(round(amount) - amount) > 0.01 * amount:
            self.notes.append(f"{name} starts at {amount:.3g} molecules, rounded to {round(amount)}.")
        return float(round(amount))

    def _per_value(self, species: str) -> Expr:
        declared = self.network.species[species]
        return times(Number(self.size), ONE if declared.is_amount else Symbol(declared.compartment))

    def _molecules(self, species: str, value: Expr) -> Expr:
        return times(value, self._per_value(species))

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
            raise UnsupportedError(f"a formula uses `{expr.op.lstrip('?')}`, which an exact SSA cannot follow")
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
            raise UnsupportedError(f"{name} has no value")
        if name not in self.network.species:
            return Symbol(name) if name in self.variables else Number(self.values(name))
        molecules = Symbol(name) if name in self.variables else Number(self.values.amount(name) * self.size)
        return self._fold(Call("divide", (molecules, self._close(self._per_value(name)))))

    def _change(self, reaction: Reaction) -> dict[str, int]:
        if not all(self.network.is_constant(p.stoichiometry) for p in reaction.reactants + reaction.products):
            raise UnsupportedError(f"reaction {reaction.id} has a variable stoichiometry")
        left, right = self.values.side(reaction.reactants), self.values.side(reaction.products)
        change = {}
        for name in (name for name in left | right if name in self.network.free_species):
            step = (right.get(name, 0.0) - left.get(name, 0.0)) * self.values.conversion_factor(name)
            if not is_whole(step):
                raise UnsupportedError(f"reaction {reaction.id} changes {name} by {step:g}, a fractional stoichiometry")
            change[name] = round(step)
        return {name: step for name, step in change.items() if step}

    def _jumps(self, reaction: Reaction) -> Iterator[Jump]:
        if reaction.fast:
            raise UnsupportedError(f"reaction {reaction.id} is marked fast, which an exact SSA cannot follow")
        if reaction.law is None:
            raise UnsupportedError(f"reaction {reaction.id} has no rate law")
        change = self._change(reaction)
        try:
            channels = self.recogniser.channels(reaction)
            if any(channel.order > limits.REACTION_ORDER for channel in channels):
                raise UnsupportedError(f"reaction {reaction.id} is beyond the order limit of {limits.REACTION_ORDER}")
        except NotMassActionError:
            for backward, rate in enumerate(directions(reaction, reaction.law, self.network)):
                yield self._jump(reaction, rate, [], change, bool(backward))
            return
        for channel in channels:
            rate, factors = channel.coefficient, []
            for name, count in channel.reactants.items():
                rate = divide(rate, times(*[self._per_value(name)] * count))
                factors += [(name, taken if channel.falling or not self.literal else 0) for taken in range(count)]
            yield self._jump(reaction, rate, factors, change, channel.backward)

    def _jump(
        self, reaction: Reaction, rate: Expr, factors: list[tuple[str, int]], change: dict[str, int], backward: bool
    ) -> Jump:
        closed = as_steps(self._close(times(Number(self.size), rate)), self.moments, f"the rate of {reaction.id}")
        if isinstance(closed, Number) and not 0 <= closed.value < math.inf:
            raise UnsupportedError(bad_propensity(reaction.id))
        steps = {name: -step if backward else step for name, step in change.items()}
        # The factors already vanish below as many molecules as they count down through.
        guards = [(name, -step) for name, step in steps.items() if step < 0 and (name, -step - 1) not in factors]

        def indexed(pairs: list[tuple[str, int]]) -> tuple[tuple[int, int], ...]:
            return tuple((self.variables[name], number) for name, number in pairs)

        return Jump(reaction.id, closed, indexed(factors), indexed(guards), indexed(list(steps.items())))

    def _event(self, event: Event) -> Event:
        targets = dict(event.assignments)
        for name in targets:
            species = self.network.species.get(name)
            if species and not species.is_amount and species.compartment in targets:
                raise UnsupportedError(f"event {event.id} sets both the concentration of {name} and its volume")
        return replace(
            event,
            trigger=as_steps(self._close(event.trigger), self.moments, f"the trigger of event {event.id}"),
            assignments=tuple(
                (name, self._close(self._molecules(name, value) if name in self.network.species else value))
                for name, value in event.assignments
            ),
            delay=event.delay and self._close(event.delay),
            priority=event.priority and self._close(event.priority),
        )


def bad_propensity(reaction: str) -> str:
    return f"the rate of reaction {reaction} is negative or not a number, so it is no propensity"
