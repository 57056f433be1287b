"""A model as frozen data, with the facts that follow from its structure."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sbml_bimol.network.expression import Expr, operators, symbols
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.network.units import Unit

# A number of molecules for each species' id.
Counts = Mapping[str, int]

# These ids tell a reader nothing: hashes, and numbered ones such as "s12" or "species_3".
_OPAQUE_ID = re.compile(r"\w*?[0-9a-f]{8}\w*(?<=[0-9a-f])|_*(?:s|sp|species|Species|metabolite|node|id)_?\d+")
# A formula with one of these can change while all its ids stay the same.
_CLOCK_OPERATORS = {"time", "delay", "rateOf"}


@dataclass(frozen=True)
class Compartment:
    """An SBML compartment. Its `size` is None if the model gives no number for it."""

    id: str
    size: float | None
    dimensionless: bool = False  # It has no dimensions and no size, so its species have no concentration.
    unit: Unit | None = None


@dataclass(frozen=True)
class Species:
    """An SBML species. Its `unit` is that of its amount."""

    id: str
    name: str
    compartment: str
    initial_amount: float | None
    initial_concentration: float | None
    is_amount: bool  # In formulas its id means an amount, not a concentration.
    boundary: bool = False
    constant: bool = False
    conversion_factor: str | None = None  # This parameter multiplies every change that a reaction makes to it.
    unit: Unit | None = None
    unit_declared: bool = False  # False for Level 2's implicit mole, which stochastic models ignore.
    size_unit: Unit | None = None  # Early Level 2 lets a concentration have a volume unit of its own.


@dataclass(frozen=True)
class Parameter:
    """A global parameter, a named stoichiometry, or a local parameter under the id `reaction.name`."""

    id: str
    value: float | None
    unit: Unit | None = None


@dataclass(frozen=True)
class Participant:
    """A reactant or a product of a reaction, with its stoichiometry."""

    species: str
    stoichiometry: Expr
    variable: bool = False  # The stoichiometry is set by a formula, not by a number.
    id: str = field(default="", compare=False)  # In Level 3, an experiment can set the stoichiometry by this id.


@dataclass(frozen=True)
class Reaction:
    """An SBML reaction. Its `law` is None if it has no kinetic law."""

    id: str
    name: str
    reactants: tuple[Participant, ...]
    products: tuple[Participant, ...]
    law: Expr | None
    reversible: bool = False
    fast: bool = False
    obstacle: str | None = None  # This says why something outside SBML core forbids rewriting it.


@dataclass(frozen=True)
class Event:
    """An SBML event. Its `assignments` are pairs of a target's id and a formula.

    The three flags are SBML's `initialValue` and `persistent` of the trigger, and `useValuesFromTriggerTime`.
    """

    id: str
    trigger: Expr
    assignments: tuple[tuple[str, Expr], ...]
    delay: Expr | None = None
    priority: Expr | None = None
    initially_true: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True

    def formulas(self) -> list[Expr]:
        """Return the trigger, the delay and the priority if there are any, and the assigned values."""
        optional = [part for part in (self.delay, self.priority) if part is not None]
        return [self.trigger, *optional, *(value for _, value in self.assignments)]


@dataclass(frozen=True)
class ConversionMarks:
    """The facts that an earlier conversion recorded in the model's annotations."""

    epsilon: str | None = None  # The id of the parameter ε.
    molecules: frozenset[str] = frozenset()  # These parameters stand for the 1 of X - 1.
    coefficients: frozenset[str] = frozenset()  # These parameters are the coefficients that it wrote.
    steps: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # It wrote each of these for the given ones.
    ranges: tuple[tuple[StatedRange, float], ...] = ()  # Each comes with the ε that it holds for.
    differences: frozenset[str] = frozenset()  # A subtracted term of these reactions was made to run backward.
    complements: frozenset[str] = frozenset()  # These species stand for linear forms, such as `1 - M`.
    rule_variables: frozenset[str] = frozenset()  # These species had rate rules, which have become reactions.


@dataclass(frozen=True, eq=False)
class Network:
    """The mathematical content of an SBML model, with function definitions written out.

    Elements are keyed by their id, and rules and initial assignments by the id of their target.
    """

    id: str
    compartments: Mapping[str, Compartment]
    species: Mapping[str, Species]
    parameters: Mapping[str, Parameter]
    reactions: Mapping[str, Reaction]
    assignment_rules: Mapping[str, Expr]
    rate_rules: Mapping[str, Expr]
    algebraic_rules: tuple[Expr, ...]
    initial_assignments: Mapping[str, Expr]
    events: tuple[Event, ...]
    constraints: tuple[Expr, ...]
    declared_variable: frozenset[str]  # These ids have constant="false".
    rate_unit: Unit | None  # Kinetic laws have this unit: extent per time.
    time_unit: Unit | None
    marks: ConversionMarks

    @cached_property
    def definitions(self) -> dict[str, Expr]:
        """The formula that an id stands for at all times: its assignment rule, or for a reaction its law."""
        laws = {name: reaction.law for name, reaction in self.reactions.items() if reaction.law is not None}
        return {**laws, **self.assignment_rules}

    @cached_property
    def algebraic_unknowns(self) -> set[str]:
        """The ids that an algebraic rule may determine."""
        named = {name for rule in self.algebraic_rules for name in symbols(rule)} & self.declared_variable
        reacting = {participant.species for participant in self._participants()}
        reacting -= {species.id for species in self.species.values() if species.boundary}
        return named - reacting - set(self.assignment_rules) - set(self.rate_rules)

    @cached_property
    def free_species(self) -> frozenset[str]:
        """The species that reactions can change, and so the only ones that can be bound."""
        driven = {*self.assignment_rules, *self.rate_rules, *self.algebraic_unknowns}
        return frozenset(
            name
            for name, species in self.species.items()
            if not (species.boundary or species.constant or name in driven)
        )

    @cached_property
    def event_targets(self) -> set[str]:
        """The ids that some event assigns to."""
        return {target for event in self.events for target, _ in event.assignments}

    @cached_property
    def varying(self) -> set[str]:
        """The ids whose value can change during a simulation."""
        changed = {*self.free_species, *self.rate_rules, *self.algebraic_unknowns, *self.event_targets}
        timed = {name for name, formula in self.definitions.items() if operators(formula) & _CLOCK_OPERATORS}
        varying = self.dependents(changed | timed)
        diluted = {
            name for name, species in self.species.items() if not species.is_amount and species.compartment in varying
        }
        return self.dependents(varying | diluted)

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        """For each id, the ids whose definitions read it directly."""
        readers: dict[str, list[str]] = {}
        for name, formula in self.definitions.items():
            for read in symbols(formula):
                readers.setdefault(read, []).append(name)
        return readers

    @cached_property
    def circular(self) -> set[str]:
        """The ids whose definitions lead into a cycle, which valid SBML does not have."""
        # A topological sort. `waiting` counts the defined ids that each formula reads and that are unsettled.
        waiting = {
            name: sum(read in self.definitions for read in symbols(formula))
            for name, formula in self.definitions.items()
        }
        settled = [name for name, count in waiting.items() if not count]
        for name in settled:
            for reader in self._readers.get(name, ()):
                waiting[reader] -= 1
                if not waiting[reader]:
                    settled.append(reader)
        return waiting.keys() - settled

    def dependents(self, names: Iterable[str]) -> set[str]:
        """Return the given ids, and all whose definitions read them, directly or not."""
        reached = set(names)
        pending = list(reached)
        while pending:
            new = [reader for reader in self._readers.get(pending.pop(), ()) if reader not in reached]
            reached.update(new)
            pending += new
        return reached

    def affected_by(self, names: Iterable[str]) -> set[str]:
        """Return the given ids, and all whose values can differ if these get other initial values.

        A change spreads through rules and initial assignments, and from a compartment to the species in it.
        """
        affected: set[str] = set()
        pending = set(names)
        while pending:
            affected = self.dependents(affected | pending)
            assigned = {name for name, formula in self.initial_assignments.items() if affected & set(symbols(formula))}
            contained = {name for name, species in self.species.items() if species.compartment in affected}
            pending = (assigned | contained) - affected
        return affected

    def is_constant(self, expr: Expr) -> bool:
        """Return whether a formula keeps its value throughout a simulation.

        Only the structure counts, so a free species varies even if no reaction changes it.
        """
        return not operators(expr) & _CLOCK_OPERATORS and self.varying.isdisjoint(symbols(expr))

    def concentrations_set_late(self, event: Event) -> list[str]:
        """Return the species whose concentration an event computes at one volume, and may set at another.

        That takes values from the trigger time, and a delay or another event with the same trigger.
        """
        if not event.values_from_trigger_time:
            return []
        simultaneous = (other for other in self.events if other is not event and other.trigger == event.trigger)
        set_meanwhile = self.dependents(target for other in simultaneous for target, _ in other.assignments)
        changed_meanwhile = self.varying if event.delay else set_meanwhile
        species = (self.species[name] for name, _ in event.assignments if name in self.species)
        return [each.id for each in species if not each.is_amount and each.compartment in changed_meanwhile]

    @cached_property
    def labels(self) -> dict[str, str]:
        """The names to show for species whose ids say nothing. A name is used only if nothing else goes by it."""
        uses = Counter(species.name for species in self.species.values())
        return {
            species.id: species.name
            for species in self.species.values()
            if species.name
            and uses[species.name] == 1
            and not self.declares(species.name)
            and _OPAQUE_ID.fullmatch(species.id)
        }

    def declares(self, name: str) -> bool:
        """Return whether a species, a parameter, a compartment or a reaction has this id."""
        return any(name in table for table in (self.species, self.parameters, self.compartments, self.reactions))

    def formulas(self) -> Iterator[Expr]:
        """Yield every formula of the model."""
        yield from self.definitions.values()
        yield from self.rate_rules.values()
        yield from self.initial_assignments.values()
        yield from self.algebraic_rules
        yield from self.constraints
        for event in self.events:
            yield from event.formulas()
        yield from (participant.stoichiometry for participant in self._participants() if participant.variable)

    def _participants(self) -> Iterator[Participant]:
        """Yield the reactants and the products of all reactions."""
        for reaction in self.reactions.values():
            yield from reaction.reactants + reaction.products


def equation(reactants: Mapping[str, float], products: Mapping[str, float], arrow: str = "->") -> str:
    """Return a reaction as people write it, such as `2 X + Y -> 3 X`."""

    def side(counts: Mapping[str, float]) -> str:
        return " + ".join(name if count == 1 else f"{count:g} {name}" for name, count in counts.items())

    return f"{side(reactants)} {arrow} {side(products)}".strip()
